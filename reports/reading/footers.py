"""Rows under a table that summarise it. They are known by their numbers, in any language."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # It loads `stats` on first use.

from surgbench.core.arrays import Floats
from surgbench.core.files.summaries import statistics_in_last_row
from surgbench.reports.reading.directions import is_higher_better
from surgbench.reports.reading.vocabulary import numbered

_MOST_FOOTERS, _FEWEST_ABOVE = 10, 3


def first_footer(
    labels: Sequence[str], values: Floats, lone: bool = False
) -> tuple[int, str] | None:
    """The row from which all are footers, and what it holds. `values` has a column an algorithm.

    Unless `lone`, one last row of means or totals is left to `check_last_row`, which asks.
    """
    for cut in range(max(_FEWEST_ABOVE, len(values) - _MOST_FOOTERS), len(values)):
        above, rest = values[:cut], values[cut:]
        above = above[np.isfinite(above).all(axis=1)]
        if len(above) < _FEWEST_ABOVE or numbered(labels[: cut + 1]):
            continue
        kinds = [next(_summaries(above, row), None) for row in rest]
        ends_a_series = numbered(labels[:cut]) and not any(
            numbered([labels[0], own]) for own in labels[cut:]
        )
        if ends_a_series and any(kinds):
            return cut, next(filter(None, kinds))
        if ends_a_series and _are_of_another_size(above, rest):
            return cut, "ranks, counts or p-values"
        if ends_a_series and all(map(_names_a_measure, labels[cut:])):
            return cut, "another measure"
        # Among names of all kinds there is less to go on, so the numbers must leave no doubt.
        is_rich = len(np.unique(above)) > above.size / 2 and above.size >= 10
        if is_rich and kinds[0] and (kinds[0] not in ("means", "totals") or len(rest) > 1 or lone):
            return cut, kinds[0]
    return None


def _names_a_measure(label: str) -> bool:
    """Such as "Runtime", or anything with a unit, as "Temps (s)" has."""
    return is_higher_better(label) is not None or bool(
        re.search(r"[(\[](m?s|sec|min|%)[)\]]$", label)
    )


def _summaries(above: Floats, row: Floats) -> Iterator[str]:
    """What a row could be of the rows above it."""
    if not np.isfinite(row).all():
        return
    count = above.shape[1]
    if count > 1 and not np.allclose(above.sum(axis=1), count * (count + 1) / 2, atol=0.02 * count):
        for signed in (above, -above):
            for method in ("average", "min", "dense"):
                ranks = scipy.stats.rankdata(signed, method, axis=1)
                places = (scipy.stats.rankdata(own.mean(axis=0), method) for own in (ranks, signed))
                if any(
                    np.allclose(row, own, 0, 0.051) and _is_short(row)
                    for own in (ranks.mean(axis=0), *places)
                ):
                    yield "ranks"
                if np.allclose(row, ranks.mean(axis=0), 0, 0.006) or np.array_equal(
                    row, ranks.sum(axis=0)
                ):
                    yield "ranks"
            is_best = signed == signed.min(axis=1, keepdims=True)
            alone = is_best[is_best.sum(axis=1) == 1]
            if row.any() and any(np.array_equal(row, own.sum(axis=0)) for own in (is_best, alone)):
                yield "counts of wins"
    if not np.ptp(above, axis=0).all() or (count > 1 and not np.ptp(row)):
        return
    yield from statistics_in_last_row(np.vstack([above, row]).T.tolist())


def _is_short(row: Floats) -> bool:
    """Whether it is given to one decimal, so that its rounding may be as coarse."""
    return bool(np.allclose(row, row.round(1), 0, 1e-9))


def _are_of_another_size(above: Floats, rest: Floats) -> bool:
    """Whether each row has a gap or only small whole numbers, where none above has."""
    known = rest[np.isfinite(rest)]
    if not len(known) or known.min() < 0 or known.max() > max(above.shape):
        return False
    is_whole = not (known % 1).any() and (above % 1).any(axis=1).all()
    return bool(is_whole or (np.isnan(rest).any(axis=1).all() and known.max() <= 1))
