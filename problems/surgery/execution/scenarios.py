"""Living a decoded plan through many sampled days at once, a day in each lane."""

from typing import Any

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import each, load, maximum, minimum, store, total
from surgbench.core.problem import Tables
from surgbench.problems.surgery.strict.layout import (
    CHANGEOVER,
    CLEANUP,
    DURATION,
    EMERGENCIES,
    HELD,
    HOLD_LIMIT,
    HOLD_RAMP,
    MEMBER,
    ROOM,
    ROOM_UNIT,
    RULED,
    SAMPLED_FINISH,
    SCENARIOS,
    SETUP,
    SHARED,
    STAFF_UNIT,
    START,
    SURGEON,
    TURN,
    UNITS,
    W_HELD,
    W_HOLD,
    W_LONGEST_HOLD,
)

# A block's rows: each day's weight and its frozen cases' finish; each case's durations;
# when each unit is free of the frozen cases; and the same again, to work in.
WEIGHT, FROZEN_FINISH, DURATIONS = range(3)


@kernel
def mean_cost(genome: Ints, turns: int, tables: Tables) -> float:
    """The scenarios' mean finish plus their weighted holds, for so many booked cases."""
    cost = tables.settings[SAMPLED_FINISH] = tables.settings[HELD] = 0.0
    plain = not tables.settings[RULED] and tables.settings[UNITS] == tables.sizes[STAFF_UNIT, 0]
    for block in range(int(tables.settings[SCENARIOS])):
        # Compiled twice, so that a day of rooms alone tests for no staff, surgeons or skips.
        if plain:
            cost += _live_block(tables, tables.scratch[block], turns, False)
        else:
            cost += _live_block(tables, tables.scratch[block], turns, True)
    return cost


@inlined
def _live_block(tables: Tables, block: Floats, turns: int, more: bool) -> float:
    items, settings = tables.items, tables.settings
    stages, zero = items.shape[1], each(0.0)
    initial = DURATIONS + len(items) * stages
    free = initial + int(settings[UNITS])
    for unit in range(free - initial):
        store(block, free + unit, load(block, initial + unit))
    finish = load(block, FROZEN_FINISH)
    holds = longest = held = zero
    ramp, counted = settings[HOLD_RAMP], settings[EMERGENCIES] if settings[W_HELD] else len(items)
    for turn in range(turns):
        case, first = np.uint64(np.int64(items[turn, 0, TURN])), np.uint64(0)
        while more and not items[case, first, DURATION]:
            first += np.uint64(1)
        start, room, staff = _ready(tables, block, free, case, first, more)
        start = maximum(start, each(items[case, first, START]))
        ended = _ended(tables, block, free, case, first, start, more)
        cleanup, worst = items[case, first, CLEANUP], zero
        for stage in range(first + np.uint64(1), np.uint64(stages)):
            if more and not items[case, stage, DURATION]:
                continue
            start, next_room, next_staff = _ready(tables, block, free, case, stage, more)
            start = maximum(start, ended)
            holds, worst = holds + (start - ended), maximum(worst, start - ended)
            store(block, room, start + each(cleanup))
            if more:
                store(block, staff, start + each(cleanup))
            ended = _ended(tables, block, free, case, stage, start, more)
            room, staff, cleanup = next_room, next_staff, items[case, stage, CLEANUP]
        ended = ended + each(cleanup)
        store(block, room, ended)
        if more:
            store(block, staff, ended)
        finish, longest = maximum(finish, ended), maximum(longest, worst)
        if case >= counted:
            over = maximum(worst - each(max(0.0, settings[HOLD_LIMIT] - ramp / 2)), zero)
            held = held + minimum(over, each(ramp))
    weight = load(block, WEIGHT)
    ends, patients = total(finish * weight), total(held * weight) / ramp
    settings[SAMPLED_FINISH] += ends
    settings[HELD] += patients
    waiting = holds * each(settings[W_HOLD]) + longest * each(settings[W_LONGEST_HOLD])
    return float(ends + total(waiting * weight) + settings[W_HELD] * patients)


@inlined
def _ready(
    tables: Tables, block: Floats, free: int, case: Any, stage: Any, more: bool
) -> tuple[Any, int, int]:
    """When an operation could start, and the rows of its room and of its staff member."""
    items, sizes = tables.items, tables.sizes
    room = staff = free + sizes[ROOM_UNIT, stage] + int(items[case, stage, ROOM])
    ready = load(block, room)
    if more and sizes[SHARED, stage]:
        staff = free + sizes[STAFF_UNIT, stage] + int(items[case, stage, MEMBER])
        ready = maximum(ready, load(block, staff))
    ready = ready + each(items[case, stage, SETUP])
    if more and items[case, stage, SURGEON] >= 0:
        ready = maximum(ready, load(block, free + int(items[case, stage, SURGEON])))
    return ready, room, staff


@inlined
def _ended(
    tables: Tables, block: Floats, free: int, case: Any, stage: Any, start: Any, more: bool
) -> Any:
    items = tables.items
    ended = start + load(block, DURATIONS + np.int64(case) * items.shape[1] + np.int64(stage))
    if more and items[case, stage, SURGEON] >= 0:
        done = ended + each(items[case, stage, CHANGEOVER])
        store(block, free + int(items[case, stage, SURGEON]), done)
    return ended
