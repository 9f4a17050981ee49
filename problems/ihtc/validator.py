"""The rules and the costs, computed plainly from the files. It shares no code with the search."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from surgbench.problems.ihtc.instance import COSTS, RULES, Hospital, Person, Solution


class Item(NamedTuple):
    """One violation or cost, before its weight."""

    part: str
    amount: int
    where: str


@dataclass(frozen=True)
class Validation:
    #: Each rule's violation and each cost, before its weight.
    parts: dict[str, int]
    violations: int
    cost: int
    broken: list[Item]
    weights: dict[str, int]


class _Stay(NamedTuple):
    person: Person
    room: str
    days: range


def validate(hospital: Hospital, solution: Solution) -> Validation:
    """For a solution that `read_solution` would accept."""
    stays = list(_stays(hospital, solution))
    items = [
        *_admissions(hospital, solution),
        *_surgery(hospital, solution),
        *_wards(hospital, stays),
        *_nursing(hospital, solution, stays),
    ]
    parts = dict.fromkeys([*RULES, *COSTS], 0)
    for item in items:
        parts[item.part] += max(0, item.amount)
    weights = {name: getattr(hospital.weights, key) for name, key in COSTS.items()}
    cost = sum(parts[name] * weight for name, weight in weights.items())
    broken = [item for item in items if item.part in RULES and item.amount > 0]
    return Validation(parts, sum(parts[name] for name in RULES), cost, broken, weights)


def _stays(hospital: Hospital, solution: Solution) -> Iterator[_Stay]:
    patients = {own.id: own for own in hospital.patients}
    arrivals: list[tuple[Person, str, int]] = [(own, own.room_id, 0) for own in hospital.occupants]
    arrivals += [
        (patients[own.id], str(own.room), own.admission_day)
        for own in solution.patients
        if own.admission_day != "none"
    ]
    for person, room, day in arrivals:
        yield _Stay(person, room, range(day, min(day + person.length_of_stay, hospital.days)))


def _admissions(hospital: Hospital, solution: Solution) -> Iterator[Item]:
    admissions = {own.id: own for own in solution.patients}
    for patient in hospital.patients:
        own, who = admissions.get(patient.id), f"patient {patient.id}"
        if own is None or own.admission_day == "none":
            yield Item(
                "MandatoryUnscheduledPatients"
                if patient.mandatory
                else "ElectiveUnscheduledPatients",
                1,
                who,
            )
            continue
        day, due = own.admission_day, patient.surgery_due_day
        is_late = patient.mandatory and due is not None and day > due
        yield Item(
            "AdmissionDay", day < patient.surgery_release_day or is_late, f"{who} on day {day}"
        )
        yield Item("PatientDelay", day - patient.surgery_release_day, who)
        yield Item(
            "PatientRoomCompatibility",
            own.room in (patient.incompatible_room_ids or ()),
            f"{who} in room {own.room}",
        )


def _surgery(hospital: Hospital, solution: Solution) -> Iterator[Item]:
    patients = {own.id: own for own in hospital.patients}
    of_surgeon, of_theatre = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    theatres = defaultdict(set)
    for own in solution.patients:
        if own.admission_day != "none":
            patient, day = patients[own.id], own.admission_day
            of_surgeon[patient.surgeon_id, day] += patient.surgery_duration
            of_theatre[str(own.operating_theater), day] += patient.surgery_duration
            theatres[patient.surgeon_id, day].add(own.operating_theater)
    limits = {own.id: own.max_surgery_time for own in hospital.surgeons}
    for (surgeon, day), minutes in of_surgeon.items():
        yield Item(
            "SurgeonOvertime", minutes - limits[surgeon][day], f"surgeon {surgeon} on day {day}"
        )
        yield Item("SurgeonTransfer", len(theatres[surgeon, day]) - 1, surgeon)
    limits = {own.id: own.availability for own in hospital.operating_theaters}
    for (theatre, day), minutes in of_theatre.items():
        yield Item(
            "OperatingTheaterOvertime",
            minutes - limits[theatre][day],
            f"theatre {theatre} on day {day}",
        )
        yield Item("OpenOperatingTheater", 1, theatre)


def _wards(hospital: Hospital, stays: list[_Stay]) -> Iterator[Item]:
    capacities, lying = {own.id: own.capacity for own in hospital.rooms}, defaultdict(list)
    for stay in stays:
        for day in stay.days:
            lying[stay.room, day].append(stay.person)
    for (room, day), people in lying.items():
        genders, where = [own.gender for own in people], f"room {room} on day {day}"
        ages = [hospital.age_groups.index(own.age_group) for own in people]
        yield Item("RoomGenderMix", min(genders.count("A"), genders.count("B")), where)
        yield Item("RoomCapacity", len(people) - capacities[room], where)
        yield Item("RoomAgeMix", max(ages) - min(ages), where)


def _nursing(hospital: Hospital, solution: Solution, stays: list[_Stay]) -> Iterator[Item]:
    skills = {own.id: own.skill_level for own in hospital.nurses}
    limits = {
        (n.id, own.day, own.shift): own.max_load
        for n in hospital.nurses
        for own in n.working_shifts
    }
    nurse_of = {
        (room, own.day, own.shift): nurse.id
        for nurse in solution.nurses
        for own in nurse.assignments
        for room in own.rooms
    }
    loads, uncovered = Counter[tuple[str, int, str]](), {}
    for stay in stays:
        met = set()
        shifts = ((day, shift) for day in stay.days for shift in hospital.shift_types)
        for at, (day, shift) in enumerate(shifts):
            if (nurse := nurse_of.get((stay.room, day, shift))) is None:
                uncovered[f"room {stay.room} on day {day}, {shift}"] = 1
                continue
            met.add(nurse)
            loads[nurse, day, shift] += stay.person.workload_produced[at]
            yield Item(
                "RoomSkillLevel", stay.person.skill_level_required[at] - skills[nurse], nurse
            )
        yield Item("ContinuityOfCare", len(met), stay.person.id)
    yield from (Item("UncoveredRoom", 1, where) for where in uncovered)
    for (room, day, shift), nurse in nurse_of.items():
        yield Item(
            "NursePresence", (nurse, day, shift) not in limits, f"nurse {nurse} in room {room}"
        )
    for duty, load in loads.items():
        yield Item("ExcessiveNurseWorkload", load - limits.get(duty, load), duty[0])
