"""MOEA/D (Zhang and Li 2007)."""

import math
from typing import Any

from pymoo.core.problem import Problem

from surgbench.core import KINDS, Algorithm, Search, hookimpl, tunable
from surgbench.plugins.common.evolution import FrontEvolution


class Moead(FrontEvolution):
    """pymoo's MOEA/D: one weighted subproblem for each member, which mates with its neighbours.

    The weights are the largest even lattice that fits `population`. Objectives are not rescaled.
    """

    name = "moead"
    late_imports = (
        "pymoo.algorithms.moo.moead",
        "pymoo.util.ref_dirs",
        "surgbench.plugins.common.stock_operators",
    )
    runs_on = tuple(kind for kind in KINDS if kind != "mixed")
    neighbours: int = tunable(20, low=3, high=50, log=True, ge=2)

    @classmethod
    def unfit_for(cls, problem: Problem) -> str | None:
        constrained = problem.n_ieq_constr or problem.n_eq_constr
        return super().unfit_for(problem) or (
            "pymoo's MOEA/D takes no constraints" if constrained else None
        )

    def build_for(self, search: Search) -> Any:
        from pymoo.algorithms.moo.moead import MOEAD
        from pymoo.util.ref_dirs import get_reference_directions

        count, parts = search.objectives, 1
        while math.comb(parts + count, count - 1) <= self.population:
            parts += 1
        weights = get_reference_directions("das-dennis", count, n_partitions=parts)
        operators = self.operators(search)
        operators.pop("eliminate_duplicates", None)  # It never does.
        return MOEAD(weights, min(self.neighbours, len(weights)), **operators)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [Moead]
