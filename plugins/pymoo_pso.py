"""pymoo's particle swarm."""

from typing import Any

from surgbench.core import KINDS, Algorithm, PymooAlgorithm, hookimpl, limits, tunable


class PymooPSO(PymooAlgorithm):
    """pymoo's particle swarm, which by default adapts its three weights as it goes."""

    name = "pymoo-pso"
    runs_on = KINDS
    late_imports = ("pymoo.algorithms.soo.nonconvex.pso",)
    population: int = tunable(25, low=10, high=200, log=True, ge=3, le=limits.POPULATION)
    inertia: float = tunable(0.9, low=0.3, high=1.0, ge=0)
    cognitive: float = tunable(2.0, low=0.5, high=2.5, ge=0)
    social: float = tunable(2.0, low=0.5, high=2.5, ge=0)
    adaptive: bool = tunable(True)

    def build(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        weights = {"w": self.inertia, "c1": self.cognitive, "c2": self.social}
        return PSO(pop_size=self.population, adaptive=self.adaptive, **weights)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [PymooPSO]
