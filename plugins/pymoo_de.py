"""pymoo's differential evolution."""

from typing import Any

from surgbench.core import KINDS, Algorithm, PymooAlgorithm, hookimpl, limits, tunable


class PymooDE(PymooAlgorithm):
    """pymoo's differential evolution, on real variables or on random keys."""

    name = "pymoo-de"
    runs_on = KINDS
    late_imports = ("pymoo.algorithms.soo.nonconvex.de",)
    population: int = tunable(50, low=10, high=300, log=True, ge=6, le=limits.POPULATION)
    variant: str = tunable("DE/rand/1/bin", choices=["DE/rand/1/bin", "DE/best/1/bin"])
    weight: float = tunable(0.5, low=0.1, high=1.0, gt=0, le=2)
    crossover: float = tunable(0.2, low=0.05, high=1.0, ge=0, le=1)

    def build(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(pop_size=self.population, variant=self.variant, F=self.weight, CR=self.crossover)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [PymooDE]
