"""The decoder of days with rules, and of calm replans: each case into the first gap that fits.

Hours and surgeons leave gaps, which the plain decoder could never fill.
"""

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater, lesser
from surgbench.core.problem import Decoder, Tables
from surgbench.problems.surgery.strict.booking import (
    OTHER_THEATRE,
    book_elective,
    book_emergency,
    earliest_begin,
)
from surgbench.problems.surgery.strict.calendars import clear
from surgbench.problems.surgery.strict.layout import (
    AFTER_FIRST,
    ALLOWED,
    ARRIVAL,
    BOOKED,
    BOOKINGS,
    CLOSING,
    DELAYS,
    DUE,
    DURATION,
    EMERGENCIES,
    FINISH,
    FIRST,
    LAST,
    LATE_COST,
    MAKESPAN,
    MAX_WAIT,
    OPEN_FROM,
    OVERTIME,
    PLANNED,
    PLANNED_ROOM,
    RESERVE,
    ROOM,
    ROOM_UNIT,
    ROOMS,
    SETUP,
    STAFF_UNIT,
    START,
    STARTS,
    THEATRE,
    TURN,
    UNIT,
    W_DELAY,
    W_MAX_WAIT,
    W_MOVE,
    W_READINESS,
    W_START,
    W_WAIT,
    WAITS,
)

_DUE, _FIRST, _OTHERS = range(3)


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The fitness with the genome's rooms. A gene for a room that will not do means another."""
    return _decode(genome, placed, tables, False)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """The same, with each case given the rooms that suit it best when its turn comes."""
    return _decode(genome, placed, tables, True)


DECODER = Decoder(score, complete)
ORDER_DECODER = Decoder(complete, complete)


@kernel
def _decode(genome: Ints, placed: int, tables: Tables, greedy: bool) -> float:
    """Emergencies, then patients who are soon due and can stay, then first cases, then the rest."""
    items, settings, state = tables.items, tables.settings, tables.state
    clear(tables)
    finish, moves = settings[MAKESPAN], 0.0
    turn = emergencies = int(settings[EMERGENCIES])
    for case in range(len(items)):
        items[case, 0, BOOKED], items[case, 0, TURN] = case < emergencies, case
        if not greedy:
            _read_rooms(genome, case, tables)
    for case in range(emergencies):
        finish = greater(finish, book_emergency(tables, case, greedy))
    for wave in range(_DUE if settings[W_MOVE] else _FIRST, _OTHERS + 1):
        for unit in range(len(state) if wave == _OTHERS else 0):
            after = state[unit, UNIT, AFTER_FIRST]
            state[unit, UNIT, OPEN_FROM] = greater(state[unit, UNIT, OPEN_FROM], after)
        for position in range(placed):
            case = genome[position]
            if items[case, 0, BOOKED] or (wave == _FIRST and not items[case, 0, FIRST]):
                continue
            if wave == _DUE:
                if not (items[case, 0, DUE] and _can_stay(tables, case)):
                    if not greedy:
                        _read_rooms(genome, case, tables)
                    continue
            elif greedy:
                earliest_begin(tables, case, True)
            # Timed again in the chosen rooms, so that `score` gives this genome the same fitness.
            begin = earliest_begin(tables, case, False)
            finish = greater(finish, book_elective(tables, case, begin))
            items[case, 0, BOOKED], items[turn, 0, TURN] = 1, case
            turn += 1
            if items[case, 0, PLANNED] >= 0:
                theatre = items[case, int(settings[THEATRE])]
                moves += begin - items[case, 0, PLANNED]
                moves += OTHER_THEATRE * (theatre[ROOM] != theatre[PLANNED_ROOM])
    if greedy and len(genome) > len(items):
        for case in range(len(items)):
            for stage in range(items.shape[1]):
                gene = len(items) + items.shape[1] * case + stage
                genome[gene] = items[case, stage, ROOM] * items[case, 0, BOOKED]
    settings[FINISH] = finish
    return float(finish + settings[W_MOVE] * moves + _time_costs(tables) + _late_costs(tables))


@inlined
def _read_rooms(genome: Ints, case: int, tables: Tables) -> None:
    items = tables.items
    for stage in range(items.shape[1]):
        gene = genome[len(items) + items.shape[1] * case + stage]
        items[case, stage, ROOM] = tables.sizes[int(items[case, stage, ALLOWED]) + 1, gene]


@inlined
def _can_stay(tables: Tables, case: int) -> bool:
    items = tables.items
    for stage in range(items.shape[1]):
        items[case, stage, ROOM] = items[case, stage, PLANNED_ROOM]
    return bool(earliest_begin(tables, case, False) <= items[case, 0, PLANNED] + 1e-6)


@inlined
def _time_costs(tables: Tables) -> float:
    """The weighted starts, holds and emergencies' delays."""
    items, settings = tables.items, tables.settings
    starts, delays = settings[STARTS], settings[DELAYS]
    waits, max_wait = settings[WAITS], settings[MAX_WAIT]
    for case in range(len(items)):
        ended = -1.0
        for stage in range(items.shape[1] if items[case, 0, BOOKED] else 0):
            if items[case, stage, DURATION]:
                start = items[case, stage, START]
                starts += start
                if ended >= 0:
                    waits, max_wait = waits + start - ended, greater(max_wait, start - ended)
                elif case < settings[EMERGENCIES]:
                    delays += start - items[case, stage, SETUP] - items[case, 0, ARRIVAL]
                ended = start + items[case, stage, DURATION]
    held = settings[W_WAIT] * waits + settings[W_MAX_WAIT] * max_wait
    return float(settings[W_START] * starts + held + settings[W_DELAY] * delays)


@inlined
def _late_costs(tables: Tables) -> float:
    """The weighted overtime, and the time that one more case would add."""
    settings, state, sizes = tables.settings, tables.state, tables.sizes
    cost = settings[OVERTIME] = 0.0
    for unit in range(len(state)):
        if state[unit, UNIT, BOOKINGS]:
            overtime = greater(state[unit, UNIT, LAST] - state[unit, UNIT, CLOSING], 0.0)
            cost += state[unit, UNIT, LATE_COST] * overtime
            settings[OVERTIME] += overtime * (unit < sizes[STAFF_UNIT, 0])
    theatre, soonest = int(settings[THEATRE]), np.inf
    for room in range(sizes[ROOMS, theatre]):
        soonest = lesser(soonest, state[sizes[ROOM_UNIT, theatre] + room, UNIT, LAST])
    unready = greater(soonest + settings[RESERVE] - settings[FINISH], 0.0)
    return float(cost + settings[W_READINESS] * unready)
