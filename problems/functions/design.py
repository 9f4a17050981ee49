"""The problem `design`. Formulas differ under one name in papers, so each variant has its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import Episode, InputError, Instance, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.arrays import Floats
from surgbench.problems.functions import design_formulas as formulas
from surgbench.problems.functions.best_solution import described_solution

# The least values have nine digits, so a smaller share of one is no error.
_ROUND_OFF = 2e-8


class _Design(NamedTuple):
    formula: Callable[[Floats], formulas.Outputs]
    variables: str
    lower: Sequence[float]
    upper: Sequence[float]
    least: float
    source: str
    #: By variable: it is a multiple of this.
    steps: Mapping[int, float] = {}


_BEAM = _Design(
    formulas.welded_beam,
    "h l t b",
    [0.125, 0.1, 0.1, 0.1],
    [2, 10, 10, 2],
    1.72485231,
    "Coello 2000",
)
_VESSEL = _Design(
    formulas.vessel,
    "s h R L",
    [0.0625, 0.0625, 10, 10],
    [6.1875, 6.1875, 200, 200],
    5885.33277,
    "Sandgren 1990",
)
_REDUCER = _Design(
    formulas.speed_reducer,
    "x1 x2 x3 x4 x5 x6 x7",
    [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
    [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
    2994.47107,
    "Golinski 1973",
    {2: 1},
)
DESIGNS = {
    "welded-beam": _BEAM,
    "welded-beam-l4": _BEAM._replace(
        formula=partial(formulas.welded_beam, length_divisor=4), least=1.69524716
    ),
    "spring": _Design(
        formulas.spring, "d D N", [0.05, 0.25, 2], [2, 1.3, 15], 0.0126652328, "Arora 1989"
    ),
    "vessel": _VESSEL,
    "vessel-discrete": _VESSEL._replace(least=6059.714335, steps={0: 0.0625, 1: 0.0625}),
    "speed-reducer": _REDUCER,
    "speed-reducer-7.8": _REDUCER._replace(
        lower=[2.6, 0.7, 17, 7.3, 7.8, 2.9, 5], least=2996.34816
    ),
    "three-bar-truss": _Design(
        formulas.three_bar_truss, "a b", [0, 0], [1, 1], 263.895843, "Ray and Saini 2001"
    ),
    "gear-train": _Design(
        formulas.gear_train,
        "x1 x2 x3 x4",
        [12] * 4,
        [60] * 4,
        2.7008571e-12,
        "Sandgren 1990",
        dict.fromkeys(range(4), 1),
    ),
}


class DesignProblem(Problem):  # type: ignore[misc]
    """A design as a pymoo problem. A discrete variable is rounded to its nearest allowed value.

    Each constraint is a ratio minus 1, and is met at 0 or less.
    """

    def __init__(self, name: str) -> None:
        if name not in DESIGNS:
            raise InputError(f"unknown design '{name}'. The designs are {', '.join(DESIGNS)}.")
        self._design = design = DESIGNS[name]
        lower, upper = np.array(design.lower, float), np.array(design.upper, float)
        constraints = len(design.formula((lower + upper) / 2)[1])
        super().__init__(
            n_var=len(lower), n_ieq_constr=constraints, xl=lower, xu=upper, vtype=float
        )
        self.known_optimum, self.variable_names = design.least, design.variables.split()

    def rounded(self, points: Floats) -> Floats:
        found = np.array(points, dtype=float)
        for at, step in self._design.steps.items():
            found[..., at] = np.rint(found[..., at] / step) * step
        return found

    def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            out["F"], ratios = self._design.formula(self.rounded(x).T)
        if ratios:
            excess = np.array(ratios).T - 1
            out["G"] = np.where(np.isfinite(excess), excess, np.inf)

    def _calc_pareto_front(self) -> float:
        return self.known_optimum


class DesignInstance(Instance):
    design: str
    source: str


class Design(ProblemPlugin[DesignInstance]):
    """Constrained engineering designs, such as "welded-beam" and "spring"."""

    name = "design"
    instance_type = DesignInstance
    objective = "value"
    metrics: ClassVar[Mapping[str, Metric]] = {
        "value": Metric(label="objective value"),
        "gap_to_optimum": Metric(label="error"),
    }

    def load(self, reference: str, folder: Path) -> Sequence[DesignInstance]:
        DesignProblem(reference)
        return [DesignInstance(name=reference, design=reference, source=DESIGNS[reference].source)]

    def first_problems(
        self, instances: Sequence[DesignInstance]
    ) -> Iterator[tuple[DesignInstance, Any]]:
        return ((own, DesignProblem(own.design)) for own in instances)

    def episode(self, instance: DesignInstance, replication: int, optimise: Optimise) -> Episode:
        problem = DesignProblem(instance.design)
        metrics, tables = described_solution(problem, problem.rounded(optimise(problem)))
        error = metrics["value"] - problem.known_optimum
        is_solved = abs(error) <= _ROUND_OFF * problem.known_optimum
        return Episode(metrics | {"gap_to_optimum": 0.0 if is_solved else error}, tables)


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Design]
