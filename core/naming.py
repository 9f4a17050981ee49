"""Putting names in the order that people expect."""

import re


def natural(name: object) -> str:
    """A sort key under which F2 comes before F10.

    >>> sorted(["F10", "f2", "F1"], key=natural)
    ['F1', 'f2', 'F10']
    """
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name).casefold())
