"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) over orders, then over rooms."""

from typing import NamedTuple

import numpy as np

from surgbench.core import ORDERS, Algorithm, Meter, Search, compiled, hookimpl, kernel, tunable
from surgbench.core.arrays import Ints, Rng
from surgbench.core.construction import largest_first
from surgbench.core.meter import INFEASIBLE, complete, evaluate, progress, remaining
from surgbench.core.operators import below, copy, move_block, other_than, reverse, swap

# Rises under this share of the fitness are tie-breaking terms, and say nothing of its scale.
_PLATEAU = 1e-5
# The share of the polishing moves that change the order, with the rooms kept.
_REORDERING = 0.3


class Annealing(Algorithm):
    """Simulated annealing on the order with greedy rooms, and then on the rooms themselves.

    Temperatures are shares of the mean rise in fitness that recent moves met, so they follow the
    instance. One cooling takes at most `cooling` times items squared steps, and then starts again.
    """

    name = "annealing"
    runs_on = ORDERS
    hot: float = tunable(0.07, low=0.02, high=0.5, log=True, gt=0)
    cold: float = tunable(0.01, low=0.001, high=0.05, log=True, gt=0)
    cooling: int = tunable(300, low=10, high=2000, log=True, ge=1, le=10**9)
    swaps: float = tunable(0.7, low=0.0, high=1.0, ge=0, le=1)
    block: int = tunable(8, low=1, high=20, ge=1, le=10**9)
    polish: float = tunable(0.1, low=0.0, high=0.6, ge=0, lt=1)

    def solve(self, search: Search) -> None:
        genomes, fitness = search.complete(largest_first(search))
        steps = self.cooling * search.encoding.items**2
        moves = self.swaps, self.block, search.encoding.tour
        orders = _Phase(True, 1.0, steps, self.hot, self.cold, *moves)
        if not search.encoding.choices:
            _anneal(search.meter, search.rng, genomes[0], fitness[0], orders)
            return
        # With no rule to choose them, the rooms are searched from the start.
        first = orders._replace(greedy=search.has_rule, until=1 - self.polish)
        _anneal(search.meter, search.rng, genomes[0], fitness[0], first)
        rooms = orders._replace(greedy=False, hot=self.cold, cold=self.cold / 5)
        _anneal(search.meter, search.rng, search.best_genome, search.best_fitness, rooms)


class _Phase(NamedTuple):
    greedy: bool
    until: float
    steps: int
    hot: float
    cold: float
    swaps: float
    block: int
    tour: bool


@compiled
def _anneal(meter: Meter, rng: Rng, current: Ints, fitness: float, phase: _Phase) -> None:
    trial = np.empty_like(current)
    mean_rise, rises = 0.0, 0
    began, step = progress(meter), 0
    while remaining(meter) and (phase.until == 1 or progress(meter) < phase.until):
        if step == phase.steps:
            began, step = progress(meter), 0
        step += 1
        copy(current, trial)
        if phase.greedy or rng.random() < _REORDERING:
            _move_items(trial, meter.items, phase, rng)
        else:
            _move_rooms(trial, meter.items, meter.choices, rng)
        value = complete(meter, trial, meter.items) if phase.greedy else evaluate(meter, trial)
        rise = value - fitness
        if rise > 0 and value >= INFEASIBLE:
            continue  # Such a rise would say nothing of the fitness's scale.
        if rise > _PLATEAU * abs(fitness):
            rises += 1
            mean_rise += (rise - mean_rise) / min(rises, 1000)
            cooled = max(step / phase.steps, (progress(meter) - began) / (phase.until - began))
            temperature = mean_rise * phase.hot * (phase.cold / phase.hot) ** cooled
            if not rng.random() < np.exp(-rise / temperature):
                continue
        current, trial, fitness = trial, current, value


@kernel
def _move_items(genome: Ints, items: int, phase: _Phase, rng: Rng) -> None:
    """Swap two items, or move a run of them, most often a short one.

    In a tour, the swap becomes the reversal of all between the two (2-opt).
    """
    if rng.random() < phase.swaps or items < 3:
        first = below(rng, items)
        second = other_than(rng, items, first)
        if phase.tour:
            reverse(genome, min(first, second), max(first, second))
        else:
            swap(genome, first, second)
    else:
        length = 1 + int(min(phase.block, items // 2) * rng.random() ** 2)
        source = below(rng, items - length + 1)
        move_block(genome, source, length, other_than(rng, items - length + 1, source))


@kernel
def _move_rooms(genome: Ints, items: int, choices: Ints, rng: Rng) -> None:
    """At one stage: move a case, trade two cases' rooms, or trade two rooms' remaining lists."""
    stage, position = below(rng, len(choices)), below(rng, items)
    rooms = genome[items + stage :: len(choices)]
    item, kind = genome[position], below(rng, 3)
    old, new = rooms[item], other_than(rng, choices[stage], rooms[item])
    if kind == 0:
        rooms[item] = new
    elif kind == 1:
        swap(rooms, item, genome[other_than(rng, items, position)])
    else:
        for later in genome[position:items]:
            if rooms[later] == old or rooms[later] == new:
                rooms[later] = old + new - rooms[later]


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [Annealing]
