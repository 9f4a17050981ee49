"""Whether runs with the same replication belong together. Only their values can show it."""

import math
from collections import Counter

import numpy as np
import pandas as pd

# Runs count as sorted if chance would order them so less often than this.
_BY_CHANCE = 1e-4


def differ_in_number(values: pd.DataFrame) -> bool:
    """Whether on some instance one algorithm has a replication that another lacks."""
    present = values.notna()
    takes_part = present.groupby("instance").transform("any")
    return bool((present != takes_part)[present.any(axis=1)].any(axis=None))


def have_own_seeds(runs: pd.DataFrame) -> bool:
    """Whether the algorithms' runs on an instance, in a long table, hardly share a seed."""
    if runs.groupby(["instance", "algorithm"]).size().max() < 2 or runs["algorithm"].nunique() < 2:
        return False
    seeds = runs["seed"].where(runs["seed"] != "", runs["replication"])
    sharing = runs.groupby(["instance", seeds])["algorithm"].transform("nunique") > 1
    return bool(
        sharing.mean() < 0.1 and runs.groupby("algorithm").size().min() > runs["instance"].nunique()
    )


def are_sorted(values: pd.DataFrame) -> bool:
    """Whether at least two algorithms have their runs in order on every instance.

    Sorting a whole table by one column keeps its pairs, and leaves the other columns unsorted.
    """
    odds = []
    for _, column in values.items():
        runs = [own for _, own in column.dropna().groupby("instance") if own.nunique() > 1]
        if runs and all(own.is_monotonic_increasing or own.is_monotonic_decreasing for own in runs):
            odds.append(sum(_log_chance_of_order(own.tolist()) for own in runs))
    chance = sum(sorted(odds)[1:]) if len(odds) < len(values.columns) else sum(odds)
    return len(odds) > 1 and chance < math.log(_BY_CHANCE)


def _log_chance_of_order(runs: list[float]) -> float:
    ties = sum(math.lgamma(count + 1) for count in Counter(runs).values())
    return math.log(2) + ties - math.lgamma(len(runs) + 1)


def move_together(values: pd.DataFrame) -> bool:
    """Whether some replications are hard for all algorithms, as when each draws its data."""
    correlations, weights = [], []
    for _, runs in values.groupby("instance"):
        ranks = runs.dropna(axis=1, how="all").dropna().rank().to_numpy()
        if len(ranks) > 2 and (varied := ranks[:, ranks.std(axis=0) > 0]).shape[1] > 1:
            pairs = np.corrcoef(varied.T)[np.triu_indices(varied.shape[1], 1)]
            correlations += pairs.tolist()
            weights += [math.sqrt(len(ranks) - 1)] * len(pairs)
    if not correlations:
        return False
    score = np.dot(correlations, weights) / math.sqrt(len(weights))
    return bool(score > 3 and np.mean(correlations) > 0.2)
