"""What a pymoo problem says of some genomes."""

from typing import Any

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.core.spaces.space import Genomes, Space

#: As in pymoo, an equality holds within this.
_EQUAL_WITHIN = 1e-4


def outputs_of(problem: Any, space: Space, genomes: Genomes) -> dict[str, Floats]:
    """`F`, and `G` and `H` if the problem has such constraints, with a row for each genome."""
    wanted = ["F"]
    if problem.n_ieq_constr:
        wanted.append("G")
    if problem.n_eq_constr:
        wanted.append("H")
    outputs: dict[str, Floats] = problem.evaluate(
        space.variables(genomes), return_values_of=wanted, return_as_dictionary=True
    )
    if outputs["F"].shape != (len(genomes), problem.n_obj):
        outputs["F"] = outputs["F"].reshape(len(genomes), problem.n_obj)
    return {name: outputs[name] for name in wanted}


def violations_of(outputs: dict[str, Floats]) -> Floats:
    """Each genome's violation, as pymoo sums it."""
    violations = np.zeros(len(outputs["F"]))
    if "G" in outputs:
        violations += np.maximum(outputs["G"], 0.0).sum(axis=1)
    if "H" in outputs:
        violations += np.maximum(np.abs(outputs["H"]) - _EQUAL_WITHIN, 0.0).sum(axis=1)
    return violations
