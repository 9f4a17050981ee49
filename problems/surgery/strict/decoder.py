"""The `strict` decoder: case by case, each after all that its units already hold."""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.tables import Tables
from surgbench.core.operators import greater, lesser
from surgbench.problems.surgery.strict.fitness import begin_plan, weigh
from surgbench.problems.surgery.strict.records import Day, Plan, State, views

#: In the choice of a room, a case over its fair share counts as so many idle minutes.
OVER_SHARE = 1e7


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The whole day's fitness with the genome's rooms."""
    stages = views(tables)[0].stages
    if len(stages) == 3 and stages[0].demands + stages[1].demands + stages[2].demands == 3:
        return _decode_three_rooms(genome, placed, tables)
    return _decode(genome, placed, tables, False)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """The same, with each case given rooms that let it start soonest.

    A genome that is the order alone has no place for them, and they are only in the plan.
    """
    return _decode(genome, placed, tables, True)


@inlined
def _decode(genome: Ints, placed: int, tables: Tables, greedy: bool) -> float:
    day, state, plan = views(tables)
    cases, stages = day.steps.shape
    book_emergencies(genome, day, state, plan, greedy)
    makespan, starts = plan.totals.makespan, plan.totals.starts
    for position in range(placed):
        case = np.uint32(genome[position])
        if case < day.settings.emergencies:
            continue
        genes = cases + stages * case
        # An elective case starts when it can pass through every stage without waiting.
        begin = -np.inf
        for at in range(stages):
            stage = day.stages[at]
            if greedy:
                free = soonest_room(stage, state)
            else:
                free = state.units[stage.first_room + np.uint32(genome[genes + at])].free
            if stage.demands > 1:
                free = greater(free, _choose_other_units(day, state, plan, case, at))
            begin = greater(begin, free - day.steps[case, at].opens)
        for at in range(stages):
            stage, step = day.stages[at], day.steps[case, at]
            setup_start, release = begin + step.opens, begin + step.closes
            room = _pick_room(stage, state, setup_start) if greedy else genome[genes + at]
            if greedy and len(genome) > cases:
                genome[genes + at] = room
            plan.starts[case, at] = start = setup_start + step.setup
            _occupy(stage, state, plan, case, at, stage.first_room + np.uint32(room), release)
            makespan, starts = greater(makespan, release), starts + start
    plan.totals.makespan, plan.totals.starts = makespan, starts
    return fitness(day, state, plan.totals)


@inlined
def _decode_three_rooms(genome: Ints, placed: int, tables: Tables) -> float:
    """`_decode` for the usual day, whose three stages need only a room each. It is unrolled."""
    day, state, plan = views(tables)
    book_emergencies(genome, day, state, plan, False)
    makespan, starts, cases = plan.totals.makespan, plan.totals.starts, np.uint32(len(day.steps))
    emergencies = day.settings.emergencies
    firsts = day.stages[0].first_room, day.stages[1].first_room, day.stages[2].first_room
    for position in range(np.uint32(placed)):
        case = np.uint32(genome[position])
        if case < emergencies:
            continue
        genes = cases + np.uint32(3) * case
        rooms = (
            firsts[0] + np.uint32(genome[genes]),
            firsts[1] + np.uint32(genome[genes + np.uint32(1)]),
            firsts[2] + np.uint32(genome[genes + np.uint32(2)]),
        )
        begin = state.units[rooms[0]].free - day.steps[case, 0].opens
        begin = greater(begin, state.units[rooms[1]].free - day.steps[case, 1].opens)
        begin = greater(begin, state.units[rooms[2]].free - day.steps[case, 2].opens)
        for at in range(3):
            step, room = day.steps[case, at], state.units[rooms[at]]
            plan.starts[case, at] = start = begin + step.opens + step.setup
            plan.units[case, at, 0] = rooms[at]
            room.free = release = begin + step.closes
            room.load += 1.0
            makespan, starts = greater(makespan, release), starts + start
    plan.totals.makespan, plan.totals.starts = makespan, starts
    return fitness(day, state, plan.totals)


@inlined
def fitness(day: Day, state: State, totals: Any) -> float:
    """The study's, with the emergencies' delays and the time that one more case would add."""
    value = weigh(day, state, totals) + day.weights.delay * totals.delays
    if day.weights.readiness:
        with_another = soonest_room(day.stages[day.settings.theatre], state) + day.settings.reserve
        value += day.weights.readiness * greater(with_another - totals.makespan, 0.0)
    return float(value)


@kernel
def book_emergencies(genome: Ints, day: Day, state: State, plan: Plan, greedy: bool) -> None:
    """Begin a plan with them, whatever the genome's order. Each stage goes as early as it can."""
    begin_plan(day, state, plan)
    (cases, stages), totals = day.steps.shape, plan.totals
    for case in range(day.settings.emergencies):
        genes = cases + stages * case
        arrival = ended = day.cases[case].arrival
        for at in range(stages):
            stage, step = day.stages[at], day.steps[case, at]
            ready = greater(arrival, ended - step.setup)
            ready = greater(ready, _choose_other_units(day, state, plan, case, at))
            if greedy:
                room = _pick_room(stage, state, greater(ready, soonest_room(stage, state)))
                if len(genome) > cases:
                    genome[genes + at] = room
            else:
                room = genome[genes + at]
            plan.units[case, at, 0] = stage.first_room + room
            start = greater(ready, state.units[stage.first_room + room].free) + step.setup
            plan.starts[case, at] = start
            totals.starts += start
            if at:
                totals.waits += start - ended
                totals.max_wait = greater(totals.max_wait, start - ended)
            else:
                totals.delays += start - step.setup - arrival
            ended = start + step.duration
        for at in range(stages):  # The patient is held until the next stage starts.
            leave = plan.starts[case, at + 1] if at + 1 < stages else ended
            release = leave + day.steps[case, at].cleanup
            _occupy(day.stages[at], state, plan, case, at, plan.units[case, at, 0], release)
            totals.makespan = greater(totals.makespan, release)


@inlined
def soonest_room(stage: Any, state: State) -> float:
    soonest = np.inf
    for room in range(stage.first_room, stage.first_room + stage.rooms):
        soonest = lesser(soonest, state.units[room].free)
    return soonest


@inlined
def _pick_room(stage: Any, state: State, needed: float) -> int:
    """Of the rooms free in time, the one least over its share; then the one idle least long."""
    best, least = 0, np.inf
    for room in range(np.int64(stage.rooms)):
        unit = state.units[stage.first_room + np.uint32(room)]
        idle, excess = needed - unit.free, greater(unit.load + 1.0 - stage.fair_share, 0.0)
        # The second term rules out a busy room, with no branch to mispredict.
        cost = greater(excess * OVER_SHARE + idle, (idle + 1e-9) * -1e300)
        best = room if cost < least else best
        least = lesser(least, cost)
    return best


@inlined
def _choose_other_units(day: Day, state: State, plan: Plan, case: Any, at: int) -> float:
    """Meet each demand but the room with the first unit to be free. Returns when all are."""
    stage, ready = day.stages[at], -np.inf
    for slot in range(1, stage.demands):
        demand = day.demands[stage.first_demand + slot]
        first: Any = np.int64(day.options[demand.first_option])
        best = first
        soonest = state.units[first].free
        for unit in range(first + 1, first + demand.options):
            best = unit if state.units[unit].free < soonest else best
            soonest = lesser(state.units[unit].free, soonest)
        plan.units[case, at, slot], ready = best, greater(ready, soonest)
    return ready


@inlined
def _occupy(
    stage: Any, state: State, plan: Plan, case: Any, at: int, room: Any, release: float
) -> None:
    plan.units[case, at, 0] = room
    state.units[room].free = release
    state.units[room].load += 1.0
    for slot in range(1, stage.demands):
        state.units[plan.units[case, at, slot]].free = release
