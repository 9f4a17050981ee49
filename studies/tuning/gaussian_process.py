"""A Gaussian process for noisy scores of configurations (Rasmussen and Williams 2006).

A score is  f(x) + the luck of its batch's runs + noise.  The covariance of f is a Matérn kernel of
all parameters together, plus one of each parameter alone, since few trials show the simple effects
best. Its scales are the most probable ones, under weak priors.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from surgbench.core.arrays import Floats, Ints

# The priors of the logarithms: a length, then the four variances in the order of `_Scales`.
_LENGTH, _LENGTH_SPREAD = np.log(0.6), 0.8
_VARIANCES, _VARIANCE_SPREAD = np.log([0.5, 0.5, 0.1, 0.1]), 1.5
# The variance of the constant that all scores share.
_LEVEL = 4.0


class _Scales(NamedTuple):
    lengths: Floats
    together: float
    alone: float
    luck: float
    noise: float

    @classmethod
    def of(cls, logarithms: Floats) -> "_Scales":
        values = np.exp(logarithms)
        return cls(values[:-4], *values[-4:])


class GaussianProcess:
    """`points` has a row for each score: numbers from 0 to 1, or codes where `is_choice`."""

    def __init__(
        self, points: Floats, is_choice: NDArray[np.bool_], scores: Floats, batches: Ints
    ) -> None:
        self._points, self._is_choice = points, is_choice
        self._centre, self._spread = float(scores.mean()), float(scores.std()) or 1.0
        self._scores = (scores - self._centre) / self._spread
        self._same_batch = batches[:, None] == batches
        self._apart = self._distances(points, points)
        self._prior = np.append(np.full(len(is_choice), _LENGTH), _VARIANCES)
        bounds = [(centre - 6, centre + 4) for centre in self._prior]
        found = scipy.optimize.minimize(
            self._loss,
            self._prior,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": 25, "ftol": 1e-4},
        )
        self._scales = _Scales.of(found.x)
        covariance = self._kernel(self._apart) + self._of_noise(self._scales)
        self._lower = scipy.linalg.cholesky(covariance, lower=True)
        self._weights = scipy.linalg.cho_solve((self._lower, True), self._scores)

    @property
    def noise(self) -> float:
        """The variance of one score around f."""
        return self._scales.noise * self._spread**2

    def luck(self) -> Floats:
        """Of each score's batch."""
        return np.asarray(self._spread * self._scales.luck * (self._same_batch @ self._weights))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of f at each point."""
        mean, explained = self._conditioned(points)
        prior = self._scales.together + self._scales.alone + _LEVEL
        return mean, self._spread**2 * np.maximum(prior - (explained**2).sum(axis=0), 0)

    def joint(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the covariance of f at some points."""
        mean, explained = self._conditioned(points)
        prior = self._kernel(self._distances(points, points))
        return mean, self._spread**2 * (prior - explained.T @ explained)

    def _conditioned(self, points: Floats) -> tuple[Floats, Floats]:
        shared = self._kernel(self._distances(points, self._points))
        explained = scipy.linalg.solve_triangular(self._lower, shared.T, lower=True)
        return self._centre + self._spread * (shared @ self._weights), explained

    def _distances(self, first: Floats, second: Floats) -> Floats:
        """By parameter, and then by pair of points."""
        apart = np.abs(first.T[:, :, None] - second.T[:, None, :])
        apart[self._is_choice] = 0.7 * (apart[self._is_choice] > 0)
        return np.asarray(apart)

    def _kernel(self, apart: Floats) -> Floats:
        scales = self._scales
        scaled = apart / scales.lengths[:, None, None]
        together, alone = _matern(np.sqrt((scaled**2).sum(axis=0)))[0], _matern(scaled)[0]
        return np.asarray(scales.together * together + scales.alone * alone.mean(axis=0) + _LEVEL)

    def _of_noise(self, scales: _Scales) -> Floats:
        return np.asarray(
            scales.luck * self._same_batch + (scales.noise + 1e-8) * np.eye(len(self._scores))
        )

    def _loss(self, logarithms: Floats) -> tuple[float, Floats]:
        """Minus the log of the scales' probability, and its gradient."""
        scales = _Scales.of(logarithms)
        scaled = self._apart / scales.lengths[:, None, None]
        squares = scaled**2
        together, together_slope = _matern(np.sqrt(squares.sum(axis=0)))
        each, each_slope = _matern(scaled)
        alone = each.mean(axis=0)
        covariance = scales.together * together + scales.alone * alone + _LEVEL
        factor = scipy.linalg.cho_factor(covariance + self._of_noise(scales), lower=True)
        inverse = scipy.linalg.cho_solve(factor, np.eye(len(self._scores)))
        weights = inverse @ self._scores
        pull = (inverse - np.outer(weights, weights)) / 2
        slopes = scales.together * together_slope + scales.alone / len(each) * each_slope
        gradient = [
            *np.einsum("pij,pij,ij->p", slopes, squares, pull),
            scales.together * np.vdot(pull, together),
            scales.alone * np.vdot(pull, alone),
            scales.luck * pull[self._same_batch].sum(),
            scales.noise * np.trace(pull),
        ]
        spreads = np.append(np.full(len(each), _LENGTH_SPREAD), [_VARIANCE_SPREAD] * 4)
        away = (logarithms - self._prior) / spreads
        loss = weights @ self._scores / 2 + np.log(np.diag(factor[0])).sum() + away @ away / 2
        return float(loss), gradient + away / spreads


def _matern(distance: Floats) -> tuple[Floats, Floats]:
    """The kernel of smoothness 5/2, and its slope divided by minus the distance."""
    scaled = 5**0.5 * distance
    fall = np.exp(-scaled)
    linear = (1 + scaled) * fall
    return linear + scaled**2 / 3 * fall, 5 / 3 * linear
