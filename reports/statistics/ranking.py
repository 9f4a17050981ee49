"""Tests on all algorithms' ranks at once (Demšar 2006, JMLR 7)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, so other commands start sooner.

from surgbench.reports.statistics.pairwise import finner, holm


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


@dataclass(frozen=True)
class AgainstControl:
    """A post-hoc test of one algorithm's mean rank against the control's."""

    algorithm: str
    z: float
    p: float
    p_holm: float
    p_finner: float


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
    means = ranks.mean().to_numpy()
    ranges = (abs(means - means[:, None]) * math.sqrt(2) / _standard_error(ranks)).round(12)
    distinct, places = np.unique(ranges.ravel(), return_inverse=True)
    tails = scipy.stats.studentized_range.sf(distinct, len(means), np.inf).clip(0, 1)
    p = pd.DataFrame(tails[places].reshape(ranges.shape), ranks.columns, ranks.columns).to_dict()
    names = list(ranks.mean().sort_values(kind="stable").index)
    quantile = scipy.stats.studentized_range.ppf(1 - alpha, ranks.shape[1], np.inf)
    critical = float(quantile * _standard_error(ranks) / math.sqrt(2))
    return Nemenyi(critical, p, cliques(names, lambda a, b: p[a][b] >= alpha))


def against_control(ranks: pd.DataFrame, control: str) -> list[AgainstControl]:
    """García et al. (2010, Inf. Sci. 180). `z` is positive where the control ranks better."""
    z = (ranks.mean().drop(control) - ranks[control].mean()) / _standard_error(ranks)
    p = [math.erfc(abs(own) / math.sqrt(2)) for own in z]
    return list(map(AgainstControl, z.index, map(float, z), p, holm(p), finner(p)))


def cliques(names: Sequence[str], alike: Callable[[str, str], bool]) -> list[list[str]]:
    """Largest groups of which every two are alike, and enough of them to hold every such pair."""
    groups: list[list[str]] = []
    joined: set[tuple[str, str]] = set()
    for a, b in combinations(names, 2):
        if (a, b) not in joined and alike(a, b):
            members = [a, b]
            for name in names:
                if name not in members and all(alike(name, other) for other in members):
                    members.append(name)
            groups.append([name for name in names if name in members])
            joined.update(combinations(groups[-1], 2))
    return groups


def _standard_error(ranks: pd.DataFrame) -> float:
    """Of the difference between two mean ranks."""
    n, k = ranks.shape
    return math.sqrt(k * (k + 1) / (6 * n))
