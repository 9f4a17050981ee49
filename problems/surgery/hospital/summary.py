"""What to tell a planner about a plan."""

from typing import NamedTuple

import numpy as np

from surgbench.problems.surgery.day.measures import emergency_rows
from surgbench.problems.surgery.day.schedule import makespan
from surgbench.problems.surgery.exact.retiming import simulate_finishes
from surgbench.problems.surgery.hospital.planning import Plan


class PlanSummary(NamedTuple):
    headline: str
    findings: list[str]
    method: str
    warnings: list[str]


def summarise(plan: Plan, before: Plan | None = None) -> PlanSummary:
    """The finish, the gap, the risk of overrun, the emergencies, and what moved since `before`."""
    clock, length = plan.clock, makespan(plan.schedule)
    headline = (
        f"{len(plan.day.cases)} cases from {clock(0)} to {clock(length)} ({length:.0f} minutes)."
    )
    gap = 100 * (length - plan.bound) / plan.bound
    proof = "The solver proved it optimal. " if plan.status == "optimal" else ""
    low, median, high = np.percentile(
        simulate_finishes(plan.day, plan.schedule, plan.variability), [5, 50, 95]
    )
    findings = [
        f"{proof}No valid plan takes under {plan.bound:.0f} minutes: a gap of {gap:.1f}%.",
        f"If durations vary by {plan.variability:.0%}, "
        f"this plan typically ends at {clock(median)}, "
        f"and on 9 days in 10 between {clock(low)} and {clock(high)}.",
    ]
    warnings = []
    for row in emergency_rows(plan.day, plan.schedule):
        findings.append(
            f"Emergency {row['case']} arrives at {clock(row['arrival'])}: delay {row['delay']:.0f} "
            f"minutes, time to surgery {row['time_to_surgery']:.0f} minutes."
        )
        if row["over_limit"]:
            warnings.append(
                f"The limit of {row['limit']:g} minutes is not kept: emergency {row['case']} waits "
                f"{row['delay']:.1f} minutes for its first setup."
            )
    if before:
        findings += _moves(plan, before)
    method = (
        "A research and planning aid, not a medical device. The schedule passed all five rules of "
        "the strict model, which knows nothing of shifts, named surgeons or equipment."
    )
    return PlanSummary(headline, findings, method, warnings)


def _moves(plan: Plan, before: Plan) -> list[str]:
    clock, new = plan.clock, {(op.case, op.stage): op for op in plan.schedule}
    changes: dict[str, list[str]] = {}
    for old in before.schedule:
        op = new[old.case, old.stage]
        if op.room != old.room or abs(op.start - old.start) > 1e-6:
            change = f"from {old.room} at {clock(old.start)} to {op.room} at {clock(op.start)}"
            changes.setdefault(op.case, []).append(change)
    total = (
        f"{len(changes)} of {len(before.day.cases)} cases moved. "
        f"The day was to end at {clock(makespan(before.schedule))}."
    )
    return [total, *(f"Case {case} moved {'; '.join(some)}." for case, some in changes.items())]
