"""The surgical problem's episode and its registration."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from surgbench.core import Bound, Episode, InputError, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.errors import abridge, require_extra
from surgbench.core.settings import added
from surgbench.problems.surgery.day.catalogue import load_instances
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.measures import (
    emergency_rows,
    minutes_moved,
    room_overtime,
    room_rows,
    surgeon_overtime,
)
from surgbench.problems.surgery.day.resources import Minutes
from surgbench.problems.surgery.day.sampling import DaySettings, sample_day
from surgbench.problems.surgery.day.schedule import makespan
from surgbench.problems.surgery.exact.bounds import lower_bound
from surgbench.problems.surgery.exact.solving import solve_exact
from surgbench.problems.surgery.problem import Model, Rooms, check_model
from surgbench.problems.surgery.replanning import play_day
from surgbench.problems.surgery.strict.tables import Weights
from surgbench.problems.surgery.strict.validator import validate, validate_replan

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
        "overtime": Metric(label="rooms' overtime", unit="min"),
        "surgeon_overtime": Metric(label="surgeons' overtime", unit="min"),
        "minutes_moved": Metric(label="patients' moves at replans", unit="min"),
    }

    model: Model = "strict"
    weights: Weights = Weights()
    rooms: Rooms = added("either")
    replans: Literal["free", "calm"] = added("free")
    notice: Minutes = added(60.0)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.model == "paper" and self.replans == "calm":
            raise ValueError("calm replans need model 'strict'")
        return self

    def load(self, reference: str, folder: Path) -> Sequence[SurgeryInstance]:
        instances = load_instances(reference, folder)
        for instance in instances:
            check_model(self.model, instance, self.rooms)
        return instances

    def episode(self, instance: SurgeryInstance, replication: int, optimise: Optimise) -> Episode:
        day = sample_day(instance, replication, self)
        notice = self.notice if self.replans == "calm" else None
        revisions = play_day(
            day, optimise, self.model, self.weights, rooms=self.rooms, notice=notice
        )
        schedule = revisions[-1].schedule
        violations = validate(schedule, day)
        for earlier, later in pairwise(revisions):
            violations += validate_replan(earlier.schedule, later.schedule, later.time)
        metrics = {
            "makespan": makespan(schedule),
            "planned_makespan": makespan(revisions[0].schedule),
            "lower_bound": lower_bound(day),
            "violations": len(violations),
        }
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
        return [_DECODERS[self.rooms]]

    def check_provable(self) -> None:
        if self.model != "strict":
            raise InputError("proven bounds hold for valid schedules, so they need model 'strict'")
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
