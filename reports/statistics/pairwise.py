"""Tests between two algorithms at a time."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, which planning a day never reaches.

from surgbench.core.arrays import Floats

Pairs = list[tuple[str, str]]
_RESAMPLES = 9999
#: With fewer pairs than this a bootstrap interval says nothing, so none is given.
LEAST_FOR_INTERVAL = 5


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

    `low` and `high` bound its percentile bootstrap interval. `lower` names the algorithm whose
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


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down adjustment."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(
        np.array(p_values)[order] * np.arange(len(order), 0, -1)
    )
    return [min(1.0, float(value)) for value in adjusted]


def mann_whitney(values: pd.DataFrame) -> list[MannWhitney]:
    """Every pair of columns that both have values."""
    samples = {
        name: column.dropna().to_numpy() for name, column in values.items() if column.count()
    }
    pairs = list(combinations(samples, 2))
    tests = [scipy.stats.mannwhitneyu(samples[a], samples[b]) for a, b in pairs]
    p_values = [float(np.nan_to_num(test.pvalue, nan=1.0)) for test in tests]  # NaN: all tied.
    found = []
    for (a, b), test, p, p_holm in zip(pairs, tests, p_values, holm(p_values), strict=True):
        r = float(1 - 2 * test.statistic / (len(samples[a]) * len(samples[b])))
        size = sum(abs(r) >= edge - 1e-12 for edge in (0.1, 0.3, 0.5))
        magnitude = ("trivial", "small", "medium", "large")[size]
        found.append(MannWhitney(a, b, float(test.statistic), p, p_holm, r, magnitude))
    return found


def wilcoxon(
    blocks: pd.DataFrame, alpha: float, seed: int, pairs: Pairs | None = None
) -> list[Wilcoxon]:
    """The given pairs of columns, or else all, as far as they share a block."""
    wanted = [pair for pair in pairs or combinations(blocks, 2) if set(pair) <= set(blocks)]
    every = {(a, b): (blocks[a] - blocks[b]).dropna().to_numpy() for a, b in wanted}
    shared = {pair: differences for pair, differences in every.items() if len(differences)}
    tests = [_signed_ranks(differences) for differences in shared.values()]
    adjusted = holm([p for _, p, _ in tests])
    found = []
    for ((a, b), differences), (statistic, p, lean), p_holm in zip(
        shared.items(), tests, adjusted, strict=True
    ):
        lower = a if lean < 0 else b if lean > 0 else None
        interval = _bootstrap(differences, alpha, seed)
        mean = float(differences.mean())
        found.append(Wilcoxon(a, b, len(differences), statistic, p, p_holm, lower, mean, *interval))
    return found


def _signed_ranks(differences: Floats) -> tuple[float, float, float]:
    """The statistic, its p-value, and the sum of the signed ranks."""
    # Subtraction leaves noise in the last digits, which would break true ties.
    nonzero = np.array([float(f"{value:.9g}") for value in differences if value])
    if not len(nonzero):
        return 0.0, 1.0, 0.0
    ranks = scipy.stats.rankdata(np.abs(nonzero))
    lean = float(ranks @ np.sign(nonzero))
    if len(nonzero) > 13:
        test = scipy.stats.wilcoxon(nonzero)
        return float(test.statistic), float(test.pvalue), lean
    # SciPy's exact test with ties gives the same answer, and takes seconds to.
    signs = 1 - 2 * (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks)) & 1)
    return float(ranks.sum() - abs(lean)) / 2, float(np.mean(abs(signs @ ranks) >= abs(lean))), lean


def _bootstrap(differences: Floats, alpha: float, seed: int) -> tuple[float | None, float | None]:
    if len(differences) < LEAST_FOR_INTERVAL:
        return None, None
    # Resampling sorted magnitudes with one sign makes b − a the exact mirror of a − b.
    sign = -1.0 if differences.sum() < 0 else 1.0
    found = scipy.stats.bootstrap(
        (np.sort(sign * differences),),
        np.mean,
        n_resamples=_RESAMPLES,
        batch=max(1, 2_000_000 // len(differences)),
        confidence_level=1 - alpha,
        method="percentile",
        rng=np.random.default_rng(seed),
    )
    low, high = sorted(sign * float(end) + 0.0 for end in found.confidence_interval)
    return low, high
