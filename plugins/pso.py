"""Particle swarm optimisation (Kennedy and Eberhart 1995), with a falling inertia weight.

Shi and Eberhart (1999), "Empirical study of particle swarm optimization", IEEE Congress on
Evolutionary Computation, 1945–1950. The defaults are its own. With x a particle, p its own best
point and g the swarm's:  v ← w v + c1 r1 (p − x) + c2 r2 (g − x),  and then  x ← x + v.
"""

from typing import NamedTuple

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, limits, tunable
from surgbench.core.arrays import Rng
from surgbench.core.box import (
    Box,
    evaluate_points,
    progress,
    remaining,
    uniform_points,
)
from surgbench.core.operators import copy


class _Weights(NamedTuple):
    first_inertia: float
    last_inertia: float
    cognitive: float
    social: float
    speed: float


class ParticleSwarm(Algorithm):
    """PSO (Shi and Eberhart 1999): particles are drawn to their own best point and the swarm's."""

    name = "pso"
    runs_on = KINDS
    population: int = tunable(20, low=10, high=200, log=True, ge=1, le=limits.POPULATION)
    first_inertia: float = tunable(0.9, low=0.4, high=1.0, ge=0, le=10)
    last_inertia: float = tunable(0.4, low=0.1, high=0.8, ge=0, le=10)
    cognitive: float = tunable(2.0, low=0.5, high=2.5, ge=0, le=100)
    social: float = tunable(2.0, low=0.5, high=2.5, ge=0, le=100)
    #: The longest step, as a share of a variable's range.
    speed: float = tunable(0.5, low=0.02, high=1.0, log=True, gt=0, le=10)

    def solve(self, search: Search) -> None:
        weights = _Weights(*(getattr(self, name) for name in _Weights._fields))
        _fly(search.box, self.population, weights, search.rng)


@compiled
def _fly(box: Box, size: int, weights: _Weights, rng: Rng) -> None:
    points, fitness = uniform_points(box, size, rng), np.empty(size)
    velocity, best_points, best = np.zeros(points.shape), points.copy(), np.full(size, np.inf)
    while remaining(box):
        evaluate_points(box, points, fitness)
        for row in range(size):
            if fitness[row] < best[row]:
                best[row] = fitness[row]
                copy(points[row], best_points[row])
        leader, spent = best_points[np.argmin(best)], progress(box)
        inertia = (1 - spent) * weights.first_inertia + spent * weights.last_inertia
        for row in range(size):
            for at in range(points.shape[1]):
                own, low, high = points[row, at], box.lower[at], box.upper[at]
                step = inertia * velocity[row, at]
                step += weights.cognitive * rng.random() * (best_points[row, at] - own)
                step += weights.social * rng.random() * (leader[at] - own)
                longest = weights.speed * (high - low)
                step = min(max(step, -longest), longest)
                # The paper has no bounds. A particle that meets one stops there.
                points[row, at] = min(max(own + step, low), high)
                velocity[row, at] = step if low <= own + step <= high else 0.0


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [ParticleSwarm]
