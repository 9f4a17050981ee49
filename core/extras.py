"""Importing minionpy so that it does not disturb other libraries."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from surgbench.core.errors import require_extra

# minionpy points into these for as long as the process lives.
_kept_states: list[Any] = []


def import_minionpy(feature: str) -> ModuleType:
    """An `InputError` says that the `feature` needs it, and how to install it."""
    if "minionpy" not in sys.modules:
        with _own_pybind11_state():
            require_extra("minionpy", "cec", feature)
    import minionpy

    module: ModuleType = minionpy
    return module


@contextlib.contextmanager
def _own_pybind11_state() -> Iterator[None]:
    """Libraries that were built with one pybind11 share its translators of C++ exceptions.

    minionpy's turns every exception into a RuntimeError, and on Python 3.14 that breaks
    Matplotlib. So the shared state is hidden while minionpy makes one of its own.
    """
    api = ctypes.pythonapi
    interpreter = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyInterpreterState_Get", api))()
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(("PyInterpreterState_GetDict", api))
    states = ctypes.cast(get(interpreter), ctypes.py_object).value

    def taken_out() -> dict[str, Any]:
        names = [name for name in states if str(name).startswith("__pybind11_internals")]
        return {name: states.pop(name) for name in names}

    shared = taken_out()
    try:
        yield
    finally:
        _kept_states.append(taken_out())
        states.update(shared)
