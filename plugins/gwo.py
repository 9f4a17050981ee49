"""The grey wolf optimiser.

Mirjalili, Mirjalili and Lewis (2014), "Grey wolf optimizer", Advances in Engineering Software 69,
46–61. For each of the three best points L so far, a wolf X finds  L − A |C L − X|,  and moves to
the mean of the three. C is uniform in [0, 2], and A in [−a, a], where a falls from 2 to 0.
"""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, limits, tunable
from surgbench.core.arrays import Floats, Rng
from surgbench.core.box import (
    Box,
    evaluate_points,
    progress,
    remaining,
    uniform_points,
)
from surgbench.core.operators import copy
from surgbench.core.settings import added


class GreyWolf(Algorithm):
    """GWO (Mirjalili et al. 2014): each wolf moves to the mean of three points near the leaders."""

    name = "gwo"
    runs_on = KINDS
    population: int = tunable(30, low=5, high=200, log=True, ge=3, le=limits.POPULATION)
    #: A beaten leader takes the next rank, as in the paper. In the authors' code it is forgotten.
    leaders_move_down: bool = added(True)

    def solve(self, search: Search) -> None:
        _hunt(search.box, self.population, self.leaders_move_down, search.rng)


@compiled
def _hunt(box: Box, size: int, moves_down: bool, rng: Rng) -> None:
    # The first three rows are the leaders, and the others are the pack.
    points, fitness = uniform_points(box, size + 3, rng), np.full(size + 3, np.inf)
    while remaining(box):
        evaluate_points(box, points[3:], fitness[3:])
        for wolf in range(3, size + 3):
            if moves_down:
                _promote(points, fitness, wolf)
            else:
                _replace(points, fitness, wolf)
        reach = 2 * (1 - progress(box))
        for wolf in range(3, size + 3):
            for at in range(points.shape[1]):
                total = 0.0
                for leader in points[:3, at]:
                    distance = abs(2 * rng.random() * leader - points[wolf, at])
                    total += leader - reach * (2 * rng.random() - 1) * distance
                points[wolf, at] = min(max(total / 3, box.lower[at]), box.upper[at])


@compiled
def _promote(points: Floats, fitness: Floats, wolf: int) -> None:
    """Put a wolf's point among the leaders, if it is one of the three best."""
    for rank in range(2, -1, -1):
        if fitness[wolf] < fitness[rank]:
            if rank < 2:
                _copy(points, fitness, rank, rank + 1)
            _copy(points, fitness, wolf, rank)


@compiled
def _replace(points: Floats, fitness: Floats, wolf: int) -> None:
    """Put a wolf's point in place of the first leader that it beats, unless it ties with one."""
    for rank in range(3):
        if fitness[wolf] <= fitness[rank]:
            _copy(points, fitness, wolf, rank)
            return


@compiled
def _copy(points: Floats, fitness: Floats, source: int, target: int) -> None:
    fitness[target] = fitness[source]
    copy(points[source], points[target])


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [GreyWolf]
