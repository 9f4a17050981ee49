"""The operators that pymoo's own guides use for each kind of space."""

from typing import Any

from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd

from surgbench.core.bridge.operators import GenomeCrossover, GenomeMutation, GenomeSampling
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.vectors import Mixed


def operators_for(space: Any, crossover: float = 0.8, mutation: float = 0.3) -> dict[str, Any]:
    """Keywords for a genetic algorithm of pymoo's. The two rates are those of our own operators,
    which serve orders that are no tours.
    """
    if isinstance(space, Mixed):
        distinct = MixedVariableDuplicateElimination()
        mating = MixedVariableMating(eliminate_duplicates=distinct, n_max_iterations=5)
        return {
            "sampling": MixedVariableSampling(),
            "mating": mating,
            "eliminate_duplicates": distinct,
        }
    if isinstance(space, Encoding) and space.tour and space.items > 2:
        chosen = rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    elif isinstance(space, Encoding):
        chosen = GenomeSampling(), GenomeCrossover(crossover), GenomeMutation(mutation)
    elif space.kind == "binary":
        crossing = TwoPointCrossover() if space.length > 2 else UniformCrossover()
        chosen = rnd.BinaryRandomSampling(), crossing, BitflipMutation()
    elif space.kind == "integer":
        whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        chosen = rnd.IntegerRandomSampling(), SBX(**whole), PM(**whole)
    else:
        return {}  # Each algorithm's own defaults are for real variables.
    return dict(zip(("sampling", "crossover", "mutation"), chosen, strict=True))
