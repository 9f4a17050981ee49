"""The exact distributions of rank sums, given the ties.

The normal approximation fails where many values tie, as errors of 0 do on a CEC suite. Ranks are
doubled here, so that the mean rank of a tie is a whole number.
"""

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from surgbench.core.arrays import Floats

#: Signed ranks are exact up to so many differences: without ties, as in SciPy, and with them.
MOST_UNTIED, MOST_TIED = 50, 200
#: Rank sums are exact if no more than so many values lie outside the largest tie.
MOST_OUTSIDE_TIE = 60


def ranks_of(values: Floats) -> Floats:
    """As SciPy's `rankdata`, in a tenth of its time."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2


def doubled(ranks: Floats) -> tuple[int, ...]:
    return tuple(np.sort(np.rint(2 * ranks).astype(int)).tolist())


def has_ties(ranks: Floats) -> bool:
    return len(set(ranks.tolist())) < len(ranks)


def signed_ranks_are_exact(ranks: Floats) -> bool:
    return len(ranks) <= (MOST_TIED if has_ties(ranks) else MOST_UNTIED)


def rank_sum_is_exact(ranks: Floats) -> bool:
    return len(ranks) - max(Counter(ranks.tolist()).values()) <= MOST_OUTSIDE_TIE


@lru_cache(maxsize=1024)
def signed_rank_chances(ranks: tuple[int, ...]) -> Floats:
    """Of each sum of the positive ranks, if each sign is as likely as the other."""
    chances, most = np.zeros(sum(ranks) + 1), 0
    chances[0] = 0.5 ** len(ranks)
    for rank in ranks:
        chances[rank : rank + most + 1] += chances[: most + 1].copy()
        most += rank
    return chances


@lru_cache(maxsize=256)
def rank_sum_chances(ranks: tuple[int, ...], count: int) -> Floats:
    """Of each sum of `count` of the ranks, drawn at random."""
    usual, tied = Counter(ranks).most_common(1)[0]
    others = [rank for rank in ranks if rank != usual]
    ways, most = np.zeros((min(count, len(others)) + 1, sum(others) + 1)), 0  # by number drawn
    ways[0, 0] = 1
    for seen, rank in enumerate(others, 1):
        rows = min(seen, len(ways) - 1)
        ways[1 : rows + 1, rank : rank + most + 1] += ways[:rows, : most + 1].copy()
        most += rank
    # The largest tie gives the rest of the draw, all at once.
    chances = np.zeros(most + usual * count + 1)
    for drawn, row in enumerate(ways):
        rest = count - drawn
        share = math.comb(tied, rest) / math.comb(len(ranks), count)
        chances[usual * rest : usual * rest + len(row)] += share * row
    return chances


def two_sided(chances: Floats, rank_sum: float) -> float:
    """Twice the smaller tail, as in SciPy's permutation tests."""
    at = round(2 * rank_sum)
    return min(1.0, 2 * float(min(chances[: at + 1].sum(), chances[at:].sum())))
