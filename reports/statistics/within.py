"""Tests on the runs within instances: for one instance, and for a few instances together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # It loads `stats` on first use, so other commands start sooner.
from numpy.typing import NDArray

from surgbench.core.arrays import Floats
from surgbench.reports.reading.samples import Samples, levelled
from surgbench.reports.statistics import exact
from surgbench.reports.statistics.pairwise import Evidence, Pairs, as_ranked, rank_sum, signed_ranks

# With more distinct values or sums than these, the normal distribution stands in for the exact one.
_MOST_FOR_EXACT, _MOST_SUMS = 40, 2_000_000
_MANY_PAIRS = 10


class _Stratum(NamedTuple):
    """One instance's ranks, and which of them are the first algorithm's, or are its higher runs."""

    ranks: Floats
    chosen: NDArray[np.bool_]
    paired: bool

    def centre(self) -> float:
        return float(self.ranks.sum() * (0.5 if self.paired else self.chosen.mean()))

    def variance(self) -> float:
        if self.paired:
            return float(self.ranks @ self.ranks / 4)
        count, own = len(self.ranks), self.chosen.sum()
        return float(own * (count - own) * self.ranks.var() / (count - 1))

    def chances(self) -> Floats:
        """Of each doubled sum of the chosen ranks, if the two algorithms are alike."""
        if self.paired:
            return exact.signed_rank_chances(exact.doubled(self.ranks))
        return exact.rank_sum_chances(exact.doubled(self.ranks), int(self.chosen.sum()))

    def is_quick(self) -> bool:
        is_exact = exact.signed_ranks_are_exact if self.paired else exact.rank_sum_is_exact
        return is_exact(self.ranks)


def on_instances(
    samples: Samples, a: str, b: str, instances: Sequence[str], paired: bool
) -> Evidence:
    """Signed-rank or Mann-Whitney on one instance, and their stratified form on several.

    That is van Elteren's (1960) test, in which an instance's ranks weigh 1 / (its runs + 1).
    """
    if samples.deviations is not None:
        return _from_deviations(samples, a, b, instances)
    pairs = [(samples.by_instance[name][a], samples.by_instance[name][b]) for name in instances]
    if paired:
        differences = [_differences(*pair, samples.tolerance) for pair in pairs]
        count = sum(map(len, differences))
        if len(instances) == 1:
            return signed_ranks(differences[0])
        nonzero = [own[own != 0] for own in differences if own.any()]
        strata = [_Stratum(exact.ranks_of(abs(own)), own > 0, True) for own in nonzero]
        return _stratified(strata, count)
    runs = [(first[~np.isnan(first)], second[~np.isnan(second)]) for first, second in pairs]
    strata = [_pooled(*pair, samples.tolerance) for pair in runs if min(map(len, pair))]
    count = sum(min(map(len, pair)) for pair in runs)
    if len(strata) == len(instances) == 1:
        ranks, chosen = strata[0].ranks, strata[0].chosen
        _, p = rank_sum(ranks[chosen], ranks[~chosen])
        return Evidence(p, ranks[chosen].sum() - strata[0].centre(), count)
    return _stratified(strata, count)


def subtracted(first: Floats, second: Floats, tolerance: float) -> Floats:
    """Run by run, as a test ranks them. It is NaN where a run is missing."""
    with np.errstate(invalid="ignore"):  # Two infinite runs tie.
        found = np.where(first == second, 0.0, first - second)
    return np.where(abs(found) <= tolerance, 0.0, found)


def _differences(first: Floats, second: Floats, tolerance: float) -> Floats:
    found = subtracted(first, second, tolerance)
    return as_ranked(found[~np.isnan(found)])


def on_all_instances(samples: Samples, pairs: Pairs) -> list[Evidence]:
    """`on_instances` for each pair. Many pairs are tested together, where no exact test is due."""
    found: list[Evidence | None] = [None] * len(pairs)
    is_plain = samples.deviations is None and not samples.tolerance
    if samples.several and is_plain and len(pairs) > _MANY_PAIRS:
        place = {name: at for at, name in enumerate(samples.algorithms)}
        a, b = ([place[pair[side]] for pair in pairs] for side in (0, 1))
        runs = (np.array([*own.values()]) for own in samples.by_instance.values())
        moments = _signed_moments if samples.is_paired else _pooled_moments
        totals = np.sum([moments(own[a], own[b]) for own in runs], axis=0).T.tolist()
        for at, (lean, variance, distinct, count) in enumerate(totals):
            if distinct > _MOST_FOR_EXACT and variance:
                p = math.erfc(abs(lean) / math.sqrt(2 * variance))
                found[at] = Evidence(p, lean, int(count))
    return [
        own or on_instances(samples, *pair, samples.instances, samples.is_paired)
        for own, pair in zip(found, pairs, strict=True)
    ]


def _signed_moments(first: Floats, second: Floats) -> list[Floats]:
    """For a row of runs each: one stratum's lean, variance, distinct ranks and runs."""
    found = subtracted(first, second, 0.0)
    with np.errstate(all="ignore"):  # The sizes to nine digits, as numbers of the same order.
        power = np.floor(np.log10(abs(found)))
        sizes = np.where(np.isinf(found), 1e15, 9e8 * power + np.rint(abs(found) / 10**power * 1e8))
    ranks, count, distinct = _row_ranks(sizes)
    lean = (ranks * np.sign(np.nan_to_num(found))).sum(axis=1) / 2 / (count + 1)
    variance = (ranks**2).sum(axis=1) / 4 / (count + 1) ** 2
    return [lean, variance, distinct, (~np.isnan(found)).sum(axis=1)]


def _pooled_moments(first: Floats, second: Floats) -> list[Floats]:
    ranks, count, distinct = _row_ranks(np.hstack([first, second]))
    own = (~np.isnan(first)).sum(axis=1)
    fewer, middle = np.minimum(own, count - own), (count + 1) / 2
    lean = (ranks[:, : first.shape[1]].sum(axis=1) - own * middle) / (count + 1)
    spread = (ranks**2).sum(axis=1) / count.clip(1) - middle**2
    variance = own * (count - own) * spread / (count - 1).clip(1) / (count + 1) ** 2
    return [lean, variance, distinct * (fewer > 0), fewer]


def _row_ranks(values: Floats) -> tuple[Floats, Floats, Floats]:
    """With 0 for NaN. Also how many values each row has, and how many of them differ."""
    is_present = ~np.isnan(values)
    filled = np.where(is_present, values.clip(-1e308, 1e308), np.inf)
    ranks = scipy.stats.rankdata(filled, axis=1) * is_present
    distinct = (np.diff(np.sort(ranks, axis=1), prepend=0) > 0).sum(axis=1)
    return ranks, is_present.sum(axis=1), distinct


def _pooled(first: Floats, second: Floats, tolerance: float) -> _Stratum:
    ranks = exact.ranks_of(levelled(np.concatenate([first, second]), tolerance))
    return _Stratum(ranks, np.arange(len(ranks)) < len(first), False)


def _stratified(strata: list[_Stratum], count: int) -> Evidence:
    weights = [1 / (len(own.ranks) + 1) for own in strata]
    weighed = list(zip(weights, strata, strict=True))
    lean = math.fsum(
        weight * (own.ranks[own.chosen].sum() - own.centre()) for weight, own in weighed
    )
    variance = sum(weight**2 * own.variance() for weight, own in weighed)
    if not variance:
        return Evidence(1.0, 0.0, count)
    approximate = Evidence(math.erfc(abs(lean) / math.sqrt(2 * variance)), lean, count)
    distinct = sum(len(set(own.ranks.tolist())) for own in strata)
    if distinct > _MOST_FOR_EXACT or not all(own.is_quick() for own in strata):
        return approximate
    leans: Floats = np.zeros(1)
    chances: Floats = np.ones(1)
    for weight, own in weighed:
        some = own.chances()
        possible = np.flatnonzero(some)
        if len(leans) * len(possible) > _MOST_SUMS:
            return approximate
        sums = np.add.outer(leans, weight * (possible / 2 - own.centre())).round(9)
        leans, places = np.unique(sums.ravel(), return_inverse=True)
        chances = np.bincount(places, np.outer(chances, some[possible]).ravel()).astype(float)
    return Evidence(min(1.0, float(chances[abs(leans) >= abs(lean) - 1e-7].sum())), lean, count)


def _from_deviations(samples: Samples, a: str, b: str, instances: Sequence[str]) -> Evidence:
    """Welch's t-test from means and deviations. Several instances are joined by Stouffer's sum."""
    assert samples.deviations is not None
    scores, runs = [], samples.runs or 0
    for name in instances:
        first, second = (float(samples.by_instance[name][own][0]) for own in (a, b))
        spreads = samples.deviations.loc[name].iloc[0][[a, b]].to_numpy(float)
        counts = [runs, runs]
        if samples.run_counts is not None:
            counts = samples.run_counts.loc[name].iloc[0][[a, b]].tolist()
        if not np.isfinite([first, second, *spreads]).all():
            continue
        p = 1.0
        if abs(first - second) > samples.tolerance:
            with np.errstate(all="ignore"):
                test = scipy.stats.ttest_ind_from_stats(
                    first, spreads[0], counts[0], second, spreads[1], counts[1], equal_var=False
                )
            p = float(test.pvalue) if spreads.any() else 0.0
        scores.append(np.sign(first - second) * -scipy.special.ndtri(max(p, 1e-300) / 2))
    if len(scores) > 1:  # No instance weighs more than it could in a rank test.
        scores = np.clip(scores, -math.sqrt(1.5 * runs), math.sqrt(1.5 * runs)).tolist()
    score = sum(scores) / math.sqrt(len(scores) or 1)
    return Evidence(math.erfc(abs(score) / math.sqrt(2)), score, runs * len(scores))
