"""Tests between two algorithms at a time."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, so other commands start sooner.

from surgbench.core.arrays import Floats
from surgbench.reports.statistics import exact
from surgbench.reports.statistics.intervals import mean_interval

Pairs = list[tuple[str, str]]
#: Each pair's first minus its second, block by block.
Differences = Mapping[tuple[str, str], Floats]
#: The cost of the Bayesian test grows with the square of the pairs.
MOST_FOR_BAYES = 1000
_MOST_FOR_SCIPYS_EXACT = 8
_NORMAL = NormalDist()


@dataclass(frozen=True)
class MannWhitney:
    """Two-sided, unpaired. `r` is the rank-biserial 1 − 2U/(n₁n₂): positive when `a` is lower."""

    a: str
    b: str
    u: float
    p: float
    p_holm: float
    r: float
    magnitude: str


@dataclass(frozen=True)
class Wilcoxon:
    """Two-sided, paired by block, with ties dropped. `difference` is the mean of a − b.

    `low` and `high` bound its interval. `lower` names the algorithm whose
    values the signed ranks put lower.
    """

    a: str
    b: str
    pairs: int
    statistic: float
    p: float
    p_holm: float
    lower: str | None
    difference: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Bayesian:
    """The chances that `a` is better by more than the margin, that neither is, and that `b` is."""

    a: str
    b: str
    p_a_better: float
    p_equivalent: float
    p_b_better: float


class Evidence(NamedTuple):
    """A test of two algorithms on some `blocks`. `lean` is positive if the first is higher."""

    p: float
    lean: float
    blocks: int
    #: The sum of all ranks, if it is a signed-rank test.
    rank_total: float | None = None


def holm(p_values: Any) -> Any:
    """Holm's step-down adjustment of a list, or of each row of an array."""
    given = np.array(p_values, dtype=float)
    order = np.argsort(given, axis=-1, kind="stable")
    raised = np.take_along_axis(given, order, -1) * np.arange(given.shape[-1], 0, -1)
    np.put_along_axis(given, order, np.maximum.accumulate(raised, axis=-1).clip(0, 1), -1)
    return given.tolist() if isinstance(p_values, list) else given


def finner(p_values: list[float]) -> list[float]:
    """Finner's step-down adjustment (García et al. 2010, Inf. Sci. 180)."""
    powers, adjusted = len(p_values) / np.arange(1, len(p_values) + 1), np.empty(len(p_values))
    with np.errstate(divide="ignore"):
        raised = -np.expm1(powers * np.log1p(-np.sort(p_values)))
    adjusted[np.argsort(p_values, kind="stable")] = np.maximum.accumulate(raised)
    return list(map(float, adjusted))


def mann_whitney(values: pd.DataFrame) -> list[MannWhitney]:
    """Every pair of columns that both have values."""
    samples = {
        name: column.dropna().to_numpy() for name, column in values.items() if column.count()
    }
    pairs = list(combinations(samples, 2))
    tests = _rank_sums([(samples[a], samples[b]) for a, b in pairs])
    found = []
    for (a, b), (u, p), p_holm in zip(pairs, tests, holm([p for _, p in tests]), strict=True):
        r = 1 - 2 * u / (len(samples[a]) * len(samples[b]))
        size = sum(abs(r) >= edge - 1e-12 for edge in (0.1, 0.3, 0.5))
        magnitude = ("trivial", "small", "medium", "large")[size]
        found.append(MannWhitney(a, b, u, p, p_holm, r, magnitude))
    return found


def _rank_sums(pairs: list[tuple[Floats, Floats]]) -> list[tuple[float, float]]:
    """Pairs without ties go to SciPy together, which is far quicker."""
    alike = defaultdict(list)
    found: dict[int, tuple[float, float]] = {}
    for at, (first, second) in enumerate(pairs):
        if len({*first, *second}) < len(first) + len(second):
            found[at] = rank_sum(first, second)
        else:
            alike[len(first), len(second)].append(at)
    for places in alike.values():
        test = scipy.stats.mannwhitneyu(*zip(*(pairs[at] for at in places), strict=True), axis=1)
        results = zip(test.statistic.tolist(), test.pvalue.tolist(), strict=True)
        found |= dict(zip(places, results, strict=True))
    return [found[at] for at in range(len(pairs))]


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """Mann and Whitney's U and its p-value."""
    ranks, count = exact.ranks_of(np.concatenate([first, second])), len(first)
    own = float(ranks[:count].sum())
    if exact.has_ties(ranks) and exact.rank_sum_is_exact(ranks):
        p = exact.two_sided(exact.rank_sum_chances(exact.doubled(ranks), count), own)
    elif min(count, len(second)) > _MOST_FOR_SCIPYS_EXACT:  # SciPy's value, in a tenth of its time.
        variance = count * len(second) * ranks.var() / (len(ranks) - 1)
        p = min(1.0, math.erfc((abs(own - count * ranks.mean()) - 0.5) / math.sqrt(2 * variance)))
    else:
        p = float(scipy.stats.mannwhitneyu(ranks[:count], ranks[count:]).pvalue)
    return own - count * (count + 1) / 2, p


def wilcoxon(
    differences: Differences, alpha: float, seed: int, most: float = math.inf
) -> list[Wilcoxon]:
    """Each pair, with Holm's adjustment over them all. No difference can be beyond `most`."""
    tests = [_signed_ranks(some) for some in differences.values()]
    adjusted = holm([p for _, p, _ in tests])
    found = []
    for ((a, b), some), (statistic, p, lean), p_holm in zip(
        differences.items(), tests, adjusted, strict=True
    ):
        lower = a if lean < 0 else b if lean > 0 else None
        with np.errstate(invalid="ignore"):  # Infinite either way: there is no mean.
            mean = float(some.mean())
        low, high = (end and max(-most, min(end, most)) for end in mean_interval(some, alpha, seed))
        found.append(Wilcoxon(a, b, len(some), statistic, p, p_holm, lower, mean, low, high))
    return found


def signed_ranks(differences: Floats) -> Evidence:
    _, p, lean = _signed_ranks(differences)
    ranked = int(np.count_nonzero(differences))
    return Evidence(p, lean, len(differences), ranked * (ranked + 1) / 2)


def signed_ranks_without_each(differences: Floats) -> Floats:
    """The p-value without the first difference that is not zero, without the second, and so on."""
    nonzero = as_ranked(differences[differences != 0])
    if len(nonzero) <= exact.MOST_TIED + 1:
        return np.array([_test(np.delete(nonzero, at))[1] for at in range(len(nonzero))])
    others = np.tile(nonzero, (len(nonzero), 1))[~np.eye(len(nonzero), dtype=bool)]
    rows = others.reshape(len(nonzero), len(nonzero) - 1)
    ranks = scipy.stats.rankdata(abs(rows), axis=1) * np.sign(rows)
    return np.asarray(scipy.stats.wilcoxon(ranks, axis=1).pvalue)


def as_ranked(differences: Floats) -> Floats:
    """Subtraction leaves noise in the last digits, which would break true ties."""
    return np.array([float(f"{value:.9g}") for value in differences.tolist()])


def _signed_ranks(differences: Floats) -> tuple[float, float, float]:
    """The statistic, its p-value, and the sum of the signed ranks."""
    return _test(as_ranked(differences[differences != 0]))


def _test(nonzero: Floats) -> tuple[float, float, float]:
    ranks = exact.ranks_of(np.abs(nonzero))
    total, positive = float(ranks.sum()), float(ranks[nonzero > 0].sum())
    if exact.signed_ranks_are_exact(ranks):
        p = exact.two_sided(exact.signed_rank_chances(exact.doubled(ranks)), positive)
    else:
        p = math.erfc(abs(2 * positive - total) / math.sqrt(2 * ranks @ ranks))
    return min(positive, total - positive), p, 2 * positive - total


def bayesian(gains: Differences, margin: float, seed: int) -> list[Bayesian]:
    """The Bayesian signed-rank test (Benavoli et al. 2017). A gain favours the first."""
    import baycomp

    found = []
    for (a, b), some in gains.items():
        if 1 < len(some) <= MOST_FOR_BAYES:
            draws = int(np.clip(1.5e8 / len(some) ** 2, 1000, 50_000))
            finite = some.clip(-1e300, 1e300)
            chances = baycomp.SignedRankTest.probs(
                finite, 0 * finite, margin, nsamples=draws, random_state=seed
            )
            found.append(Bayesian(a, b, *map(float, chances)))
    return found


def fewest_blocks(comparisons: int, alpha: float) -> int:
    """Under this many, nothing can be significant: a clean sweep of n has p = 2^(1 − n)."""
    return math.floor(math.log2(comparisons / alpha)) + 2


def blocks_to_decide(p: float, blocks: int, comparisons: int, alpha: float) -> int | None:
    """About how many blocks give 80% power, if the lead is as seen."""
    if p > 1 - 1e-9:
        return None
    if math.isclose(p, 2.0 ** (1 - blocks)):  # A clean sweep only has to go on.
        return max(blocks + 1, fewest_blocks(comparisons, alpha))
    seen, needed, power = map(_NORMAL.inv_cdf, (max(p, 1e-300) / 2, alpha / comparisons / 2, 0.2))
    wanted = math.ceil(blocks * ((needed + power) / seen) ** 2)
    return max(wanted, blocks + 1, fewest_blocks(comparisons, alpha))
