"""CMA-ES with restarts and a growing population (IPOP, Auger and Hansen 2005), from pycma."""

import math

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, hookimpl, limits, tunable

# Beyond this many variables a full covariance matrix costs more than it can learn.
_DIAGONAL_FROM = 200


class CMAES(Algorithm):
    """CMA-ES on random keys, restarted from a random point with a larger population."""

    name = "cma-es"
    runs_on = KINDS
    late_imports = ("cma",)
    #: The first step size, as a share of each variable's range.
    sigma: float = tunable(0.2, low=0.02, high=0.33, log=True, gt=0, le=1)
    #: The first population, as a multiple of the usual 4 + 3 ln n.
    size: float = tunable(1.0, low=0.5, high=8.0, log=True, gt=0, le=1000)
    growth: float = tunable(2.0, low=1.0, high=4.0, ge=1, le=100)

    def solve(self, search: Search) -> None:
        import cma

        length = search.encoding.length
        width = max(2, length)  # pycma needs two variables.
        population = self.size * (4 + int(3 * math.log(width)))
        options = {
            # pycma bends a margin at each bound, which is narrower at this scale than at [0, 1].
            "bounds": [-5, 5],
            "CMA_diagonal": width >= _DIAGONAL_FROM,
            "tolx": 1e-13,
            "verbose": -9,
            "signals_filename": "",
            # With no seed and our generator, it leaves NumPy's global state alone.
            "seed": np.nan,
            "randn": lambda *shape: search.rng.standard_normal(shape),
        }
        while search.remaining:
            sized = options | {"popsize": int(np.clip(population, 3, limits.POPULATION))}
            strategy = cma.CMAEvolutionStrategy(
                search.rng.uniform(-4, 4, width), 10 * self.sigma, sized
            )
            while not strategy.stop():
                points = strategy.ask()
                fitness = search.evaluate(
                    search.encoding.from_keys(np.array(points)[:, :length] / 10 + 0.5)
                )
                strategy.tell(points, np.minimum(fitness, 1e150).tolist())
            population *= self.growth


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [CMAES]
