"""What may be claimed of a pymoo problem's optimum or front, before any run."""

import contextlib
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import non_dominated
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import outputs_of, violations_of
from surgbench.problems.functions.catalogue import stated_solutions, true_front
from surgbench.problems.functions.corrections import pymoo_correction

# Stated solutions are printed with a few digits, so they miss an active constraint by a little.
_ROUNDING = 1e-3
_OTHER_FORMULA = "it is inherited from a class whose objective values differ"


def checked_front(problem: Problem) -> tuple[Floats | None, str | None]:
    """The front or the optimum, a row a point. A front with a doubt must not be used."""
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
    doubt = None if _is_catalogued(problem) else _doubt(problem, front)
    return front, doubt


def _is_catalogued(problem: Problem) -> bool:
    """`benchmarks/catalogue.py` has audited these."""
    return type(problem).__module__.startswith("pymoo.problems.")


def _correction_of(problem: Problem) -> Any:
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


def _owner(problem: Problem, method: str) -> type:
    return next(base for base in type(problem).__mro__ if method in vars(base))


def _doubt(problem: Problem, front: Floats) -> str | None:
    """Whether the stated front is feasible can be seen only from its solutions."""
    space, solutions = space_of(problem), stated_solutions(problem)
    inherited = _parents_outputs(problem)
    if solutions is None:
        if inherited and problem.n_constr and not inherited[0].keys() & {"G", "H"}:
            return "it is inherited from a problem without constraints, so it may be infeasible"
        return _OTHER_FORMULA if inherited and not _has_same_objectives(*inherited) else None
    lower, upper = getattr(space, "lower", -np.inf), getattr(space, "upper", np.inf)
    if (np.abs(solutions.clip(lower, upper) - solutions) > _ROUNDING).any():
        return "its solutions lie outside the bounds"
    outputs = outputs_of(problem, space, space.repair(solutions))
    if (worst := violations_of(outputs).max()) > _ROUNDING:
        return f"its solutions break the constraints, by up to {worst:.3g}"
    ends = [[own.min(axis=0), own.max(axis=0)] for own in (outputs["F"], front)]
    is_reached = np.allclose(ends[0], ends[1], rtol=0.01, atol=_ROUNDING)
    return (
        None if is_reached or not inherited or _has_same_objectives(*inherited) else _OTHER_FORMULA
    )


def _parents_outputs(problem: Problem) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """If a class has its own formula and its parent's front: what each gives at a few points."""
    parent = _owner(problem, "_calc_pareto_front")
    if issubclass(parent, _owner(problem, "_evaluate")):
        return None
    space, theirs, own = space_of(problem), dict[str, Any](), dict[str, Any]()
    points = space.variables(space.sample(8, np.random.default_rng(0)))
    points = points[0] if problem.elementwise else points
    with contextlib.suppress(Exception):  # The parent may have no formula of its own.
        parent._evaluate(problem, points.copy(), theirs)  # type: ignore[attr-defined]
        problem._evaluate(points, own)
    return (theirs, own) if "F" in theirs and "F" in own else None


def _has_same_objectives(theirs: dict[str, Any], own: dict[str, Any]) -> bool:
    first, second = np.ravel(theirs["F"]), np.ravel(own["F"])
    return first.shape == second.shape and bool(np.allclose(first, second, equal_nan=True))
