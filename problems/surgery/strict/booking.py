"""Booking one case of a day with rules, into the first gaps that its units have."""

from typing import Any

import numpy as np

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater
from surgbench.problems.surgery.strict.records import Day, Plan, State

#: In a calm replan, another operating room counts as a move of so many minutes.
OTHER_THEATRE = 15.0
_OTHER_ROOM = 0.5
_IDLE = 1e-6
# Times closer than this are the same.
_SLACK = 1e-8


@inlined
def clear_calendars(day: Day, state: State) -> None:
    """Leave only the frozen bookings."""
    for number in range(len(day.units)):
        unit, calendar = day.units[number], state.units[number]
        calendar.opens, calendar.after_first = unit.opens, unit.after_first
        calendar.bookings = unit.bookings
        for at in range(unit.bookings):
            state.bookings[number, at] = day.bookings[number, at]


@kernel
def earliest_begin(day: Day, state: State, plan: Plan, case: int, choosing: bool) -> float:
    """The first start from which an elective case passes through without waiting.

    It keeps the rooms that the plan has for it, unless it is `choosing` them.
    """
    stages = len(day.stages)
    begin, at, settled = day.cases[case].not_before, day.settings.theatre, 0
    while settled < stages:
        later = _fit_stage(day, state, plan, case, at, begin, choosing)
        if later > begin + _SLACK:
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
            unit, time = _choose(day, state, demand, wanted, length, step.planned_room, change)
            plan.units[case, at, slot] = unit
        else:
            if slot or choosing:
                plan.units[case, at, slot] = day.options[demand.first_option]
            time = _first_gap(day, state, plan.units[case, at, slot], wanted, length)[0]
        setup_start = time - offset
    return float(setup_start - step.opens)


@inlined
def _choose(
    day: Day, state: State, demand: Any, wanted: float, length: float, planned: int, change: float
) -> tuple[Any, float]:
    """The unit that is free soonest and fits most tightly, and when it is free.

    Overtime counts against a unit, and so does not being the `planned` one, by `change`.
    """
    best, least, soonest = day.options[demand.first_option], np.inf, wanted
    for option in range(demand.first_option, demand.first_option + demand.options):
        unit = day.options[option]
        time, idle = _first_gap(day, state, unit, wanted, length)
        overtime = greater(time + length - day.units[unit].closes, 0.0)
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
            _take(day, state, plan, case, at, begin + step.closes)


@kernel
def book_emergency(day: Day, state: State, plan: Plan, case: int, choosing: bool) -> None:
    """Book each stage as early as it can go, holding the patient between.

    A hold may take any time, so the units for a stay are taken after all that they have.
    """
    ended, previous = day.cases[case].not_before, -1
    for at in range(len(day.stages)):
        step = day.steps[case, at]
        if not step.duration:
            continue
        ready = greater(day.cases[case].arrival, ended - step.setup)
        start = ready + step.setup
        for slot in range(step.demands):
            demand = day.demands[step.first_demand + slot]
            if slot or choosing:
                # Of the rooms that are free in time, one kept for emergencies is listed first.
                plan.units[case, at, slot] = _first_free(day, state, demand, 0.0 if slot else ready)
            unit = plan.units[case, at, slot]
            if demand.for_stay:
                start = greater(start, state.units[unit].free + step.setup)
        plan.starts[case, at] = start = _fit_work(day, state, plan, case, at, start)
        if previous >= 0:
            _take(day, state, plan, case, previous, start + day.steps[case, previous].cleanup)
        ended, previous = start + step.duration, at
    _take(day, state, plan, case, previous, ended + day.steps[case, previous].cleanup)


@inlined
def _first_free(day: Day, state: State, demand: Any, ready: float) -> Any:
    best, least = day.options[demand.first_option], np.inf
    for option in range(demand.first_option, demand.first_option + demand.options):
        time = greater(ready, state.units[day.options[option]].free)
        if time < least:
            best, least = day.options[option], time
    return best


@inlined
def _fit_work(day: Day, state: State, plan: Plan, case: int, at: int, start: float) -> float:
    """From `start` on, when every unit that is needed for the work alone has a gap."""
    step, tried = day.steps[case, at], -np.inf
    while start > tried:
        tried = start
        for slot in range(1, step.demands):
            demand = day.demands[step.first_demand + slot]
            if not demand.for_stay:
                start = _first_gap(day, state, plan.units[case, at, slot], start, demand.span)[0]
    return start


@kernel
def _take(day: Day, state: State, plan: Plan, case: int, at: int, release: float) -> None:
    step, start = day.steps[case, at], plan.starts[case, at]
    plan.totals.makespan = greater(plan.totals.makespan, release)
    for slot in range(step.demands):
        demand, unit = day.demands[step.first_demand + slot], plan.units[case, at, slot]
        begin = start - step.setup if demand.for_stay else start
        _book(state, unit, begin, release if demand.for_stay else start + demand.span)
        if demand.has_list and day.cases[case].is_first:
            state.units[unit].after_first = greater(state.units[unit].after_first, start)


@inlined
def _first_gap(
    day: Day, state: State, unit: Any, wanted: float, length: float
) -> tuple[float, float]:
    """When, from `wanted` on, a unit is first free for so long, and how long it idles before."""
    calendar = state.units[unit]
    free = calendar.free
    if free > wanted and not day.settings.in_turn:
        free = calendar.opens
        for at in range(calendar.bookings):
            booking = state.bookings[unit, at]
            if greater(wanted, free) + length <= booking.begin + _SLACK:
                break
            free = greater(free, booking.until)
    return greater(wanted, free), greater(wanted - free, 0.0)


@inlined
def _book(state: State, unit: Any, begin: float, until: float) -> None:
    calendar = state.units[unit]
    at = np.int64(calendar.bookings)
    calendar.bookings, calendar.free = at + 1, greater(calendar.free, until)
    while at and state.bookings[unit, at - 1].begin > begin:
        state.bookings[unit, at] = state.bookings[unit, at - 1]
        at -= 1
    state.bookings[unit, at].begin, state.bookings[unit, at].until = begin, until
