"""pymoo's biased random-key GA."""

from typing import Any

from surgbench.core import KINDS, Algorithm, PymooAlgorithm, hookimpl, limits, tunable


class PymooBRKGA(PymooAlgorithm):
    """pymoo's biased random-key GA."""

    name = "pymoo-brkga"
    runs_on = KINDS
    late_imports = ("pymoo.algorithms.soo.nonconvex.brkga",)
    population: int = tunable(100, low=20, high=500, log=True, ge=10, le=limits.POPULATION)
    elite_share: float = tunable(0.2, low=0.1, high=0.4, gt=0, le=0.45)
    mutant_share: float = tunable(0.1, low=0.05, high=0.3, gt=0, le=0.45)
    bias: float = tunable(0.7, low=0.5, high=0.9, ge=0, le=1)

    def build(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
        from pymoo.core.duplicate import NoDuplicateElimination

        elites = max(1, int(self.population * self.elite_share))
        mutants = max(1, int(self.population * self.mutant_share))
        algorithm = BRKGA(elites, self.population - elites - mutants, mutants, self.bias)
        # pymoo always mates again to avoid duplicates, which stalls when a genome has few genes.
        algorithm.mating.eliminate_duplicates = NoDuplicateElimination()
        return algorithm


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [PymooBRKGA]
