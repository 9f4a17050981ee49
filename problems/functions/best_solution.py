"""All that a pymoo problem says of a run's best solution."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.problem_plugin import Rows
from surgbench.core.results import COMMON_METRICS, KEY
from surgbench.core.search.noise import final_outputs
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.space import Genomes

#: With more variables, or more constraints, no paper would print them.
_MOST_SHOWN = 12
_OURS = {
    *KEY,
    *COMMON_METRICS,
    "status",
    "error",
    "value",
    "gap_to_optimum",
    "violations",
    "lower_bound",
    "noisy",
    "repaired",
}


def described_solution(problem: Problem, best: Genomes) -> tuple[dict[str, float], dict[str, Rows]]:
    """Metrics: its `value`, and each further number in `out`. Tables: its variables and
    constraints.
    """
    outputs = final_outputs(problem, best)
    metrics = {"value": outputs.pop("F").item()}
    constraints = {
        f"{kind.lower()}{at}": value
        for kind in "GH"
        for at, value in enumerate(np.ravel(outputs.pop(kind, ())).tolist(), 1)
    }
    for name, value in outputs.items():
        if math.isfinite(value.item()) and name not in ("dF", "dG", "dH"):
            metrics[f"out_{name}" if name in _OURS else name] = value.item()
    if len(best) > _MOST_SHOWN or space_of(problem).kind in ("order", "permutation"):
        return metrics, {}
    shown = _variables(problem, best) | (constraints if len(constraints) <= _MOST_SHOWN else {})
    rows = [{"name": name, "value": _storable(value)} for name, value in shown.items()]
    return metrics, {"solution": rows}


def _variables(problem: Problem, best: Genomes) -> dict[str, Any]:
    (point,) = space_of(problem).variables(best[None])
    if isinstance(point, Mapping):
        return {str(name): value for name, value in point.items()}
    names = getattr(problem, "variable_names", None)
    if not isinstance(names, list | tuple) or len(set(names)) != len(point):
        names = [f"x{at}" for at in range(1, len(point) + 1)]
    return dict(zip(map(str, names), point.tolist(), strict=True))


def _storable(value: Any) -> float | str:
    return value if type(value) in (int, float) and math.isfinite(value) else str(value)
