"""The kernels by which `Search` counts evaluations. They take its state's address, which is quick.

Each returns how many rows it scored, or `INVALID` before it has scored any.
"""

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.counting.kernels import fits, record
from surgbench.core.counting.state import ASKED, SEEN, SearchState, state_at
from surgbench.core.jit.calls import store_at
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.meter import complete, evaluate_all, insertions, remaining

INVALID = -1


@kernel
def pin(address: int, state: SearchState) -> None:
    store_at(address, state)


@kernel
def evaluate_rows(address: int, genomes: Ints, fitness: Floats) -> int:
    meter = state_at(address).meter
    for row in range(len(genomes)):
        if not fits(state_at(address), genomes[row]):
            return INVALID
    before = meter.ledger.used
    count = min(len(genomes), meter.ledger.limit - before)
    evaluate_all(meter, genomes[:count], fitness[:count])
    return int(meter.ledger.used - before)


@kernel
def complete_rows(address: int, orders: Ints, genomes: Ints, fitness: Floats) -> int:
    """The items that an order lacks follow it in the genome, whose choices start at 0."""
    meter = state_at(address).meter
    placed, seen = orders.shape[1], state_at(address).genes[SEEN]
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
    insertions(state_at(address).meter, genome, len(fitness), fitness)


@kernel
def record_rows(address: int, genomes: Ints, fitness: Floats, violations: Floats) -> int:
    """For a batch that Python scored. `fitness` comes in as objective values.

    Without constraints, `violations` may be empty.
    """
    state = state_at(address)
    for row in range(len(genomes)):
        if not remaining(state.meter):
            return row
        violation = violations[row] if len(violations) else 0.0
        fitness[row] = record(state, genomes[row], fitness[row], violation, True)
    return len(genomes)


@inlined
def _is_inside(point: Floats, bounds: Floats) -> bool:
    inside = True
    for at in range(len(point)):
        inside &= (bounds[0, at] <= point[at]) & (point[at] <= bounds[1, at])
    return inside


@kernel
def record_point(address: int, point: Floats, bounds: Floats, value: float) -> bool:
    """False, and nothing is counted, if the point or its value needs a closer look."""
    state = state_at(address)
    if not (np.isfinite(value) and remaining(state.meter) and _is_inside(point, bounds)):
        return False
    genome = state.genes[ASKED]
    for at in range(len(point)):
        genome[at] = np.float64(point[at]).view(np.int64)
    record(state, genome, value, 0.0, True)
    return True


@kernel
def all_fit(address: int, points: Floats, bounds: Floats) -> bool:
    """Whether there are points, and all lie within the bounds and within the budget."""
    counters = state_at(address).meter.ledger
    for row in range(len(points)):
        if not _is_inside(points[row], bounds):
            return False
    return bool(0 < len(points) <= counters.limit - counters.used)
