"""What to tell a planner about a plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from surgbench.core.errors import abridge
from surgbench.problems.surgery.day.measures import (
    emergency_rows,
    minutes_moved,
    overruns,
    wait_for_surgery,
)
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.day.schedule import makespan, settled_at
from surgbench.problems.surgery.hospital.planning import Effort, Plan
from surgbench.problems.surgery.hospital.revising import revise_plan
from surgbench.problems.surgery.playing.places import Places
from surgbench.problems.surgery.timing.bounds import loads, lower_bound
from surgbench.problems.surgery.timing.simulation import simulate

#: Risks come from so many days, or fewer where the list is too long to hold them all.
_DAYS, _CELLS = 4000, 2_000_000
_OFFER_EVALUATIONS = 2000


class PlanSummary(NamedTuple):
    headline: str
    findings: list[str]
    method: str
    warnings: list[str]


def summarise(plan: Plan, before: Plan | None = None) -> PlanSummary:
    """The finish, the gap, the risks, the emergencies, and what moved since `before`."""
    clock, length = plan.clock, makespan(plan.schedule)
    headline = (
        f"{len(plan.day.cases)} cases from {clock(0)} to {clock(length)} ({length:.0f} minutes)."
    )
    gap = 100 * (length - plan.bound) / plan.bound
    proof = "The solver proved it optimal. " if plan.status == "optimal" else ""
    like = " with so little overtime" * (
        plan.bound > lower_bound(plan.day, queues=True) + 1e-6 and plan.day.has_hours()
    )
    findings = [
        f"{proof}No valid plan{like} takes under {plan.bound:.0f} minutes: a gap of {gap:.1f}%.",
    ]
    warnings = [*_overtime(plan), *(f"Not kept: {forced}." for forced in plan.faults()[1])]
    if plan.day.has_hours() and not warnings:
        # The time shows at once if 1700 was meant as 17:00, and was read as minutes.
        last = max(map(plan.day.closing, plan.day.rooms()))
        closes = f" The last room closes at {clock(last)}." if last < np.inf else ""
        findings.append(f"Every room and surgeon finishes within hours.{closes}")
    risks, unmet = _risks(plan)
    findings, warnings = findings + risks, warnings + unmet
    for urgent, unmet_limit in _emergencies(plan):
        findings.append(urgent)
        warnings += unmet_limit
    warnings += _bump_offer(plan)
    if before:
        findings += _moves(plan, before)
    method = (
        "A research and planning aid, not a medical device. The schedule was checked against the "
        "strict model, which knows nothing of nurses' shifts or beds on the wards."
    )
    return PlanSummary(headline, findings, method, warnings)


def _minutes(amount: float) -> str:
    return "1 minute" if round(amount) == 1 else f"{amount:.0f} minutes"


def _emergencies(plan: Plan) -> Iterator[tuple[str, list[str]]]:
    """For each, a finding, and a warning if it waits past the limit."""
    day, clock = plan.day, plan.clock
    cases = {case.name: case for case in day.cases}
    for row in emergency_rows(day, plan.schedule):
        name, arrival = row["case"], row["arrival"]
        delay = wait_for_surgery(day, plan.schedule, cases[name])
        finding = (
            f"Emergency {name} arrives at {clock(arrival)}: delay {_minutes(delay)}, time to "
            f"surgery {row['time_to_surgery']:.0f} minutes, so its surgery starts at "
            f"{clock(arrival + row['time_to_surgery'])}."
        )
        warning = (
            f"The limit of {day.max_delay:g} minutes is not kept: emergency {name} waits "
            f"{delay:.1f} minutes longer than its preparation needs."
        )
        yield finding, [warning] if delay > day.max_delay + 1e-6 else []


def _bump_offer(plan: Plan) -> list[str]:
    """What the waiting emergencies would gain by going first, and what the others would lose."""
    clock = plan.clock
    places = Places(plan.day, settled_at(plan.schedule, plan.time), plan.time)
    ahead = places.bumped()
    if ahead is places:
        return []

    def changes(*, urgent: bool) -> str:
        starts = (
            (case.name, places.surgery(case).start, ahead.surgery(case).start)
            for case in places.waiting(urgent=urgent)
        )
        return abridge(
            f"{name} at {clock(new)}, {_minutes(abs(new - old))} "
            + ("sooner" if new < old else "later")
            for name, old, new in starts
            if abs(new - old) > 1e-6
        )

    after = revise_plan(plan, plan.time, bump=True, effort=Effort(evaluations=_OFFER_EVALUATIONS))
    return [
        "An emergency waits for a patient whose surgery has not begun. `surgbench replan FOLDER "
        f"--at {plan.time:g}min --bump` would start emergency {changes(urgent=True)}. It would "
        f"hold and put back case {changes(urgent=False) or 'none'}, and the day would end at "
        f"about {clock(makespan(after.schedule))}."
    ]


def _risks(plan: Plan) -> tuple[list[str], list[str]]:
    """Findings and warnings from days that no search saw."""
    day, clock = plan.day, plan.clock
    days = min(_DAYS, max(500, _CELLS // len(plan.schedule)))
    variation = variation_of(day, plan.variability, plan.distribution)
    simulated = simulate(
        day, plan.schedule, variation, days, np.random.default_rng([0, 0, 5]), plan.time
    )
    low, median, high = np.percentile(simulated.finishes, [5, 50, 95])
    shares, late = simulated.held_shares(), simulated.overtimes()
    own = ", or as their procedures state" * any(
        p.variability is not None for p in day.procedures.values()
    )
    findings = [
        f"If durations vary by {plan.variability:.0%}{own}, this plan typically ends at "
        f"{clock(median)}, "
        f"and on 9 days in 10 between {clock(low)} and {clock(high)}. The mean of {days:,} "
        f"{plan.distribution} days is {simulated.finishes.mean():.0f} minutes.",
        f"On those days {shares.mean():.1%} of patients are held for over {day.max_wait:g} "
        f"minutes, and {np.mean(shares > 0):.0%} of days have such a hold.",
        f"There is overtime on {np.mean(late > 1e-6):.0%} of them, {_minutes(late.mean())} on "
        "average."
        if day.has_hours()
        else "The day has no closing time (--end), so no risk of overtime is given.",
    ]
    risk = plan.hold_risk
    if (
        risk is None
        or not any(map(any, variation.spreads.values()))
        or (risk and shares.mean() <= risk)
    ):
        return findings, []
    cause = "is no longer met" if plan.time or plan.upset else "could not be met"
    reached = (
        f"this plan holds {shares.mean():.2%}"
        if risk
        else "no sample of days can show that none is ever held"
    )
    return findings, [f"The hold risk of {100 * risk:g}% {cause}: {reached}."]


def _overtime(plan: Plan) -> Iterator[str]:
    """Who works late, and the surgeon or rooms that no plan could keep within hours."""
    day, clock = plan.day, plan.clock
    late = sorted(overruns(day, plan.schedule).items(), key=lambda entry: -entry[1])
    if not late:
        return
    if binding := [x for x in loads(day) if x.done > x.due + 1e-6 or x.minutes > x.capacity + 1e-6]:
        worst = max(binding, key=lambda load: load.done - load.due)
        reason = (
            f"cannot be done before {clock(worst.done)}, and the hours end at {clock(worst.due)}"
            if worst.done > worst.due
            else f"are more than the {worst.capacity:.0f} that the hours hold"
        )
        work = f"the {worst.minutes:.0f} minutes of work for {worst.who}"
        yield f"The list cannot fit: {work} {reason}."
    elif plan.hold_risk is not None and not plan.time:
        yield "The slack that keeps the hold risk may be a cause of the overtime."
    elif not plan.time:
        names = [f"{unit.kind} {unit.name} " for (unit, _), _ in late]
        own_loads = [x for x in loads(day) if f"{x.who} ".startswith(tuple(names))]
        tightest = min(own_loads, key=lambda load: load.due - load.done, default=None)
        yield "No plan was found that fits, though none is ruled out." + (
            f" The tightest is the work for {tightest.who}, which cannot be done before "
            f"{clock(tightest.done)}."
            if tightest
            else ""
        )
    for kind, whose in (("room", "Rooms'"), ("surgeon", "Surgeons'")):
        own = [(unit, span, minutes) for (unit, span), minutes in late if unit.kind == kind]
        each = [
            f"{unit.name} {minutes:.0f}"
            + (f" (its session until {clock(span.closes)} overruns)" if unit.sessions else "")
            for unit, span, minutes in own
        ]
        if each:
            total = sum(minutes for *_, minutes in own)
            yield f"{whose} overtime is {_minutes(total)}: {abridge(each, 40)}."


def _moves(plan: Plan, before: Plan) -> list[str]:
    clock, new = plan.clock, {(op.case, op.stage): op for op in plan.schedule}
    changes: dict[str, str] = {}
    for old in before.schedule:
        op = new.get((old.case, old.stage), old)
        if op.room != old.room or abs(op.start - old.start) > 1e-6:
            change = f"from {old.room} at {clock(old.start)} to {op.room} at {clock(op.start)}"
            # The surgery's move speaks for the case; the page has the rest.
            if op.stage == plan.day.theatre_stage().name or op.case not in changes:
                changes[op.case] = change
    gone = dict.fromkeys(op.case for op in before.schedule if (op.case, op.stage) not in new)
    total = "".join(f"Case {case} is cancelled. " for case in gone) + (
        f"{len(changes)} of {len(before.day.cases) - len(gone)} cases moved, by "
        f"{_minutes(minutes_moved(plan.day, before.schedule, plan.schedule))} in all at "
        "their surgeries. "
        f"The day was to end at {clock(makespan(before.schedule))}."
    )
    return [total, *(f"Case {case} moved {change}." for case, change in changes.items())]
