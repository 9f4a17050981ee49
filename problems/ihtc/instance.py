"""An instance and a solution, with the keys of the competition's files."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictBool, model_validator

from surgbench.core import Instance
from surgbench.core.fingerprint import digest

MOST_DAYS, MOST_PEOPLE, MOST_ROOMS, MOST_NURSES, MOST_OTHERS = 200, 5000, 300, 1000, 100
Amount = Annotated[int, Field(strict=True, ge=0, le=100_000)]
#: The hard rules and the costs, as the official validator names them, and each cost's weight.
RULES = (
    *("RoomGenderMix", "PatientRoomCompatibility", "SurgeonOvertime", "OperatingTheaterOvertime"),
    *(
        "MandatoryUnscheduledPatients",
        "AdmissionDay",
        "RoomCapacity",
        "NursePresence",
        "UncoveredRoom",
    ),
)
COSTS = {
    "RoomAgeMix": "room_mixed_age",
    "RoomSkillLevel": "room_nurse_skill",
    "ContinuityOfCare": "continuity_of_care",
    "ExcessiveNurseWorkload": "nurse_eccessive_workload",
    "OpenOperatingTheater": "open_operating_theater",
    "SurgeonTransfer": "surgeon_transfer",
    "PatientDelay": "patient_delay",
    "ElectiveUnscheduledPatients": "unscheduled_optional",
}


class Part(BaseModel):
    """Other programs add keys of their own, which mean nothing to the rules."""

    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True)


class Named(Part):
    id: str


class Person(Named):
    gender: Literal["A", "B"]
    age_group: str
    length_of_stay: Annotated[Amount, Field(ge=1)]
    workload_produced: list[Amount]
    skill_level_required: list[Amount]


class Occupant(Person):
    room_id: str


class Patient(Person):
    mandatory: StrictBool
    surgery_release_day: Amount
    surgery_due_day: Amount | None = None
    surgery_duration: Amount
    surgeon_id: str
    incompatible_room_ids: list[str] | None


class Surgeon(Named):
    max_surgery_time: list[Amount]


class Theatre(Named):
    availability: list[Amount]


class Room(Named):
    capacity: Amount


class Shift(Part):
    day: Amount
    shift: str


class WorkingShift(Shift):
    max_load: Amount


class Nurse(Named):
    skill_level: Amount
    working_shifts: list[WorkingShift]


class Weights(Part):
    room_mixed_age: Amount
    room_nurse_skill: Amount
    continuity_of_care: Amount
    nurse_eccessive_workload: Amount
    open_operating_theater: Amount
    surgeon_transfer: Amount
    patient_delay: Amount
    unscheduled_optional: Amount


class Hospital(Part):
    """The contents of an instance's file."""

    days: Annotated[Amount, Field(ge=1, le=MOST_DAYS)]
    skill_levels: Amount | None = None
    shift_types: Annotated[list[str], Field(min_length=3, max_length=3)]
    age_groups: Annotated[list[str], Field(min_length=1, max_length=MOST_OTHERS)]
    weights: Weights
    occupants: Annotated[list[Occupant], Field(max_length=MOST_PEOPLE)]
    patients: Annotated[list[Patient], Field(min_length=1, max_length=MOST_PEOPLE)]
    surgeons: Annotated[list[Surgeon], Field(min_length=1, max_length=MOST_OTHERS)]
    operating_theaters: Annotated[list[Theatre], Field(min_length=1, max_length=MOST_OTHERS)]
    rooms: Annotated[list[Room], Field(min_length=1, max_length=MOST_ROOMS)]
    nurses: Annotated[list[Nurse], Field(min_length=1, max_length=MOST_NURSES)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("occupants", "patients", "surgeons", "operating_theaters", "rooms", "nurses"):
            check_distinct(key, (own.id for own in getattr(self, key)))
        for key in ("shift_types", "age_groups"):
            check_distinct(key, getattr(self, key))
        self._check_people()
        for surgeon in self.surgeons:
            _check_length(
                f"surgeons, {surgeon.id}, max_surgery_time", surgeon.max_surgery_time, self.days
            )
        for theatre in self.operating_theaters:
            _check_length(
                f"operating_theaters, {theatre.id}, availability", theatre.availability, self.days
            )
        for nurse in self.nurses:
            place = f"nurses, {nurse.id}, working_shifts"
            check_distinct(place, (f"day {own.day} {own.shift}" for own in nurse.working_shifts))
            for own in nurse.working_shifts:
                check_known(place, own.shift, self.shift_types)
                check_day(place, own.day, self.days)
        return self

    def _check_people(self) -> None:
        rooms, surgeons = ([own.id for own in some] for some in (self.rooms, self.surgeons))
        for key, people in (("occupants", self.occupants), ("patients", self.patients)):
            for person in people:
                check_known(f"{key}, {person.id}, age_group", person.age_group, self.age_groups)
                for name in ("workload_produced", "skill_level_required"):
                    _check_length(
                        f"{key}, {person.id}, {name}",
                        getattr(person, name),
                        3 * person.length_of_stay,
                    )
        for occupant in self.occupants:
            check_known(f"occupants, {occupant.id}, room_id", occupant.room_id, rooms)
        for patient in self.patients:
            place, due = f"patients, {patient.id}", patient.surgery_due_day
            check_known(f"{place}, surgeon_id", patient.surgeon_id, surgeons)
            for room in patient.incompatible_room_ids or ():
                check_known(f"{place}, incompatible_room_ids", room, rooms)
            if patient.mandatory and (due is None or due < patient.surgery_release_day):
                raise ValueError(
                    f"{place}, surgery_due_day: a mandatory patient needs one, not before "
                    f"the release day"
                )

    def last_day(self, patient: Patient) -> int:
        """On which a patient may be admitted."""
        due = patient.surgery_due_day if patient.mandatory else None
        return self.days - 1 if due is None else min(due, self.days - 1)

    def digest(self) -> str:
        """Of its contents, however its file is laid out."""
        return digest({"ihtc": self.model_dump_json()})


class IhtcInstance(Instance):
    hospital: Hospital
    best_known: int | None = None


class Admission(Named):
    admission_day: Amount | Literal["none"]
    room: str | None = None
    operating_theater: str | None = None


class Assignment(Shift):
    rooms: list[str]


class Roster(Named):
    assignments: list[Assignment]


class Solution(Part):
    """The contents of a solution's file."""

    patients: list[Admission]
    nurses: list[Roster]

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


def check_distinct(place: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{place}: '{name}' is listed {count} times")


def check_known(place: str, name: str | None, known: Container[str]) -> None:
    if name not in known:
        raise ValueError(
            f"{place}: " + ("it is missing" if name is None else f"'{name}' is unknown")
        )


def check_day(place: str, day: int, days: int) -> None:
    if day >= days:
        raise ValueError(f"{place}: day {day} lies past the last day, {days - 1}")


def _check_length(place: str, values: Sequence[int], wanted: int) -> None:
    if len(values) != wanted:
        raise ValueError(f"{place}: it needs {wanted} values, and has {len(values)}")
