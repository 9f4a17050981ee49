"""The kernels by which `Search` enters its meter. They take the meter's address, which is quick.

Each returns how many rows it scored, or `INVALID` before it has scored any.
"""

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.calls import loader_of, store_at
from surgbench.core.jit.compiling import kernel
from surgbench.core.meter import (
    LEDGER,
    SEEN,
    SIZES,
    Meter,
    complete,
    evaluate,
    insertions,
    record,
    remaining,
)
from surgbench.core.problem import Tables
from surgbench.core.spaces.encoding import is_valid

INVALID = -1
#: Ample for a meter's fields.
PINNED_WORDS = 256


def _example() -> Meter:
    ints, floats = np.zeros((1, 1), np.int64), np.zeros((1, 1))
    return Meter(0, ints[0], np.zeros(1, LEDGER)[0], ints, floats, floats, Tables.of())


meter_at = loader_of(_example)


@kernel
def pin(address: int, meter: Meter) -> None:
    store_at(address, meter)


@kernel
def evaluate_rows(address: int, genomes: Ints, fitness: Floats) -> int:
    meter = meter_at(address)
    for row in range(len(genomes)):
        if not is_valid(genomes[row], meter.genes[SIZES], meter.genes[SEEN][: meter.items]):
            return INVALID
    for row in range(len(genomes)):
        if not remaining(meter):
            return row
        fitness[row] = evaluate(meter, genomes[row])
    return len(genomes)


@kernel
def complete_rows(address: int, orders: Ints, genomes: Ints, fitness: Floats) -> int:
    """The items that an order lacks follow it in the genome, whose choices start at 0."""
    meter = meter_at(address)
    placed, seen = orders.shape[1], meter.genes[SEEN]
    if not 1 <= placed <= meter.items:
        return INVALID
    for row in range(len(orders)):
        for item in range(meter.items):
            seen[item] = 0
        for position in range(placed):
            item = orders[row, position]
            if not 0 <= item < meter.items or seen[item]:
                return INVALID
            genomes[row, position], seen[item] = item, 1
        position = placed
        for item in range(meter.items):
            if not seen[item]:
                genomes[row, position] = item
                position += 1
    for row in range(len(orders)):
        if not remaining(meter):
            return row
        fitness[row] = complete(meter, genomes[row], placed)
    return len(orders)


@kernel
def insert_last(address: int, genome: Ints, fitness: Floats) -> None:
    insertions(meter_at(address), genome, len(fitness), fitness)


@kernel
def record_rows(address: int, genomes: Ints, fitness: Floats, violations: Floats) -> int:
    """For a batch that Python scored. `fitness` comes in as objective values."""
    meter = meter_at(address)
    for row in range(len(genomes)):
        if not remaining(meter):
            return row
        fitness[row] = record(meter, genomes[row], fitness[row], violations[row], True)
    return len(genomes)
