"""The surgical problem's episode and its registration."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from surgbench.core import (
    Bound,
    Episode,
    InputError,
    Metric,
    Optimise,
    ProblemPlugin,
    hookimpl,
    limits,
)
from surgbench.core.errors import abridge, require_extra
from surgbench.core.settings import added
from surgbench.problems.surgery.day.catalogue import load_instances
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.measures import (
    emergency_rows,
    held_share,
    minutes_moved,
    room_overtime,
    room_rows,
    surgeon_overtime,
)
from surgbench.problems.surgery.day.resources import Minutes
from surgbench.problems.surgery.day.sampling import DaySettings, draw_day, sample_day
from surgbench.problems.surgery.day.schedule import Schedule, makespan
from surgbench.problems.surgery.exact.solving import solve_exact
from surgbench.problems.surgery.playing.hidden import live_day
from surgbench.problems.surgery.playing.replanning import Revision, play_day
from surgbench.problems.surgery.playing.trade_off import Objective, TradeOffProblem, trade_off
from surgbench.problems.surgery.problem import Model, Rooms, SurgeryProblem, check_model
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.problems.surgery.strict.validator import validate, validate_replan
from surgbench.problems.surgery.strict.violations import Violation
from surgbench.problems.surgery.strict.weights import Weights
from surgbench.problems.surgery.timing.bounds import lower_bound

_DECODERS = {
    "either": "Decoder: each algorithm either searches the rooms or asks the greedy rule for them.",
    "greedy": "Decoder: every algorithm searches the order alone, and one greedy rule gives rooms.",
    "searched": "Decoder: every algorithm searches the order and the rooms, with no greedy help.",
}


class Surgery(DaySettings, ProblemPlugin[SurgeryInstance]):
    """Surgical days with no buffer between stages and emergencies that arrive."""

    name = "surgery"
    instance_type = SurgeryInstance
    metrics: ClassVar[Mapping[str, Metric]] = {
        "makespan": Metric(label="final makespan", unit="min"),
        "planned_makespan": Metric(label="first plan's makespan", unit="min"),
        "mean_delay": Metric(label="mean integration delay", unit="min"),
        "mean_time_to_surgery": Metric(label="mean time to surgery", unit="min"),
        "late_emergencies": Metric(label="emergencies over the delay limit"),
        "held_patients": Metric(label="patients held past the limit", unit="%"),
        "overtime": Metric(label="rooms' overtime", unit="min"),
        "surgeon_overtime": Metric(label="surgeons' overtime", unit="min"),
        "minutes_moved": Metric(label="patients' moves at replans", unit="min"),
    }

    model: Model = "strict"
    weights: Weights = Weights()
    rooms: Rooms = added("either")
    replans: Literal["free", "calm"] = added("free")
    notice: Minutes = added(60.0)

    durations: Literal["known", "hidden"] = added("known")
    scenarios: int = added(0, ge=0, le=limits.SCENARIOS)
    padding: float = added(0.0, ge=0, le=5)
    lookahead: bool = added(False)
    futures: int = added(64, ge=1, le=limits.SCENARIOS)

    #: With two or three, a run makes the first plan only, and finds its front.
    objectives: tuple[Objective, ...] = added(())

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for key, used in (
            ("replans", self.replans == "calm"),
            ("durations", self.durations == "hidden"),
            ("lookahead", self.lookahead),
            ("objectives", self.objectives),
        ):
            if used and self.model == "paper":
                raise ValueError(f"'{key}' needs model 'strict'")
        if (self.scenarios or self.padding) and self.durations == "known":
            raise ValueError("'scenarios' and 'padding' need durations = 'hidden'")
        if self.objectives and not 2 <= len(set(self.objectives)) == len(self.objectives) <= 3:
            raise ValueError("'objectives' takes two or three different ones")
        if "held" in self.objectives and not self.scenarios:
            raise ValueError("the objective 'held' needs durations = 'hidden' and some 'scenarios'")
        if self.objectives and self.lookahead:
            raise ValueError("with 'objectives', use 'readiness' in place of 'lookahead'")
        return self

    def objective_of(self, instance: SurgeryInstance) -> str:
        return "hypervolume" if self.objectives else self.objective

    def idle_settings(self) -> Mapping[str, str]:
        idle = {}
        if self.replans != "calm":
            idle["notice"] = "replans = 'calm'"
        if not self.lookahead and "readiness" not in self.objectives:
            idle["futures"] = "lookahead = true"
        return idle

    def allows_violations(self) -> bool:
        """The published model counts violations by design."""
        return self.model == "paper"

    def load(self, reference: str, folder: Path) -> Sequence[SurgeryInstance]:
        instances = load_instances(reference, folder)
        for instance in instances:
            check_model(self.model, instance, self.rooms)
            if (
                "overtime" in self.objectives
                and min(map(instance.closing, instance.rooms())) == math.inf
            ):
                raise InputError(
                    f"{instance.name}: the objective 'overtime' needs an `end`, or a room that "
                    "closes"
                )
            if self.objectives and any(case.arrival is not None for case in instance.cases):
                raise InputError(
                    f"{instance.name}: 'objectives' judge a plan of elective cases only"
                )
        return instances

    def episode(self, instance: SurgeryInstance, replication: int, optimise: Optimise) -> Episode:
        if self.objectives:
            return trade_off(self.front_problem(instance, replication), optimise)
        day, variation = draw_day(instance, replication, self)
        notice = self.notice if self.replans == "calm" else None
        futures = self.futures * self.lookahead
        outlook = Scenarios(
            variation, self.scenarios, self.padding, futures, self, instance, replication
        )
        if self.durations == "known":
            revisions = play_day(
                day,
                optimise,
                self.model,
                self.weights,
                rooms=self.rooms,
                notice=notice,
                outlook=outlook,
            )
            schedule = revisions[-1].schedule
            violations = validate(schedule, day)
            for earlier, later in pairwise(revisions):
                violations += validate_replan(earlier.schedule, later.schedule, later.time)
        else:
            pose = partial(SurgeryProblem, weights=self.weights, rooms=self.rooms, outlook=outlook)
            lived = live_day(day, variation, optimise, pose, notice)
            revisions, schedule = lived.revisions, lived.schedule
            violations = validate(schedule, day, lived=True) + lived.rewritten()
        return self._measured(day, revisions, schedule, violations)

    def front_problem(self, instance: SurgeryInstance, replication: int) -> TradeOffProblem:
        """The first plan of a day, with the `objectives`. Readiness is for one emergency."""
        one = self.model_copy(update={"emergencies": 1, "emergency_rate": None})
        day, variation = draw_day(instance, replication, one)
        known = day.with_cases([case for case in day.cases if case.arrival is None])
        futures = self.futures * ("readiness" in self.objectives)
        outlook = Scenarios(
            variation, self.scenarios, self.padding, futures, one, instance, replication
        )
        seen = known if self.durations == "known" else instance
        plan = SurgeryProblem(seen, weights=self.weights, rooms=self.rooms, outlook=outlook)
        return TradeOffProblem(plan, self.objectives)

    def _measured(
        self,
        day: SurgeryInstance,
        revisions: list[Revision],
        schedule: Schedule,
        violations: list[Violation],
    ) -> Episode:
        metrics = {
            "makespan": makespan(schedule),
            "planned_makespan": makespan(revisions[0].schedule),
            "lower_bound": lower_bound(day),
            "violations": len(violations),
        }
        if self.durations == "hidden":
            metrics["held_patients"] = 100 * held_share(day, schedule)
        if emergencies := emergency_rows(day, schedule):
            for key in ("delay", "time_to_surgery"):
                metrics[f"mean_{key}"] = sum(row[key] for row in emergencies) / len(emergencies)
            metrics["late_emergencies"] = sum(row["over_limit"] for row in emergencies)
            metrics["minutes_moved"] = sum(
                minutes_moved(day, a.schedule, b.schedule) for a, b in pairwise(revisions)
            )
        if day.has_hours():
            metrics["overtime"] = sum(room_overtime(day, schedule).values())
            metrics["surgeon_overtime"] = sum(surgeon_overtime(day, schedule).values())
        kinds = Counter(violation.kind for violation in violations)
        tables = {
            "schedules": [operation._asdict() for operation in schedule],
            "emergencies": emergencies,
            "rooms": room_rows(day, schedule),
            "violations": [{"kind": kind, "count": count} for kind, count in kinds.items()],
        }
        if violations and self.model == "strict":
            return Episode(metrics, tables, f"invalid schedule: {abridge(map(str, violations), 3)}")
        return Episode(metrics, tables)

    def factors(self) -> list[str]:
        basis = f"{self.scenarios} sampled days" if self.scenarios else "expected durations"
        if self.objectives:
            over = f" They are means over the {basis} that every search is given." * bool(
                self.scenarios
            )
            return [
                _DECODERS[self.rooms],
                f"Objectives of the first plan: {', '.join(self.objectives)}.{over}",
            ]
        return [
            _DECODERS[self.rooms],
            *[f"Durations are hidden: plans rest on {basis}, and are then lived through."]
            * (self.durations == "hidden"),
            *["Plans look ahead to sampled emergencies."] * self.lookahead,
        ]

    def check_provable(self) -> None:
        if self.model != "strict":
            raise InputError("proven bounds hold for valid schedules, so they need model 'strict'")
        if self.durations == "hidden":
            raise InputError("proven bounds keep the limit on holds, so they need known durations")
        require_extra("ortools", "exact", "Proving bounds")

    def prove_bound(self, instance: SurgeryInstance, replication: int, seconds: float) -> Bound:
        # One thread, since the study's workers already fill the machine.
        result = solve_exact(
            sample_day(instance, replication, self), seconds, threads=1, keep_hours=False
        )
        return Bound(result.bound, result.status)


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Surgery]
