"""Booking one case of a day with rules: its rooms, its staff and its surgeon."""

import numpy as np

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater
from surgbench.core.problem import Tables
from surgbench.problems.surgery.strict.calendars import SLACK, book, first_gap
from surgbench.problems.surgery.strict.layout import (
    AFTER_FIRST,
    ALLOWED,
    ARRIVAL,
    CLEANUP,
    CLOSES,
    CLOSING,
    DURATION,
    FIRST,
    LAST,
    LATE_COST,
    MEMBER,
    NOT_BEFORE,
    OPENS,
    PLANNED_ROOM,
    ROOM,
    ROOM_UNIT,
    SETUP,
    SHARED,
    STAFF_UNIT,
    START,
    SURGEON,
    SURGEON_SPAN,
    THEATRE,
    UNIT,
    W_MOVE,
)

#: In a calm replan, another operating room counts as a move of so many minutes.
OTHER_THEATRE = 15.0
_OTHER_ROOM = 0.5
_IDLE = 1e-6


@kernel
def earliest_begin(tables: Tables, case: int, choosing: bool) -> float:
    """The first start from which an elective case passes through without waiting.

    It keeps the rooms in its ROOM field, unless it is `choosing` them.
    """
    items = tables.items
    stages = items.shape[1]
    begin, stage, settled = items[case, 0, NOT_BEFORE], int(tables.settings[THEATRE]), 0
    while settled < stages:
        later = _fit_stage(tables, case, stage, begin, choosing)
        if later > begin + SLACK:
            begin, settled = later, 0
        else:
            stage, settled = stage + 1 if stage + 1 < stages else 0, settled + 1
    return float(begin)


@inlined
def _fit_stage(tables: Tables, case: int, stage: int, begin: float, choosing: bool) -> float:
    """`begin`, or a later first start before which this stage cannot be had."""
    items, sizes = tables.items, tables.sizes
    if not items[case, stage, DURATION]:
        return begin
    opens = items[case, stage, OPENS]
    wanted, length = begin + opens, items[case, stage, CLOSES] - opens
    if choosing:
        free = _choose_room(tables, case, stage, wanted, length)
    else:
        unit = sizes[ROOM_UNIT, stage] + int(items[case, stage, ROOM])
        free = first_gap(tables, unit, wanted, length)[0]
    least, soonest = np.inf, free
    for member in range(sizes[SHARED, stage]):
        time, idle = first_gap(tables, sizes[STAFF_UNIT, stage] + member, free, length)
        if time + _IDLE * idle < least:
            least, soonest, items[case, stage, MEMBER] = time + _IDLE * idle, time, member
    if items[case, stage, SURGEON] >= 0:
        setup, span = items[case, stage, SETUP], items[case, stage, SURGEON_SPAN]
        soonest = first_gap(tables, int(items[case, stage, SURGEON]), soonest + setup, span)[0]
        soonest -= setup
    return float(soonest - opens)


@inlined
def _choose_room(tables: Tables, case: int, stage: int, wanted: float, length: float) -> float:
    """Take the room that is free soonest and fits most tightly, and return when it is free.

    Overtime counts against a room, and so does not being the planned one.
    """
    items, sizes, state = tables.items, tables.sizes, tables.state
    allowed, planned = int(items[case, stage, ALLOWED]), items[case, stage, PLANNED_ROOM]
    change = OTHER_THEATRE if stage == tables.settings[THEATRE] else _OTHER_ROOM
    change *= tables.settings[W_MOVE] > 0
    best, least, soonest = 0, np.inf, wanted
    for entry in range(1, sizes[allowed, 0] + 1):
        room = sizes[allowed, entry]
        unit = sizes[ROOM_UNIT, stage] + room
        time, idle = first_gap(tables, unit, wanted, length)
        overtime = greater(time + length - state[unit, UNIT, CLOSING], 0.0)
        cost = time + _IDLE * idle + state[unit, UNIT, LATE_COST] * overtime
        cost += change * (room != planned)
        if cost < least:
            best, least, soonest = room, cost, time
    items[case, stage, ROOM] = best
    return soonest


@kernel
def book_elective(tables: Tables, case: int, begin: float) -> float:
    """Book a case where `earliest_begin` left it. Returns its finish."""
    items, finish = tables.items, 0.0
    for stage in range(items.shape[1]):
        if items[case, stage, DURATION]:
            start = begin + items[case, stage, OPENS] + items[case, stage, SETUP]
            items[case, stage, START] = start
            finish = greater(finish, _take(tables, case, stage, begin + items[case, stage, CLOSES]))
    return finish


@kernel
def book_emergency(tables: Tables, case: int, choosing: bool) -> float:
    """Book each stage as early as it can go, holding the patient between. Returns the finish.

    A hold may take any time, so it goes after all that its rooms have.
    """
    items, sizes, state = tables.items, tables.sizes, tables.state
    ended, previous, finish = items[case, 0, NOT_BEFORE], -1, 0.0
    for stage in range(items.shape[1]):
        if not items[case, stage, DURATION]:
            continue
        setup, rooms = items[case, stage, SETUP], sizes[ROOM_UNIT, stage]
        ready = greater(items[case, 0, ARRIVAL], ended - setup)
        allowed, least = int(items[case, stage, ALLOWED]), np.inf
        for entry in range(1, sizes[allowed, 0] + 1 if choosing else 0):
            time = greater(ready, state[rooms + sizes[allowed, entry], UNIT, LAST])
            if time < least:
                least, items[case, stage, ROOM] = time, sizes[allowed, entry]
        ready, least = (
            greater(ready, state[rooms + int(items[case, stage, ROOM]), UNIT, LAST]),
            np.inf,
        )
        for member in range(sizes[SHARED, stage]):
            time = state[sizes[STAFF_UNIT, stage] + member, UNIT, LAST]
            if time < least:
                least, items[case, stage, MEMBER] = time, member
        start = setup + (greater(ready, least) if sizes[SHARED, stage] else ready)
        if items[case, stage, SURGEON] >= 0:
            surgeon = int(items[case, stage, SURGEON])
            start = first_gap(tables, surgeon, start, items[case, stage, SURGEON_SPAN])[0]
        items[case, stage, START] = start
        if previous >= 0:
            release = start + items[case, previous, CLEANUP]
            finish = greater(finish, _take(tables, case, previous, release))
        ended, previous = start + items[case, stage, DURATION], stage
    return greater(finish, _take(tables, case, previous, ended + items[case, previous, CLEANUP]))


@kernel
def _take(tables: Tables, case: int, stage: int, release: float) -> float:
    items, sizes, state = tables.items, tables.sizes, tables.state
    start = items[case, stage, START]
    begin = start - items[case, stage, SETUP]
    room = sizes[ROOM_UNIT, stage] + int(items[case, stage, ROOM])
    surgeon = int(items[case, stage, SURGEON])
    book(tables, room, begin, release)
    if sizes[SHARED, stage]:
        book(tables, sizes[STAFF_UNIT, stage] + int(items[case, stage, MEMBER]), begin, release)
    if surgeon >= 0:
        book(tables, surgeon, start, start + items[case, stage, SURGEON_SPAN])
    if items[case, 0, FIRST] and stage == tables.settings[THEATRE]:
        for unit in (room, surgeon):
            if unit >= 0:
                state[unit, UNIT, AFTER_FIRST] = greater(state[unit, UNIT, AFTER_FIRST], start)
    return release
