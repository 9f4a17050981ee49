"""Each room's, staff member's and surgeon's bookings, in order of time."""

from surgbench.core.jit.compiling import inlined
from surgbench.core.operators import greater
from surgbench.core.problem import Tables
from surgbench.problems.surgery.strict.layout import (
    BOOKINGS,
    FROM,
    IN_TURN,
    LAST,
    OPEN_FROM,
    UNIT,
    UNIT_FIELDS,
    UNTIL,
)

#: Times closer than this are the same.
SLACK = 1e-8


@inlined
def clear(tables: Tables) -> None:
    """Leave only the frozen bookings."""
    initial, state = tables.initial, tables.state
    for unit in range(len(state)):
        for field in range(UNIT_FIELDS):
            state[unit, UNIT, field] = initial[unit, UNIT, field]
        for at in range(int(initial[unit, UNIT, BOOKINGS])):
            state[unit, FROM, at] = initial[unit, FROM, at]
            state[unit, UNTIL, at] = initial[unit, UNTIL, at]


@inlined
def first_gap(tables: Tables, unit: int, wanted: float, length: float) -> tuple[float, float]:
    """When, from `wanted` on, a unit is first free for so long, and how long it idles before."""
    state = tables.state
    if tables.settings[IN_TURN] or state[unit, UNIT, LAST] <= wanted:
        free = state[unit, UNIT, LAST]
        return greater(wanted, free), greater(wanted - free, 0.0)
    free = state[unit, UNIT, OPEN_FROM]
    for at in range(int(state[unit, UNIT, BOOKINGS])):
        if greater(wanted, free) + length <= state[unit, FROM, at] + SLACK:
            break
        free = greater(free, state[unit, UNTIL, at])
    return greater(wanted, free), greater(wanted - free, 0.0)


@inlined
def book(tables: Tables, unit: int, begin: float, until: float) -> None:
    state = tables.state
    at = int(state[unit, UNIT, BOOKINGS])
    state[unit, UNIT, BOOKINGS] = at + 1
    state[unit, UNIT, LAST] = greater(state[unit, UNIT, LAST], until)
    while at and state[unit, FROM, at - 1] > begin:
        state[unit, FROM, at] = state[unit, FROM, at - 1]
        state[unit, UNTIL, at] = state[unit, UNTIL, at - 1]
        at -= 1
    state[unit, FROM, at], state[unit, UNTIL, at] = begin, until
