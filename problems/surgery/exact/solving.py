"""The strict model solved by OR-Tools CP-SAT, with a proven bound."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from surgbench.core import InputError
from surgbench.core.errors import RunError, require_extra
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.measures import unit_overtime
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.validator import validate, validate_replan
from surgbench.problems.surgery.timing.bounds import lower_bound
from surgbench.problems.surgery.timing.retiming import retime


@dataclass(frozen=True)
class ExactResult:
    """A valid schedule, and a makespan that no valid schedule can beat."""

    schedule: list[Operation]
    status: Literal["optimal", "feasible"]
    bound: float

    @property
    def makespan(self) -> float:
        return makespan(self.schedule)


def solve_exact(
    day: SurgeryInstance,
    seconds: float = 10.0,
    *,
    start: Schedule | None = None,
    frozen: Schedule = (),
    now: float = 0.0,
    threads: int = 8,
    seed: int = 0,
    keep_hours: bool = True,
) -> ExactResult:
    """Minimise the makespan under the strict rules, for at most `seconds`.

    `frozen` operations stay, and nothing else is set up before `now`. The result is never worse
    than `start`, a valid schedule to begin from. Times finer than a hundredth of a minute are
    rounded so that the bound stays true, and `optimal` then means optimal to that rounding.
    CP-SAT runs a different strategy on each thread, so several pay even on few cores.

    With `keep_hours`, overtime is minimised first, and the bound holds for schedules that have
    no more of it than the result.
    """
    require_extra("ortools", "exact", "The exact solver")
    from surgbench.problems.surgery.exact.model import ExactModel

    if start is None:
        start = _greedy_schedule(day, frozen, now)
    elif faults := validate(start, day) + validate_replan(frozen, start, now):
        raise InputError(f"the starting schedule is not valid: {faults[0]}")
    keep_hours = keep_hours and day.has_hours()

    def overtime(schedule: Schedule) -> float:
        return _overtime(day, schedule) if keep_hours else 0.0

    def improve(
        start: Schedule, seconds: float, shortening: bool
    ) -> tuple[list[Operation], float, bool]:
        model = ExactModel(day, frozen, now, makespan(start) * (1 if shortening else 2))
        if keep_hours:
            model.limit_overtime(overtime(start) if shortening else None)
        model.hint(start)
        draft, bound, proven = model.solve(seconds, threads, seed)
        # The draft obeys rounded times. Its sequences, timed exactly, give the real schedule.
        solved = retime(day, draft, frozen, now) if draft else None
        if not solved or validate(solved, day) or overtime(solved) > overtime(start) + 1e-6:
            return list(start), bound, False
        better = makespan(solved) < makespan(start) or overtime(solved) < overtime(start) - 1e-6
        return solved if better else list(start), bound, proven

    if overtime(start):
        seconds /= 2
        start = improve(start, seconds, shortening=False)[0]
    best, bound, proven = improve(start, seconds, shortening=True)
    bound = max(bound, lower_bound(day))
    if bound > makespan(best) + 1e-6:
        raise RunError(f"the bound, {bound:g}, lies above a valid schedule's {makespan(best):g}")
    closed = math.isclose(makespan(best), bound, abs_tol=1e-6) or proven
    return ExactResult(best, "optimal" if closed else "feasible", min(bound, makespan(best)))


def _greedy_schedule(day: SurgeryInstance, frozen: Schedule, now: float) -> list[Operation]:
    problem = SurgeryProblem(day, frozen=frozen, now=now)
    order = np.argsort([-sum(case.durations) for case in problem.cases], kind="stable")
    return problem.schedule(problem.completed(order))


def _overtime(day: SurgeryInstance, schedule: Schedule) -> float:
    from surgbench.problems.surgery.exact.model import overtime_cost

    late = unit_overtime(day, schedule)
    return sum(overtime_cost(unit.kind) * minutes for unit, minutes in late.items())
