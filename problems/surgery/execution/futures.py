"""When a decoded plan would end if emergencies came as in sampled futures, one in each lane.

This is an estimate of the replans, and far quicker. Cases that have begun by the first arrival
stay. The others keep their order and take the rooms that are free soonest, and each emergency goes
before the first of them that would begin after it.
"""

from typing import Any

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import (
    each,
    if_at_most,
    if_equal,
    load,
    maximum,
    minimum,
    store,
    total,
)
from surgbench.core.operators import greater, lesser
from surgbench.core.problem import Tables
from surgbench.problems.surgery.strict.layout import (
    ALLOWED,
    CLEANUP,
    CLOSES,
    DELAY_LIMIT,
    DURATION,
    EMERGENCIES,
    FUTURES,
    MAKESPAN,
    MEMBER,
    NOT_BEFORE,
    OPENS,
    RESPONSE,
    ROOM,
    ROOM_UNIT,
    ROOMS,
    SCENARIOS,
    SETUP,
    SHARED,
    STAFF_UNIT,
    START,
    SURGEON,
    SURGEON_SPAN,
    THEATRE,
    TO_COME,
    TURN,
    UNITS,
    W_LATE,
)

# A block's rows: each future's weight; four to work in; when each unit is free, to work in and
# as it is at first; and each emergency. That has its arrival, the same until it is admitted, and
# each stage's SETUP, DURATION and CLEANUP.
WEIGHT, _FINISH, _LATE, _BEGIN, _ADMITTED, FREE = range(6)
_ARRIVAL, _DUE, STAGES = range(3)
#: The arrival of an emergency that does not come. A time of minus this books nothing.
NEVER = 1e9


@kernel
def mean_future(genome: Ints, turns: int, tables: Tables) -> float:
    """The mean finish and the weighted lateness, for a plan of so many booked cases."""
    settings, finish = tables.settings, 0.0
    settings[RESPONSE] = 0.0
    for block in range(int(settings[FUTURES])):
        finish += _play_block(tables, tables.scratch[int(settings[SCENARIOS]) + block], turns)
    return finish


@inlined
def _play_block(tables: Tables, block: Floats, turns: int) -> float:
    items, settings, units = tables.items, tables.settings, int(tables.settings[UNITS])
    first, size = FREE + 2 * units, STAGES + 3 * items.shape[1]
    last = first + size * int(settings[TO_COME])
    for unit in range(FREE, FREE + units):
        store(block, unit, load(block, unit + units))
    store(block, _FINISH, each(settings[MAKESPAN]))
    store(block, _LATE, each(0.0))
    for emergency in range(first, last, size):
        store(block, emergency + _DUE, load(block, emergency + _ARRIVAL))
    for turn in range(turns):
        _keep_if_begun(tables, block, int(items[turn, 0, TURN]), first)
    store(block, _BEGIN, each(NEVER / 2))
    _admit_if_due(tables, block, first, 0.0)
    for turn in range(turns):
        case = int(items[turn, 0, TURN])
        if _find_begin(tables, block, case, first):
            for emergency in range(first + size, last, size):
                if _admit_if_due(tables, block, emergency, items[case, 0, OPENS]):
                    _find_begin(tables, block, case, first)
            _rebook(tables, block, case)
    store(block, _BEGIN, each(NEVER / 2))
    for emergency in range(first + size, last, size):
        _admit_if_due(tables, block, emergency, 0.0)
    cost = load(block, _FINISH) + load(block, _LATE) * each(settings[W_LATE])
    return total(cost * load(block, WEIGHT))


@inlined
def _first_setup(tables: Tables, case: int) -> float:
    """An emergency that is here already stays as it is booked."""
    items, soonest = tables.items, NEVER if case >= tables.settings[EMERGENCIES] else -1.0
    for stage in range(items.shape[1]):
        if items[case, stage, DURATION]:
            soonest = lesser(soonest, items[case, stage, START] - items[case, stage, SETUP])
    return soonest


@inlined
def _keep_if_begun(tables: Tables, block: Floats, case: int, first: int) -> None:
    items, sizes, leave = tables.items, tables.sizes, 0.0
    arrival = load(block, first + _ARRIVAL)
    begun = if_at_most(arrival, each(_first_setup(tables, case)), each(0.0), each(1.0))
    for stage in range(items.shape[1] - 1, -1, -1):
        if items[case, stage, DURATION]:
            start = items[case, stage, START]
            leave = greater(leave, start + items[case, stage, DURATION])
            release = begun * each(leave + items[case, stage, CLEANUP])
            _raise(block, FREE + sizes[ROOM_UNIT, stage] + int(items[case, stage, ROOM]), release)
            _raise(block, _FINISH, release)
            if sizes[SHARED, stage]:
                member = sizes[STAFF_UNIT, stage] + int(items[case, stage, MEMBER])
                _raise(block, FREE + member, release)
            if items[case, stage, SURGEON] >= 0:
                done = begun * each(start + items[case, stage, SURGEON_SPAN])
                _raise(block, FREE + int(items[case, stage, SURGEON]), done)
            leave = start


@kernel
def _find_begin(tables: Tables, block: Floats, case: int, first: int) -> bool:
    """Write a case's earliest first start where it has not begun. False if that is nowhere."""
    items, planned = tables.items, each(_first_setup(tables, case))
    if not total(
        if_at_most(load(block, first + _ARRIVAL), planned, load(block, WEIGHT), each(0.0))
    ):
        return False
    begin = each(items[case, 0, NOT_BEFORE])
    for stage in range(items.shape[1]):
        if items[case, stage, DURATION]:
            free = _soonest(tables, block, stage, int(items[case, stage, ALLOWED]))
            if items[case, stage, SURGEON] >= 0:
                surgeon = load(block, FREE + int(items[case, stage, SURGEON]))
                free = maximum(free, surgeon - each(items[case, stage, SETUP]))
            begin = maximum(begin, free - each(items[case, stage, OPENS]))
    store(block, _BEGIN, if_at_most(load(block, first + _ARRIVAL), planned, begin, each(-NEVER)))
    return True


@inlined
def _rebook(tables: Tables, block: Floats, case: int) -> None:
    items, begin = tables.items, load(block, _BEGIN)
    for stage in range(items.shape[1]):
        if items[case, stage, DURATION]:
            opens, release = (
                begin + each(items[case, stage, OPENS]),
                begin + each(items[case, stage, CLOSES]),
            )
            _take(tables, block, stage, int(items[case, stage, ALLOWED]), opens, release)
            if items[case, stage, SURGEON] >= 0:
                span = items[case, stage, SETUP] + items[case, stage, SURGEON_SPAN]
                _raise(block, FREE + int(items[case, stage, SURGEON]), opens + each(span))


@kernel
def _admit_if_due(tables: Tables, block: Floats, emergency: int, opens: float) -> bool:
    """Book an emergency, in any rooms, where it arrives before the next case would be set up."""
    due, setup_start = load(block, emergency + _DUE), load(block, _BEGIN) + each(opens)
    if not total(if_at_most(due, setup_start, load(block, WEIGHT), each(0.0))):
        return False
    store(block, _ADMITTED, if_at_most(due, setup_start, due, each(-2 * NEVER)))
    store(block, emergency + _DUE, if_at_most(due, setup_start, each(NEVER), due))
    for unit in range(FREE, FREE + int(tables.settings[UNITS])):
        _raise(block, unit, load(block, _ADMITTED))
    stages = tables.items.shape[1]
    ended = opened = load(block, _ADMITTED)
    for stage in range(stages + 1):
        own, start, begin = emergency + STAGES + 3 * stage, ended, ended
        if stage < stages:
            begin = maximum(ended - load(block, own + SETUP), _soonest(tables, block, stage, -1))
            begin = if_at_most(each(0.0), ended, begin, ended)
            start = begin + load(block, own + SETUP)
            ended = start + load(block, own + DURATION)
        if stage == tables.settings[THEATRE]:
            waited = start - load(block, _ADMITTED)
            tables.settings[RESPONSE] += total(waited * load(block, WEIGHT))
        if not stage:
            over = maximum(begin - opened - each(tables.settings[DELAY_LIMIT]), each(0.0))
            store(block, _LATE, load(block, _LATE) + over)
        else:
            _take(tables, block, stage - 1, -1, opened, start + load(block, own - 3 + CLEANUP))
        opened = begin
    return True


@inlined
def _soonest(tables: Tables, block: Floats, stage: int, allowed: int) -> Any:
    """When a room and a staff member can both be had. With `allowed` -1, any room will do."""
    sizes, room, member = tables.sizes, each(NEVER), each(NEVER)
    for at in range(sizes[ROOMS, stage] if allowed < 0 else sizes[allowed, 0]):
        room = minimum(room, load(block, _row(tables, sizes[ROOM_UNIT, stage], allowed, at)))
    for at in range(sizes[SHARED, stage]):
        member = minimum(member, load(block, FREE + sizes[STAFF_UNIT, stage] + at))
    return maximum(room, member) if sizes[SHARED, stage] else room


@inlined
def _take(
    tables: Tables, block: Floats, stage: int, allowed: int, begin: Any, release: Any
) -> None:
    """Of the rooms that are free by `begin`, the one idle least long; and so a staff member."""
    sizes, by = tables.sizes, begin + each(0.05)  # The margin is for float32's rounding.
    _raise(block, _FINISH, release)
    unit, count = sizes[ROOM_UNIT, stage], sizes[ROOMS, stage] if allowed < 0 else sizes[allowed, 0]
    for _ in range(1 + (sizes[SHARED, stage] > 0)):
        latest = each(-1.0)
        for at in range(count):
            free = load(block, _row(tables, unit, allowed, at))
            latest = maximum(latest, if_at_most(free, by, free, each(-1.0)))
        for at in range(count):
            free = load(block, _row(tables, unit, allowed, at))
            store(block, _row(tables, unit, allowed, at), if_equal(free, latest, release, free))
            latest = if_equal(free, latest, each(-1.0), latest)
        unit, count, allowed = sizes[STAFF_UNIT, stage], sizes[SHARED, stage], -1


@inlined
def _row(tables: Tables, unit: int, allowed: int, at: int) -> int:
    return int(FREE + unit + (at if allowed < 0 else tables.sizes[allowed, at + 1]))


@inlined
def _raise(block: Floats, row: int, least: Any) -> None:
    store(block, row, maximum(load(block, row), least))
