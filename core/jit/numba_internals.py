"""All that builds on Numba's private classes. They save 30 to 50% of a first run.

`compiling` imports this module only on the Numba versions that we test.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba import _helperlib
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from surgbench.core.files import cache
from surgbench.core.jit.constants import constants_digest


def dispatcher(function: Callable[..., Any], folder: Path | None, **options: Any) -> Any:
    """As `numba.njit`, with the compiled code kept in `folder`."""
    entry = _Entry(function, {}, {"nopython": True, "no_cfunc_wrapper": True, **options})
    entry.folder = folder
    return _cached(entry, folder, "entry")


@contextlib.contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Seed the two generators of compiled code, and put their states back afterwards."""
    pointers = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
    states = [_helperlib.rnd_get_state(pointer) for pointer in pointers]
    for offset, pointer in enumerate(pointers):
        _helperlib.rnd_seed(pointer, seed ^ offset)
    try:
        yield
    finally:
        for pointer, state in zip(pointers, states, strict=True):
            _helperlib.rnd_set_state(pointer, state)


def _ours(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith("surgbench.")


class _Cache(NullCache):  # type: ignore[misc]
    """One file for each signature. Numba's own cache falls back on a folder that goes stale."""

    def __init__(self, function: Any, folder: Path, role: str) -> None:
        self._function, self._folder = function, folder
        self._place = function.__code__.co_firstlineno, role

    def turn(self) -> contextlib.AbstractContextManager[None]:
        return cache.turn_at(self._file(self._place, "lock"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        if not (data := path and cache.load(path)):
            return None
        if _ours(self._function):
            # A refresh imports all that Numba can compile. Our kernels need only its allocator.
            rtsys.initialize(target_context)
        else:
            target_context.refresh()
        try:
            return CompileResult._rebuild(target_context, *pickle.loads(data))
        except Exception:  # It names a class or a module that has gone.
            return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        library = compiled.library
        names = (variable.name for variable in library._final_module.global_variables)
        # Loading code with mutual recursion aborts the process.
        recursive = any(name.startswith(RuntimeLinker.PREFIX) for name in names)
        if recursive or compiled.lifted or library.has_dynamic_globals:
            return
        if path := self._path(sig, compiled.codegen):
            with contextlib.suppress(pickle.PicklingError, TypeError):
                cache.save(path, serialize.dumps(compiled._reduce()))

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        if (constants := constants_digest(self._function)) is None:
            return None
        machine = codegen.magic_tuple(), sys.implementation.cache_tag, numba.__version__
        return self._file([self._place, machine, constants, _described(sig)], "compiled")

    def _file(self, key: object, suffix: str) -> Path:
        return self._folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.{suffix}"


def _described(kind: Any) -> Any:
    """A Numba type in full. Its name alone leaves out where a named tuple was defined."""
    if isinstance(kind, tuple):
        return [_described(member) for member in kind]
    if isinstance(kind, numba.types.BaseNamedTuple):
        own = kind.instance_class
        return own.__module__, own.__qualname__, kind.fields, _described(kind.types)
    return str(kind)


def _cached(function: Any, folder: Path | None, role: str) -> Any:
    if folder:
        function._cache = _Cache(function.py_func, folder, role)
    return function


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


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Processes take turns at one function, and compile different functions at the same time."""

    def compile(self, sig: Any) -> Any:
        if not isinstance(self._cache, _Cache):
            return super().compile(sig)
        # Numba's lock comes first, since it stops the clocks of budgets and time limits.
        with global_compiler_lock, self._cache.turn():
            return super().compile(sig)


class _Callee(_Dispatcher):
    """A function as compiled code calls it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba compiles anew for each constant that is passed, which none of ours needs.
        if _ours(self.py_func):
            args = tuple(map(numba.types.unliteral, args))
        return super().get_call_template(args, kws)


class _Entry(_Dispatcher):
    """A function as Python calls it. Unpacking Python's arguments is about half of all compiling,
    so compiled callers are given a twin without that.
    """

    folder: Path | None = None

    @functools.cached_property
    def addressed(self) -> Any:
        """The twin that has machine code of its own."""
        return self._without_wrapper(Compiler, "addressed")

    @functools.cached_property
    def _twin(self) -> Any:
        # Others' code may hold mutual recursion, which needs each function built.
        if not _ours(self.py_func):
            return self.addressed
        return self._without_wrapper(_UnbuiltCompiler, "linked")

    def _without_wrapper(self, compiler: type, role: str) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _cached(_Callee(self.py_func, {}, options, compiler), self.folder, role)

    @property
    def _numba_type_(self) -> Any:
        # Numba also asks while it builds this object, before there is a folder.
        return numba.types.Dispatcher(self._twin if "folder" in vars(self) else self)
