"""How two outcomes of one run differ."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from surgbench.studies.store.outcomes import Columns, Outcome

#: What the search saw. These tables have a row for some of a search's evaluations.
CURVES = ("improvements", "convergence", "indicators")


def differences(first: Outcome, second: Outcome, is_timing: Callable[[str], bool]) -> Iterator[str]:
    """A name that one of the two lacks is from another release, and is left out."""
    for name, was in first.metrics.items():
        now = second.metrics.get(name, was)
        if not is_timing(name) and not _equal(was, now):
            yield f"its {name} was {now:.9g} and not {was:.9g}"
    for table in sorted(first.tables.keys() & second.tables.keys()):
        for name, was in first.tables[table].items():
            now = second.tables[table].get(name, was)
            if not is_timing(name) and not _equal(was, now):
                yield f"the column '{name}' of its table '{table}' differed"


def differences_so_far(first: Outcome, second: Outcome) -> Iterator[str]:
    shorter, longer = sorted([first, second], key=_reached)
    if not shorter.is_partial:
        yield "it went on past the point where it had ended"
    for table in CURVES:
        # The longer run may have thinned its improvements, and has no row that the other lacks.
        known = _rows(shorter.tables.get(table, {}))
        for place, row in _rows(longer.tables.get(table, {})).items():
            if place < _reached(shorter) and not _equal(row, known.get(place)):
                yield f"its search had gone another way by evaluation {place[1]:,}"


def _reached(outcome: Outcome) -> tuple[int, int]:
    """The last search, and its evaluations."""
    searches = outcome.tables["searches"]
    return searches["search"][-1], searches["evaluations"][-1]


def _rows(table: Columns) -> dict[tuple[int, int], list[Any]]:
    names = sorted(table.keys() & {"best", "mean", "hypervolume"})
    places = zip(table.get("search", ()), table.get("evaluations", ()), strict=True)
    return {place: [table[name][at] for name in names] for at, place in enumerate(places)}


def _equal(was: Any, now: Any) -> bool:
    if isinstance(was, list) and isinstance(now, list):
        return len(was) == len(now) and all(map(_equal, was, now))
    if isinstance(was, int | float) and isinstance(now, int | float):
        both_nan = math.isnan(was) and math.isnan(now)
        return both_nan or math.isclose(was, now, rel_tol=1e-8, abs_tol=1e-12)
    return bool(was == now)
