"""The `paper` decoder: the three-stage simulation behind the published figures.

It does not keep the study's constraints, so it serves replication only.
"""

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater, lesser
from surgbench.core.problem import Decoder, Tables
from surgbench.problems.surgery.published.batches import score_batch
from surgbench.problems.surgery.strict import decoder as strict
from surgbench.problems.surgery.strict.layout import (
    CLEANUP,
    DURATION,
    LOAD,
    MEMBER,
    ROOM,
    ROOM_FREE,
    SETUP,
    STAFF,
    STAFF_FREE,
    START,
    earliest,
    reset,
    weigh,
)

# scratch[queue, place, ...]: the cases pending at stages 2 and 3, sorted by key and then case.
KEY, CASE = range(2)


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The fitness of a whole genome; this model has no partial schedules."""
    items, state = tables.items, tables.state
    cases = len(items)
    for_surgery, for_recovery = tables.scratch[0], tables.scratch[1]
    reset(tables)
    makespan = starts = waits = max_wait = 0.0

    for turn in range(cases):
        case = genome[turn]
        ready = state[STAFF_FREE, 0, 0]
        _, end = _book(tables, case, 0, genome[cases + 3 * case], ready)
        _use_first_member(tables, case, 0, turn, end)
        _enqueue(for_surgery, 0, turn, end, case)
        starts += items[case, 0, START]

    operated = recovered = 0
    while recovered < cases:
        if recovered == operated or (
            operated < cases and _precedes(for_surgery[operated], for_recovery[recovered])
        ):
            case = int(for_surgery[operated, CASE])
            genes, ended = cases + 3 * case, for_surgery[operated, KEY]
            member = earliest(tables, STAFF_FREE, 1, tables.sizes[STAFF, 1])
            ready = greater(state[STAFF_FREE, 1, member], ended - items[case, 1, SETUP])
            _, end = _book(tables, case, 1, genome[genes + 1], ready)
            state[STAFF_FREE, 1, member] = end + items[case, 1, CLEANUP]
            items[case, 1, MEMBER] = member
            onward = greater(state[ROOM_FREE, 2, genome[genes + 2]], state[STAFF_FREE, 2, 0])
            _enqueue(for_recovery, recovered, operated, greater(end, onward), case)
            start = items[case, 1, START]
            operated += 1
        else:
            case = int(for_recovery[recovered, CASE])
            genes, ended = cases + 3 * case, items[case, 1, START] + items[case, 1, DURATION]
            ready = greater(state[STAFF_FREE, 2, 0], ended - items[case, 2, SETUP])
            setup_start, end = _book(tables, case, 2, genome[genes + 2], ready)
            _use_first_member(tables, case, 2, recovered, end)
            # The model's one trace of blocking. Stage 1 is fully booked, so it needs none.
            room, member = genome[genes + 1], int(items[case, 1, MEMBER])
            state[ROOM_FREE, 1, room] = greater(state[ROOM_FREE, 1, room], setup_start)
            state[STAFF_FREE, 1, member] = greater(state[STAFF_FREE, 1, member], setup_start)
            makespan = greater(makespan, end + items[case, 2, CLEANUP])
            start = items[case, 2, START]
            recovered += 1
        starts += start
        waits += start - ended
        max_wait = greater(max_wait, start - ended)
    return weigh(tables, makespan, starts, waits, max_wait)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """Take the rooms that the strict decoder would choose, and score them in this model."""
    strict.complete(genome, len(tables.items), tables)
    return score(genome, placed, tables)


DECODER = Decoder(score, complete, batch=score_batch)


def name_staff(tables: Tables) -> None:
    """After `score`, replace the turns noted at stages 1 and 3 with the members who took them."""
    for stage in (0, 2):
        rows, free = tables.items[:, stage], np.zeros(tables.sizes[STAFF, stage])
        for case in np.argsort(rows[:, MEMBER]):
            rows[case, MEMBER] = member = free.argmin()
            free[member] = rows[case, START] + rows[case, DURATION] + rows[case, CLEANUP]


@inlined
def _book(tables: Tables, case: int, stage: int, room: int, ready: float) -> tuple[float, float]:
    """Take a room from `ready` or as soon after as it is free; the setup's start and the end."""
    items, state = tables.items, tables.state
    setup_start = greater(state[ROOM_FREE, stage, room], ready)
    start = items[case, stage, START] = setup_start + items[case, stage, SETUP]
    end = start + items[case, stage, DURATION]
    items[case, stage, ROOM] = room
    state[ROOM_FREE, stage, room] = end + items[case, stage, CLEANUP]
    state[LOAD, stage, room] += 1.0
    return setup_start, end


@inlined
def _use_first_member(tables: Tables, case: int, stage: int, turn: int, end: float) -> None:
    """At stages 1 and 3 the fitness needs no names, so free times are simply kept sorted."""
    state, last = tables.state, tables.sizes[STAFF, stage] - 1
    tables.items[case, stage, MEMBER] = turn
    free = end + tables.items[case, stage, CLEANUP]
    for place in range(last):
        following = state[STAFF_FREE, stage, place + 1]
        state[STAFF_FREE, stage, place] = lesser(free, following)
        free = greater(free, following)
    state[STAFF_FREE, stage, last] = free


@inlined
def _precedes(first: Floats, second: Floats) -> bool:
    return bool(
        first[KEY] < second[KEY] or (first[KEY] == second[KEY] and first[CASE] < second[CASE])
    )


@inlined
def _enqueue(queue: Floats, head: int, tail: int, key: float, case: int) -> None:
    while tail > head and (
        key < queue[tail - 1, KEY] or (key == queue[tail - 1, KEY] and case < queue[tail - 1, CASE])
    ):
        queue[tail, KEY], queue[tail, CASE] = queue[tail - 1, KEY], queue[tail - 1, CASE]
        tail -= 1
    queue[tail, KEY], queue[tail, CASE] = key, case
