"""An interval for a mean that keeps its coverage in small samples."""

import math

import numpy as np
import scipy  # It loads `special` on first use, so other commands start sooner.

from surgbench.core.arrays import Floats

#: With fewer values than this an interval says next to nothing, so none is given.
LEAST_FOR_INTERVAL = 5
_RESAMPLES = 1999


def mean_interval(values: Floats, alpha: float, seed: int = 0) -> tuple[float | None, float | None]:
    """Student's interval, widened to the bootstrap-t's where the values are skewed."""
    n = len(values)
    if n < LEAST_FOR_INTERVAL or not np.isfinite(values).all():
        return None, None
    # Resampling sorted values of one sign makes b − a the exact mirror of a − b.
    sign = -1.0 if values.sum() < 0 else 1.0
    ordered = np.sort(sign * values)
    mean, error = ordered.mean(), ordered.std(ddof=1) / math.sqrt(n)
    below = above = scipy.special.stdtrit(n - 1, 1 - alpha / 2)
    if error > 1e-12 * abs(mean):
        pivots = _pivots((ordered - mean) / error, np.random.default_rng(seed))
        # A few values understate their own tails, so the quantiles are taken further out.
        tail = alpha / 2 * (n - 2) / n
        low, high = np.quantile(pivots, [tail, 1 - tail])
        below, above = max(below, high), max(above, -low)
    low, high = sorted(
        float(sign * end) + 0.0 for end in (mean - below * error, mean + above * error)
    )
    return low, high


def _pivots(centred: Floats, rng: np.random.Generator) -> Floats:
    """The t statistics of resamples.

    One that happens to hold nearly equal values would give a boundless statistic, so its spread
    is taken as at least a tenth of the sample's.
    """
    n, found = len(centred), []
    for batch in np.array_split(np.arange(_RESAMPLES), math.ceil(_RESAMPLES * n / 2_000_000)):
        drawn = centred[rng.integers(n, size=(len(batch), n))]
        errors = np.maximum(drawn.std(axis=1, ddof=1) / math.sqrt(n), 0.1)
        found.append(drawn.mean(axis=1) / errors)
    return np.concatenate(found)
