"""What may be claimed of a pymoo problem's optimum or front, before any run."""

import contextlib
from typing import Any

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import non_dominated
from surgbench.core.outputs import outputs_of, violations_of
from surgbench.core.spaces.inference import space_of
from surgbench.problems.functions.catalogue import stated_solutions, true_front
from surgbench.problems.functions.corrections import pymoo_correction

# Stated solutions are printed with a few digits, so they miss an active constraint by a little.
_ROUNDING = 1e-3


def checked_front(problem: Any) -> tuple[Floats | None, str | None]:
    """The front or the optimum, a row a point. Where one is stated and cannot be used: why not."""
    if correction := _correction_of(problem):
        if correction.optimum is not None:
            return np.array([[correction.optimum]]), None
        return None, None
    front = true_front(problem)
    if front is None:
        return None, None
    if problem.n_obj > 1:
        is_best = np.isin(np.arange(len(front)), non_dominated(front))
        if is_best.sum() < 2:
            return None, None  # One point spans no scale.
        if not _is_catalogued(problem) and is_best.sum() < len(np.unique(front, axis=0)) / 2:
            return None, "most of its points are dominated by others of its points"
        front = front[is_best] if is_best.mean() < 0.95 else front
    doubt = None if _is_catalogued(problem) else _doubt(problem)
    return (None if doubt else front), doubt


def _is_catalogued(problem: Any) -> bool:
    """`benchmarks/catalogue.py` has audited these."""
    return type(problem).__module__.startswith("pymoo.problems.")


def _correction_of(problem: Any) -> Any:
    """A correction holds for any class that inherits both the formula and the claim."""
    formula, claim = (_owner(problem, name) for name in ("_evaluate", "_calc_pareto_front"))
    for base in type(problem).__mro__:
        if base.__module__.startswith("pymoo.problems."):
            is_unchanged = issubclass(base, formula) and issubclass(base, claim)
            return (
                pymoo_correction(base.__name__, problem.n_var, problem.n_obj)
                if is_unchanged
                else None
            )
    return None


def _owner(problem: Any, method: str) -> type:
    return next(base for base in type(problem).__mro__ if method in vars(base))


def _doubt(problem: Any) -> str | None:
    """Whether the stated front is feasible can be seen only from its solutions."""
    space, solutions = space_of(problem), stated_solutions(problem)
    if solutions is None:
        if _inherits_unconstrained_front(problem):
            return "it is inherited from a problem without constraints, so it may be infeasible"
        return None
    lower, upper = getattr(space, "lower", -np.inf), getattr(space, "upper", np.inf)
    if (np.abs(solutions.clip(lower, upper) - solutions) > _ROUNDING).any():
        return "its solutions lie outside the bounds"
    if problem.n_constr:
        violations = violations_of(outputs_of(problem, space, space.repair(solutions)))
        if violations.max() > _ROUNDING:
            return f"its solutions break the constraints, by up to {violations.max():.3g}"
    return None


def _inherits_unconstrained_front(problem: Any) -> bool:
    claim = _owner(problem, "_calc_pareto_front")
    if not problem.n_constr or issubclass(claim, _owner(problem, "_evaluate")):
        return False
    space, out = space_of(problem), dict[str, Any]()
    points = space.variables(space.sample(2, np.random.default_rng(0)))
    with contextlib.suppress(Exception):  # The parent may have no formula of its own.
        claim._evaluate(problem, points[0] if problem.elementwise else points, out)  # type: ignore[attr-defined]
    return "F" in out and not out.keys() & {"G", "H"}
