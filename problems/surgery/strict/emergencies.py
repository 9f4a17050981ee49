"""Booking an emergency: each stage in the earliest gap that fits, with the patient held between."""

import numpy as np

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import greater
from surgbench.problems.surgery.strict.calendars import SLACK, first_gap, span_of, take
from surgbench.problems.surgery.strict.records import Day, Plan, State


@kernel
def book_emergency(day: Day, state: State, plan: Plan, case: int, choosing: bool) -> None:
    """It keeps the rooms that the plan has for it, unless it is `choosing` them."""
    if choosing:
        _find_times(day, state, plan, case, True)
    # Timed again in the chosen rooms, so that `score` gives this genome the same fitness.
    _find_times(day, state, plan, case, False)
    leave = 0.0
    for at in range(len(day.stages) - 1, -1, -1):
        step, start = day.steps[case, at], plan.starts[case, at]
        if step.duration:
            take(day, state, plan, case, at, (leave or start + step.duration) + step.cleanup)
            leave = start


@kernel
def _find_times(day: Day, state: State, plan: Plan, case: int, choosing: bool) -> None:
    """A hold keeps the room before. So that stage is placed again, in a gap that lasts."""
    for at in range(len(day.stages)):
        state.releases[at] = 0.0
    at = 0
    while at < len(day.stages):
        if not day.steps[case, at].duration:
            at += 1
            continue
        before, ended = at - 1, day.cases[case].not_before
        while before >= 0 and not day.steps[case, before].duration:
            before -= 1
        if before >= 0:
            ended = plan.starts[case, before] + day.steps[case, before].duration
        soonest = greater(day.cases[case].arrival + day.steps[case, at].setup, ended)
        plan.starts[case, at] = start = _place(day, state, plan, case, at, soonest, choosing)
        release = start + day.steps[case, before].cleanup
        if before >= 0 and start > ended + SLACK and release > state.releases[before] + SLACK:
            state.releases[before], at = release, before
        else:
            at += 1


@inlined
def _place(
    day: Day, state: State, plan: Plan, case: int, at: int, start: float, choosing: bool
) -> float:
    """From `start` on, when every demand of a stage has a unit. Breaks do not stop an emergency."""
    step, tried = day.steps[case, at], -np.inf
    while start > tried + SLACK:
        tried = start
        for slot in range(step.demands):
            demand = day.demands[step.first_demand + slot]
            lead, until = (step.setup, state.releases[at]) if demand.for_stay else (0.0, 0.0)
            length = lead + step.duration + step.cleanup if demand.for_stay else demand.span
            least, is_open = np.inf, slot > 0 or choosing
            # Of the rooms that are free in time, one kept for emergencies is listed first.
            for option in range(demand.options if is_open else 1):
                unit = plan.units[case, at, slot]
                if is_open:
                    unit = day.options[np.int64(demand.first_option) + option]
                wanted = start - lead
                if day.units[unit].spans:
                    wanted = greater(wanted, day.spans[span_of(day, case, unit, wanted)].opens)
                time = first_gap(day, state, unit, wanted, length, until)[0]
                if time < least:
                    plan.units[case, at, slot], least = unit, time
            start = greater(start, least + lead)
    return start
