"""The values that Numba builds into a function: the globals that it and its callees read.

A plugin may read such a value from a data file when it is imported. Its source then stays the
same while its compiled code must change.
"""

import enum
import hashlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.extending import is_jitted

from surgbench.core.fingerprint import is_installed

_PLAIN = (type(None), str, bytes, int, float, complex, slice, range, np.dtype, np.generic)


class _UnknownError(Exception):
    """A value whose effect on compiled code cannot be told."""


def constants_digest(function: Callable[..., Any]) -> str | None:
    """A digest of those values, or None if one is of a kind that has none."""
    walk = _Walk(function.__module__.partition(".")[0])
    try:
        text = "\0".join(walk.of_function(function))
    except _UnknownError:
        return None
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


class _Walk:
    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: set[Any] = set()

    def of_function(self, function: Any) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        # Our own functions read no data, and their source is in the cache folder's name.
        if function in self._seen or function.__module__.startswith("surgbench."):
            return
        self._seen.add(function)
        codes = list(nested_code(function.__code__))
        names = tuple(sorted({name for code in codes for name in code.co_names}))
        for code in codes:  # A function that `exec` made has no source.
            yield code.co_code.hex()
            yield repr([value for value in code.co_consts if isinstance(value, (*_PLAIN, tuple))])
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        yield from self._of_value((cells, function.__defaults__), names)
        yield from self._of_namespace(function.__globals__, names)

    def _of_namespace(self, namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in namespace:
                yield name
                yield from self._of_value(namespace[name], names)

    def _of_value(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        if isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, (*_PLAIN, enum.Enum)):
            yield repr(value)
        elif isinstance(value, enum.EnumType):
            yield repr(list(value))
        elif isinstance(value, tuple):
            yield f"{type(value).__name__} of {len(value)}"
            for member in value:
                yield from self._of_value(member, names)
        elif is_jitted(value):
            yield from self.of_function(value.py_func)
        elif isinstance(value, types.ModuleType):
            yield from self._of_module(value, names)
        elif isinstance(value, type) and issubclass(value, tuple | BaseException):
            yield f"{value.__name__}{getattr(value, '_field_defaults', '')}"
        elif not self._is_library(getattr(value, "__module__", type(value).__module__)):
            raise _UnknownError
        elif callable(value):  # The library's version is in the cache folder's name.
            yield getattr(value, "__name__", "")
        else:
            raise _UnknownError

    def _of_module(self, module: types.ModuleType, names: tuple[str, ...]) -> Iterator[str]:
        if (module, names) not in self._seen and not module.__name__.startswith("numpy"):
            self._seen.add((module, names))
            yield from self._of_namespace(vars(module), names)

    def _is_library(self, module: str | None) -> bool:
        return module is None or (
            module.partition(".")[0] != self._package and is_installed(module)
        )
