"""The strict decoders, with what sampled durations and sampled emergencies add to the fitness."""

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import kernel
from surgbench.core.problem import Decoder, Tables
from surgbench.problems.surgery.execution.futures import mean_future
from surgbench.problems.surgery.execution.scenarios import mean_cost
from surgbench.problems.surgery.strict import decoder as plain
from surgbench.problems.surgery.strict import ruled_decoder as ruled
from surgbench.problems.surgery.strict.layout import (
    EMERGENCIES,
    FINISH,
    FUTURES,
    RULED,
    SCENARIOS,
    TURN,
)


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    if tables.settings[RULED]:
        return ruled.score(genome, placed, tables) + _lengthening(genome, placed, tables)
    return plain.score(genome, placed, tables) + _lengthening(genome, placed, tables)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    if tables.settings[RULED]:
        return ruled.complete(genome, placed, tables) + _lengthening(genome, placed, tables)
    return plain.complete(genome, placed, tables) + _lengthening(genome, placed, tables)


DECODER = Decoder(score, complete)
ORDER_DECODER = Decoder(complete, complete)


@kernel
def _lengthening(genome: Ints, placed: int, tables: Tables) -> float:
    items, settings = tables.items, tables.settings
    turns = int(settings[EMERGENCIES])
    for case in range(turns):
        items[case, 0, TURN] = case
    for case in genome[:placed]:
        if case >= settings[EMERGENCIES]:
            if not settings[RULED]:  # That decoder has an order of its own, and has noted it.
                items[turns, 0, TURN] = case
            turns += 1
    added = 0.0
    if settings[SCENARIOS]:
        added += mean_cost(tables, turns) - settings[FINISH]
    if settings[FUTURES]:
        added += mean_future(tables, turns) - settings[FINISH]
    return added
