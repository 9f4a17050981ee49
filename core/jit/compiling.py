"""Decorators that compile with Numba and keep the result on disk."""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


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


def cache_folder() -> Path:
    """Where compiled code is kept: `SURGBENCH_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("SURGBENCH_CACHE") or platformdirs.user_cache_dir("surgbench"))


def _jit(function: Function, **options: bool) -> Function:
    # Numba notices an edit to a function's own file only, yet builds its callees in.
    # A folder named after the callees' source keeps stale machine code from being loaded.
    callees = {Path(__file__).parents[1], Path(function.__code__.co_filename).parent}
    stamp = "-".join(_stamp(folder) for folder in sorted(callees))
    stamp += "-checked" if numba.config.BOUNDSCHECK else ""
    # The cache names argument types by their module, which a plugin file has several of.
    folder = cache_folder() / stamp / str(function.__module__)
    jit = functools.partial(numba.njit, function, error_model="numpy", **options)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, jit(cache=True))
    except RuntimeError:  # Nowhere to write, or a function typed at a prompt.
        return cast(Function, jit())
    finally:
        numba.config.CACHE_DIR = previous


@functools.cache
def _stamp(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")) if path.is_file())
    compiling = filter(re.compile(rb"@(\w+\.)?(compiled|kernel|inlined)|numba").search, sources)
    return hashlib.sha256(b"".join(compiling)).hexdigest()[:8]
