"""Reading users' files as they really arrive, and writing ours safely."""

import lazy_loader

# The name is imported when it is first used, so that `--help` does not wait for pydantic.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
