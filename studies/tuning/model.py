"""What noisy trials show of a search space."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution

from surgbench.core.arrays import Floats, Ints
from surgbench.studies.tuning.gaussian_process import GaussianProcess

#: Values by Optuna's names: the parameters that are active, and a switch for each optional one.
Point = dict[str, Any]
# Where a parameter counts as lying while its condition does not hold.
_UNUSED_NUMBER, _UNUSED_CHOICE = 0.5, -1.0
#: A configuration that does not lie in the space. It tells nothing of those that do.
OUTSIDE: Point = {}
_FAR = 100.0


class Coding:
    """Between points and rows of numbers. `active` drops the parameters whose condition fails."""

    def __init__(
        self, spans: Mapping[str, BaseDistribution], active: Callable[[Point], Point] = dict
    ) -> None:
        self.spans: dict[str, Any] = dict(spans)
        self._active = active
        self.is_choice = np.array(
            [isinstance(span, CategoricalDistribution) for span in spans.values()]
        )

    def rows(self, points: Sequence[Point]) -> Floats:
        unused = np.where(self.is_choice, _UNUSED_CHOICE, _UNUSED_NUMBER)
        rows = np.tile(unused, (len(points), 1))
        for row, point in zip(rows, points, strict=True):
            row += _FAR * (point == OUTSIDE)
            for at, (name, span) in enumerate(self.spans.items()):
                if name in point:
                    row[at] = (
                        span.to_internal_repr(point[name])
                        if self.is_choice[at]
                        else _share(span, point[name])
                    )
        return rows

    def point(self, shares: Floats) -> Point:
        """From a number between 0 and 1 for each parameter."""
        pairs = zip(self.spans.items(), shares.tolist(), strict=True)
        return self._active({name: value_at(span, share) for (name, span), share in pairs})

    def shares(self, point: Point, rng: np.random.Generator) -> Floats:
        """The inverse of `point`. A parameter that is not in use gets a random share."""
        shares, row = rng.random(len(self.spans)), self.rows([point])[0]
        for at, (name, span) in enumerate(self.spans.items()):
            if name in point:
                shares[at] = (row[at] + 0.5) / len(span.choices) if self.is_choice[at] else row[at]
        return shares


def _ends(span: Any) -> tuple[float, float]:
    """With half a step more at each end, so that every step is as likely."""
    low, high = span.low - (span.step or 0) / 2, span.high + (span.step or 0) / 2
    return (math.log(low), math.log(high)) if span.log else (low, high)


def _share(span: Any, value: float) -> float:
    low, high = _ends(span)
    return ((math.log(value) if span.log else value) - low) / ((high - low) or 1)


def value_at(span: Any, share: float) -> Any:
    if isinstance(span, CategoricalDistribution):
        return span.choices[min(int(share * len(span.choices)), len(span.choices) - 1)]
    low, high = _ends(span)
    value = low + share * (high - low)
    value = math.exp(value) if span.log else value
    if span.step:
        value = round(span.low + span.step * round((value - span.low) / span.step), 12)
    return min(max(value, span.low), span.high)


class Model:
    """Scores are minimised. A failed trial has NaN, and counts as the worst.

    Trials of one batch met the same runs, and so share their luck.
    """

    def __init__(
        self, coding: Coding, points: Sequence[Point], scores: Floats, batches: Ints
    ) -> None:
        self.coding, self.points, self.failed = coding, list(points), np.isnan(scores)
        self.rows = coding.rows(points)
        fair = np.zeros(len(scores))
        if (sound := ~self.failed).any():
            first = GaussianProcess(
                self.rows[sound], coding.is_choice, scores[sound], batches[sound]
            )
            fair[sound] = scores[sound] - first.luck()
            fair[self.failed] = fair[sound].max() + np.ptp(fair[sound]) / 2 + 1e-9
        #: Without their batches' luck.
        self.scores = fair
        # How bad the worst configurations are matters little, and must not set the model's scale.
        low, self._middle = np.quantile(fair, [0.05, 0.5])
        self._width = max(self._middle - low, 3 * first.noise**0.5 if sound.any() else 0, 1e-9)
        over = np.maximum(fair - self._middle, 0)
        warped = fair - over + self._width * np.log1p(over / self._width)
        self.process = GaussianProcess(self.rows, coding.is_choice, warped, batches)
        self.means = self.process.predict(self.rows)[0]

    def unwarped(self, values: Any) -> Floats:
        """From the model's scale to that of the scores."""
        over = np.maximum(values - self._middle, 0)
        return np.asarray(
            values - over + self._width * np.expm1(np.minimum(over / self._width, 20))
        )

    def ranking(self) -> list[int]:
        """The trials that did not fail, by their posterior mean."""
        return [at for at in np.argsort(self.means, kind="stable").tolist() if not self.failed[at]]

    def candidates(self, rng: np.random.Generator, count: int) -> list[Point]:
        """Distinct points: some anywhere, most near the best trials, and those trials."""
        size = len(self.coding.spans)
        best = [self.points[at] for at in self.ranking() if self.points[at] != OUTSIDE][:8]
        shares = list(rng.random((count // 3, size)))
        for at in range(count - len(shares) if best else 0):
            near = self.coding.shares(best[at % len(best)], rng)
            near += rng.normal(size=size) * rng.choice([0.03, 0.1, 0.25]) * (rng.random(size) < 0.7)
            anew = rng.random(size) < np.where(self.coding.is_choice, 0.7, 0.3) / size
            shares.append(np.where(anew, rng.random(size), near.clip(0, 1)))
        points = [*best, *map(self.coding.point, shares)]
        return list({repr(sorted(point.items())): point for point in points}.values())
