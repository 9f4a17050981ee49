"""The `paper` decoder: the three-stage simulation behind the published figures.

It does not keep the study's constraints, so it serves replication only.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.tables import Tables
from surgbench.core.operators import greater, lesser
from surgbench.core.problem import Decoder
from surgbench.problems.surgery.published.batches import score_batch
from surgbench.problems.surgery.published.workspace import (
    PREPARATION,
    RECOVERY,
    SURGERY,
    Workspace,
    workspace_in,
)
from surgbench.problems.surgery.strict import decoder as strict
from surgbench.problems.surgery.strict.fitness import begin_plan, weigh
from surgbench.problems.surgery.strict.records import Day, Plan, State, day_of, plan_of, views


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The fitness of a whole genome; this model has no partial schedules."""
    day, state, plan = views(tables)
    space, cases, totals = workspace_in(tables.scratch), len(day.cases), plan.totals
    for_surgery, for_recovery = space.queues[SURGERY], space.queues[RECOVERY]
    staff = space.staff_free
    begin_plan(day, state, plan)
    for at in range(len(staff)):
        for member in range(staff.shape[1]):
            staff[at, member] = 0.0

    for turn in range(cases):
        case = genome[turn]
        _, end = _book(genome, day, state, plan, case, PREPARATION, staff[PREPARATION, 0])
        _use_first_member(
            space, case, PREPARATION, turn, end + day.steps[case, PREPARATION].cleanup
        )
        _enqueue(for_surgery, 0, turn, end, case)

    operated = recovered = 0
    while recovered < cases:
        if recovered == operated or (
            operated < cases and _precedes(for_surgery[operated], for_recovery[recovered])
        ):
            case, ended, at = for_surgery[operated].case, for_surgery[operated].key, SURGERY
            member = space.members[case, at] = _first_free(staff[at], space.pools[at])
            ready = greater(staff[at, member], ended - day.steps[case, at].setup)
            _, end = _book(genome, day, state, plan, case, at, ready)
            staff[at, member] = end + day.steps[case, at].cleanup
            onward = greater(
                state.units[_room(genome, day, case, RECOVERY)].free, staff[RECOVERY, 0]
            )
            _enqueue(for_recovery, recovered, operated, greater(end, onward), case)
            operated += 1
        else:
            case, at = for_recovery[recovered].case, RECOVERY
            ended = plan.starts[case, SURGERY] + day.steps[case, SURGERY].duration
            ready = greater(staff[at, 0], ended - day.steps[case, at].setup)
            setup_start, end = _book(genome, day, state, plan, case, at, ready)
            _use_first_member(space, case, at, recovered, end + day.steps[case, at].cleanup)
            # The model's one trace of blocking. Stage 1 is fully booked, so it needs none.
            room, member = state.units[plan.units[case, SURGERY, 0]], space.members[case, SURGERY]
            room.free = greater(room.free, setup_start)
            staff[SURGERY, member] = greater(staff[SURGERY, member], setup_start)
            totals.makespan = greater(totals.makespan, end + day.steps[case, at].cleanup)
            recovered += 1
        totals.waits += plan.starts[case, at] - ended
        totals.max_wait = greater(totals.max_wait, plan.starts[case, at] - ended)
    return weigh(day, state, totals)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """Take the rooms that the strict decoder would choose, and score them in this model."""
    strict.complete(genome, len(views(tables)[0].cases), tables)
    return score(genome, placed, tables)


DECODER = Decoder(score, complete, batch=score_batch)


def staff_of(tables: Tables) -> Ints:
    """After `score`, each operation's staff member. At two stages it has noted only their turns."""
    steps, starts, space = day_of(tables).steps, plan_of(tables).starts, Workspace(tables.scratch)
    members: Ints = space.members.copy()
    releases = starts + steps["duration"] + steps["cleanup"]
    for at in (PREPARATION, RECOVERY):
        free = np.zeros(space.pools[at])
        for case in np.argsort(members[:, at]):
            members[case, at] = member = free.argmin()
            free[member] = releases[case, at]
    return members


@inlined
def _room(genome: Ints, day: Day, case: int, at: int) -> Any:
    return day.stages[at].first_room + np.uint32(genome[len(day.cases) + 3 * case + at])


@inlined
def _book(
    genome: Ints, day: Day, state: State, plan: Plan, case: int, at: int, ready: float
) -> tuple[float, float]:
    """Take a room from `ready` or as soon after as it is free; the setup's start and the end."""
    step, number = day.steps[case, at], _room(genome, day, case, at)
    room = state.units[number]
    setup_start = greater(room.free, ready)
    start = setup_start + step.setup
    plan.starts[case, at], plan.units[case, at, 0] = start, number
    plan.totals.starts += start
    room.free = start + step.duration + step.cleanup
    room.load += 1.0
    return setup_start, start + step.duration


@inlined
def _first_free(free: Floats, count: int) -> int:
    """Ties go to the first in the pool."""
    first, soonest = 0, free[0]
    for member in range(1, count):
        first = member if free[member] < soonest else first
        soonest = lesser(free[member], soonest)
    return first


@inlined
def _use_first_member(space: Workspace, case: int, at: int, turn: int, free: float) -> None:
    """At stages 1 and 3 the fitness needs no names, so free times are simply kept sorted."""
    space.members[case, at], last = turn, space.pools[at] - 1
    for place in range(last):
        following = space.staff_free[at, place + 1]
        space.staff_free[at, place] = lesser(free, following)
        free = greater(free, following)
    space.staff_free[at, last] = free


@inlined
def _precedes(first: Any, second: Any) -> bool:
    return bool(first.key < second.key or (first.key == second.key and first.case < second.case))


@inlined
def _enqueue(queue: Any, head: int, tail: int, key: float, case: int) -> None:
    while tail > head:
        ahead = queue[tail - 1]
        if ahead.key < key or (ahead.key == key and ahead.case < case):
            break
        queue[tail] = ahead
        tail -= 1
    queue[tail].key, queue[tail].case = key, case
