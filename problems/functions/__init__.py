"""Benchmark functions: any pymoo problem, the CEC suites, and those of IOHexperimenter."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
