"""pymoo's own problems by name, and what a problem states of its optimum."""

import contextlib
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import InputError
from surgbench.core.arrays import Floats
from surgbench.core.bridge.seeding import replaced, seeded
from surgbench.core.errors import suggest


def names() -> list[str]:
    """The names that pymoo 0.6.2 has. It offers no list of its own."""
    return Path(__file__).with_name("catalogue.txt").read_text(encoding="utf-8").split()


def from_catalogue(name: str, arguments: dict[str, Any]) -> Any:
    from pymoo.problems import get_problem
    from pymoo.problems.single.knapsack import create_random_knapsack_problem

    if re.fullmatch(r"df\d+", name.lower()):
        raise InputError("it changes with time, and a search here meets one fixed problem")
    if name.lower() == "knp" and "W" not in arguments:
        return create_random_knapsack_problem(**{"n_items": 30} | arguments)
    try:
        with _offline():
            return get_problem(name, **arguments)
    except Exception:
        if name.lower() in names():
            raise
        raise InputError(
            f"pymoo has no problem '{name}'. {suggest(name, names())} Your own is FILE.py:CLASS."
        ) from None


def true_front(problem: Problem) -> Floats | None:
    """The optimum or the Pareto front, a row a point, if the problem can work it out."""
    # Any failure means that it is not known. Some fronts are sampled, and so need a seed.
    for directed in (False, True)[: problem.n_obj]:
        with contextlib.suppress(Exception), _offline(), seeded(0):
            keywords = {"ref_dirs": _directions(problem.n_obj)} if directed else {}
            found = problem.pareto_front(use_cache=False, **keywords)
            front = np.array(found, dtype=float).reshape(-1, problem.n_obj)
            if len(front) and np.isfinite(front).all():
                return front
    return None


def stated_solutions(problem: Problem) -> Floats | None:
    """The points that the problem calls optimal, if it names any."""
    with contextlib.suppress(Exception), _offline(), seeded(0):
        points = np.array(problem.pareto_set(use_cache=False), dtype=float, ndmin=2)
        if points.shape[1] == problem.n_var and np.isfinite(points).all():
            return points
    return None


def _directions(objectives: int) -> Any:
    """pymoo must sometimes be told where to place a front's points."""
    from pymoo.util.ref_dirs import get_reference_directions

    parts = max(n for n in range(1, 20) if n == 1 or math.comb(n + objectives - 1, n) <= 500)
    return get_reference_directions("das-dennis", objectives, n_partitions=parts)


def _offline() -> Any:
    """pymoo downloads some fronts. A result should not depend on whether that worked."""
    from pymoo.util.remote import Remote

    def refuse(*_: Any, **__: Any) -> None:
        raise OSError("it needs a download")

    return replaced(Remote, "load", refuse)
