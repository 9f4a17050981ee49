"""Hitting times and expected running times (Hansen et al. 2021, COCO)."""

import numpy as np
import pandas as pd

from surgbench.core.arrays import Floats
from surgbench.core.results import KEY
from surgbench.core.search.targets import TARGETS


def hitting_times(improvements: pd.DataFrame, runs: pd.DataFrame) -> Floats:
    """For each row of `runs` and each target, the evaluation that first reached it, or infinity."""
    used, gaps = (improvements[name].to_numpy(float) for name in ("evaluations", "gap"))
    rows_of = improvements.groupby(KEY).indices
    times = np.full((len(runs), len(TARGETS)), np.inf)
    for line, key in zip(times, runs[KEY].itertuples(index=False, name=None), strict=True):
        if (rows := rows_of.get(key)) is not None:
            line[:] = np.append(used[rows], np.inf)[np.searchsorted(-gaps[rows], -TARGETS)]
    return times


def expected_running_time(times: Floats, spent: Floats) -> float:
    """All evaluations up to a hit or to the end of a run, over the number of hits."""
    hits = np.isfinite(times).sum()
    return float(np.minimum(times, spent).sum() / hits) if hits else np.inf
