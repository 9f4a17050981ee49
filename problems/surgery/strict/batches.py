"""The `strict` decoder with greedy rooms for a batch of orders, with the same values to the bit.

Choosing a room compares every room of a stage. Here that is done for many orders at once, each
in a lane of one vector.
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
from surgbench.core.jit.views import Views, field, record
from surgbench.core.problem import Tables
from surgbench.problems.surgery.strict.decoder import OVER_SHARE, book_emergencies, fitness
from surgbench.problems.surgery.strict.records import Day, day_of, views


class _Lanes(Views):
    units = field(record(free=DOUBLES, load=DOUBLES), 1)
    #: By stage, of the case whose turn it is.
    steps = field(record(opens=DOUBLES, closes=DOUBLES, setup=DOUBLES), 1)
    sums = field(record(makespan=DOUBLES, starts=DOUBLES))
    positions = field(np.int64, 1)  # by lane: how far its order has been read


_lanes_in = _Lanes.viewer()


def with_lanes(tables: Tables) -> Tables:
    day = day_of(tables)
    lanes = _Lanes.zeros(units=len(day.units), steps=len(day.stages), positions=DOUBLE_WIDTH)
    return tables._replace(scratch=lanes.table)


@kernel
def score_orders(orders: Ints, cases: int, tables: Tables) -> float:
    day, state, plan = views(tables)
    lanes = _lanes_in(tables.scratch)
    for first in range(0, len(orders), DOUBLE_WIDTH):
        some = orders[first : first + DOUBLE_WIDTH]
        book_emergencies(orders[0], day, state, plan, len(orders) > 0)  # The same in every lane.
        for unit in range(len(day.units)):
            store(lanes.units[unit].free, each_double(state.units[unit].free))
            store(lanes.units[unit].load, each_double(state.units[unit].load))
        store(lanes.sums.makespan, each_double(plan.totals.makespan))
        store(lanes.sums.starts, each_double(plan.totals.starts))
        for lane in range(len(some)):
            lanes.positions[lane] = 0
        for _ in range(cases - day.settings.emergencies):
            _read_next_cases(some, day, lanes)
            _book_cases(day, lanes)
        for lane in range(len(some)):
            for unit in range(len(day.units)):
                state.units[unit].free = lanes.units[unit].free[lane]
                state.units[unit].load = lanes.units[unit].load[lane]
            plan.totals.makespan = lanes.sums.makespan[lane]
            plan.totals.starts = lanes.sums.starts[lane]
            tables.scratch[first + lane, 0, 0] = fitness(day, state, plan.totals)
    return 0.0


@inlined
def _read_next_cases(orders: Ints, day: Day, lanes: _Lanes) -> None:
    for lane in range(len(orders)):
        position = np.uint64(lanes.positions[lane])
        while orders[lane, position] < day.settings.emergencies:
            position += np.uint64(1)
        lanes.positions[lane] = position + np.uint64(1)
        case = np.uint64(orders[lane, position])
        for at in range(len(day.stages)):
            step, own = day.steps[case, at], lanes.steps[at]
            own.opens[lane], own.closes[lane], own.setup[lane] = step.opens, step.closes, step.setup


@inlined
def _book_cases(day: Day, lanes: _Lanes) -> None:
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
def _soonest(day: Day, lanes: _Lanes, row: Any) -> Any:
    first, soonest = day.options[day.demands[row].first_option], each_double(np.inf)
    for unit in range(first, first + day.demands[row].options):
        soonest = minimum(load(lanes.units[unit].free), soonest)
    return soonest


@inlined
def _take_room(stage: Any, lanes: _Lanes, needed: Any, release: Any) -> None:
    """By the rule of the plain decoder."""
    zero, one = each_double(0.0), each_double(1.0)
    best, least = each_double(stage.first_room), each_double(np.inf)
    for room in range(stage.first_room, stage.first_room + stage.rooms):
        idle = needed - load(lanes.units[room].free)
        excess = maximum(load(lanes.units[room].load) + each_double(1.0 - stage.fair_share), zero)
        busy = (idle + each_double(1e-9)) * each_double(-1e300)
        cost = maximum(excess * each_double(OVER_SHARE) + idle, busy)
        best, least = if_at_most(least, cost, best, each_double(room)), minimum(least, cost)
    for room in range(stage.first_room, stage.first_room + stage.rooms):
        unit, number = lanes.units[room], each_double(room)
        store(unit.free, if_equal(best, number, release, load(unit.free)))
        store(unit.load, load(unit.load) + if_equal(best, number, one, zero))


@inlined
def _take_soonest(day: Day, lanes: _Lanes, row: Any, release: Any) -> None:
    first, soonest = day.options[day.demands[row].first_option], _soonest(day, lanes, row)
    for unit in range(first, first + day.demands[row].options):
        free = load(lanes.units[unit].free)
        store(lanes.units[unit].free, if_equal(free, soonest, release, free))
        soonest = if_equal(free, soonest, each_double(-np.inf), soonest)
