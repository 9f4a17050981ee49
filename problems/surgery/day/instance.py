"""A surgical day as data: stages, cases and turnover times. All times are minutes."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from surgbench.core import Instance, limits
from surgbench.core.arrays import Floats
from surgbench.core.errors import abridge, suggest
from surgbench.core.settings import Settings, added
from surgbench.problems.surgery.day.clock import in_minutes
from surgbench.problems.surgery.day.headers import is_surgery
from surgbench.problems.surgery.day.resources import (
    Count,
    Minutes,
    Name,
    Room,
    Session,
    Stage,
    Surgeon,
)

Spread = Annotated[float, Field(ge=0, le=5)]
_NO_EQUIPMENT = "State its units, as in equipment = {robot = 1}."
_ALWAYS_THERE = Surgeon.model_construct()


class Case(Settings):
    """One patient, with a duration for each stage: 0 skips it. Only an emergency has an `arrival`.

    The patient's first stage starts no sooner than `earliest`. A case that is `first` has its
    surgery before the others of its session, in its room and for its surgeons. `surgeon` may be
    given as a list, whose later names become the `assistants`.
    """

    name: Name
    durations: tuple[Minutes, ...]
    procedure: str = ""
    arrival: Minutes | None = None
    surgeon: str = added("")
    specialty: str = added("")
    room: str = added("")
    earliest: Minutes = added(0.0)
    first: bool = added(False)
    assistants: tuple[Name, ...] = added(())
    equipment: tuple[Name, ...] = added(())
    #: The name of the session of its room, or of its surgeons, to which it belongs.
    session: str = added("")
    #: Of an emergency. 1 is the most urgent, and one without a number is the least.
    urgency: Annotated[int, Field(ge=1, le=1000)] | None = added(None)

    @model_validator(mode="before")
    @classmethod
    def _read_lists(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("surgeon"), list | tuple):
            lead, *others = data["surgeon"] or [""]
            data = data | {"surgeon": lead, "assistants": [*others, *data.get("assistants", ())]}
        if isinstance(data, dict) and isinstance(data.get("equipment"), str):
            data = data | {"equipment": [data["equipment"]]}
        return data

    @property
    def surgeons(self) -> tuple[str, ...]:
        """All who operate."""
        return tuple(dict.fromkeys(filter(None, (self.surgeon, *self.assistants))))

    @property
    def route(self) -> list[int]:
        """The stages that it visits."""
        return [at for at, duration in enumerate(self.durations) if duration]


class Procedure(Settings):
    """What differs for one procedure: a number for all stages, or a table by stage."""

    setup: Minutes | dict[str, Minutes] | None = None
    cleanup: Minutes | dict[str, Minutes] | None = None
    variability: Spread | dict[str, Spread] | None = None


class EmergencyModel(Settings):
    """What a share of the sampled emergencies resembles."""

    procedure: Name
    durations: tuple[Minutes, ...]
    share: Annotated[float, Field(gt=0)] = 1.0
    specialty: str = added("")

    def as_case(self) -> Case:
        own = {key: value for key, value in self if key != "share"}
        return Case(name=self.procedure, arrival=0, **own)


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
    emergency_models: tuple[EmergencyModel, ...] = added(())
    #: Where "time to surgery" ends; by default the stage named OR, or else the longest.
    surgery_stage: str | None = None
    #: The time of day of minute 0, and the closing time of rooms without their own.
    start: str | None = added(None)
    end: Annotated[float, Field(gt=0, le=limits.MINUTES)] | None = added(None)
    #: If any are listed, cases may name no others.
    surgeons: dict[Name, Surgeon] = added({})
    changeover: Minutes = added(0.0)
    #: The number of units of each kind.
    equipment: dict[Name, Count] = added({})

    @model_validator(mode="before")
    @classmethod
    def _read_times_of_day(cls, data: Any) -> Any:
        return in_minutes(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        names = [stage.name for stage in self.stages]
        _refuse_repeats("stage", names)
        if any(stage.named for stage in self.stages):
            _refuse_repeats("room", [room.name for room in self.rooms()])
        for room in self.rooms() if self.end else ():
            if self.closing(room) <= room.opens and not room.sessions:
                raise ValueError(f"'end' is not after room '{room.name}' opens")
        used = [self.surgery_stage] if self.surgery_stage else []
        for procedure in self.procedures.values():
            used += [name for _, value in procedure if isinstance(value, dict) for name in value]
        for name in used:
            if name not in names:
                raise ValueError(f"unknown stage '{name}'. {suggest(name, names)}")
        return self

    def rooms(self) -> list[Room]:
        return [room for stage in self.stages for room in stage.every_room()]

    def closing(self, room: Room) -> float:
        """When a room's last overtime begins; infinite if never."""
        return (room.sessions[-1] if room.sessions else room).closes or self.end or math.inf

    def sessions_of(self, surgeon: str) -> tuple[Session, ...]:
        return self.surgeons.get(surgeon, _ALWAYS_THERE).sessions

    def has_sessions(self) -> bool:
        rooms = (room for stage in self.stages for room in stage.named)
        return any(room.sessions for room in rooms) or any(map(self.sessions_of, self.surgeons))

    def hours_of(self, surgeon: str) -> tuple[float, float, float]:
        """When a surgeon arrives and leaves, and the changeover."""
        own = self.surgeons.get(surgeon, _ALWAYS_THERE)
        changeover = self.changeover if own.changeover is None else own.changeover
        if own.sessions:
            return own.sessions[0].opens, own.sessions[-1].closes or math.inf, changeover
        return own.arrives, own.leaves or math.inf, changeover

    def has_hours(self) -> bool:
        """Whether there can be overtime."""
        closes = (room.closes for stage in self.stages for room in stage.named)
        leaves = (surgeon.leaves for surgeon in self.surgeons.values())
        return bool(self.end) or any(closes) or any(leaves) or self.has_sessions()

    def rooms_for(self, case: Case, stage: Stage) -> list[int]:
        """The rooms of a stage that can take a case, those kept for emergencies first."""
        urgent, rooms = case.arrival is not None, stage.every_room()
        fixed = [at for at, room in enumerate(rooms) if room.name == case.room]
        fitting = [
            at
            for at in fixed or range(stage.rooms)
            if (urgent or not rooms[at].emergencies_only)
            and (
                case.specialty in rooms[at].specialties
                or not rooms[at].specialties
                or (urgent and not case.specialty)
            )
        ]
        if case.session and not self.surgeon_has_session(case):
            having = [at for at, room in enumerate(rooms) if _named(room.sessions, case.session)]
            fitting = [at for at in fitting if at in having or not having]
        return sorted(fitting, key=lambda at: not rooms[at].emergencies_only)

    def surgeon_has_session(self, case: Case) -> bool:
        return any(_named(self.sessions_of(name), case.session) for name in case.surgeons)

    def setting(self, key: str, case: Case, stage: Stage) -> float | None:
        """A procedure's `setup`, `cleanup` or `variability`, else the stage's, else the day's."""
        value = getattr(self.procedures.get(case.procedure), key, None)
        if isinstance(value, dict):
            value = value.get(stage.name)
        if value is None and (value := vars(stage).get(key)) is None:
            value = vars(self).get(key)
        return None if value is None else float(value)

    def turnover(self, case: Case, stage: Stage) -> tuple[float, float]:
        """The setup and cleanup times of one operation."""
        if case.procedure in self.procedures:
            return self.setting("setup", case, stage) or 0.0, self.setting(
                "cleanup", case, stage
            ) or 0.0
        setup = self.setup if stage.setup is None else stage.setup
        cleanup = self.cleanup if stage.cleanup is None else stage.cleanup
        return float(setup), float(cleanup)

    def turnovers(self, cases: Sequence[Case]) -> tuple[Floats, Floats]:
        """The setup times and the cleanup times, each by case and stage."""
        kinds = {case.procedure: case for case in cases}
        times = {name: [self.turnover(kinds[name], s) for s in self.stages] for name in kinds}
        both = np.array([times[case.procedure] for case in cases])
        return both[..., 0], both[..., 1]


class SurgeryInstance(Theatre):
    """Cases that pass through the stages in order, with no buffer between them."""

    cases: Annotated[tuple[Case, ...], Field(min_length=1, max_length=limits.CASES)]

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        _refuse_repeats("case", [case.name for case in self.cases])
        for case in self._cases_and_models():
            if len(case.durations) != len(self.stages):
                raise ValueError(
                    f"case '{case.name}' has {len(case.durations)} durations "
                    f"for {len(self.stages)} stages"
                )
        self._check_rules()
        if all(case.arrival is not None for case in self.cases):
            raise ValueError("at least one case must be elective, without an arrival")
        procedures = {case.procedure for case in self.cases}
        for name in self.emergency_types:
            if name not in procedures:
                raise ValueError(
                    f"no case is of emergency type '{name}'. {suggest(name, procedures)}"
                )
        return self

    def _cases_and_models(self) -> list[Case]:
        return [*self.cases, *(model.as_case() for model in self.emergency_models)]

    def _check_rules(self) -> None:
        theatre = self.stages.index(self.theatre_stage())
        rooms = {r.name: at for at, stage in enumerate(self.stages) for r in stage.every_room()}
        for case in self._cases_and_models():
            fault = None
            if not case.durations[theatre]:
                fault = f"durations[{theatre + 1}]: must be greater than 0, as it is the surgery"
            elif self.surgeons and (
                strangers := [n for n in case.surgeons if n not in self.surgeons]
            ):
                fault = f"unknown surgeon '{strangers[0]}'. {suggest(strangers[0], self.surgeons)}"
            elif lacking := [name for name in case.equipment if name not in self.equipment]:
                hint = suggest(lacking[0], self.equipment) if self.equipment else _NO_EQUIPMENT
                fault = f"unknown equipment '{lacking[0]}'. {hint}"
            elif len(set(case.equipment)) < len(case.equipment):
                fault = "it names one kind of equipment twice, and can take only one unit of each"
            elif case.room and case.room not in rooms:
                fault = f"unknown room '{case.room}'. {suggest(case.room, rooms)}"
            elif case.room and not case.durations[rooms[case.room]]:
                fault = f"it skips the stage of its room, '{case.room}'"
            for stage in (self.stages[at] for at in case.route):
                if stage.named and not fault and not self.rooms_for(case, stage):
                    fault = _why_no_room(case, stage)
            if case.session and not fault and not self._has_its_session(case):
                fault = f"neither its rooms nor its surgeons have a session '{case.session}'"
            if fault:
                raise ValueError(f"case '{case.name}': {fault}")

    def _has_its_session(self, case: Case) -> bool:
        stage = self.theatre_stage()
        rooms = (stage.every_room()[at].sessions for at in self.rooms_for(case, stage))
        return self.surgeon_has_session(case) or any(_named(own, case.session) for own in rooms)

    def has_rules(self) -> bool:
        """Whether anything binds beyond the five rules that every day has."""
        rooms = (room for stage in self.stages for room in stage.named)
        return (
            self.has_hours()
            or any(0 in model.durations for model in self.emergency_models)
            or any(room.specialties or room.opens or room.emergencies_only for room in rooms)
            or any(
                case.surgeon or case.room or case.earliest or case.first or 0 in case.durations
                for case in self.cases
            )
            or any(case.assistants or case.equipment for case in self.cases)
        )

    def with_cases(self, cases: list[Case]) -> "SurgeryInstance":
        """The same theatre with other cases, which the caller has checked."""
        update: dict[str, Any] = {"cases": tuple(cases)}
        # Surgeons must not move to another stage because that has become the longest.
        if self.has_rules() and (name := self.theatre_stage().name) != "OR":
            update["surgery_stage"] = name
        return self.model_copy(update=update)

    def theatre_stage(self) -> Stage:
        """The stage at which surgery itself happens."""
        for stage in self.stages:
            if stage.name == (self.surgery_stage or "OR"):
                return stage
        for stage in self.stages:
            if is_surgery(stage.name) and self.has_rules():
                return stage
        work = [sum(times) for times in zip(*(case.durations for case in self.cases), strict=True)]
        return self.stages[work.index(max(work))]


def _named(sessions: Sequence[Session], name: str) -> bool:
    return any(session.name == name for session in sessions)


def _why_no_room(case: Case, stage: Stage) -> str:
    rooms = [room for room in stage.named if room.name == case.room] or stage.named
    uses = (
        f"{room.name} takes "
        + ("emergencies only" if room.emergencies_only else " and ".join(room.specialties))
        for room in rooms
    )
    kind = f"its specialty is '{case.specialty}'" if case.specialty else "it has no specialty"
    if case.session:
        return f"no room of {stage.name} has its session '{case.session}' and can take it: {kind}"
    return f"no room of {stage.name} can take it: {kind}, and {abridge(uses, 8)}"


def _refuse_repeats(kind: str, names: list[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"the {kind} name '{name}' is used {count} times")
