"""The `strict` decoder with greedy rooms for a batch of orders, with the same values to the bit.

Choosing a room compares every room of a stage. Here that is done for many orders at once, each
in a lane of one vector. A population also meets the same order again and again, most of all in a
replan of a few cases, so recent values are remembered.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import (
    DOUBLE_WIDTH,
    DOUBLES,
    each_double,
    if_at_most,
    if_equal,
    load,
    maximum,
    minimum,
    store,
)
from surgbench.core.jit.tables import Tables
from surgbench.core.jit.views import Index, Views, field, record
from surgbench.problems.surgery.strict.decoder import OVER_SHARE, book_emergencies, fitness
from surgbench.problems.surgery.strict.records import Day, day_of, views

#: An order of so few cases fits in one integer, and so many orders are remembered.
_MOST_TO_REMEMBER, _MEMORY_BITS = 15, 12


class _BatchState(Views):
    #: `excess` is what one more case would cost a room, or less than 0 while it is under its share.
    units = field(record(free=DOUBLES, excess=DOUBLES), 1)
    #: By stage, of the case whose turn it is.
    steps = field(record(opens=DOUBLES, closes=DOUBLES, setup=DOUBLES), 1)
    sums = field(record(makespan=DOUBLES, starts=DOUBLES))
    electives = field(record(case=(Index, DOUBLE_WIDTH)), 1)  # by turn
    waiting = field(record(row=np.int64, key=np.int64), 1)  # by lane
    memory = field(record(key=np.int64, fitness=float), 1)


_lanes_in = _BatchState.viewer()


def with_lanes(tables: Tables) -> Tables:
    day = day_of(tables)
    lanes = _BatchState.zeros(
        units=len(day.units),
        steps=len(day.stages),
        electives=len(day.cases) + 1,
        waiting=DOUBLE_WIDTH,
        memory=2**_MEMORY_BITS,
    )
    return tables._replace(scratch=lanes.table)


@kernel
def score_orders(orders: Ints, cases: int, tables: Tables) -> float:
    day, lanes, waiting = views(tables)[0], _lanes_in(tables.scratch), 0
    for row in range(len(orders)):
        key = _list_electives(orders[row], day, lanes, waiting)
        known = lanes.memory[_slot(key)]
        if known.key == key and cases <= _MOST_TO_REMEMBER:
            tables.scratch[row, 0, 0] = known.fitness
        else:
            lanes.waiting[waiting].row, lanes.waiting[waiting].key = row, key
            waiting += 1
        if waiting == DOUBLE_WIDTH or (waiting and row == len(orders) - 1):
            _score_waiting(orders, waiting, tables)
            waiting = 0
    return 0.0


@inlined
def _list_electives(order: Ints, day: Day, lanes: _BatchState, lane: int) -> int:
    """Write them to a lane, and return their order as one number that is never 0."""
    key, turn = 1, np.uint64(0)
    for case in order:
        is_elective = case >= day.settings.emergencies
        lanes.electives[turn].case[np.uint32(lane)] = case
        turn += np.uint64(is_elective)
        key = (key << 4 * is_elective) + case * is_elective
    return key


@inlined
def _slot(key: int) -> Any:
    return np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _MEMORY_BITS)


@inlined
def _score_waiting(orders: Ints, count: int, tables: Tables) -> None:
    day, state, plan = views(tables)
    lanes = _lanes_in(tables.scratch)
    book_emergencies(orders[0], day, state, plan, count > 0)  # They are the same in every lane.
    for unit in range(len(day.units)):
        store(lanes.units[unit].free, each_double(state.units[unit].free))
    for at in range(len(day.stages)):
        stage = day.stages[at]
        for room in range(stage.first_room, stage.first_room + stage.rooms):
            excess = (state.units[room].load + 1.0 - stage.fair_share) * OVER_SHARE
            store(lanes.units[room].excess, each_double(excess))
    store(lanes.sums.makespan, each_double(plan.totals.makespan))
    store(lanes.sums.starts, each_double(plan.totals.starts))
    for turn in range(len(day.cases) - day.settings.emergencies):
        _read_cases(lanes, day, turn)
        _book_cases(day, lanes)
    for lane in range(count):
        for at in range(len(day.stages)):
            stage = day.stages[at]
            for room in range(stage.first_room, stage.first_room + stage.rooms):
                over = np.rint(lanes.units[room].excess[lane] * (1 / OVER_SHARE))
                state.units[room].load = over + stage.fair_share - 1.0
                state.units[room].free = lanes.units[room].free[lane]
        plan.totals.makespan, plan.totals.starts = (
            lanes.sums.makespan[lane],
            lanes.sums.starts[lane],
        )
        order = lanes.waiting[lane]
        known = lanes.memory[_slot(order.key)]
        known.key, known.fitness = order.key, fitness(day, state, plan.totals)
        tables.scratch[order.row, 0, 0] = known.fitness


@inlined
def _read_cases(lanes: _BatchState, day: Day, turn: int) -> None:
    """A lane that is not in use reads some earlier case, which does no harm."""
    for at in range(np.uint32(len(day.stages))):
        own, cases = lanes.steps[at], lanes.electives[turn].case
        for lane in range(DOUBLE_WIDTH):
            step = day.steps[cases[lane], at]
            own.opens[lane], own.closes[lane], own.setup[lane] = step.opens, step.closes, step.setup


@inlined
def _book_cases(day: Day, lanes: _BatchState) -> None:
    begin = each_double(-np.inf)
    for at in range(len(day.stages)):
        stage = day.stages[at]
        for row in range(stage.first_demand, stage.first_demand + stage.demands):
            begin = maximum(begin, _soonest(day, lanes, row) - load(lanes.steps[at].opens))
    for at in range(len(day.stages)):
        stage, step, sums = day.stages[at], lanes.steps[at], lanes.sums
        setup_start, release = begin + load(step.opens), begin + load(step.closes)
        store(sums.starts, load(sums.starts) + (setup_start + load(step.setup)))
        store(sums.makespan, maximum(load(sums.makespan), release))
        _take_room(stage, lanes, setup_start, release)
        for row in range(stage.first_demand + 1, stage.first_demand + stage.demands):
            _take_soonest(day, lanes, row, release)


@inlined
def _soonest(day: Day, lanes: _BatchState, row: Any) -> Any:
    first, soonest = day.options[day.demands[row].first_option], each_double(np.inf)
    for unit in range(first, first + day.demands[row].options):
        soonest = minimum(load(lanes.units[unit].free), soonest)
    return soonest


@inlined
def _take_room(stage: Any, lanes: _BatchState, needed: Any, release: Any) -> None:
    """By the rule of the plain decoder."""
    zero, one_more = each_double(0.0), each_double(OVER_SHARE)
    best, least = each_double(stage.first_room), each_double(np.inf)
    for room in range(stage.first_room, stage.first_room + stage.rooms):
        idle = needed - load(lanes.units[room].free)
        busy = (idle + each_double(1e-9)) * each_double(-1e300)
        cost = maximum(maximum(load(lanes.units[room].excess), zero) + idle, busy)
        best, least = if_at_most(least, cost, best, each_double(room)), minimum(least, cost)
    for room in range(stage.first_room, stage.first_room + stage.rooms):
        unit, number = lanes.units[room], each_double(room)
        store(unit.free, if_equal(best, number, release, load(unit.free)))
        store(unit.excess, load(unit.excess) + if_equal(best, number, one_more, zero))


@inlined
def _take_soonest(day: Day, lanes: _BatchState, row: Any, release: Any) -> None:
    first, soonest = day.options[day.demands[row].first_option], _soonest(day, lanes, row)
    for unit in range(first, first + day.demands[row].options):
        free = load(lanes.units[unit].free)
        store(lanes.units[unit].free, if_equal(free, soonest, release, free))
        soonest = if_equal(free, soonest, each_double(-np.inf), soonest)
