"""Iterated greedy (Ruiz and Stützle 2007), the standard for permutation flow shops."""

import numpy as np

from surgbench.core import ORDERS, Algorithm, Meter, Search, compiled, hookimpl, kernel, tunable
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.construction import largest_first
from surgbench.core.meter import insertions, remaining
from surgbench.core.operators import below, copy, insert, lesser, shuffle


class IteratedGreedy(Algorithm):
    """Take out a few items, put each back where it fits best, and improve by insertion."""

    name = "iterated-greedy"
    runs_on = ORDERS
    destruction: int = tunable(6, low=1, high=12, ge=1, le=1000)
    #: A share of the fitness per item, which stands in for the authors' mean processing time.
    temperature: float = tunable(0.02, low=0.002, high=0.5, log=True, gt=0)
    local_search: bool = tunable(True)

    def solve(self, search: Search) -> None:
        genomes, fitness = search.complete(largest_first(search))
        items = search.encoding.items
        # The first construction is NEH's, if its partial evaluations leave most of the budget.
        kept = 1 if search.remaining >= 2 * items**2 else items
        settings = self.destruction, self.temperature, self.local_search
        _iterate(search.meter, search.rng, genomes[0], fitness[0], kept, *settings)


@compiled
def _iterate(
    meter: Meter,
    rng: Rng,
    current: Ints,
    fitness: float,
    kept: int,
    destruction: int,
    heat: float,
    improve: bool,
) -> None:
    items = meter.items
    trial, visits, values = np.empty_like(current), np.arange(items), np.empty(items)
    copy(current, trial)
    while remaining(meter):
        value = fitness
        for placed in range(kept + 1, items + 1):
            value = _place_last(meter, rng, trial, placed, values)
        if improve:
            value = _descend(meter, rng, trial, value, visits, values)
        temperature = heat * abs(fitness) / items
        if value - fitness <= -temperature * np.log(1 - rng.random()):
            copy(trial, current)
            fitness = value
        copy(current, trial)
        kept = max(0, items - destruction)
        for last in range(items - 1, kept - 1, -1):
            insert(trial, below(rng, last + 1), last)


@kernel
def _descend(
    meter: Meter, rng: Rng, genome: Ints, fitness: float, visits: Ints, values: Floats
) -> float:
    """Reinsert the items in turn until none of them gains."""
    items = meter.items
    shuffle(visits, 0, items, 1, rng)
    turn = idle = 0
    while idle < items and remaining(meter):
        position, item = 0, visits[turn % items]
        while genome[position] != item:
            position += 1
        insert(genome, position, items - 1)
        value = _place_last(meter, rng, genome, items, values)
        idle = 1 if value < fitness else idle + 1
        fitness, turn = value, turn + 1
    return fitness


@kernel
def _place_last(meter: Meter, rng: Rng, genome: Ints, placed: int, values: Floats) -> float:
    """Move the last of the `placed` items to its best position among them; ties fall by chance."""
    if not remaining(meter):
        return np.inf
    insertions(meter, genome, placed, values)
    least, ties = np.inf, 0
    for position in range(placed):
        least = lesser(values[position], least)
    for position in range(placed):
        ties += values[position] == least
    position, skipped = -1, below(rng, ties)
    while skipped >= 0:
        position += 1
        skipped -= values[position] == least
    insert(genome, placed - 1, position)
    return least


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [IteratedGreedy]
