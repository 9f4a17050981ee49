"""The route for a compiled algorithm that moves real points, on any problem.

Pass `search.box` to a `@compiled` function, and call `evaluate_points`, `remaining` and `progress`
on it. The points go to `search.function`, so they are checked and counted in the same way.
"""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core import limits
from surgbench.core.arrays import Floats, Rng
from surgbench.core.counting.kernels import PATIENCE
from surgbench.core.jit.calls import call_python
from surgbench.core.jit.compiling import compiled, kernel
from surgbench.core.meter import progress, remaining

__all__ = ["Box", "evaluate_points", "population_for", "progress", "remaining", "uniform_points"]

_MOST_CELLS = 5_000_000


class Box(NamedTuple):
    """A search's handle for compiled code. Only `lower` and `upper` are public."""

    lower: Floats
    upper: Floats
    points: Floats  # What is passed to Python, and what comes back.
    fitness: Floats
    ledger: Any  # The search's counters, as in a `Meter`.


@kernel
def evaluate_points(box: Box, points: Floats, fitness: Floats) -> None:
    """The fitness of each row, at one evaluation each. Infinite once the budget is spent."""
    if points.shape[1] != len(box.lower) or len(fitness) != len(points):
        box.ledger.unanswered += 1
        raise ValueError("`points` needs a column a variable, and `fitness` an entry a point")
    for first in range(0, len(points), len(box.points)):
        count = min(len(points) - first, len(box.points))
        for row in range(count):
            box.fitness[row] = np.inf
            for at in range(points.shape[1]):
                box.points[row, at] = points[first + row, at]
        if remaining(box):
            box.ledger.asked = count
            call_python(box.ledger.ask_points)
        else:
            box.ledger.refused += count
            if box.ledger.refused > PATIENCE:
                call_python(box.ledger.tick)  # It raises BudgetSpent, which Numba cannot.
        for row in range(count):
            fitness[first + row] = box.fitness[row]


@compiled
def uniform_points(box: Box, count: int, rng: Rng) -> Floats:
    points = np.empty((count, len(box.lower)))
    for row in range(count):
        for at in range(len(box.lower)):
            point = box.lower[at] + rng.random() * (box.upper[at] - box.lower[at])
            points[row, at] = min(point, box.upper[at])
    return points


def population_for(box: Box, wanted: float, fewest: int) -> int:
    """A population that grows with the variables, kept within the limits of size and memory."""
    most = min(limits.POPULATION, _MOST_CELLS // len(box.lower))
    return max(fewest, min(round(wanted), most))
