"""L-SHADE, the winner of CEC 2014.

Tanabe and Fukunaga (2014), "Improving the search performance of SHADE using linear population size
reduction", IEEE Congress on Evolutionary Computation, 1658–1665. The defaults are its Table II.
"""

from surgbench.core import KINDS, Algorithm, Search, hookimpl, tunable
from surgbench.core.box import population_for
from surgbench.core.settings import added
from surgbench.plugins.common.shade import Shade, run_shade


class LShade(Algorithm):
    """L-SHADE (Tanabe and Fukunaga 2014): adaptive DE whose population shrinks as it goes."""

    name = "lshade"
    runs_on = KINDS
    #: The first population, as a multiple of the number of variables.
    size: float = tunable(18.0, low=2.0, high=30.0, log=True, gt=0, le=10_000)
    memory: int = tunable(6, low=2, high=20, ge=1, le=10_000)
    #: The archive, as a multiple of the population.
    archive: float = tunable(2.6, low=0.0, high=4.0, ge=0, le=10)
    #: The share of the population that mutants move towards.
    best: float = tunable(0.11, low=0.03, high=0.4, log=True, gt=0, le=1)
    #: A terminal crossover rate can recover, as in the authors' code. In the paper it cannot.
    crossover_recovers: bool = added(False)

    def solve(self, search: Search) -> None:
        settings = Shade(
            population_for(search.box, self.size * search.encoding.length, 4),
            self.memory,
            self.archive,
            first_best=self.best,
            last_best=self.best,
            first_weight=0.5,
            first_crossover=0.5,
            is_jso=False,
            crossover_recovers=self.crossover_recovers,
        )
        run_shade(search, settings)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [LShade]
