"""Mantis shrimp optimisation in its continuous form, with the moves that the study gives."""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, hookimpl, limits, tunable


class ContinuousMantisShrimp(Algorithm):
    """Mantis shrimp optimisation: forage, attack or shelter around the best, kept only if
    better.
    """

    name = "mshoa"
    runs_on = KINDS
    population: int = tunable(30, low=2, high=300, log=True, ge=2, le=limits.POPULATION)
    k: float = tunable(0.3, low=0.01, high=1.0, ge=0, le=1e6)

    def solve(self, search: Search) -> None:
        rng, size, (low, high) = search.rng, self.population, search.encoding.box
        shrimps = rng.uniform(low, high, (size, len(low)))
        fitness = search.evaluate(search.encoding.from_box(shrimps))
        while search.remaining:
            best, draw = shrimps[fitness.argmin()], rng.uniform(-1, 1, (size, 1))
            others = shrimps[(np.arange(size) + rng.integers(1, size, size)) % size]
            forage = 2 * best - shrimps + draw * (others - shrimps)
            attack = best * np.cos(np.pi * (1.5 + draw / 2))
            shelter = best * (1 + self.k * draw)
            trials = np.choose(rng.integers(3, size=(size, 1)), [forage, attack, shelter]).clip(
                low, high
            )
            values = search.evaluate(search.encoding.from_box(trials))
            better = values < fitness
            shrimps[better], fitness[better] = trials[better], values[better]


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [ContinuousMantisShrimp]
