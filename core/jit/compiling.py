"""Decorators that compile with Numba and keep the result on disk."""

import contextlib
import functools
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from surgbench.core.cache import cache_folder
from surgbench.core.fingerprint import digest, fingerprint, loaded_at

Function = TypeVar("Function", bound=Callable[..., Any])
Dispatcher = TypeVar("Dispatcher", bound=CPUDispatcher)

_STATES_KEPT = 3
_SECONDS_KEPT = 30 * 24 * 3600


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


def _ours(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith("surgbench.")


class _Cache(FunctionCache):  # type: ignore[misc]
    """Leaves out code with mutual recursion, which aborts the process that loads it."""

    def save_overload(self, sig: Any, data: Any) -> None:
        names = (variable.name for variable in data.library._final_module.global_variables)
        if not any(name.startswith(RuntimeLinker.PREFIX) for name in names):
            super().save_overload(sig, data)


class _OwnCache(_Cache):
    """Loads without first importing all that Numba can compile, which takes half a second.

    Our own kernels need nothing of that but its allocator.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _Unbuilt(JITCodeLibrary):  # type: ignore[misc]
    """Code that is not optimised or built here, since each caller links it in and does both."""

    def _optimize_final_module(self) -> None:
        # Callers link the first. Of the second, LLVM builds no function with that linkage.
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage


class _UnbuiltCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Unbuilt(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A function as compiled code calls it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba compiles anew for each constant that is passed, which none of ours needs.
        if _ours(self.py_func):
            args = tuple(map(numba.types.unliteral, args))
        return super().get_call_template(args, kws)


class _Entry(CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it. Unpacking Python's arguments is about half of all compiling,
    so compiled callers are given a twin without that.
    """

    folder: Path | None = None

    @functools.cached_property
    def addressed(self) -> _Callee:
        """The twin that has machine code of its own."""
        return self._without_wrapper(Compiler, "addressed")

    @functools.cached_property
    def _twin(self) -> _Callee:
        # Others' code may hold mutual recursion, which needs each function built.
        if not _ours(self.py_func):
            return self.addressed
        return self._without_wrapper(_UnbuiltCompiler, "linked")

    def _without_wrapper(self, compiler: type, kept_in: str) -> _Callee:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        twin = _Callee(self.py_func, {}, options, compiler)
        return _cached(twin, self.folder and self.folder / kept_in)

    @property
    def _numba_type_(self) -> Any:
        # Numba also asks while it builds this object, before there is a folder.
        return numba.types.Dispatcher(self._twin if "folder" in vars(self) else self)


def _jit(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    settings = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    entry, module = _Entry(function, {}, settings), sys.modules.get(function.__module__)
    # A script or a notebook has no source that a digest could be taken of.
    entry.folder = _folder_of(module, loaded_at(module.__name__)) if module else None
    return cast(Function, _cached(entry, entry.folder))


def _cached(dispatcher: Dispatcher, folder: Path | None) -> Dispatcher:
    if folder:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with contextlib.suppress(RuntimeError):  # Nowhere to write.
            cache = _OwnCache if _ours(dispatcher.py_func) else _Cache
            dispatcher._cache = cache(dispatcher.py_func)
        numba.config.CACHE_DIR = previous
    return dispatcher


@functools.cache
def _folder_of(module: ModuleType, _loading: int) -> Path | None:
    """Numba notices an edit to a function's own file only, yet builds in its callees and constants.

    So each state of all the code that a module reaches has a folder of its own.
    """
    code = fingerprint(module.__name__, loaded=True)
    if not code:
        return None
    # The cache names argument types by their module, which a plugin file has several of.
    stamp = digest(code | {"as": module.__name__, "checked": str(numba.config.BOUNDSCHECK)})
    path = Path(module.__file__ or "")
    folder = cache_folder() / "code" / f"{path.stem}-{digest({'path': str(path)})}" / stamp
    with contextlib.suppress(OSError):
        new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        if new:
            _prune(folder)
    return folder


def _prune(newest: Path) -> None:
    """Keep a module's last few states, and nothing that has gone unused for a month."""
    states = sorted(newest.parent.iterdir(), key=lambda state: state.stat().st_mtime_ns)
    obsolete = states[:-_STATES_KEPT]
    earlier_release = "-".join(["[0-9a-f]" * 8] * 2)
    for state in [*cache_folder().glob("code/*/*"), *cache_folder().glob(earlier_release)]:
        if time.time() - state.stat().st_mtime > _SECONDS_KEPT:
            obsolete.append(state)
    for state in obsolete:
        shutil.rmtree(state, ignore_errors=True)
        if state.parent.parent.name == "code" and not any(state.parent.iterdir()):
            state.parent.rmdir()
