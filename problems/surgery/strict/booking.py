"""Booking one elective case of a day with rules, into the first gaps that its units have."""

from typing import Any

import numpy as np

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater
from surgbench.problems.surgery.strict.calendars import SLACK, open_gap, take
from surgbench.problems.surgery.strict.records import Day, Plan, State

#: In a calm replan, another operating room counts as a move of so many minutes.
OTHER_THEATRE = 15.0
_OTHER_ROOM = 0.5
_IDLE = 1e-6


@kernel
def earliest_begin(day: Day, state: State, plan: Plan, case: int, choosing: bool) -> float:
    """The first start from which an elective case passes through without waiting.

    It keeps the rooms that the plan has for it, unless it is `choosing` them.
    """
    stages = len(day.stages)
    begin, at, settled = day.cases[case].not_before, day.settings.theatre, 0
    while settled < stages:
        later = _fit_stage(day, state, plan, case, at, begin, choosing)
        if later > begin + SLACK:
            begin, settled = later, 0
        else:
            at, settled = at + 1 if at + 1 < stages else 0, settled + 1
    return float(begin)


@inlined
def _fit_stage(
    day: Day, state: State, plan: Plan, case: int, at: int, begin: float, choosing: bool
) -> float:
    """`begin`, or a later first start before which this stage's units cannot be had."""
    step = day.steps[case, at]
    if not step.duration:
        return begin
    setup_start = begin + step.opens
    for slot in range(step.demands):
        demand = day.demands[step.first_demand + slot]
        offset = 0.0 if demand.for_stay else step.setup
        wanted = setup_start + offset
        length = step.closes - step.opens if demand.for_stay else demand.span
        if demand.options > 1 and (slot or choosing):
            change = 0.0
            if not slot and day.weights.move:
                change = OTHER_THEATRE if at == day.settings.theatre else _OTHER_ROOM
            unit, time = _choose(
                day, state, case, demand, wanted, length, step.planned_room, change
            )
            plan.units[case, at, slot] = unit
        else:
            if slot or choosing:
                plan.units[case, at, slot] = day.options[demand.first_option]
            time = open_gap(day, state, case, plan.units[case, at, slot], wanted, length)[0]
        setup_start = time - offset
    return float(setup_start - step.opens)


@inlined
def _choose(
    day: Day,
    state: State,
    case: int,
    demand: Any,
    wanted: float,
    length: float,
    planned: int,
    change: float,
) -> tuple[Any, float]:
    """The unit that is free soonest and fits most tightly, and when it is free.

    Overtime counts against a unit, and so does not being the `planned` one, by `change`.
    """
    best, least, soonest = day.options[demand.first_option], np.inf, wanted
    for option in range(demand.first_option, demand.first_option + demand.options):
        unit = day.options[option]
        time, idle, closes = open_gap(day, state, case, unit, wanted, length)
        overtime = greater(time + length - closes, 0.0)
        cost = time + _IDLE * idle + day.units[unit].late_cost * overtime
        cost += change * (unit != planned)
        if cost < least:
            best, least, soonest = unit, cost, time
    return best, soonest


@kernel
def book_elective(day: Day, state: State, plan: Plan, case: int, begin: float) -> None:
    """Book a case where `earliest_begin` left it."""
    for at in range(len(day.stages)):
        step = day.steps[case, at]
        if step.duration:
            plan.starts[case, at] = begin + step.opens + step.setup
            take(day, state, plan, case, at, begin + step.closes)
