"""What pymoo's evolutionary algorithms for several objectives have in common."""

from typing import Any

from surgbench.core import limits
from surgbench.core.algorithm import tunable
from surgbench.core.bridge.algorithm import PymooAlgorithm
from surgbench.core.search.search import Search
from surgbench.core.spaces.space import KINDS, ORDERS


class FrontEvolution(PymooAlgorithm):
    """A population, and stock operators for each space.

    Real variables get SBX at the rate `crossover`, and polynomial mutation whose index is `eta`.
    Orders get the study's operators at the rates `crossover` and `mutation`.
    """

    view = "genomes"
    runs_on = KINDS
    objectives = "several"
    population: int = tunable(100, low=20, high=300, log=True, ge=4, le=limits.POPULATION)
    crossover: float = tunable(0.9, low=0.0, high=1.0, ge=0, le=1)
    eta: float = tunable(20.0, low=2.0, high=100.0, log=True, gt=0)
    mutation: float = tunable(0.3, low=0.01, high=1.0, log=True, ge=0, le=1)

    def operators(self, search: Search) -> dict[str, Any]:
        """Keywords for pymoo's algorithm."""
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM

        from surgbench.plugins.common.stock_operators import operators_for

        if search.encoding.kind == "real":
            return {"crossover": SBX(eta=15, prob=self.crossover), "mutation": PM(eta=self.eta)}
        chosen = operators_for(search.encoding, self.crossover, self.mutation)
        # A small space of orders is soon used up, and the hunt for a new one takes minutes.
        return chosen | ({"eliminate_duplicates": False} if search.encoding.kind in ORDERS else {})
