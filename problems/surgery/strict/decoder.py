"""The `strict` decoder: case by case, each after all that its rooms already hold."""

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater, lesser
from surgbench.core.problem import Decoder, Tables
from surgbench.problems.surgery.strict.layout import (
    ARRIVAL,
    CLEANUP,
    CLOSES,
    DELAYS,
    DURATION,
    EMERGENCIES,
    FAIR_SHARE,
    FINISH,
    LOAD,
    MAKESPAN,
    MAX_WAIT,
    MEMBER,
    OPENS,
    RESERVE,
    ROOM,
    ROOM_FREE,
    ROOMS,
    SETUP,
    SHARED,
    STAFF_FREE,
    START,
    STARTS,
    THEATRE,
    W_DELAY,
    W_READINESS,
    WAITS,
    earliest,
    reset,
    weigh,
)


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The whole day's fitness with the genome's rooms."""
    return _decode(genome, placed, tables, False)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """The same, with each case given rooms that let it start soonest.

    A genome that is the order alone has no place for them, and they stay in the tables.
    """
    return _decode(genome, placed, tables, True)


DECODER = Decoder(score, complete)
ORDER_DECODER = Decoder(complete, complete)


@inlined
def _decode(genome: Ints, placed: int, tables: Tables, greedy: bool) -> float:
    items, settings = tables.items, tables.settings
    stages = items.shape[1]
    reset(tables)
    makespan, starts = settings[MAKESPAN], settings[STARTS]
    waits, max_wait, delays = settings[WAITS], settings[MAX_WAIT], settings[DELAYS]

    # Emergencies are the first items, in arrival order, and go first whatever the genome says.
    emergencies = int(settings[EMERGENCIES])
    for case in range(emergencies):
        makespan = greater(makespan, _book_emergency(genome, case, tables, greedy))
        delays += items[case, 0, START] - items[case, 0, SETUP] - items[case, 0, ARRIVAL]
        starts += items[case, 0, START]
        for stage in range(1, stages):
            ended = items[case, stage - 1, START] + items[case, stage - 1, DURATION]
            wait = items[case, stage, START] - ended
            starts += items[case, stage, START]
            waits += wait
            max_wait = greater(max_wait, wait)

    state, sizes = tables.state, tables.sizes
    for position in range(placed):
        case = genome[position]
        if case < emergencies:
            continue
        genes = len(items) + stages * case
        # An elective case starts when it can pass through every stage without waiting.
        begin = -np.inf
        for stage in range(stages):
            if greedy:
                free = _soonest_room(tables, stage)
            else:
                free = state[ROOM_FREE, stage, genome[genes + stage]]
            if sizes[SHARED, stage]:
                free = greater(free, _take_shared_staff(tables, case, stage))
            begin = greater(begin, free - items[case, stage, OPENS])
        for stage in range(stages):
            setup_start = begin + items[case, stage, OPENS]
            room = _pick_room(tables, stage, setup_start) if greedy else genome[genes + stage]
            if greedy and len(genome) > len(items):
                genome[genes + stage] = room
            items[case, stage, START] = setup_start + items[case, stage, SETUP]
            starts += items[case, stage, START]
            release = begin + items[case, stage, CLOSES]
            _occupy(tables, case, stage, room, release)
            makespan = greater(makespan, release)

    fitness = weigh(tables, makespan, starts, waits, max_wait) + settings[W_DELAY] * delays
    if settings[W_READINESS]:
        with_another = _soonest_room(tables, int(settings[THEATRE])) + settings[RESERVE]
        fitness += settings[W_READINESS] * greater(with_another - makespan, 0.0)
    settings[FINISH] = makespan
    return float(fitness)


@inlined
def _book_emergency(genome: Ints, case: int, tables: Tables, greedy: bool) -> float:
    """Book each stage as early as it can go, holding the patient between. Returns the finish."""
    items = tables.items
    stages = items.shape[1]
    genes = len(items) + stages * case
    arrival = ended = items[case, 0, ARRIVAL]
    for stage in range(stages):
        setup = items[case, stage, SETUP]
        ready = greater(arrival, ended - setup)
        if tables.sizes[SHARED, stage]:
            ready = greater(ready, _take_shared_staff(tables, case, stage))
        if greedy:
            room = _pick_room(tables, stage, greater(ready, _soonest_room(tables, stage)))
            if len(genome) > len(items):
                genome[genes + stage] = room
        else:
            room = genome[genes + stage]
        items[case, stage, ROOM] = room
        ready = greater(ready, tables.state[ROOM_FREE, stage, room])
        items[case, stage, START] = ready + setup
        ended = ready + setup + items[case, stage, DURATION]
    finish = 0.0
    for stage in range(stages):
        leave = items[case, stage + 1, START] if stage + 1 < stages else ended
        release = leave + items[case, stage, CLEANUP]
        _occupy(tables, case, stage, int(items[case, stage, ROOM]), release)
        finish = greater(finish, release)
    return finish


@inlined
def _soonest_room(tables: Tables, stage: int) -> float:
    soonest = np.inf
    for room in range(tables.sizes[ROOMS, stage]):
        soonest = lesser(soonest, tables.state[ROOM_FREE, stage, room])
    return soonest


@inlined
def _pick_room(tables: Tables, stage: int, needed: float) -> int:
    """Of the rooms free in time, the one least over its share; then the one idle least long."""
    best, least = 0, np.inf
    for room in range(tables.sizes[ROOMS, stage]):
        idle = needed - tables.state[ROOM_FREE, stage, room]
        excess = greater(
            tables.state[LOAD, stage, room] + 1.0 - tables.sizes[FAIR_SHARE, stage], 0.0
        )
        # The second term rules out a busy room, with no branch to mispredict.
        cost = greater(excess * 1e7 + idle, (idle + 1e-9) * -1e300)
        best = room if cost < least else best
        least = lesser(least, cost)
    return best


@inlined
def _take_shared_staff(tables: Tables, case: int, stage: int) -> float:
    """Give the operation the first staff member to be free, and return when that is."""
    member = earliest(tables, STAFF_FREE, stage, tables.sizes[SHARED, stage])
    tables.items[case, stage, MEMBER] = member
    return float(tables.state[STAFF_FREE, stage, member])


@inlined
def _occupy(tables: Tables, case: int, stage: int, room: int, release: float) -> None:
    tables.items[case, stage, ROOM] = room
    tables.state[ROOM_FREE, stage, room] = release
    tables.state[LOAD, stage, room] += 1.0
    if tables.sizes[SHARED, stage]:
        tables.state[STAFF_FREE, stage, int(tables.items[case, stage, MEMBER])] = release
