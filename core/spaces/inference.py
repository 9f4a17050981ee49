"""The search space of any pymoo problem, and whether that problem keeps pymoo's own rules."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.errors import InputError, suggest
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.outputs import outputs_of, repair_of, repaired_outputs
from surgbench.core.spaces.space import Space
from surgbench.core.spaces.vectors import Bits, Mixed, Vector

_STATED = ("real", "integer", "binary", "permutation", "tour")
# pymoo has no mark for a permutation, and gives these the bounds of integer vectors.
_PYMOOS_ORDERS = {"TravelingSalesman": "tour", "FlowshopScheduling": "permutation"}


def space_of(problem: Problem, kind: str | None = None) -> Space:
    """Its `encoding` if it has one, and else what its `vars`, or `vtype` and bounds, describe."""
    if isinstance(own := getattr(problem, "encoding", None), Space):
        return own
    if getattr(problem, "vars", None):
        return Mixed(problem.vars)
    if (n := problem.n_var) < 1:
        raise InputError("the problem does not say how many variables it has; set n_var")
    kind = kind or _kind(problem)
    if kind not in _STATED:
        raise InputError(f"unknown space '{kind}'. {suggest(kind, _STATED)}")
    if kind in ("permutation", "tour"):
        return Encoding(n, tour=kind == "tour")
    if kind == "binary":
        return Bits(n)
    if problem.xl is None or problem.xu is None:
        raise InputError("a search needs finite bounds; set xl and xu")
    if {np.size(problem.xl), np.size(problem.xu)} - {1, n}:
        raise InputError(f"xl and xu must each be one number, or {n}")
    return Vector(np.zeros(n) + problem.xl, problem.xu, whole=kind == "integer")


def _kind(problem: Problem) -> str:
    for base in type(problem).__mro__:
        if base.__module__.startswith("pymoo.") and base.__name__ in _PYMOOS_ORDERS:
            return _PYMOOS_ORDERS[base.__name__]
    letter, n = np.dtype(problem.vtype or float).kind, problem.n_var
    if (
        letter in "iu"
        and n > 2
        and np.all(problem.xl == 0)
        and any(np.all(problem.xu == top) for top in (n - 1, n))
    ):
        raise InputError(
            f"pymoo cannot say that a problem is a permutation, and this one has {n} integer "
            f"variables from 0 to about {n}. Add space=permutation or space=integer to its entry, "
            f"or give it an `encoding` such as Encoding({n})."
        )
    return {"b": "binary", "i": "integer", "u": "integer"}.get(letter, "real")


def check_outputs(problem: Problem, space: Space) -> None:
    """Try a few points. pymoo would take a missing F for infinity, and reshape a transposed one."""
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    count = next(n for n in (3, 4, 5, 6) if n not in sizes.values())
    genomes = space.sample(count, np.random.default_rng(0))
    out: dict[str, Any] = dict.fromkeys(sizes)
    try:
        if repair_of(problem):
            genomes = repaired_outputs(problem, space, genomes)[0]
        if type(problem).do is not Problem.do:  # A wrapper, which changes what `_evaluate` gives.
            outputs_of(problem, space, genomes)
            return
        points = space.variables(genomes)
        if problem.elementwise:
            evaluate = problem.elementwise_func(problem, (), {})
            rows = [evaluate(point) for point in points]
            out |= {
                name: np.array([row[name] for row in rows]) for name in sizes if name in rows[0]
            }
        else:
            problem._evaluate(points, out)  # The method that pymoo asks its users to write.
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"evaluating it raised {type(error).__name__}: {error}") from error
    for name, declared in zip(sizes, ("n_obj", "n_ieq_constr", "n_eq_constr"), strict=True):
        size, found = sizes[name], out[name]
        if found is None:
            if size:
                raise InputError(
                    f'{declared} is {size}, but `_evaluate` does not set out["{name}"]'
                )
            continue
        shape = np.shape(np.column_stack(found) if isinstance(found, list) else found)
        if np.prod(shape) != count * size or (size > 1 and shape[0] != count):
            raise InputError(
                f'for {count} points out["{name}"] has the shape '
                f"{shape}, but with {declared} = {size} "
                f"it must be {(count, size)}"
            )
