"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from typing import Any

from surgbench.core import Algorithm, Search, hookimpl
from surgbench.plugins.common.evolution import FrontEvolution


class Nsga2(FrontEvolution):
    """pymoo's NSGA-II: survival by non-dominated rank, and then by crowding distance."""

    name = "nsga2"
    late_imports = ("pymoo.algorithms.moo.nsga2", "surgbench.plugins.common.stock_operators")

    def build_for(self, search: Search) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(self.population, **self.operators(search))


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [Nsga2]
