"""Decorators that compile with Numba and keep the result on disk."""

import contextlib
import os
import random
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from surgbench.core.files import cache
from surgbench.core.fingerprint import digest, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_OLDEST_TESTED, _NEWEST_TESTED = (0, 61), (0, 68)
#: Use only Numba's public names. The results are the same, and nothing is kept on disk.
PLAIN = os.environ.get("SURGBENCH_PLAIN_NUMBA", "0") not in ("", "0") or not (
    _OLDEST_TESTED <= numba.version_info.short <= _NEWEST_TESTED
)
if not PLAIN:
    from surgbench.core.jit import numba_internals
_folders: dict[ModuleType, tuple[object, Path | None]] = {}


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays, such as an algorithm's main loop."""
    return _jit(function)


def kernel(function: Function) -> Function:
    """Compile a hot function that allocates nothing.

    Numba then leaves out reference counting, which costs as much as a whole evaluation.
    """
    return _jit(function, _nrt=False)


def inlined(function: Function) -> Function:
    """As `kernel`, for a small helper that is built into each caller."""
    return _jit(function, _nrt=False, forceinline=True)


def _jit(function: Function, **options: bool) -> Function:
    if PLAIN or numba.config.DISABLE_JIT:
        return cast(Function, numba.njit(function, error_model="numpy"))
    # A script or a notebook has no source that a digest could be taken of.
    module = sys.modules.get(function.__module__)
    folder = _folder_of(module) if module else None
    made = numba_internals.dispatcher(function, folder, error_model="numpy", **options)
    return cast(Function, made)


def _folder_of(module: ModuleType) -> Path | None:
    """Numba notices an edit to a function's own file only, yet builds in its callees and constants.

    So each state of all the code that a module reaches has a folder of its own.
    """
    if module not in _folders or _folders[module][0] is not module.__spec__:  # As after a reload.
        _folders[module] = module.__spec__, _new_folder(module)
    return _folders[module][1]


def _new_folder(module: ModuleType) -> Path | None:
    code = fingerprint(module.__name__, loaded=True)
    if not code:
        return None
    # The cache names argument types by their module, which a plugin file has several of.
    state = digest(code | {"as": module.__name__, "checked": str(numba.config.BOUNDSCHECK)})
    path = Path(module.__file__ or "")
    folder = cache.cache_folder() / "code" / f"{path.stem}-{digest({'path': str(path)})}" / state
    cache.use_state(folder)
    return folder


@contextlib.contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Seed what `random` and `np.random` draw from inside compiled code, for a `with` block."""
    if not PLAIN:
        with numba_internals.seeded_generators(seed):
            yield
        return
    # Numba has no public way to save a state, so the caller's sequence goes on from a new seed.
    later = _reseed(seed)
    try:
        yield
    finally:
        _reseed(later)


@compiled
def _reseed(seed: int) -> int:
    later = np.random.randint(0, 2**32)
    np.random.seed(seed)
    random.seed(seed ^ 1)
    return int(later)
