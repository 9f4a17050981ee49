"""Which parameter of a function gets what. Any parameter without a role is a setting."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from surgbench.core.errors import suggest

ROLES = ("f", "lower", "upper", "bounds", "dim", "budget", "iterations", "rng", "seed")
_BY_PLACE = ("f", "lower", "upper", "budget")
#: Names are matched without case and underscores.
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
#: These are also the names of settings, so they count only if a function lacks a needed role.
_OTHER_NAMES = {
    "f": r"fhd|fitness|cost|\w*(fun|func|fcn|functions?)",
    "lower": "lbound|lbs|varmin|minx|lowerlimits?|lo",
    "upper": "ubound|ubs|varmax|maxx|upperlimits?|up|hi",
    "dim": "d|nd|dims|nvars|variablesno|problemsize",
    "iterations": "t|tmax|maxt|maxtime|"
    "(max|n|num)?(it|ite|iter|iteration|gen|generation|epoch)s?(max|total|no|num)?",
}
# A parameter with such a name is a setting, wherever it stands.
_SETTING = re.compile(r"iter|gen|epoch|pop|agent|size|step", re.IGNORECASE)


class Parameter(NamedTuple):
    name: str
    is_required: bool
    default: Any = None


def roles_of(
    parameters: Sequence[Parameter], stated: Mapping[str, str], settings: Container[str]
) -> dict[str, str]:
    """Each role's parameter. The study has `stated` some roles, and has set some `settings`."""
    names = [own.name for own in parameters]
    for role, name in stated.items():
        if role not in ROLES:
            raise ValueError(f"unknown role '{role}'. The roles are {', '.join(ROLES)}")
        if name not in names:
            raise ValueError(
                f"roles.{role}: there is no parameter '{name}'. {suggest(name, names)}"
            )
        if name in settings or list(stated.values()).count(name) > 1:
            raise ValueError(f"'{name}' has the role {role}, so it can have no other, and no value")
    roles = dict(stated)
    free = [own for own in parameters if own.name not in settings]
    _match(free, _NAMES, roles)
    for own, role in zip(parameters, _BY_PLACE, strict=False):
        is_open = own in free and own.is_required and own.name not in roles.values()
        is_needed = role not in roles and not (role == "budget" and "iterations" in roles)
        if is_open and is_needed and not _SETTING.search(own.name):
            roles[role] = own.name
        elif roles.get(role) != own.name:
            break
    if missing_roles(roles) or "budget" not in roles:
        counters = iteration_parameters(parameters)
        has_schedule = "budget" in roles or any(name in settings for name in counters)
        others = {r: n for r, n in _OTHER_NAMES.items() if r != "iterations" or not has_schedule}
        _match(
            [
                own
                for own in free
                if own.name in counters or (own.is_required and not counts_iterations(own.name))
            ],
            others,
            roles,
        )
    return roles


def missing_roles(roles: Mapping[str, str]) -> list[str]:
    needed = ["f"] if "bounds" in roles else ["f", "lower", "upper"]
    return [role for role in needed if role not in roles]


def iteration_parameters(parameters: Sequence[Parameter]) -> list[str]:
    """`T` may be a temperature, so it counts only if no other name does, and without a fraction."""
    named = [own for own in parameters if counts_iterations(own.name)]
    clear = [own.name for own in named if own.name.lower() != "t"]
    return clear or [own.name for own in named if not isinstance(own.default, float)]


def counts_iterations(name: str) -> bool:
    return _is_named(name, _OTHER_NAMES["iterations"])


def is_named_as_budget(name: str) -> bool:
    return _is_named(name, _NAMES["budget"])


def _match(
    parameters: Sequence[Parameter], names: Mapping[str, str], roles: dict[str, str]
) -> None:
    for own in parameters:
        for role, pattern in names.items():
            is_open = role not in roles and own.name not in roles.values()
            # `F` is differential evolution's weight.
            if is_open and own.name != "F" and _is_named(own.name, pattern):
                roles[role] = own.name


def _is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, name.lower().replace("_", "")))
