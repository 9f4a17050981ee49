"""Sets of objective vectors, a row a point. All objectives are minimised."""

import numpy as np

from surgbench.core.arrays import Floats, Ints


def non_dominated(values: Floats) -> Ints:
    """The rows that no other dominates. Of equal rows, the first."""
    import moocore

    return np.flatnonzero(moocore.is_nondominated(values)) if len(values) else np.arange(0)


def thinned(values: Floats, most: int) -> Ints:
    """At most so many rows, evenly spread: each objective's best, and one from each cell of a grid.

    >>> line = np.column_stack([np.arange(101), -np.arange(101)])
    >>> kept = thinned(line, 12)
    >>> int(kept[0]), int(kept[-1]), 8 <= len(kept) <= 12
    (0, 100, True)
    """
    if len(values) <= most:
        return np.arange(len(values))
    unit = within_range(values)
    by_sum, kept = np.argsort(unit.sum(axis=1), kind="stable"), np.unique(values.argmin(axis=0))
    ends, (low, high) = kept, (0.0, 20.0)
    for _ in range(10):
        # The grid has 2 ** middle cells a side.
        middle = (low + high) / 2
        cells = np.floor(unit[by_sum] * 2**middle).astype(np.int32)
        _, first = np.unique(cells.view(f"V{cells[0].nbytes}"), return_index=True)
        if len(chosen := np.union1d(ends, by_sum[first])) <= most:
            low, kept = middle, chosen
        else:
            high = middle
    return kept


def knee(values: Floats) -> int:
    """The best compromise: the least sum, with each objective scaled to the rows' own range."""
    unit = within_range(values)
    # On a straight front all sums are equal, and the middle is meant.
    return int(np.argmin(unit.sum(axis=1) + 1e-6 * unit.max(axis=1)))


def within_range(values: Floats) -> Floats:
    """Each column from 0 to 1. A constant one is 0."""
    spans = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spans > 0, spans, 1))
