"""Differential evolution, DE/rand/1/bin.

Storn and Price (1997), "Differential evolution: a simple and efficient heuristic for global
optimization over continuous spaces", Journal of Global Optimization 11, 341–359. The defaults are
its rules of thumb. It has no bounds, so here a variable that leaves them is drawn anew.
"""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, tunable
from surgbench.core.arrays import Rng
from surgbench.core.box import (
    Box,
    evaluate_points,
    population_for,
    remaining,
    uniform_points,
)
from surgbench.core.operators import below, copy


class DifferentialEvolution(Algorithm):
    """DE/rand/1/bin (Storn and Price 1997): each member is crossed with a + F (b − c)."""

    name = "de"
    runs_on = KINDS
    #: The population, as a multiple of the number of variables.
    size: float = tunable(10.0, low=1.0, high=20.0, log=True, gt=0, le=10_000)
    #: F and CR.
    weight: float = tunable(0.5, low=0.1, high=1.0, gt=0, le=2)
    crossover: float = tunable(0.9, low=0.0, high=1.0, ge=0, le=1)

    def solve(self, search: Search) -> None:
        population = population_for(search.box, self.size * search.encoding.length, 4)
        _evolve(search.box, population, self.weight, self.crossover, search.rng)


@compiled
def _evolve(box: Box, size: int, weight: float, crossover: float, rng: Rng) -> None:
    members, fitness = uniform_points(box, size, rng), np.empty(size)
    evaluate_points(box, members, fitness)
    trials, scores, length = members.copy(), np.empty(size), len(box.lower)
    while remaining(box):
        for target in range(size):
            a = b = c = target
            while a == target:
                a = below(rng, size)
            while b in (target, a):
                b = below(rng, size)
            while c in (target, a, b):
                c = below(rng, size)
            forced = below(rng, length)
            for at in range(length):
                value, low, high = members[target, at], box.lower[at], box.upper[at]
                if at == forced or rng.random() < crossover:
                    value = members[a, at] + weight * (members[b, at] - members[c, at])
                    if not low <= value <= high:
                        value = low + rng.random() * (high - low)
                trials[target, at] = value
        evaluate_points(box, trials, scores)
        for target in range(size):
            if scores[target] <= fitness[target]:
                fitness[target] = scores[target]
                copy(trials[target], members[target])


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [DifferentialEvolution]
