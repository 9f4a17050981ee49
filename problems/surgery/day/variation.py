"""What a planner knows of durations: their distribution, and how long an operation has lasted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from surgbench.core.arrays import Floats, Rng

Distribution = Literal["normal", "lognormal"]
_SLICES = (np.arange(64) + 0.5) / 64


def at_scores(mean: Any, spread: Any, scores: Floats, distribution: Distribution) -> Floats:
    """The durations at standard normal scores. `spread` is the deviation over the mean.

    >>> scores = np.random.default_rng(0).standard_normal(10**6)
    >>> drawn = at_scores(100, 0.5, scores, "lognormal")
    >>> round(drawn.mean()), round(drawn.std())
    (100, 50)
    """
    if distribution == "normal":
        drawn = mean + spread * mean * scores
    else:
        variance = np.log1p(spread**2)
        drawn = mean * np.exp(np.sqrt(variance) * scores - variance / 2)
    return np.asarray(np.maximum(drawn, np.minimum(1.0, mean)))


@dataclass(frozen=True)
class Variation:
    """Each case's mean and spread at each stage, by its name."""

    means: Mapping[str, Sequence[float]]
    spreads: Mapping[str, Sequence[float]]
    distribution: Distribution = "normal"

    def draw(self, steps: Sequence[tuple[str, int]], days: int, rng: Rng) -> Floats:
        """A row for each case and stage, and a column for each day."""
        means, spreads = (
            np.array([known[case][at] for case, at in steps])[:, None]
            for known in (self.means, self.spreads)
        )
        # Each day has its mirror image, so that even a few days have the right mean.
        scores = rng.standard_normal((len(steps), -(-days // 2)))
        return at_scores(means, spreads, np.hstack([scores, -scores])[:, :days], self.distribution)

    def longer_than(self, case: str, at: int, lasted: float, shares: Floats = _SLICES) -> Floats:
        """Durations of an operation that is still running, at these shares of its chances."""
        mean, spread = self.means[case][at], self.spreads[case][at]
        if not spread:
            return np.full(len(shares), max(mean, lasted))
        sigma = math.sqrt(math.log1p(spread**2))
        if self.distribution == "normal":
            reached = (lasted / mean - 1) / spread
        else:
            reached = math.log(lasted / mean) / sigma + sigma / 2
        tails = (math.erfc(reached / math.sqrt(2)) / 2 * shares).clip(1e-300, 1 - 1e-16)
        scores = -np.array(list(map(NormalDist().inv_cdf, tails.tolist())))
        return np.maximum(at_scores(mean, spread, scores, self.distribution), lasted)
