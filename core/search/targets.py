"""Fixed-target analysis: the errors whose hitting times are kept exactly."""

from collections.abc import Sequence

import numpy as np

from surgbench.core.arrays import Floats

#: COCO's 51 targets for the distance to the optimum, from 100 down to 1e-8.
TARGETS: Floats = 10.0 ** (np.arange(10, -41, -1) / 5)
#: A search keeps every improvement up to this many.
IMPROVEMENTS = 2000
_BINS = 900
#: For a protocol of thousands of runs, whose store would otherwise take gigabytes.
FEW_BINS = 100


def thinned(
    trace: Floats, optimum: float | None, checkpoints: Sequence[int] = (), bins: int = _BINS
) -> Floats:
    """Under half of a full trace's rows of evaluation and value.

    They are the first to reach each target, the best at each checkpoint, and the last in each bin
    of log evaluations.
    """
    if len(trace) < 2:
        return trace
    places = (bins * np.log(trace[:, 0]) / np.log(trace[-1, 0])).astype(int)
    kept = np.diff(places, append=-1) != 0
    if optimum is not None:
        reached = (trace[:, 1:] - optimum <= TARGETS).sum(axis=1)
        kept |= np.diff(reached, prepend=0) != 0
    kept[np.searchsorted(trace[:, 0], checkpoints, "right") - 1] = True
    kept[0] = True
    return np.asarray(trace[kept])


def least_true_value(optimum: float) -> float:
    """Less by round-off, and by what an optimum loses when it is printed to seven digits."""
    return optimum - 1e-8 - 1e-6 * abs(optimum)


def beats_optimum(value: float, optimum: float) -> bool:
    return value < least_true_value(optimum)


def stopping_range(optimum: float | None, error: float | None) -> tuple[float, float]:
    """The values that end a search. One that beats the optimum refutes it, and does not."""
    if optimum is None or error is None:
        return np.inf, -np.inf
    highest = optimum + error
    if highest - optimum > error:  # The sum was rounded up.
        highest = float(np.nextafter(highest, -np.inf))
    return least_true_value(optimum), highest
