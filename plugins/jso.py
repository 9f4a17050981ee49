"""jSO, the best differential evolution of CEC 2017.

Brest, Maučec and Bošković (2017), "Single objective real-parameter optimization: algorithm jSO",
IEEE Congress on Evolutionary Computation, 1311–1318.
"""

import math

from surgbench.core import KINDS, Algorithm, Search, hookimpl, tunable
from surgbench.core.box import population_for
from surgbench.core.settings import added
from surgbench.plugins.common.shade import Shade, run_shade


class JSO(Algorithm):
    """jSO (Brest et al. 2017): L-SHADE that explores for longer, and then pulls to the best."""

    name = "jso"
    runs_on = KINDS
    #: The first population, as a multiple of √D ln D, for D variables.
    size: float = tunable(25.0, low=3.0, high=50.0, log=True, gt=0, le=10_000)
    memory: int = tunable(5, low=2, high=20, ge=2, le=10_000)
    #: The archive, as a multiple of the population.
    archive: float = tunable(1.0, low=0.0, high=4.0, ge=0, le=10)
    #: The share of the population that mutants move towards. It rises from half of this, by
    #: the paper's formula for p.
    best: float = tunable(0.25, low=0.05, high=0.5, log=True, gt=0, le=1)
    #: That share falls from `best` to half of it instead, as in the authors' code.
    best_falls: bool = added(False)
    #: A terminal crossover rate can recover, as in the authors' code. In the paper it cannot.
    crossover_recovers: bool = added(False)

    def solve(self, search: Search) -> None:
        length = max(2, search.encoding.length)  # The formula gives no members for one variable.
        settings = Shade(
            population_for(search.box, self.size * math.sqrt(length) * math.log(length), 4),
            self.memory,
            self.archive,
            first_best=self.best if self.best_falls else self.best / 2,
            last_best=self.best / 2 if self.best_falls else self.best,
            first_weight=0.3,
            first_crossover=0.8,
            is_jso=True,
            crossover_recovers=self.crossover_recovers,
        )
        run_shade(search, settings)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [JSO]
