"""The strict decoders, with what sampled durations and sampled emergencies add to the fitness.

The parts are called by address, so that a problem compiles only those that it uses.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.calls import call_kernel
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.tables import Tables
from surgbench.core.jit.views import Views, field, record
from surgbench.core.problem import Decoder
from surgbench.problems.surgery.sampled.futures import mean_future
from surgbench.problems.surgery.sampled.overtaking import mean_cost_by_operations
from surgbench.problems.surgery.sampled.samples import Samples
from surgbench.problems.surgery.sampled.simulation import mean_cost
from surgbench.problems.surgery.strict.records import views


class _Parts(Views):
    #: That of a part which is not used is 0.
    addresses = field(record(score=int, complete=int, scenarios=int, futures=int))


_parts_in = _Parts.viewer()


def linked(tables: Tables, base: Decoder) -> Tables:
    """The tables with the addresses, in this process, of the parts that `DECODER` calls."""
    parts, samples = _Parts.zeros(), Samples(tables.scratch)
    addresses = parts.addresses
    addresses["score"], addresses["complete"] = map(base.address, (base.score, base.complete))
    if len(samples.scenarios):
        cost = mean_cost_by_operations if len(samples.operations) else mean_cost
        addresses["scenarios"] = base.address(cost)
    if len(samples.futures):
        addresses["futures"] = base.address(mean_future)
    return tables._replace(sizes=parts.table.view(np.int64).reshape(-1, 1))


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    return _fitness(_addresses(tables).score, genome, placed, tables)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    return _fitness(_addresses(tables).complete, genome, placed, tables)


DECODER = Decoder(score, complete)


@inlined
def _addresses(tables: Tables) -> Any:
    return _parts_in(tables.sizes).addresses  # type: ignore[arg-type]


@inlined
def _fitness(decoder: int, genome: Ints, placed: int, tables: Tables) -> float:
    day, _, plan = views(tables)
    fitness, turns = call_kernel(decoder, genome, placed, tables), day.settings.emergencies
    for case in range(turns):
        plan.turns[case] = case
    for position in range(placed):
        if genome[position] >= day.settings.emergencies:
            # The decoder of rules has an order of its own, and has noted it.
            if not day.settings.has_rules:
                plan.turns[turns] = genome[position]
            turns += 1
    for part in (_addresses(tables).scenarios, _addresses(tables).futures):
        if part:
            fitness += call_kernel(part, genome, turns, tables) - plan.totals.makespan
    return float(fitness)
