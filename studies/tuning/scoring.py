"""How much worse than the defaults a run is, on a scale that all instances share."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from surgbench.studies.store.outcomes import Key

#: The score of an infeasible run against a feasible one. It passes that of any finite ratio.
INFEASIBLE = 10_000.0


class Scorer:
    """A score is 100 × ln(value / the defaults' value), which near 0 is a change in percent.

    Through asinh it stays finite at zero and keeps its sign below. Where the defaults' values lie
    on both sides of zero, it is nearly linear over their range. Values are minimised.

    >>> scorer = Scorer([Key("a", 0)], [200.0])
    >>> [round(scorer(Key("a", 0), value, 200.0), 1) for value in (198.0, 0.2, math.inf)]
    [-1.0, -690.8, 10000.0]
    """

    def __init__(
        self, keys: Sequence[Key], baseline: Sequence[float], linear: bool = False
    ) -> None:
        """`linear` is the score of format 1: the change in percent of the instance's mean."""
        values: dict[str, list[float]] = defaultdict(list)
        for key, value in zip(keys, baseline, strict=True):
            values[key.instance] += [value] if math.isfinite(value) else []
        self._linear, self._scales = linear, {}
        for instance, some in values.items():
            straddles = min(some, default=0) < 0 < max(some, default=0)
            size = fmean(map(abs, some or [0])) or 1.0
            self._scales[instance] = size if linear or straddles else 1e-8 * size

    def __call__(self, key: Key, value: float, default: float) -> float:
        if math.isinf(value) or math.isinf(default):
            return INFEASIBLE * (math.isinf(value) - math.isinf(default))
        scale = self._scales[key.instance]
        if self._linear:
            return 100 * (value - default) / scale
        return 100 * (math.asinh(value / scale) - math.asinh(default / scale))
