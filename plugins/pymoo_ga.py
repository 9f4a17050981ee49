"""pymoo's GA."""

from typing import Any

from surgbench.core import (
    KINDS,
    Algorithm,
    PymooAlgorithm,
    Search,
    hookimpl,
    limits,
    tunable,
)


class PymooGA(PymooAlgorithm):
    """pymoo's GA: tournaments and elitist survival, with stock operators for each space.

    `crossover` and `mutation` are rates of the study's operators, which serve orders.
    """

    name = "pymoo-ga"
    view = "genomes"
    runs_on = KINDS
    late_imports = ("pymoo.algorithms.soo.nonconvex.ga", "surgbench.plugins.common.stock_operators")
    population: int = tunable(30, low=10, high=300, log=True, ge=2, le=limits.POPULATION)
    crossover: float = tunable(0.8, low=0.0, high=1.0, ge=0, le=1)
    mutation: float = tunable(0.3, low=0.01, high=1.0, log=True, ge=0, le=1)
    # Off by default: a late replan has so few genomes that the hunt for new ones takes minutes.
    eliminate_duplicates: bool = False

    def build_for(self, search: Search) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        from surgbench.plugins.common.stock_operators import operators_for

        operators = operators_for(search.encoding, self.crossover, self.mutation)
        return GA(
            self.population, **{"eliminate_duplicates": self.eliminate_duplicates} | operators
        )


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [PymooGA]
