"""Hitting times and expected running times (Hansen et al. 2021, COCO)."""

import numpy as np
import pandas as pd

from surgbench.core.arrays import Floats
from surgbench.core.search.targets import TARGETS
from surgbench.reports.statistics.anytime import Traces


def hitting_times(improvements: pd.DataFrame, runs: pd.DataFrame) -> Floats:
    """For each row of `runs` and each target, the evaluation that first reached it, or infinity."""
    used, gaps = (improvements[name].to_numpy(float) for name in ("evaluations", "gap"))
    # Column k has the first step that reached exactly k targets.
    times = np.full((len(runs), len(TARGETS) + 1), np.inf)
    reached = np.searchsorted(-TARGETS, -gaps, "right")
    np.minimum.at(times, (Traces.of(runs, improvements).run, reached), used)
    return np.minimum.accumulate(times[:, :0:-1], axis=1)[:, ::-1]


def expected_running_time(times: Floats, spent: Floats) -> float:
    """All evaluations up to a hit or to the end of a run, over the number of hits."""
    hits = np.isfinite(times).sum()
    return float(np.minimum(times, spent).sum() / hits) if hits else np.inf
