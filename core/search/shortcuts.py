"""Quick ways into the search's state, for real variables, one objective and no constraints.

They take only what is plainly valid and within the budget, and leave the rest to the careful way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats
from surgbench.core.problem import DirectProblem
from surgbench.core.search.entries import all_fit, record_point, record_rows
from surgbench.core.search.seeding import ProblemGenerators
from surgbench.core.spaces.outputs import is_unadorned, repair_of
from surgbench.core.spaces.space import Space
from surgbench.core.spaces.vectors import Vector

Function = Callable[[Any], Any]
_DOUBLE = np.dtype(np.float64)
_NO_VIOLATIONS = np.zeros(0)


def _is_plain(problem: Problem, space: Space) -> bool:
    if type(space) is not Vector or space.kind != "real" or repair_of(problem):
        return False
    is_unwrapped = getattr(problem.do, "__func__", None) is Problem.do and is_unadorned(problem)
    return is_unwrapped and problem.n_obj == 1 and not problem.n_constr


def _is_direct(problem: Problem, space: Space) -> bool:
    """Not if a subclass or a script has added anything to it."""
    formula = getattr(problem._evaluate, "__func__", None)
    return formula is DirectProblem._evaluate and problem.is_pure and _is_plain(problem, space)


def batch_shortcut(
    problem: Problem, space: Space, generators: ProblemGenerators, state: int
) -> Callable[[Any], Floats | None]:
    """Scores a matrix of points, or returns None."""
    if not _is_plain(problem, space):
        return lambda _: None
    is_direct, bounds, shape = _is_direct(problem, space), np.array(space.box), (space.length,)
    if is_direct:
        problem.prepare()

    def score(rows: Any) -> Floats | None:
        if type(rows) is not np.ndarray or rows.dtype is not _DOUBLE or rows.shape[1:] != shape:
            return None
        if not (is_direct or generators.is_idle) or not rows.flags.c_contiguous:
            return None
        if not all_fit(state, rows, bounds):
            return None
        if is_direct:
            fitness: Floats = problem.values_of(rows)
        else:
            fitness = np.array(problem.do(rows.copy(), ["F"])["F"], _DOUBLE).ravel()
        record_rows(state, rows.view(np.int64), fitness, _NO_VIOLATIONS)
        return fitness

    return score


def point_shortcut(problem: Problem, space: Space, state: int, careful: Function) -> Function:
    """`search.function`. A `DirectProblem` is safe at any point, so it is checked afterwards."""
    if not _is_direct(problem, space):
        return careful
    values, bounds, shape = problem.values, np.array(space.box), (space.length,)

    def function(x: Any) -> Any:
        if type(x) is np.ndarray and x.shape == shape and x.dtype is _DOUBLE:
            value = values([x.tolist()])[0]
            if record_point(state, x, bounds, value):
                return value
        return careful(x)

    return function
