"""Putting names in the order that people expect."""

import re
from collections.abc import Mapping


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
