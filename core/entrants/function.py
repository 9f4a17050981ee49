"""A Python function as an algorithm, such as `def GWO(objf, lb, ub, dim, agents, Max_iter)`."""

import contextlib
import inspect
import json
import os
import threading
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np

from surgbench.core.algorithm import Algorithm
from surgbench.core.entrants.dry_run import Call, Form
from surgbench.core.entrants.entrant import FunctionEntrant
from surgbench.core.entrants.roles import Parameter
from surgbench.core.errors import BudgetSpent, InputError

_FORM = (
    "Write it as def NAME(f, lower, upper, budget, ...), or with iterations in place of the "
    "budget. It may also name dim, bounds, rng or seed. Any other parameter is a setting."
)


class PlainFunction(FunctionEntrant):
    """Calls a Python function once."""

    _forms: ClassVar[list[Form]] = ["arrays", "lists", "numbers"]
    #: A list, so that Python does not bind the function as a method.
    _called: ClassVar[list[Callable[..., Any]]]

    def _call(self, values: dict[str, Any], call: Call) -> None:
        (function,) = self._called
        values[self._roles["f"]] = _Objective(call)
        leading = [
            values.pop(name, own.default)
            for name, own in inspect.signature(function).parameters.items()
            if own.kind is own.POSITIONAL_ONLY
        ]
        with contextlib.redirect_stdout(call.printed), contextlib.redirect_stderr(call.printed):
            function(*leading, **values)


class _Objective:
    """The `f` of a function. Several threads may call it, but no other process."""

    def __init__(self, call: Call) -> None:
        self.__name__ = "objective"
        self._call, self._lock = call, threading.Lock()
        self._thread, self._process = threading.get_ident(), os.getpid()

    def __call__(self, x: Any) -> Any:
        if os.getpid() != self._process:
            self.__reduce__()
        is_other_thread = threading.get_ident() != self._thread
        self._call.used_threads |= is_other_thread
        try:
            with self._lock:
                value = self._call.function(x)
        except BudgetSpent:
            if is_other_thread:  # Some pools of threads hang on anything but an Exception.
                raise RuntimeError("the budget is spent") from None
            raise
        return np.float64(value) if type(value) is float else value

    def __deepcopy__(self, _: Any) -> "_Objective":
        return self

    def __copy__(self) -> "_Objective":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "f cannot go to another process, since its evaluations could not be counted there. "
            "Call it in a loop or from threads, and use --jobs to run replications side by side."
        )


def algorithm_of(function: Callable[..., Any], name: str) -> type[Algorithm]:
    """An `InputError` says what is wrong with a function that cannot be one."""
    if not callable(function) or isinstance(function, type):
        raise InputError(f"{name} is not a function. {_FORM}")
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        raise InputError(f"{name} uses yield or async, so calling it runs nothing. {_FORM}")
    parameters, types = [], {}
    for own in inspect.signature(function).parameters.values():
        if own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            continue
        is_required = own.default is own.empty
        parameters.append(Parameter(own.name, is_required, None if is_required else own.default))
        if PlainFunction._is_free(own.name) and (is_required or _is_plain(own.default)):
            types[own.name] = _type_of(own)
    made = PlainFunction._subclass(name, parameters, types)
    made._called, made._bound = [function], frozenset(getattr(function, "keywords", ()))
    made.__doc__ = inspect.getdoc(getattr(function, "func", function))
    return made


def _is_plain(value: Any) -> bool:
    """Whether a study file could state it. A parameter with another default just keeps that."""
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True


def _type_of(parameter: inspect.Parameter) -> Any:
    default, simple = parameter.default, (bool, int, float, str)
    for kind in simple:
        if parameter.annotation in (kind, kind.__name__):
            return kind | None if default is None else kind
    if type(default) is int:
        return int | float  # As in `scale=1`.
    return type(default) if type(default) in (*simple, tuple, list) else Any
