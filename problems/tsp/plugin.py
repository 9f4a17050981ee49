"""The travelling salesman as a compiled problem, and its registration."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from surgbench.core import (
    CompiledProblem,
    Decoder,
    Encoding,
    Episode,
    InputError,
    Metric,
    Optimise,
    ProblemPlugin,
    Tables,
    hookimpl,
    kernel,
)
from surgbench.core.arrays import Floats, Ints
from surgbench.core.files.text import locate
from surgbench.problems.references import split_reference
from surgbench.problems.tsp import moves
from surgbench.problems.tsp.files import read_tsplib
from surgbench.problems.tsp.instance import TspInstance


@kernel
def _length(genome: Ints, placed: int, tables: Tables) -> float:
    total, here = 0.0, genome[placed - 1]
    for position in range(placed):
        total += tables.items[here, genome[position], 0]
        here = genome[position]
    return total


_DECODER = Decoder(_length, _length)


class TspProblem(CompiledProblem):
    """The shortest round trip through all cities."""

    def __init__(self, instance: TspInstance) -> None:
        self.instance, self.known_optimum = instance, instance.optimum
        encoding = Encoding(len(instance.rows), tour=True)
        distances = instance.distances()
        super().__init__(encoding, _DECODER, Tables.of(items=distances))
        if encoding.items >= moves.FEWEST_CITIES:
            is_symmetric = bool((distances == distances.T).all())
            self.neighbourhood = partial(
                moves.neighbourhood, distances=self.tables.items[..., 0], is_symmetric=is_symmetric
            )

    def public_data(self) -> dict[str, Floats]:
        return {"distances": self.tables.items[..., 0]}


class Tsp(ProblemPlugin[TspInstance]):
    """The travelling salesman, symmetric or not, from TSPLIB files."""

    name = "tsp"
    instance_type = TspInstance
    objective = "value"
    metrics: ClassVar[Mapping[str, Metric]] = {
        "value": Metric(label="tour length"),
        "gap_to_optimum": Metric(label="length over the optimum"),
    }

    def load(self, reference: str, folder: Path) -> Sequence[TspInstance]:
        file, arguments = split_reference(reference)
        if arguments.keys() - {"optimum"}:
            raise InputError(f"'{reference}': a file takes only optimum=LENGTH")
        return [read_tsplib(locate(file, folder), arguments.get("optimum"))]

    def episode(self, instance: TspInstance, replication: int, optimise: Optimise) -> Episode:
        problem = TspProblem(instance)
        tour = optimise(problem)
        value = float(problem.public_data()["distances"][tour, np.roll(tour, -1)].sum())
        gap = {} if instance.optimum is None else {"gap_to_optimum": value - instance.optimum}
        return Episode({"value": value, **gap})


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Tsp]
