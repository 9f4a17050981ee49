"""Planning one real day."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from surgbench.core import Algorithm, Budget, InputError, Optimise, Registry
from surgbench.core.arrays import Ints
from surgbench.core.errors import RunError, abridge, require_extra
from surgbench.core.settings import Settings, added
from surgbench.problems.surgery.day.clock import START, Clock
from surgbench.problems.surgery.day.instance import Spread, SurgeryInstance
from surgbench.problems.surgery.day.measures import room_overtime
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.day.schedule import (
    Operation,
    Schedule,
    frozen_at,
    makespan,
    settled_at,
)
from surgbench.problems.surgery.day.variation import Distribution
from surgbench.problems.surgery.exact.solving import solve_exact
from surgbench.problems.surgery.hospital.large_days import balanced_lists
from surgbench.problems.surgery.playing.hold_risk import ATTEMPTS, plan_for_risk
from surgbench.problems.surgery.playing.places import Places
from surgbench.problems.surgery.playing.replanning import arrivals, play_day, revise_around
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.validator import validate, validate_replan
from surgbench.problems.surgery.strict.violations import Violation
from surgbench.problems.surgery.timing.bounds import bound_within_hours, lower_bound

FORMAT = 3
#: From so many cases on, the default effort is scaled and the lists are balanced as well.
LARGE = 60
# What a search may spend, in cases times rooms times evaluations.
_WORK, _COST_OF_RULES = 6 * 10**8, 2
# The searches for a hold risk also have the time that balancing the lists would take.
_WORK_FOR_RISK = 6 * _WORK


class Effort(Settings):
    """How hard to search. With `exact_seconds`, CP-SAT goes on from the algorithm's schedule.

    Unless `evaluations` is stated, a large day gets fewer, as each of them costs more.
    """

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
    #: A case ran late or early, was cancelled or gave way, which can hold a patient or cost a first
    #: case its place.
    upset: bool = False
    distribution: Distribution = added("normal")
    #: The share of patients held past the limit that it was planned for.
    hold_risk: Annotated[float, Field(ge=0, le=1)] | None = added(None)

    @property
    def clock(self) -> Clock:
        return Clock(self.start)

    def faults(self) -> tuple[list[Violation], list[Violation]]:
        """The rules that it breaks: those that make it invalid, and those that events forced."""
        begun = {op.case for op in frozen_at(self.schedule, self.time)}
        found = validate(self.schedule, self.day, show=self.clock)
        forced = [
            v
            for v in found
            if self.upset
            and (v.kind == "first_in_list" or (v.kind == "max_wait" and v.cases[0] in begun))
        ]
        return [v for v in found if v not in forced], forced


def plan_day(
    day: SurgeryInstance,
    start: str | None = None,
    variability: float = 0.15,
    effort: Effort | None = None,
    *,
    hold_risk: float | None = None,
    distribution: str = "normal",
) -> Plan:
    """Plan a day under the strict rules. Durations vary by `variability`, which the plan
    ignores unless it is to keep a `hold_risk`.

    It starts at `start`, or else when the day itself says, or else at 08:00.
    """
    effort, clock = effort or Effort(), Clock.starting(start or day.start or START)
    if day.start and Clock.starting(day.start) != clock:
        if day.has_rules():
            raise InputError(
                f"{day.name} counts its hours from {day.start}. Change its `start`, or leave out "
                "--start."
            )
        day = day.model_copy(update={"start": None})
    stated = {"day": day, "start": clock.start, "variability": variability}
    stated |= {"hold_risk": hold_risk, "distribution": distribution}
    if hold_risk is not None and not 0 <= hold_risk <= 1:
        raise InputError(f"--hold-risk is a share from 0 to 1, such as 0.05, not {hold_risk:g}")
    draft = Plan.parse(stated | {"schedule": [], "bound": 0}, "plan")
    if hold_risk is not None:
        return finished(
            draft.model_copy(update={"schedule": _for_hold_risk(draft, hold_risk, effort)}),
            [],
            effort,
        )
    optimise = optimiser(effort)
    known = [case for case in day.cases if case.arrival is None]
    schedule = play_day(day.with_cases(known), optimise)[0].schedule
    is_plain = len(known) == len(day.cases) and not day.has_rules()
    if effort.algorithm == "annealing" and len(known) >= LARGE and is_plain:
        rng = np.random.default_rng(effort.seed)
        balanced = balanced_lists(day, schedule, effort.evaluations, rng)
        schedule = min(schedule, balanced or schedule, key=makespan)
    time = 0.0
    for time, emergency in arrivals(day):
        known = [*known, emergency]
        places = Places(day.with_cases(known), settled_at(schedule, time), time)
        schedule = revise_around(places, schedule, emergency, optimise, None)
    draft = draft.model_copy(update={"time": time, "schedule": schedule})
    return finished(draft, settled_at(schedule, time), effort)


def _for_hold_risk(draft: Plan, risk: float, effort: Effort) -> list[Operation]:
    if effort.exact_seconds is not None:
        raise InputError("--exact plans for known durations, so it cannot keep a --hold-risk")
    if urgent := [case.name for case in draft.day.cases if case.arrival is not None]:
        raise InputError(f"--hold-risk plans elective cases, and {abridge(urgent)} has an arrival")
    # Without rules, searches of a large day end alike, and one long one does better.
    attempts = 1 if len(draft.day.cases) >= LARGE and not draft.day.has_rules() else ATTEMPTS
    optimise = optimiser(effort, parts=2 * attempts, work=_WORK_FOR_RISK // attempts)
    variation = variation_of(draft.day, draft.variability, draft.distribution)
    return plan_for_risk(draft.day, variation, risk, optimise, effort.seed, attempts)


def optimiser(effort: Effort, parts: int = 1, work: int = _WORK) -> Optimise:
    """Each search gets one of so many `parts` of the evaluations, and by default at most `work`."""
    if effort.exact_seconds is not None:
        Budget.parse({"seconds": effort.exact_seconds}, "--exact")
        require_extra("ortools", "exact", "--exact")
    if effort.seed < 0:
        raise InputError("--seed must not be negative")
    algorithm = (
        Registry(effort.plugins).algorithm(effort.algorithm).plugin.parse({}, effort.algorithm)
    )
    Budget.parse({"evaluations": effort.evaluations}, "--evaluations")
    share = max(1, effort.evaluations // parts)
    most = None if "evaluations" in effort.model_fields_set else work
    return partial(_search, algorithm, share, most, np.random.default_rng(effort.seed))


def _search(
    algorithm: Algorithm,
    evaluations: int,
    work: int | None,
    rng: np.random.Generator,
    problem: SurgeryProblem,
) -> Ints:
    if work and (len(problem.cases) >= LARGE or problem.pending.ruled):
        cost = len(problem.cases) * len(problem.pending.resources.units)
        if problem.pending.ruled:
            cost *= _COST_OF_RULES
        evaluations = min(evaluations, max(100, work // cost))
    return algorithm.run(problem, Budget(evaluations=evaluations), rng).genome


def finished(plan: Plan, kept: Schedule, effort: Effort) -> Plan:
    """A draft with its bound, checked and in order. The solver may not move what is `kept`."""
    day, schedule = plan.day, plan.schedule
    overtime = sum(room_overtime(day, schedule).values())
    bound = max(lower_bound(day, queues=True), bound_within_hours(day, overtime))
    found: dict[str, object] = {"bound": bound, "status": "feasible"}
    if effort.exact_seconds is not None:
        result = solve_exact(day, effort.exact_seconds, start=schedule, frozen=kept, now=plan.time)
        schedule, found = (
            result.schedule,
            {"bound": max(result.bound, bound), "status": result.status},
        )
    stages = [stage.name for stage in day.stages]
    begins = {op.case: op.start for op in sorted(schedule, key=lambda op: -op.start)}
    ordered = sorted(schedule, key=lambda op: (begins[op.case], op.case, stages.index(op.stage)))
    plan = plan.model_copy(update={**found, "schedule": ordered})
    if faults := plan.faults()[0] + validate_replan(kept, schedule, plan.time):
        raise RunError(
            f"the schedule is not valid, so it was not saved: {abridge(map(str, faults))}"
        )
    return plan
