"""Plans with rules against CP-SAT, and calm replans against free ones.

Usage: python benchmarks/hospital.py [solver | sessions | calm]
"""

import sys
from itertools import product
from statistics import fmean

import numpy as np
from sizes import size, some

from surgbench.problems.surgery import (
    DaySettings,
    Weights,
    generate_with_rules,
    generate_with_sessions,
    load_instance,
    makespan,
    sample_day,
    solve_exact,
)
from surgbench.problems.surgery.day.measures import minutes_moved, unit_overtime
from surgbench.problems.surgery.hospital import Effort, add_emergency, plan_day


def solver() -> None:
    gaps = []
    for seed, cases in enumerate(np.linspace(12, 25, size(20)).round().astype(int).tolist()):
        day = generate_with_rules(cases, seed)
        ours, exact = makespan(plan_day(day).schedule), solve_exact(day, size(30, 0.5))
        gaps.append(100 * (ours / exact.makespan - 1))
        print(f"{day.name}: {ours:.0f} against {exact.makespan:.0f} ({exact.status})", flush=True)
    print(
        f"The default plan is {fmean(gaps):+.2f}% from CP-SAT on average, and {max(gaps):+.2f}% at "
        "worst"
    )


def sessions() -> None:
    """By the day's length plus its weighted overtime.

    CP-SAT puts overtime before length, and so can be worse by this sum. Such a day counts as 0.
    """

    def cost(day, schedule) -> float:
        late = unit_overtime(day, schedule).items()
        return makespan(schedule) + sum(Weights().overtime_of(u.kind) * over for u, over in late)

    gaps = []
    for seed, cases in enumerate(np.linspace(15, 25, size(20)).round().astype(int).tolist()):
        day = generate_with_sessions(cases, seed)
        plan, exact = plan_day(day).schedule, solve_exact(day, size(30, 0.5))
        ours, theirs = cost(day, plan), cost(day, exact.schedule)
        gaps.append(max(0, 100 * (ours / theirs - 1)))
        print(
            f"{day.name}: {ours:.0f} against {theirs:.0f} ({exact.status}); lengths "
            f"{makespan(plan):.0f} and {exact.makespan:.0f}",
            flush=True,
        )
    print(f"It is {fmean(gaps):+.2f}% from CP-SAT on average, and {max(gaps):+.2f}% at worst")


def calm() -> None:
    """Few patients are left to move by the time that the study's emergencies arrive."""
    effort = Effort(evaluations=size(30_000, 300))
    windows = {
        "while the list runs": {"mean": 210, "deviation": 120, "earliest": 30, "latest": 480},
        "as in the study": {},
    }
    for name, (when, arrivals) in some(
        product(("bai-15", "gen-30-or", "rules-20"), windows.items())
    ):
        instance, found = load_instance(name), {60: [], None: []}
        for seed in range(size(100, 3)):
            *cases, emergency = sample_day(
                instance, seed, DaySettings(emergencies=1, arrivals=arrivals)
            ).cases
            plan = plan_day(instance.with_cases(cases), effort=effort)
            for notice, rows in found.items():
                after = add_emergency(
                    plan, emergency.arrival, "E", emergency.durations, effort=effort, notice=notice
                )
                rows.append(
                    (
                        minutes_moved(plan.day, plan.schedule, after.schedule),
                        makespan(after.schedule),
                    )
                )
        (moved, length), (free_moved, free_length) = (
            np.mean(rows, axis=0) for rows in found.values()
        )
        print(
            f"{name}, arrivals {when}: {moved:.0f} minutes moved against {free_moved:.0f} "
            f"({moved / free_moved:.0%}), for a day {100 * (length / free_length - 1):+.2f}% longer"
        )


if __name__ == "__main__":
    for part in (solver, sessions, calm):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
