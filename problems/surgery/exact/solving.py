"""The strict model solved by OR-Tools CP-SAT, with a proven bound."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from surgbench.core import InputError
from surgbench.core.errors import RunError, require_extra
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan
from surgbench.problems.surgery.exact.bounds import lower_bound
from surgbench.problems.surgery.exact.retiming import retime
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.validator import validate, validate_replan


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
) -> ExactResult:
    """Minimise the makespan under the five rules, for at most `seconds`.

    `frozen` operations stay, and nothing else is set up before `now`. The result is never worse
    than `start`, a valid schedule to begin from. Times finer than a hundredth of a minute are
    rounded so that the bound stays true, and `optimal` then means optimal to that rounding.
    CP-SAT runs a different strategy on each thread, so several pay even on few cores.
    """
    require_extra("ortools", "exact", "The exact solver")
    from surgbench.problems.surgery.exact.model import ExactModel

    if start is None:
        start = _greedy_schedule(day, frozen, now)
    elif faults := validate(start, day) + validate_replan(frozen, start, now):
        raise InputError(f"the starting schedule is not valid: {faults[0]}")
    model = ExactModel(day, frozen, now, horizon=makespan(start))
    model.hint(start)
    draft, bound, proven = model.solve(seconds, threads, seed)
    # The draft obeys rounded times. Its sequences, timed exactly, give the real schedule.
    solved = retime(day, draft, frozen, now) if draft else None
    best = min(filter(None, [list(start), solved]), key=makespan)
    bound = max(bound, lower_bound(day))
    if bound > makespan(best) + 1e-6:
        raise RunError(f"the bound, {bound:g}, lies above a valid schedule's {makespan(best):g}")
    closed = math.isclose(makespan(best), bound, abs_tol=1e-6) or (proven and solved is not None)
    return ExactResult(best, "optimal" if closed else "feasible", min(bound, makespan(best)))


def _greedy_schedule(day: SurgeryInstance, frozen: Schedule, now: float) -> list[Operation]:
    problem = SurgeryProblem(day, frozen=frozen, now=now)
    order = np.argsort([-sum(case.durations) for case in problem.cases], kind="stable")
    return problem.schedule(np.concatenate([order, problem.choose(order).ravel()]))
