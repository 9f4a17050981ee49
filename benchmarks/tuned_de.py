"""A plain differential evolution with six parameters, for `benchmarks/tuners.py`."""

import numpy as np

from surgbench.core import KINDS, Algorithm, compiled, hookimpl, tunable
from surgbench.core.box import evaluate_points, remaining, uniform_points

BASES = ["random", "best", "elite"]


class PlainDE(Algorithm):
    """Each member is crossed with base + F (a − b). `elite` moves it towards one of the best."""

    name = "plain-de"
    runs_on = KINDS
    population: int = tunable(50, low=5, high=200, log=True)
    weight: float = tunable(0.8, low=0.1, high=1.2)
    crossover: float = tunable(0.5, low=0.0, high=1.0)
    base: str = tunable("random", choices=BASES)
    elite_share: float = tunable(0.2, low=0.02, high=0.8, when={"base": "elite"})
    exponential: bool = tunable(False)

    def solve(self, search):
        rates = self.weight, self.crossover, self.elite_share
        base = BASES.index(self.base)
        evolve(search.box, search.rng, self.population, rates, base, self.exponential)


@compiled
def evolve(box, rng, size, rates, base, exponential):
    weight, crossover, elite_share = rates
    members, fitness, scores = uniform_points(box, size, rng), np.empty(size), np.empty(size)
    evaluate_points(box, members, fitness)
    length = len(box.lower)
    while remaining(box):
        order, trials = np.argsort(fitness), members.copy()
        for row in range(size):
            a, start = int(rng.random() * size), int(rng.random() * length)
            b = (a + 1 + int(rng.random() * (size - 1))) % size
            share = (1.0, 0.0, elite_share)[base]
            leader = members[order[int(rng.random() * share * size)]]
            for step in range(length):
                at = (start + step) % length
                if step and rng.random() >= crossover:
                    if exponential:
                        break
                    continue
                own = members[row, at]
                value = own + weight * (leader[at] - own) if base == 2 else leader[at]
                value += weight * (members[a, at] - members[b, at])
                trials[row, at] = min(max(value, box.lower[at]), box.upper[at])
        evaluate_points(box, trials, scores)
        for row in np.flatnonzero(scores <= fitness):
            members[row], fitness[row] = trials[row], scores[row]


@hookimpl
def surgbench_algorithms():
    return [PlainDE]
