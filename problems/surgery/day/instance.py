"""A surgical day as data: stages, cases and turnover times. All times are minutes."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from surgbench.core import Instance, limits
from surgbench.core.errors import suggest
from surgbench.core.settings import Settings

Name = Annotated[str, Field(min_length=1)]
Minutes = Annotated[float, Field(ge=0, le=limits.MINUTES)]
Duration = Annotated[float, Field(gt=0, le=limits.MINUTES)]
Count = Annotated[int, Field(ge=1, le=limits.ROOMS)]
Spread = Annotated[float, Field(ge=0, le=5)]


class Stage(Settings):
    """A step of care. An operation takes one of its rooms and one of its staff."""

    name: Name
    rooms: Count
    staff: Count
    setup: Minutes | None = None
    cleanup: Minutes | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_member_a_room(cls, data: Any) -> Any:
        return (
            {"staff": data["rooms"], **data} if isinstance(data, dict) and "rooms" in data else data
        )

    def room_name(self, index: int) -> str:
        return f"{self.name}_{index + 1}"

    def staff_name(self, index: int) -> str:
        return f"{self.name}_staff_{index + 1}"


class Case(Settings):
    """One patient, with a duration for each stage. Only an emergency has an `arrival`."""

    name: Name
    durations: tuple[Duration, ...]
    procedure: str = ""
    arrival: Minutes | None = None


class Procedure(Settings):
    """What differs for one procedure: a number for all stages, or a table by stage."""

    setup: Minutes | dict[str, Minutes] | None = None
    cleanup: Minutes | dict[str, Minutes] | None = None
    variability: Spread | dict[str, Spread] | None = None


class Theatre(Instance):
    """Everything about an instance but its cases."""

    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=limits.STAGES)]
    setup: Minutes = 30
    cleanup: Minutes = 20
    max_wait: Minutes = 25
    max_delay: Minutes = 60
    procedures: dict[str, Procedure] = Field(default_factory=dict)
    #: The procedures that sampled emergencies are drawn from; by default, all.
    emergency_types: tuple[str, ...] = ()
    #: Where "time to surgery" ends; by default the stage named OR, or else the longest.
    surgery_stage: str | None = None

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        names = [stage.name for stage in self.stages]
        _refuse_repeats("stage", names)
        used = [self.surgery_stage] if self.surgery_stage else []
        for procedure in self.procedures.values():
            used += [name for _, value in procedure if isinstance(value, dict) for name in value]
        for name in used:
            if name not in names:
                raise ValueError(f"unknown stage '{name}'. {suggest(name, names)}")
        return self

    def setting(self, key: str, case: Case, stage: Stage) -> float | None:
        """A procedure's `setup`, `cleanup` or `variability`, else the stage's, else the day's."""
        value = getattr(self.procedures.get(case.procedure), key, None)
        if isinstance(value, dict):
            value = value.get(stage.name)
        for candidate in (value, *(owner.__dict__.get(key) for owner in (stage, self))):
            if candidate is not None:
                return float(candidate)
        return None

    def turnover(self, case: Case, stage: Stage) -> tuple[float, float]:
        """The setup and cleanup times of one operation."""
        return self.setting("setup", case, stage) or 0.0, self.setting(
            "cleanup", case, stage
        ) or 0.0


class SurgeryInstance(Theatre):
    """Cases that pass through the stages in order, with no buffer between them."""

    cases: Annotated[tuple[Case, ...], Field(min_length=1, max_length=limits.CASES)]

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        _refuse_repeats("case", [case.name for case in self.cases])
        for case in self.cases:
            if len(case.durations) != len(self.stages):
                raise ValueError(
                    f"case '{case.name}' has {len(case.durations)} durations "
                    f"for {len(self.stages)} stages"
                )
        if all(case.arrival is not None for case in self.cases):
            raise ValueError("at least one case must be elective, without an arrival")
        procedures = {case.procedure for case in self.cases}
        for name in self.emergency_types:
            if name not in procedures:
                raise ValueError(
                    f"no case is of emergency type '{name}'. {suggest(name, procedures)}"
                )
        return self

    def with_cases(self, cases: list[Case]) -> "SurgeryInstance":
        """The same theatre with other cases, which the caller has checked."""
        return self.model_copy(update={"cases": tuple(cases)})

    def theatre_stage(self) -> Stage:
        """The stage at which surgery itself happens."""
        for stage in self.stages:
            if stage.name == (self.surgery_stage or "OR"):
                return stage
        work = [sum(times) for times in zip(*(case.durations for case in self.cases), strict=True)]
        return self.stages[work.index(max(work))]


def _refuse_repeats(kind: str, names: list[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"the {kind} name '{name}' is used {count} times")
