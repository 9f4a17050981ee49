"""A plain function as an algorithm, such as `def shrink(f, lower, upper, budget, agents=30)`."""

import copy
import functools
import inspect
import json
import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from pydantic import create_model
from pymoo.core.problem import Problem

from surgbench.core.algorithm import Algorithm
from surgbench.core.budget import Budget
from surgbench.core.errors import InputError
from surgbench.core.search.search import Search
from surgbench.core.spaces.space import KINDS

_NEEDED = ("f", "lower", "upper", "budget")
#: What we can pass, and the names by which a function may ask for it, without case or underscores.
_NAMES = {
    "f": "f|fn|fun|func|function|objective|objf|objfunc?|fobj",
    "lower": "lower|low|lb|xl|xmin|lowerbounds?",
    "upper": "upper|high|ub|xu|xmax|upperbounds?",
    "budget": "budget|evaluations|max(n?fes?|n?fev|evals?|evaluations)",
    "bounds": "bounds",
    "dim": "dim|dimensions?|nvar|ndim",
    "rng": "rng",
    "seed": "seed",
}
# A parameter with such a name is a setting, wherever it stands.
_SETTING = re.compile(r"iter|gen|epoch|pop|agent|size|step", re.IGNORECASE)
_FORM = (
    "Write it as def NAME(f, lower, upper, budget, ...), where budget counts evaluations. It may "
    "also name dim, bounds, rng or seed. Any other parameter is a setting."
)


class PlainFunction(Algorithm):
    """Calls a function once. Its keyword arguments are the settings."""

    runs_on = KINDS
    #: A list, so that Python does not bind the function as a method.
    called: ClassVar[list[Callable[..., Any]]]
    #: What each of its other parameters is given.
    roles: ClassVar[Mapping[str, str]]

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        if budget.seconds:
            return "a plain function is told its evaluations, so it needs a budget in evaluations"
        return self.unfit_for(problem)

    def solve(self, search: Search) -> None:
        (function,), (lower, upper) = self.called, search.encoding.box
        given = {
            "f": search.function,
            "lower": lower.copy(),
            "upper": upper.copy(),
            "budget": search.remaining,
            "bounds": list(zip(lower.tolist(), upper.tolist(), strict=True)),
            "dim": len(lower),
            "rng": search.rng,
        }
        if "seed" in self.roles.values():
            given["seed"] = int(search.rng.integers(2**31))
        values = {name: given[role] for name, role in self.roles.items()}
        values |= {name: copy.deepcopy(getattr(self, name)) for name in type(self).model_fields}
        parameters = inspect.signature(function).parameters
        leading = [
            values.pop(name, own.default)
            for name, own in parameters.items()
            if own.kind is own.POSITIONAL_ONLY
        ]
        function(*leading, **values)


def algorithm_of(function: Callable[..., Any], name: str) -> type[Algorithm]:
    """An `InputError` says what is wrong with a function that cannot be one."""
    if not callable(function) or isinstance(function, type):
        raise InputError(f"{name} is not a function. {_FORM}")
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        raise InputError(f"{name} uses yield or async, so calling it runs nothing. {_FORM}")
    signature = inspect.signature(function)
    parameters = [
        own
        for own in signature.parameters.values()
        if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)
    ]
    roles = _roles(parameters)
    present = {*roles.values(), *(("lower", "upper") if "bounds" in roles.values() else ())}
    if missing := [role for role in _NEEDED if role not in present]:
        raise InputError(f"{name}{signature} has no parameter for {', '.join(missing)}. {_FORM}")
    fields: dict[str, Any] = {}
    for own in (own for own in parameters if own.name not in roles):
        is_free = not own.name.startswith("_") and own.name not in _taken()
        if is_free and (own.default is own.empty or _is_plain(own.default)):
            fields[own.name] = _type_of(own), ... if own.default is own.empty else own.default
        elif own.default is own.empty:
            raise InputError(f"{name}: a setting cannot be named '{own.name}'. Rename it.")
    made: type[PlainFunction] = create_model("Function", __base__=PlainFunction, **fields)
    made.name, made.called, made.roles = name, [function], roles
    made.__doc__ = inspect.getdoc(getattr(function, "func", function))
    return made


def _roles(parameters: list[inspect.Parameter]) -> dict[str, str]:
    """By name, and for the first four by their places."""
    roles: dict[str, str] = {}
    for own in parameters:
        plain = own.name.lower().replace("_", "")
        for role, names in _NAMES.items():
            # `F` is differential evolution's weight.
            if re.fullmatch(names, plain) and own.name != "F" and role not in roles.values():
                roles[own.name] = role
    for own, role in zip(parameters, _NEEDED, strict=False):
        is_open = own.name not in roles and own.default is own.empty
        if is_open and role not in roles.values() and not _SETTING.search(own.name):
            roles[own.name] = role
        elif roles.get(own.name) != role:
            break
    return roles


@functools.cache
def _taken() -> set[str]:
    return {*dir(PlainFunction), *PlainFunction.__class_vars__, "use", "unset"}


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
