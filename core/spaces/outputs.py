"""What a pymoo problem says of some genomes."""

import contextlib
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair

from surgbench.core.arrays import Floats, Rng
from surgbench.core.errors import InputError, InvalidGenomeError
from surgbench.core.spaces.space import Genomes, Space

#: As in pymoo, an equality holds within this.
EQUAL_WITHIN = 1e-4
Outputs = dict[str, Floats]


def outputs_of(
    problem: Problem, space: Space, genomes: Genomes, everything: bool = False
) -> Outputs:
    """`F`, and `G` and `H` if the problem has such constraints, with a row for each genome.

    With `everything`, also whatever else holds one number for each.
    """
    wanted = ["F"]
    if problem.n_ieq_constr:
        wanted.append("G")
    if problem.n_eq_constr:
        wanted.append("H")
    # A wrapper such as ConstraintsAsPenalty reads constraints that it does not declare.
    asked = wanted if type(problem).do is Problem.do else ["F", "G", "H"]
    points = space.variables(genomes)
    if is_unadorned(problem):
        found = problem.do(points, asked)  # `evaluate` adds a third to a cheap function's time.
    else:
        found = problem.evaluate(points, return_values_of=asked, return_as_dictionary=True)
    outputs = {name: np.array(found[name], dtype=np.float64) for name in wanted}
    if everything:
        others = {name: own for name, own in found.items() if name not in ("F", "G", "H")}
        for name, own in others.items():
            with contextlib.suppress(TypeError, ValueError):
                if np.asarray(own).dtype.kind in "biuf":
                    outputs[str(name)] = np.array(own, dtype=np.float64).reshape(len(genomes))
    if outputs["F"].shape != (len(genomes), problem.n_obj):
        outputs["F"] = outputs["F"].reshape(len(genomes), problem.n_obj)
    return outputs


def is_unadorned(problem: Problem) -> bool:
    """Whether pymoo's `evaluate` does no more than call `do`."""
    is_pymoos = getattr(problem.evaluate, "__func__", None) is Problem.evaluate
    return is_pymoos and problem.callback is None and problem.replace_nan_values_by is None


def violations_of(outputs: Outputs) -> Floats:
    """Each genome's violation, as pymoo sums it. A constraint that is NaN is not met."""
    violations = np.zeros(len(outputs["F"]))
    if "G" in outputs:
        violations += np.maximum(outputs["G"], 0.0).sum(axis=1)
    if "H" in outputs:
        violations += np.maximum(np.abs(outputs["H"]) - EQUAL_WITHIN, 0.0).sum(axis=1)
    if len(outputs) > 1:
        violations[np.isnan(violations)] = np.inf
    return violations


def repair_of(problem: Problem) -> Any:
    """The pymoo `Repair` that belongs to a problem, or None."""
    repair = getattr(problem, "repair", None)
    return repair if isinstance(repair, Repair) and not isinstance(repair, NoRepair) else None


def repaired_outputs(
    problem: Problem, space: Space, genomes: Genomes, rng: Rng | None = None
) -> tuple[Genomes, Outputs]:
    """The genomes after the problem's own repair, and their outputs.

    A genome that the repair turns into NaN, as 0 / 0 does, stays as it is and is infeasible.
    """
    if (repair := repair_of(problem)) is None:
        return genomes, outputs_of(problem, space, genomes)
    population = Population.new(X=space.variables(genomes))
    points = repair.do(problem, population, random_state=rng or np.random.default_rng(0)).get("X")
    rows = space.genes(points).reshape(genomes.shape)
    undefined = np.isnan(rows).any(axis=1)
    rows[undefined] = genomes[undefined]
    nearest = space.repair(rows)
    try:
        space.checked(np.where(np.isclose(rows, nearest, 1e-9, 1e-12), nearest, rows))
    except InvalidGenomeError as error:
        cause = str(error).partition(". ")[0]
        raise InputError(
            f"the problem's repair gave a point that is not allowed: {cause}"
        ) from None
    kept = outputs_of(problem, space, nearest[~undefined]) if not undefined.all() else {}
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    outputs = {name: np.full((len(rows), size), np.inf) for name, size in sizes.items() if size}
    for name, values in kept.items():
        outputs[name][~undefined] = values
    return nearest, outputs
