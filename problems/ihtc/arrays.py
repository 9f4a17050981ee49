"""An instance as arrays, and the layout of a genome.

A genome has each patient's day, room and theatre, and then each room's nurse in each shift. That
nurse is a place among those on duty. A day or a nurse of -1 means none.
"""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined
from surgbench.problems.ihtc.instance import (
    COSTS,
    Admission,
    Assignment,
    Hospital,
    Occupant,
    Patient,
    Roster,
    Solution,
)

NONE = -1
SHIFTS = 3
DAY, ROOM, THEATRE = range(3)
#: Rooms in one word of a set of rooms.
WORD = 62


def records(names: str, shape: int | tuple[int, ...], kind: type = np.int32) -> Any:
    """Zeros, with a whole number for each name."""
    return np.zeros(shape, [(name, kind) for name in names.split()])


class Arrays(NamedTuple):
    #: The patients, and then the occupants. `needs_from` is where a person's shifts start in
    #: `needs`.
    people: Any
    needs: Any
    #: By person and word: the rooms that suit.
    suitable: Ints
    capacities: Ints
    surgeon_minutes: Ints  # by surgeon and day
    theatre_minutes: Ints  # by theatre and day
    #: Of each nurse, and last of nobody, who lacks no skill and has room for any load.
    skills: Ints
    max_loads: Ints  # by shift and nurse
    on_duty: Ints  # by shift: the nurses, and then nobody
    duty_counts: Ints
    weights: Any
    patients: int
    days: int
    age_groups: int


@inlined
def nurse_gene(data: Arrays, room: int, shift: int) -> int:
    return 3 * data.patients + room * SHIFTS * data.days + shift


@inlined
def suits(data: Arrays, person: int, room: int) -> bool:
    return bool(data.suitable[person, room // WORD] >> room % WORD & 1)


def arrays_of(hospital: Hospital) -> Arrays:
    nurses, shifts = hospital.nurses, SHIFTS * hospital.days
    max_loads, on_duty = (
        np.zeros((shifts, len(nurses) + 1), np.int64),
        [list[int]() for _ in range(shifts)],
    )
    max_loads[:, -1] = 2**40
    for at, nurse in enumerate(nurses):
        for own in nurse.working_shifts:
            shift = SHIFTS * own.day + hospital.shift_types.index(own.shift)
            max_loads[shift, at] = own.max_load
            on_duty[shift].append(at)
    counts = np.array(list(map(len, on_duty)))
    weights = records("age skill continuity workload theatre transfer delay unscheduled", 1)
    weights[0] = tuple(getattr(hospital.weights, name) for name in COSTS.values())
    return Arrays(
        *_people(hospital),
        capacities=np.array([own.capacity for own in hospital.rooms]),
        surgeon_minutes=np.array([own.max_surgery_time for own in hospital.surgeons]),
        theatre_minutes=np.array([own.availability for own in hospital.operating_theaters]),
        skills=np.array([*(own.skill_level for own in nurses), 2**20]),
        max_loads=max_loads,
        on_duty=np.array([own + [len(nurses)] * (counts.max() + 1 - len(own)) for own in on_duty]),
        duty_counts=counts,
        weights=weights,
        patients=len(hospital.patients),
        days=hospital.days,
        age_groups=len(hospital.age_groups),
    )


def _people(hospital: Hospital) -> tuple[Any, Any, Ints]:
    everyone: list[Patient | Occupant] = [*hospital.patients, *hospital.occupants]
    rooms, surgeons = ([own.id for own in some] for some in (hospital.rooms, hospital.surgeons))
    people = records(
        "gender age stay needs_from release last_day minutes surgeon mandatory own_room",
        len(everyone),
    )
    suitable = np.zeros((len(everyone), 1 + len(rooms) // WORD), np.int64)
    needs: list[tuple[int, int]] = []
    for at, own in enumerate(everyone):
        common = (
            own.gender == "B",
            hospital.age_groups.index(own.age_group),
            own.length_of_stay,
            len(needs),
        )
        needs += zip(own.workload_produced, own.skill_level_required, strict=True)
        if isinstance(own, Patient):
            days = own.surgery_release_day, hospital.last_day(own)
            people[at] = (
                *common,
                *days,
                own.surgery_duration,
                surgeons.index(own.surgeon_id),
                own.mandatory,
                NONE,
            )
        else:
            people[at] = (*common, 0, 0, 0, 0, 1, rooms.index(own.room_id))
        for room, name in enumerate(rooms):
            if not isinstance(own, Patient) or name not in (own.incompatible_room_ids or ()):
                suitable[at, room // WORD] |= 1 << room % WORD
    return people, np.array(needs, records("workload skill", 0).dtype), suitable


def genome_bounds(data: Arrays) -> tuple[Ints, Ints]:
    rooms = len(data.capacities)
    lower = [np.tile([NONE, 0, 0], data.patients), np.full(rooms * len(data.duty_counts), NONE)]
    upper = [
        np.tile([data.days, rooms, len(data.theatre_minutes)], data.patients),
        np.tile(data.duty_counts, rooms),
    ]
    return np.concatenate(lower), np.concatenate(upper) - 1


def solution_of(hospital: Hospital, data: Arrays, genome: Ints) -> Solution:
    rooms, theatres = (
        [own.id for own in some] for some in (hospital.rooms, hospital.operating_theaters)
    )
    genes = genome[: 3 * data.patients].reshape(-1, 3).tolist()
    patients = [
        Admission(id=own.id, admission_day="none")
        if day == NONE
        else Admission(
            id=own.id, admission_day=day, room=rooms[room], operating_theater=theatres[theatre]
        )
        for own, (day, room, theatre) in zip(hospital.patients, genes, strict=True)
    ]
    places = genome[3 * data.patients :].reshape(len(rooms), -1).T
    nurse_of = np.take_along_axis(data.on_duty, places, axis=1)
    nurses = []
    for at, nurse in enumerate(hospital.nurses):
        assignments = []
        for own in nurse.working_shifts:
            given = np.flatnonzero(
                nurse_of[SHIFTS * own.day + hospital.shift_types.index(own.shift)] == at
            )
            assignments.append(
                Assignment(day=own.day, shift=own.shift, rooms=[rooms[room] for room in given])
            )
        nurses.append(Roster(id=nurse.id, assignments=assignments))
    return Solution(patients=patients, nurses=nurses)


def genome_of(hospital: Hospital, data: Arrays, solution: Solution) -> Ints:
    patients, rooms, theatres, nurses = (
        {str(own.id): at for at, own in enumerate(some)}
        for some in (
            hospital.patients,
            hospital.rooms,
            hospital.operating_theaters,
            hospital.nurses,
        )
    )
    genome = genome_bounds(data)[0]
    for own in solution.patients:
        if own.admission_day != "none":
            first = 3 * patients[own.id]
            genome[first : first + 3] = (
                own.admission_day,
                rooms[str(own.room)],
                theatres[str(own.operating_theater)],
            )
    places = genome[3 * data.patients :].reshape(len(rooms), -1)
    for nurse in solution.nurses:
        for given in nurse.assignments:
            shift = SHIFTS * given.day + hospital.shift_types.index(given.shift)
            for room in given.rooms:
                places[rooms[room], shift] = data.on_duty[shift].tolist().index(nurses[nurse.id])
    return genome
