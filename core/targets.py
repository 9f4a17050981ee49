"""Fixed-target analysis: the errors whose hitting times are kept exactly."""

import numpy as np

from surgbench.core.arrays import Floats

#: COCO's 51 targets for the distance to the optimum, from 100 down to 1e-8.
TARGETS: Floats = 10.0 ** (np.arange(10, -41, -1) / 5)
#: A search keeps every improvement up to this many.
IMPROVEMENTS = 2000
_BINS = 900


def thinned(trace: Floats, optimum: float | None) -> Floats:
    """Under half of a full trace's rows of evaluation and value.

    They are the first to reach each target, and the last in each of 900 bins of log evaluations.
    """
    bins = (_BINS * np.log(trace[:, 0]) / np.log(trace[-1, 0])).astype(int)
    kept = np.diff(bins, append=-1) != 0
    if optimum is not None:
        reached = (trace[:, 1:] - optimum <= TARGETS).sum(axis=1)
        kept |= np.diff(reached, prepend=0) != 0
    kept[0] = True
    return np.asarray(trace[kept])


def beats_optimum(value: float, optimum: float) -> bool:
    """By more than round-off, and more than an optimum loses when it is printed to seven digits."""
    return value < optimum - 1e-8 - 1e-6 * abs(optimum)
