"""Putting names in the order that people expect."""

import re
from collections.abc import Mapping

#: Ends the name of a function's twin, whose optimum is moved.
TWIN = "-shifted"


def natural(name: object) -> str:
    """A sort key under which F2 comes before F10.

    >>> sorted(["F10", "f2", "F1"], key=natural)
    ['F1', 'f2', 'F10']
    """
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name).casefold())


def swept_label(label: str, settings: Mapping[str, object]) -> str:
    """The label of one entrant of a sweep.

    >>> swept_label("mine", {"agents": 10, "greedy": True})
    'mine agents=10 greedy=true'
    """
    shown = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in settings.items()}
    return " ".join([label, *(f"{name}={value}" for name, value in shown.items())])


def function_and_dimension(instance: str) -> tuple[str, int] | None:
    """The parts of a name that states its dimension.

    >>> function_and_dimension("f5-d10"), function_and_dimension("sphere n_var=3")
    (('f5', 10), ('sphere', 3))
    """
    found = re.search(
        r"[-_ ](?:(?:d|dim|n_var)[= ]?(\d+)|(\d+)d)(?![^\W_])", instance, re.IGNORECASE
    )
    if not found:
        return None
    return instance[: found.start()] + instance[found.end() :], int(found[1] or found[2])


def ablated_label(label: str, setting: str) -> str:
    return f"{label} without {setting}"


def without_ending(instance: str) -> str:
    """Published tables often name an instance by its file."""
    return instance.removesuffix(".json")
