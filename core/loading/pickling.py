"""Objects from a script or a notebook: their way to a worker, and the code behind them."""

import dis
import hashlib
import re
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.errors import InputError
from surgbench.core.fingerprint import Fingerprint, fingerprint, is_installed
from surgbench.core.jit.constants import nested_code

# What Python, abc and pydantic add to a class.
_MACHINERY = re.compile(r"_abc_|__(?!init__|call__|len__|getitem__)|model_config|model_post_init")


def pickled(thing: Any) -> bytes:
    """For a worker alone, and never for a file. The user's own classes go with it."""
    import cloudpickle

    classes = (thing if isinstance(thing, type) else type(thing)).__mro__
    inner = getattr(thing, "func", thing)  # Of a functools.partial.
    homes = [*classes, inner] if isinstance(inner, types.FunctionType) else classes
    names = {home.__module__ for home in homes if not is_installed(home.__module__)}
    modules = [
        sys.modules[name]
        for name in names - cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:  # An object's own reduction may raise anything.
        raise InputError(f"{classes[0].__name__} cannot be sent to a worker: {error}") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def code_of_object(thing: Any) -> Fingerprint:
    """A digest of its state and of the user's code that it reaches, with the modules that it uses.

    It is the same in a new session, as a pickle is not.
    """
    walk = _ObjectWalk()
    own = hashlib.sha256("\0".join(walk.parts(thing)).encode(errors="replace")).hexdigest()[:16]
    return fingerprint(loaded=False, imports=sorted(walk.modules)) | {"the object": own}


class _ObjectWalk:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, Any] = {}

    def parts(self, thing: Any) -> Iterator[str]:
        if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
            yield repr(thing)
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif isinstance(thing, types.ModuleType):
            self.modules.add(thing.__name__)
            yield thing.__name__
        elif isinstance(thing, set | frozenset):
            yield from sorted("".join(self.parts(member)) for member in thing)
        elif isinstance(thing, tuple) or id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            yield type(thing).__name__
            for member in self._members(getattr(thing, "py_func", thing)):
                yield from self.parts(member)

    def _members(self, thing: Any) -> list[Any]:
        if isinstance(thing, list | tuple | np.ndarray):
            return list(thing)
        if isinstance(thing, dict):
            return list(thing.items())
        if isinstance(thing, types.CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names]
        if isinstance(thing, classmethod | staticmethod | property):
            return [getattr(thing, "__func__", None), getattr(thing, "fget", None)]
        if isinstance(thing, type | types.FunctionType | types.BuiltinFunctionType | np.ufunc):
            home = getattr(thing, "__module__", None) or "builtins"
            if is_installed(home):
                self.modules.add(home)
                return [home, thing.__name__]
            if isinstance(thing, type):
                return [
                    thing.__bases__,
                    {k: v for k, v in vars(thing).items() if not _MACHINERY.match(k)},
                ]
            if isinstance(thing, types.FunctionType):
                return self._of_function(thing)
        try:
            reduced = thing.__reduce_ex__(4)
        except Exception:  # It cannot be pickled either, and `pickled` says so.
            return [type(thing)]
        if isinstance(reduced, str):
            return [reduced]
        if isinstance(thing, Problem) and isinstance(reduced[2], dict):
            return [type(thing), {**reduced[2], "cache": None}]  # pymoo fills that as it is used.
        return [type(thing), *reduced[1:3], *(list(items or ()) for items in reduced[3:5])]

    def _of_function(self, function: types.FunctionType) -> list[Any]:
        steps = [
            step for code in nested_code(function.__code__) for step in dis.get_instructions(code)
        ]
        self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
        names = sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})
        used = {name: function.__globals__.get(name) for name in names}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]
