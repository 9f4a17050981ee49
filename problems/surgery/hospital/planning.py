"""Planning one real day, and adding emergencies to the plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from surgbench.core import Algorithm, Budget, EncodedProblem, InputError, Optimise, Registry
from surgbench.core.arrays import Ints
from surgbench.core.errors import RunError, abridge, require_extra
from surgbench.core.settings import Settings
from surgbench.problems.surgery.day.clock import Clock
from surgbench.problems.surgery.day.instance import Case, Spread, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, frozen_at
from surgbench.problems.surgery.exact.bounds import lower_bound
from surgbench.problems.surgery.exact.solving import solve_exact
from surgbench.problems.surgery.replanning import play_day, revise_strictly
from surgbench.problems.surgery.strict.validator import validate, validate_replan

FORMAT = 1


class Effort(Settings):
    """How hard to search. With `exact_seconds`, CP-SAT goes on from the algorithm's schedule."""

    algorithm: str = "annealing"
    evaluations: int = 300_000
    seed: int = 0
    exact_seconds: float | None = None
    plugins: tuple[Path, ...] = ()


class Plan(Settings):
    """A valid schedule of a day, as it stands from `time` on."""

    format: int = FORMAT
    day: SurgeryInstance
    start: float
    variability: Spread = 0.15
    time: float = 0
    schedule: list[Operation]
    bound: float
    status: Literal["optimal", "feasible"] = "feasible"

    @property
    def clock(self) -> Clock:
        return Clock(self.start)


def plan_day(
    day: SurgeryInstance,
    start: str = "08:00",
    variability: float = 0.15,
    effort: Effort | None = None,
) -> Plan:
    """Plan a day under the strict rules. `variability` serves only the spread of finishes."""
    effort = effort or Effort()
    stated = {"day": day, "start": Clock.starting(start).start, "variability": variability}
    draft = Plan.parse(stated | {"schedule": [], "bound": 0}, "plan")
    revisions = play_day(day, _optimiser(effort))
    before = revisions[-2].schedule if len(revisions) > 1 else []
    return _finish(draft, before, *revisions[-1], effort)


def add_emergency(
    plan: Plan,
    time: float,
    name: str,
    durations: Sequence[float],
    procedure: str = "",
    effort: Effort | None = None,
) -> Plan:
    """The plan after an emergency arrives, `time` minutes into it. Started cases stay."""
    effort, stages = effort or Effort(), [stage.name for stage in plan.day.stages]
    if time < plan.time:
        raise InputError(
            f"a replan at {plan.clock(time)} is earlier than the last one, "
            f"at {plan.clock(plan.time)}"
        )
    if len(durations) != len(stages):
        raise InputError(
            f"give {len(stages)} durations ({', '.join(stages)}), not {len(durations)}"
        )
    case = {
        "name": " ".join(name.split()),
        "durations": durations,
        "procedure": procedure,
        "arrival": time,
    }
    emergency = Case.parse(case, "the emergency")
    day = SurgeryInstance.parse(
        {**dict(plan.day), "cases": [*plan.day.cases, emergency]}, "the plan"
    )
    schedule = revise_strictly(day, plan.schedule, time, _optimiser(effort))
    return _finish(plan.model_copy(update={"day": day}), plan.schedule, time, schedule, effort)


def _optimiser(effort: Effort) -> Optimise:
    if effort.exact_seconds is not None:
        Budget.parse({"seconds": effort.exact_seconds}, "--exact")
        require_extra("ortools", "exact", "--exact")
    if effort.seed < 0:
        raise InputError("--seed must not be negative")
    algorithm = (
        Registry(effort.plugins).algorithm(effort.algorithm).plugin.parse({}, effort.algorithm)
    )
    budget = Budget.parse({"evaluations": effort.evaluations}, "--evaluations")
    return partial(_search, algorithm, budget, np.random.default_rng(effort.seed))


def _search(
    algorithm: Algorithm, budget: Budget, rng: np.random.Generator, problem: EncodedProblem
) -> Ints:
    return algorithm.run(problem, budget, rng).genome


def _finish(
    plan: Plan, before: list[Operation], time: float, schedule: list[Operation], effort: Effort
) -> Plan:
    found: dict[str, object] = {"bound": lower_bound(plan.day), "status": "feasible"}
    if effort.exact_seconds is not None:
        frozen = frozen_at(before, time)
        result = solve_exact(
            plan.day, effort.exact_seconds, start=schedule, frozen=frozen, now=time
        )
        schedule, found = result.schedule, {"bound": result.bound, "status": result.status}
    faults = validate(schedule, plan.day) + validate_replan(before, schedule, time)
    if faults:
        raise RunError(
            f"the schedule is not valid, so it was not saved: {abridge(map(str, faults))}"
        )
    stages = [stage.name for stage in plan.day.stages]
    begins = {op.case: op.start for op in schedule if op.stage == stages[0]}
    ordered = sorted(schedule, key=lambda op: (begins[op.case], op.case, stages.index(op.stage)))
    return plan.model_copy(update={**found, "time": time, "schedule": ordered})
