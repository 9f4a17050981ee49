"""Living a decoded plan through many sampled days at once, a day in each lane."""

from surgbench.core.arrays import Floats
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

# A block's rows: each day's weight and its frozen cases' finish; each case's durations; when each
# unit is free of the frozen cases; and the same again, to work in.
WEIGHT, FROZEN_FINISH, DURATIONS = range(3)


@kernel
def mean_cost(tables: Tables, turns: int) -> float:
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
    items, sizes, settings = tables.items, tables.sizes, tables.settings
    stages = items.shape[1]
    initial = DURATIONS + len(items) * stages
    free = initial + int(settings[UNITS])
    for unit in range(free - initial):
        store(block, free + unit, load(block, initial + unit))
    finish, zero = load(block, FROZEN_FINISH), each(0.0)
    holds = longest = held = zero
    for turn in range(turns):
        case = int(items[turn, 0, TURN])
        ended = worst = zero
        room = staff = -1
        cleanup = 0.0
        for stage in range(stages):
            if more and not items[case, stage, DURATION]:
                continue
            left_room, left_staff, staff = room, staff, -1
            room = free + sizes[ROOM_UNIT, stage] + int(items[case, stage, ROOM])
            start = load(block, room)
            if more and sizes[SHARED, stage]:
                staff = free + sizes[STAFF_UNIT, stage] + int(items[case, stage, MEMBER])
                start = maximum(start, load(block, staff))
            start = start + each(items[case, stage, SETUP])
            surgeon = int(items[case, stage, SURGEON]) if more else -1
            if surgeon >= 0:
                start = maximum(start, load(block, free + surgeon))
            if left_room < 0:
                start = maximum(start, each(items[case, stage, START]))
            else:
                start = maximum(start, ended)
                holds, worst = holds + (start - ended), maximum(worst, start - ended)
                store(block, left_room, start + each(cleanup))
                if left_staff >= 0:
                    store(block, left_staff, start + each(cleanup))
            ended = start + load(block, DURATIONS + case * stages + stage)
            if surgeon >= 0:
                store(block, free + surgeon, ended + each(items[case, stage, CHANGEOVER]))
            cleanup = items[case, stage, CLEANUP]
        release = ended + each(cleanup)
        store(block, room, release)
        if staff >= 0:
            store(block, staff, release)
        finish, longest = maximum(finish, release), maximum(longest, worst)
        if settings[W_HELD] and case >= settings[EMERGENCIES]:
            over = worst - each(max(0.0, settings[HOLD_LIMIT] - settings[HOLD_RAMP] / 2))
            held = held + minimum(maximum(over, zero), each(settings[HOLD_RAMP]))
    weight = load(block, WEIGHT)
    ends, patients = total(finish * weight), total(held * weight) / settings[HOLD_RAMP]
    settings[SAMPLED_FINISH] += ends
    settings[HELD] += patients
    waiting = holds * each(settings[W_HOLD]) + longest * each(settings[W_LONGEST_HOLD])
    return float(ends + total(waiting * weight) + settings[W_HELD] * patients)
