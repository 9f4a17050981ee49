"""Study files, running them, the result store, and checks for plugins."""

import lazy_loader

# A name is imported when it is first used, so that a report does not wait for Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
