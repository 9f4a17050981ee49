"""Each unit's bookings and sessions: finding a gap, and taking it."""

from typing import Any

import numpy as np

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater
from surgbench.problems.surgery.strict.records import Day, Plan, State

#: Times closer than this are the same.
SLACK = 1e-8
# Work that begins this little before a span opens belongs to that span.
_ON_TIME = 1e-6


@inlined
def clear_calendars(day: Day, state: State) -> None:
    """Leave only the frozen bookings."""
    for number in range(len(day.units)):
        unit, calendar = day.units[number], state.units[number]
        calendar.opens, calendar.after_first = unit.opens, unit.after_first
        calendar.bookings = unit.bookings
        for at in range(unit.bookings):
            state.bookings[number, at] = day.bookings[number, at]
    for span in range(len(day.spans)):
        state.spans[span] = day.spans[span]


@inlined
def close_before_first_cases(state: State) -> None:
    """From now on, nothing is booked before a case that is first in its list."""
    for unit in range(len(state.units)):
        state.units[unit].opens = greater(state.units[unit].opens, state.units[unit].after_first)
    for span in range(len(state.spans)):
        state.spans[span].opens = greater(state.spans[span].opens, state.spans[span].after_first)


@inlined
def first_gap(
    day: Day, state: State, unit: Any, wanted: float, length: float, until: float
) -> tuple[float, float]:
    """When, from `wanted` on, a unit is first free for so long and up to `until`.

    It also returns how long the unit idles before that.
    """
    calendar = state.units[unit]
    free = calendar.free
    if free > wanted and not day.settings.in_turn:
        free = calendar.opens
        for at in range(calendar.bookings):
            booking = state.bookings[unit, at]
            if greater(greater(wanted, free) + length, until) <= booking.begin + SLACK:
                break
            free = greater(free, booking.until)
    return greater(wanted, free), greater(wanted - free, 0.0)


@inlined
def open_gap(
    day: Day, state: State, case: int, unit: Any, wanted: float, length: float
) -> tuple[float, float, float]:
    """As `first_gap` for an elective case, within the unit's sessions. Last comes their end."""
    if day.units[unit].spans:
        return _gap_in_sessions(day, state, case, unit, wanted, length)
    time, idle = first_gap(day, state, unit, wanted, length, 0.0)
    return time, idle, day.units[unit].closes


@kernel
def _gap_in_sessions(
    day: Day, state: State, case: int, unit: Any, wanted: float, length: float
) -> tuple[float, float, float]:
    """A case that names no session does not overrun one, while a later one could hold it."""
    last = np.int64(day.units[unit].first_span) + day.units[unit].spans - 1
    while True:
        time, idle = first_gap(day, state, unit, wanted, length, 0.0)
        span = span_of(day, case, unit, time)
        closes, is_free = day.spans[span].closes, day.spans[span].name != day.cases[case].session
        wanted = state.spans[span].opens
        if time >= wanted - SLACK and is_free and time + length > closes + SLACK:
            for later in range(last, span, -1):
                if day.spans[later].opens + length <= day.spans[later].closes + SLACK:
                    wanted = day.spans[later].opens
        if time >= wanted - SLACK:
            return time, idle, closes


@inlined
def span_of(day: Day, case: int, unit: Any, begin: float) -> int:
    """The unit's span that the case names, or else the last that has opened."""
    found = first = np.int64(day.units[unit].first_span)
    for span in range(first, first + day.units[unit].spans):
        if day.spans[span].name == day.cases[case].session:
            return span
        if day.spans[span].opens <= begin + _ON_TIME:
            found = np.int64(span)
    return int(found)


@kernel
def take(day: Day, state: State, plan: Plan, case: int, at: int, release: float) -> None:
    """Book one operation's units, from the start and the units that the plan has for it."""
    step, start = day.steps[case, at], plan.starts[case, at]
    plan.totals.makespan, plan.floors[case, at] = greater(plan.totals.makespan, release), 0.0
    for slot in range(step.demands):
        demand, unit = day.demands[step.first_demand + slot], plan.units[case, at, slot]
        begin = start - step.setup if demand.for_stay else start
        until = release if demand.for_stay else start + demand.span
        _book(state, unit, begin, until)
        leads, session = demand.has_list and day.cases[case].is_first, day.cases[case].session
        if day.units[unit].spans:
            number = span_of(day, case, unit, begin)
            span, floor = state.spans[number], day.spans[number].opens + start - begin
            span.last = greater(span.last, until)
            if leads and (session < 0 or session == day.spans[number].name):
                span.after_first = greater(span.after_first, start)
            plan.floors[case, at] = greater(plan.floors[case, at], floor)
        elif leads and session < 0:
            state.units[unit].after_first = greater(state.units[unit].after_first, start)


@inlined
def _book(state: State, unit: Any, begin: float, until: float) -> None:
    calendar = state.units[unit]
    at = np.int64(calendar.bookings)
    calendar.bookings, calendar.free = at + 1, greater(calendar.free, until)
    while at and state.bookings[unit, at - 1].begin > begin:
        state.bookings[unit, at] = state.bookings[unit, at - 1]
        at -= 1
    state.bookings[unit, at].begin, state.bookings[unit, at].until = begin, until
