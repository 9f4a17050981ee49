"""Tests on all algorithms' ranks at once (Demšar 2006, JMLR 7)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, which planning a day never reaches.


@dataclass(frozen=True)
class Friedman:
    """`statistic` and `p` are corrected for ties; `uncorrected` is what most papers print."""

    statistic: float
    uncorrected: float
    p: float
    blocks: int


@dataclass(frozen=True)
class ImanDavenport:
    """From the uncorrected χ². If every block ranks alike F has no value, and `p` is exact."""

    statistic: float | None
    p: float


@dataclass(frozen=True)
class Nemenyi:
    """`groups` are the largest sets of algorithms in which no pair differs significantly."""

    critical_difference: float
    p: dict[str, dict[str, float]]
    groups: list[list[str]]


def friedman(ranks: pd.DataFrame) -> Friedman:
    """SciPy's test needs three algorithms and some variation, so the formula stands here."""
    n, k = ranks.shape
    uncorrected = float(12 * n / (k * (k + 1)) * ((ranks.mean() - (k + 1) / 2) ** 2).sum())
    correction = np.mean([scipy.stats.tiecorrect(row) for row in ranks.to_numpy()])
    statistic = float(uncorrected / correction) if correction else 0.0
    return Friedman(statistic, uncorrected, float(scipy.stats.chi2.sf(statistic, k - 1)), n)


def iman_davenport(test: Friedman, k: int) -> ImanDavenport:
    n, rest = test.blocks, test.blocks * (k - 1) - test.uncorrected
    if rest < 1e-9:
        return ImanDavenport(None, math.exp((1 - n) * math.lgamma(k + 1)))
    statistic = (n - 1) * test.uncorrected / rest
    return ImanDavenport(statistic, float(scipy.stats.f.sf(statistic, k - 1, (k - 1) * (n - 1))))


def nemenyi(ranks: pd.DataFrame, alpha: float) -> Nemenyi:
    import scikit_posthocs  # It takes a second, which planning a day should not pay.

    n, k = ranks.shape
    quantile = scipy.stats.studentized_range.ppf(1 - alpha, k, np.inf)
    critical = quantile * math.sqrt(k * (k + 1) / (12 * n))
    # A bare array, since scikit-posthocs reserves some column names.
    matrix = scikit_posthocs.posthoc_nemenyi_friedman(ranks.to_numpy()).to_numpy().clip(0, 1)
    p = pd.DataFrame(matrix, ranks.columns, ranks.columns)
    ordered = list(ranks.mean().sort_values(kind="stable").index)
    groups: list[list[str]] = []
    for at, first in enumerate(ordered):
        group = [name for name in ordered[at:] if p.loc[first, name] >= alpha]
        if len(group) > 1 and not (groups and group[-1] == groups[-1][-1]):
            groups.append(group)
    return Nemenyi(float(critical), p.to_dict(), groups)
