"""The `paper` decoder for a batch of genomes, with the same values to the last bit.

One genome's steps each wait for the last, and branch unpredictably. Here the genomes take every
step side by side, each in a lane, and vector instructions find who is next in all lanes at once.
A population meets the same genome again and again, so recent values are remembered.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import (
    DOUBLE_WIDTH,
    each_double,
    if_at_most,
    load,
    maximum,
    minimum,
    store,
)
from surgbench.core.jit.tables import Tables
from surgbench.core.operators import greater
from surgbench.problems.surgery.published.workspace import (
    MEMORY_BITS,
    PREPARATION,
    RECOVERY,
    SURGERY,
    Workspace,
    workspace_in,
)
from surgbench.problems.surgery.strict.fitness import weigh
from surgbench.problems.surgery.strict.records import Day, views

#: The key of a case that has no operation left.
_DONE = 1e300


@kernel
def score_batch(genomes: Ints, cases: int, tables: Tables) -> float:
    space, waiting = workspace_in(tables.scratch), 0
    for row in range(len(genomes)):
        key = np.uint64(1)
        for gene in range(genomes.shape[1]):
            key += np.uint64(genomes[row, gene]) * space.multipliers[gene]
        known = space.memory[key >> np.uint64(64 - MEMORY_BITS)]
        if known.key == key:
            tables.scratch[row, 0, 0] = known.fitness
        else:
            space.waiting[waiting].row, space.waiting[waiting].key = row, key
            waiting += 1
        if waiting == DOUBLE_WIDTH or (waiting and row == len(genomes) - 1):
            _score_waiting(genomes, np.uint32(waiting), tables)
            waiting = 0
    return 0.0


@inlined
def _score_waiting(genomes: Ints, lanes: Any, tables: Tables) -> None:
    day, state, plan = views(tables)
    space, totals, last_stage = workspace_in(tables.scratch), plan.totals, day.stages[RECOVERY]
    _clear(space)
    for turn in range(len(day.cases)):
        _prepare(genomes, lanes, day, space, turn)
    for _ in range(2 * len(day.cases)):
        _find_next(space)
        _advance(lanes, day, space)
    for lane in range(lanes):
        for room in range(len(space.rooms)):
            state.units[room].load = space.rooms[room].load[lane]
        totals.makespan = 0.0
        for room in range(last_stage.first_room, last_stage.first_room + last_stage.rooms):
            totals.makespan = greater(totals.makespan, space.rooms[room].free[lane])
        totals.starts, totals.waits = space.sums.starts[lane], space.sums.waits[lane]
        totals.max_wait = space.sums.max_wait[lane]
        own = space.waiting[lane]
        known = space.memory[own.key >> np.uint64(64 - MEMORY_BITS)]
        known.key, known.fitness = own.key, weigh(day, state, totals)
        tables.scratch[own.row, 0, 0] = known.fitness


@inlined
def _clear(space: Workspace) -> None:
    zero = each_double(0.0)
    for room in range(len(space.rooms)):
        store(space.rooms[room].free, zero)
        store(space.rooms[room].load, zero)
    for at in range(len(space.pools)):
        for member in range(space.pools[at]):
            store(space.staff[at, member].free, zero)
    store(space.sums.starts, zero)
    store(space.sums.waits, zero)
    store(space.sums.max_wait, zero)


@inlined
def _prepare(genomes: Ints, lanes: Any, day: Day, space: Workspace, turn: int) -> None:
    """Book the first stage of each lane's case at this place in its order."""
    staff, now = space.staff[PREPARATION, 0], space.turn
    for lane in range(lanes):
        row = space.waiting[lane].row
        number = np.uint32(genomes[row, np.uint32(turn)])
        step, case = day.steps[number, PREPARATION], space.cases[number]
        room = space.rooms[_room(genomes, day, row, number, PREPARATION)]
        case.room[lane] = _room(genomes, day, row, number, SURGERY)
        case.other[lane] = _room(genomes, day, row, number, RECOVERY)
        start = greater(room.free[lane], staff.free[lane]) + step.setup
        end = start + step.duration
        now.start[lane] = start
        case.key[lane] = case.ended[lane] = end
        case.stage[lane] = SURGERY
        room.free[lane] = now.freed[lane] = end + step.cleanup
        room.load[lane] += 1.0
    store(space.sums.starts, load(space.sums.starts) + load(now.start))
    _free_first_member(space, PREPARATION)


@inlined
def _find_next(space: Workspace) -> None:
    """The case with the least key, and the first member of the surgery's staff to be free."""
    which, least = each_double(0.0), load(space.cases[0].key)
    for case in range(1, len(space.cases)):
        key = load(space.cases[case].key)
        which, least = if_at_most(least, key, which, each_double(case)), minimum(key, least)
    store(space.turn.case, which)
    which, least = each_double(0.0), load(space.staff[SURGERY, 0].free)
    for member in range(1, space.pools[SURGERY]):
        free = load(space.staff[SURGERY, member].free)
        which, least = if_at_most(least, free, which, each_double(member)), minimum(free, least)
    store(space.turn.member, which)
    store(space.stages[SURGERY].staff_free, least)
    store(space.stages[RECOVERY].staff_free, load(space.staff[RECOVERY, 0].free))


@inlined
def _advance(lanes: Any, day: Day, space: Workspace) -> None:
    """Book the next operation. Surgery and recovery share one path, and products take the place
    of branches, which the processor would mispredict half the time.
    """
    now, sums, recovery = space.turn, space.sums, space.stages[RECOVERY]
    for lane in range(lanes):
        number = np.uint32(np.int64(now.case[lane]))
        case = space.cases[number]
        at, ended = case.stage[lane], case.ended[lane]
        step, stage = day.steps[number, at], space.stages[at]
        room, other = space.rooms[case.room[lane]], space.rooms[case.other[lane]]
        is_last, recovery_free = stage.is_last[lane], recovery.staff_free[lane]
        setup_start = greater(room.free[lane], greater(stage.staff_free[lane], ended - step.setup))
        start = setup_start + step.setup
        end = start + step.duration
        room.free[lane] = release = end + step.cleanup
        room.load[lane] += 1.0
        case.key[lane] = greater(end, greater(other.free[lane], recovery_free)) + is_last * _DONE
        case.ended[lane], case.stage[lane] = end, RECOVERY
        case.room[lane], case.other[lane] = case.other[lane], case.room[lane]
        # In recovery a case raises the free times of the room and the member that it leaves.
        left, freed = is_last * setup_start, is_last * release
        other.free[lane] = greater(other.free[lane], left)
        first_free = np.int64(now.member[lane])
        case.member[lane] = first_free + (at - SURGERY) * (case.member[lane] - first_free)
        member = space.staff[SURGERY, case.member[lane]]
        member.free[lane] = greater(member.free[lane], greater(left, release - freed))
        now.freed[lane] = greater(freed, recovery_free)
        now.start[lane], now.wait[lane] = start, start - ended
    store(sums.starts, load(sums.starts) + load(now.start))
    store(sums.waits, load(sums.waits) + load(now.wait))
    store(sums.max_wait, maximum(load(sums.max_wait), load(now.wait)))
    _free_first_member(space, RECOVERY)


@inlined
def _free_first_member(space: Workspace, at: int) -> None:
    """These free times are kept sorted. The first of them becomes `freed`."""
    free, last = load(space.turn.freed), space.pools[at] - 1
    for place in range(last):
        following = load(space.staff[at, place + 1].free)
        store(space.staff[at, place].free, minimum(free, following))
        free = maximum(free, following)
    store(space.staff[at, last].free, free)


@inlined
def _room(genomes: Ints, day: Day, row: Any, case: Any, at: Any) -> Any:
    gene = np.uint32(len(day.cases)) + np.uint32(3) * case + np.uint32(at)
    return day.stages[at].first_room + np.uint32(genomes[row, gene])
