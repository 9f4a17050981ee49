"""The strict decoders, with what sampled durations and sampled emergencies add to the fitness.

The parts are called by address, so that a problem compiles only those that it uses.
"""

from surgbench.core.arrays import Ints
from surgbench.core.jit.calls import call_kernel
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.problem import Decoder, Tables
from surgbench.problems.surgery.execution.futures import mean_future
from surgbench.problems.surgery.execution.scenarios import mean_cost
from surgbench.problems.surgery.strict.layout import (
    EMERGENCIES,
    FINISH,
    FUTURES,
    PARTS,
    RULED,
    SCENARIOS,
    TURN,
)


def link(tables: Tables, base: Decoder) -> Decoder:
    """Write the parts' addresses into the tables, and return the decoder that calls them."""
    used = 1, 1, tables.settings[SCENARIOS], tables.settings[FUTURES]
    for at, part in enumerate((base.score, base.complete, mean_cost, mean_future)):
        tables.sizes[PARTS + at, 0] = used[at] and base.address(part)
    return _DECODER


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    return _fitness(tables.sizes[PARTS, 0], genome, placed, tables)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    return _fitness(tables.sizes[PARTS + 1, 0], genome, placed, tables)


_DECODER = Decoder(score, complete)


@inlined
def _fitness(decoder: int, genome: Ints, placed: int, tables: Tables) -> float:
    items, settings = tables.items, tables.settings
    fitness, turns = call_kernel(decoder, genome, placed, tables), int(settings[EMERGENCIES])
    for case in range(turns):
        items[case, 0, TURN] = case
    for position in range(placed):
        if genome[position] >= settings[EMERGENCIES]:
            if not settings[RULED]:  # That decoder has an order of its own, and has noted it.
                items[turns, 0, TURN] = genome[position]
            turns += 1
    for part in (PARTS + 2, PARTS + 3):
        if tables.sizes[part, 0]:
            fitness += call_kernel(tables.sizes[part, 0], genome, turns, tables) - settings[FINISH]
    return float(fitness)
