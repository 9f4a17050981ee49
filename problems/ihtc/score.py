"""The full score of a genome. The moves keep their own sums, which are checked against this."""

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import compiled
from surgbench.problems.ihtc.arrays import (
    DAY,
    NONE,
    ROOM,
    SHIFTS,
    THEATRE,
    Arrays,
    nurse_gene,
    suits,
)

# Places in the parts, in the order of `RULES` and `COSTS`. No genome can name a nurse off duty.
_GENDER, _COMPATIBILITY, _SURGEON, _THEATRE, _MANDATORY, _ADMISSION, _CAPACITY, _, _UNCOVERED = (
    range(9)
)
_AGE, _SKILL, _CONTINUITY, _WORKLOAD, _OPEN, _TRANSFER, _DELAY, _UNSCHEDULED = range(9, 17)


@compiled
def parts_of(data: Arrays, genome: Ints) -> Ints:
    """Each rule's violation, and then each cost before its weight."""
    parts = np.zeros(_UNSCHEDULED + 1, np.int64)
    _add_surgery(data, genome, parts)
    _add_wards(data, genome, parts)
    return parts


@compiled
def _add_surgery(data: Arrays, genome: Ints, parts: Ints) -> None:
    surgeons, theatres = data.surgeon_minutes.copy(), data.theatre_minutes.copy()
    cases = np.zeros((len(surgeons) + 1, data.days, len(theatres) + 1), np.int64)
    for at in range(data.patients):
        patient, day, theatre = data.people[at], genome[3 * at + DAY], genome[3 * at + THEATRE]
        if day == NONE:
            parts[_MANDATORY if patient.mandatory else _UNSCHEDULED] += 1
            continue
        parts[_COMPATIBILITY] += not suits(data, at, genome[3 * at + ROOM])
        parts[_ADMISSION] += not patient.release <= day <= patient.last_day
        parts[_DELAY] += max(0, day - patient.release)
        surgeons[patient.surgeon, day] -= patient.minutes
        theatres[theatre, day] -= patient.minutes
        # The last place of an axis counts for all surgeons, or for all theatres.
        parts[_OPEN] += not cases[-1, day, theatre]
        parts[_TRANSFER] += (
            cases[patient.surgeon, day, -1] > 0 and not cases[patient.surgeon, day, theatre]
        )
        cases[-1, day, theatre] = cases[patient.surgeon, day, -1] = cases[
            patient.surgeon, day, theatre
        ] = 1
    for spare in surgeons.flat:
        parts[_SURGEON] += max(0, -spare)
    for spare in theatres.flat:
        parts[_THEATRE] += max(0, -spare)


@compiled
def _add_wards(data: Arrays, genome: Ints, parts: Ints) -> None:
    shape, spare_loads = (len(data.capacities), data.days), data.max_loads.copy()
    genders, oldest, youngest = (
        np.zeros((2, *shape), np.int64),
        np.zeros(shape, np.int64),
        np.zeros(shape, np.int64),
    )
    last_met = np.full(len(data.skills), NONE)
    for at in range(len(data.people)):
        person, first, room = data.people[at], 0, data.people[at].own_room
        if at < data.patients:
            first, room = genome[3 * at + DAY], genome[3 * at + ROOM]
        for day in range(first, min(first + person.stay, data.days) if first != NONE else NONE):
            is_first = not genders[0, room, day] + genders[1, room, day]
            genders[person.gender, room, day] += 1
            oldest[room, day] = max(oldest[room, day], person.age)
            youngest[room, day] = person.age if is_first else min(youngest[room, day], person.age)
            for shift in range(SHIFTS * day, SHIFTS * (day + 1)):
                place = genome[nurse_gene(data, room, shift)]
                if place == NONE:
                    parts[_UNCOVERED] += is_first
                    continue
                nurse, need = (
                    data.on_duty[shift, place],
                    data.needs[person.needs_from + shift - SHIFTS * first],
                )
                spare_loads[shift, nurse] -= need.workload
                parts[_SKILL] += max(0, need.skill - data.skills[nurse])
                parts[_CONTINUITY] += last_met[nurse] != at
                last_met[nurse] = at
    for room, day in np.ndindex(shape):
        parts[_GENDER] += min(genders[0, room, day], genders[1, room, day])
        parts[_CAPACITY] += max(
            0, genders[0, room, day] + genders[1, room, day] - data.capacities[room]
        )
        parts[_AGE] += oldest[room, day] - youngest[room, day]
    for spare in spare_loads.flat:
        parts[_WORKLOAD] += max(0, -spare)
