"""What the numbers in a surgical problem's `Tables` mean, and the fitness that both models share.

These must be plain integers for Numba to fold them into the code.
"""

import numpy as np

from surgbench.core.jit.compiling import inlined
from surgbench.core.operators import lesser
from surgbench.core.problem import Tables

# items[case, stage, ...]. OPENS and CLOSES are the setup start and the release of a case that
# never waits, from its first start. Decoders write START, ROOM and MEMBER.
SETUP, DURATION, CLEANUP, OPENS, CLOSES, ARRIVAL, START, ROOM, MEMBER = range(9)
ITEM_FIELDS = 9
# A day with rules has more. ALLOWED is a row of `sizes`, and SURGEON a unit or -1, who is taken
# for SURGEON_SPAN. At stage 0: the case's least and its planned first start, whether it is first
# in its list or due within the notice, and whether it has been booked. TURN lists the cases as
# they were booked.
ALLOWED, SURGEON, SURGEON_SPAN, PLANNED_ROOM = range(9, 13)
NOT_BEFORE, PLANNED, FIRST, DUE, BOOKED, TURN, CHANGEOVER = range(13, 20)
ALL_FIELDS = 20

# sizes[..., stage]. SHARED is the pool's size if it has fewer staff than rooms, and else 0.
# FAIR_SHARE is how many of the day's cases each room would have if all had equally many.
# Rooms, shared staff and surgeons are numbered together as units, from ROOM_UNIT and STAFF_UNIT.
# PARTS has four rows for the addresses that `execution` calls.
# Pairs of rows follow: a count and the rooms that a case may take; then the room for each gene.
ROOMS, STAFF, SHARED, FAIR_SHARE, ROOM_UNIT, STAFF_UNIT, PARTS = range(7)
ROOM_LISTS = PARTS + 4

# initial and state[..., stage, room or staff member]
ROOM_FREE, STAFF_FREE, LOAD = range(3)
# With rules they are [unit, ..., booking] instead, and the row UNIT has the unit's own figures.
FROM, UNTIL, UNIT = range(3)
BOOKINGS, OPEN_FROM, LAST, AFTER_FIRST, CLOSING, LATE_COST = range(6)
UNIT_FIELDS = 6

# settings[...]: the weights, then what the frozen cases add to each term.
W_START, W_WAIT, W_MAX_WAIT, W_IMBALANCE, W_DELAY, W_READINESS = range(6)
MAKESPAN, STARTS, WAITS, MAX_WAIT, DELAYS, EMERGENCIES, THEATRE, RESERVE = range(6, 14)
# W_MOVE is 0 unless the replan is calm. With IN_TURN no case is booked into a gap.
W_MOVE, IN_TURN = range(14, 16)
# Written by the decoders: when the day ends, and the rooms' overtime.
FINISH, OVERTIME = range(16, 18)
# For `execution`: whether the day has rules, and what holds and delays cost; the blocks of
# scenarios and of futures in `scratch`; the units; and a future's most emergencies. A patient
# counts as held by degrees over HOLD_RAMP minutes around the limit. It writes the last three.
RULED, W_HOLD, W_LONGEST_HOLD, W_HELD, HOLD_LIMIT, W_LATE, DELAY_LIMIT = range(18, 25)
SCENARIOS, FUTURES, UNITS, TO_COME, HOLD_RAMP, SAMPLED_FINISH, HELD, RESPONSE = range(25, 33)
SETTINGS = 33


@inlined
def reset(tables: Tables) -> None:
    """Put rooms and staff back as they were before any case was booked."""
    initial, state = tables.initial.flat, tables.state.flat
    for cell in range(tables.state.size):
        state[cell] = initial[cell]


@inlined
def weigh(tables: Tables, makespan: float, starts: float, waits: float, max_wait: float) -> float:
    """The study's fitness, with the rooms' case counts read from the state."""
    weights, state = tables.settings, tables.state
    imbalance = 0.0
    for stage in range(state.shape[1]):
        rooms = tables.sizes[ROOMS, stage]
        total = squares = unused = 0.0
        for room in range(rooms):
            load = state[LOAD, stage, room]
            total += load
            squares += load * load
            unused += load == 0.0
        imbalance += np.sqrt(rooms * squares - total * total) / total + unused * (unused + 1.0)
    return float(
        makespan
        + weights[W_START] * starts
        + weights[W_WAIT] * waits
        + weights[W_MAX_WAIT] * max_wait
        + weights[W_IMBALANCE] * imbalance
    )


@inlined
def earliest(tables: Tables, layer: int, stage: int, count: int) -> int:
    """The first of a stage's rooms or staff to be free; ties go to the first in the pool."""
    first, time = 0, tables.state[layer, stage, 0]
    for unit in range(1, count):
        free = tables.state[layer, stage, unit]
        first = unit if free < time else first
        time = lesser(free, time)
    return first
