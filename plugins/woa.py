"""The whale optimisation algorithm.

Mirjalili and Lewis (2016), "The whale optimization algorithm", Advances in Engineering Software 95,
51–67. Half of the time a whale X follows a spiral to the best point B:  B + |B − X| e^(bl) cos 2πl.
Otherwise it moves to  T − A |C T − X|,  where T is B if |A| < 1, and else a random whale. l is
uniform in [−1, 1], C in [0, 2], and A in [−a, a], where a falls from 2 to 0.

The random whale is drawn anew for each variable. That reading gives the paper's mean on
Rosenbrock's function (27.9), and one whale for all variables does not (8.5).
"""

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
from surgbench.core.operators import below


class Whale(Algorithm):
    """WOA (Mirjalili and Lewis 2016): whales circle the best point, or spiral towards it."""

    name = "woa"
    runs_on = KINDS
    population: int = tunable(30, low=5, high=200, log=True, ge=2, le=limits.POPULATION)
    #: b, the shape of the spiral.
    spiral: float = tunable(1.0, low=0.1, high=3.0, log=True, ge=0, le=100)

    def solve(self, search: Search) -> None:
        _hunt(search.box, self.population, self.spiral, search.rng)


@compiled
def _hunt(box: Box, size: int, spiral: float, rng: Rng) -> None:
    points, fitness = uniform_points(box, size, rng), np.empty(size)
    best_point, best = points[0].copy(), np.inf
    while remaining(box):
        evaluate_points(box, points, fitness)
        if fitness.min() < best:
            best_point, best = points[np.argmin(fitness)].copy(), fitness.min()
        reach = 2 * (1 - progress(box))
        for whale in range(size):
            step, emphasis = reach * (2 * rng.random() - 1), 2 * rng.random()
            turn, is_spiral = 2 * rng.random() - 1, rng.random() >= 0.5
            curl = np.exp(spiral * turn) * np.cos(2 * np.pi * turn)
            for at in range(points.shape[1]):
                own = points[whale, at]
                if is_spiral:
                    moved = best_point[at] + abs(best_point[at] - own) * curl
                else:
                    target = best_point if abs(step) < 1 else points[below(rng, size)]
                    moved = target[at] - step * abs(emphasis * target[at] - own)
                points[whale, at] = min(max(moved, box.lower[at]), box.upper[at])


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [Whale]
