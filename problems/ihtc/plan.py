"""A plan with the running sums that make a move quick to score.

Kernels take the plan's address. A patient's place changes in three steps, each dearer and rarer
than the last: `book` takes beds and minutes, `load` adds ages and workloads, and `enter` lists the
patient for good.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from surgbench.core import loader_of
from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.problems.ihtc.arrays import (
    DAY,
    NONE,
    ROOM,
    SHIFTS,
    THEATRE,
    WORD,
    Arrays,
    arrays_of,
    nurse_gene,
    records,
    suits,
)
from surgbench.problems.ihtc.generator import generate_instance

#: The most patients that one move changes.
MOST_CHANGED = 16


class Plan(NamedTuple):
    genome: Ints
    data: Arrays
    #: The cost and the violation of the move so far, the patients that it changes, and so on.
    sums: Any
    #: By person: the place, the place before the move, and the costs of skill and continuity.
    places: Any
    changed: Ints
    room_days: Any  # by room and day
    ages: Any  # by room, day and age group
    lying: Any  # by place in the list, room and day
    #: By gender, day and word: the rooms that have a bed.
    free_rooms: Ints
    surgeon_days: Any
    operated: Any  # by place in the list, surgeon and day
    theatre_days: Any  # by day and theatre
    cases: Any  # by surgeon, day and theatre
    nurses: Any  # by room and shift
    spare_loads: Ints  # by shift and nurse
    meetings: Any  # by person and nurse: their shifts together
    last_met: Ints
    #: The patients who are not admitted.
    waiting: Ints


def empty_plan(data: Arrays, genome: Ints) -> Plan:
    """With nobody in it. `fill` puts the people in, as the genome says."""
    people, rooms, days = len(data.people), len(data.capacities), data.days
    surgeons, theatres = len(data.surgeon_minutes), len(data.theatre_minutes)
    places = records(
        "day room theatre old_day old_room old_theatre care is_changed waiting_at", people
    )
    places["day"] = places["waiting_at"] = NONE
    surgeon_days, theatre_days = (
        records("spare theatres listed", (surgeons, days)),
        records("spare cases", (days, theatres)),
    )
    surgeon_days["spare"], theatre_days["spare"] = data.surgeon_minutes, data.theatre_minutes.T
    free_rooms = np.zeros((2, days, data.suitable.shape[1]), np.int64)
    for room in np.flatnonzero(data.capacities).tolist():
        free_rooms[..., room // WORD] |= 1 << room % WORD
    return Plan(
        genome=np.array(genome, np.int64),
        data=data,
        sums=records("cost violation changed is_loaded waiting stamp", 1, np.int64),
        places=places,
        changed=np.zeros(MOST_CHANGED, np.int64),
        room_days=records("people of_gender_b uncovered age_span listed", (rooms, days)),
        ages=np.zeros((rooms, days, data.age_groups), np.int16),
        # The system gives memory only to the first places of these lists, which are used.
        lying=np.zeros((people, rooms, days), np.int16),
        free_rooms=free_rooms,
        surgeon_days=surgeon_days,
        operated=np.zeros((data.patients, surgeons, days), np.int16),
        theatre_days=theatre_days,
        cases=np.zeros((surgeons, days, theatres), np.int16),
        nurses=np.zeros((rooms, SHIFTS * days), np.int16),
        spare_loads=data.max_loads.copy(),
        meetings=np.zeros((people, len(data.skills)), np.int16),
        last_met=np.zeros(len(data.skills), np.int64),
        waiting=np.zeros(data.patients, np.int64),
    )


def _example() -> Plan:
    return empty_plan(arrays_of(generate_instance(4, days=7).hospital), np.zeros(1, np.int64))


plan_at = loader_of(functools.cache(_example))


@inlined
def excess(spare: int) -> int:
    return max(0, -spare)


@inlined
def end_of_stay(data: Arrays, person: int, day: int) -> int:
    return int(min(day + data.people[person].stay, data.days))


@kernel
def book(address: int, at: int, sign: int) -> None:
    """Take (1) or give back (-1) the bed and the minutes of a person's place."""
    plan = plan_at(address)
    data, sums, place = plan.data, plan.sums[0], plan.places[at]
    person, weights = data.people[at], data.weights[0]
    if place.day == NONE:
        sums.violation += sign * person.mandatory
        sums.cost += sign * weights.unscheduled * (1 - person.mandatory)
        return
    room, gender, capacity = place.room, person.gender, data.capacities[place.room]
    word, bit, violation = room // WORD, 1 << room % WORD, 0
    for day in range(place.day, end_of_stay(data, at, place.day)):
        own = plan.room_days[room, day]
        before, before_b = own.people, own.of_gender_b
        people, of_b = before + sign, before_b + sign * gender
        own.people, own.of_gender_b = people, of_b
        violation += excess(capacity - people) - excess(capacity - before)
        violation += min(of_b, people - of_b) - min(before_b, before - before_b)
        violation += own.uncovered * ((people > 0) - (before > 0))
        free = bit * (people < capacity)
        plan.free_rooms[0, day, word] = plan.free_rooms[0, day, word] & ~bit | free * (of_b == 0)
        plan.free_rooms[1, day, word] = plan.free_rooms[1, day, word] & ~bit | free * (
            of_b == people
        )
    sums.violation += violation
    if at < data.patients:
        sums.violation += sign * (not suits(data, at, room))
        sums.violation += sign * (not person.release <= place.day <= person.last_day)
        sums.cost += sign * weights.delay * max(0, place.day - person.release)
        book_surgery(plan, at, sign)


@inlined
def book_surgery(plan: Plan, at: int, sign: int) -> None:
    sums, place, patient, weights = (
        plan.sums[0],
        plan.places[at],
        plan.data.people[at],
        plan.data.weights[0],
    )
    surgeon, theatre = (
        plan.surgeon_days[patient.surgeon, place.day],
        plan.theatre_days[place.day, place.theatre],
    )
    sums.violation -= excess(surgeon.spare) + excess(theatre.spare)
    sums.cost -= weights.theatre * (theatre.cases > 0) + weights.transfer * max(
        0, surgeon.theatres - 1
    )
    surgeon.spare -= sign * patient.minutes
    theatre.spare -= sign * patient.minutes
    theatre.cases += sign
    before = plan.cases[patient.surgeon, place.day, place.theatre]
    plan.cases[patient.surgeon, place.day, place.theatre] = before + sign
    surgeon.theatres += (before + sign > 0) - (before > 0)
    sums.violation += excess(surgeon.spare) + excess(theatre.spare)
    sums.cost += weights.theatre * (theatre.cases > 0) + weights.transfer * max(
        0, surgeon.theatres - 1
    )


@kernel
def load(address: int, at: int, first_day: int, room: int, sign: int) -> int:
    """Add (1) or take away (-1) a stay's age and workload. Returns the change in their costs."""
    plan = plan_at(address)
    data, person = plan.data, plan.data.people[at]
    if first_day == NONE:
        return 0
    end, spans, overload = end_of_stay(data, at, first_day), 0, 0
    for day in range(first_day, end):
        plan.ages[room, day, person.age] += sign
        youngest, oldest = data.age_groups, 0
        for age in range(data.age_groups):
            is_there = plan.ages[room, day, age] > 0
            youngest, oldest = (
                min(youngest, age if is_there else youngest),
                age if is_there else oldest,
            )
        own = plan.room_days[room, day]
        spans += max(0, oldest - youngest) - own.age_span
        own.age_span = max(0, oldest - youngest)
    offset = person.needs_from - SHIFTS * first_day
    for shift in range(SHIFTS * first_day, SHIFTS * end):
        nurse = plan.nurses[room, shift]
        spare = plan.spare_loads[shift, nurse]
        plan.spare_loads[shift, nurse] = after = spare - sign * data.needs[offset + shift].workload
        overload += excess(after) - excess(spare)
    return int(data.weights[0].age * spans + data.weights[0].workload * overload)


@kernel
def care_cost(address: int, at: int) -> int:
    """The costs of skill and continuity at a person's place."""
    plan = plan_at(address)
    data, place, sums = plan.data, plan.places[at], plan.sums[0]
    if place.day == NONE:
        return 0
    sums.stamp += 1
    stamp, lacking, met = sums.stamp, 0, 0
    plan.last_met[-1] = stamp
    offset = data.people[at].needs_from - SHIFTS * place.day
    for shift in range(SHIFTS * place.day, SHIFTS * end_of_stay(data, at, place.day)):
        nurse = plan.nurses[place.room, shift]
        lacking += max(0, data.needs[offset + shift].skill - data.skills[nurse])
        met += plan.last_met[nurse] != stamp
        plan.last_met[nurse] = stamp
    return int(data.weights[0].skill * lacking + data.weights[0].continuity * met)


@kernel
def enter(address: int, at: int) -> None:
    """List a person at the place, and write that into the genome."""
    plan = plan_at(address)
    data, place, sums = plan.data, plan.places[at], plan.sums[0]
    place.care = care_cost(address, at)
    if at < data.patients:
        plan.genome[3 * at + DAY], plan.genome[3 * at + ROOM] = place.day, place.room
        plan.genome[3 * at + THEATRE] = place.theatre
    if place.day == NONE:
        place.waiting_at, plan.waiting[sums.waiting] = sums.waiting, at
        sums.waiting += 1
        return
    for day in range(place.day, end_of_stay(data, at, place.day)):
        plan.lying[plan.room_days[place.room, day].listed, place.room, day] = at
        plan.room_days[place.room, day].listed += 1
        for shift in range(SHIFTS * day, SHIFTS * (day + 1)):
            plan.meetings[at, plan.nurses[place.room, shift]] += 1
    if at < data.patients:
        surgeon = data.people[at].surgeon
        plan.operated[plan.surgeon_days[surgeon, place.day].listed, surgeon, place.day] = at
        plan.surgeon_days[surgeon, place.day].listed += 1


@kernel
def leave(address: int, at: int) -> None:
    """Take a patient off the lists of the place before the move."""
    plan = plan_at(address)
    place, sums, surgeon = plan.places[at], plan.sums[0], plan.data.people[at].surgeon
    if place.old_day == NONE:
        sums.waiting -= 1
        last = plan.waiting[sums.waiting]
        plan.waiting[place.waiting_at], plan.places[last].waiting_at = last, place.waiting_at
        return
    for day in range(place.old_day, end_of_stay(plan.data, at, place.old_day)):
        _unlist(plan.lying[:, place.old_room, day], plan.room_days[place.old_room, day], at)
        for shift in range(SHIFTS * day, SHIFTS * (day + 1)):
            plan.meetings[at, plan.nurses[place.old_room, shift]] = 0
    _unlist(plan.operated[:, surgeon, place.old_day], plan.surgeon_days[surgeon, place.old_day], at)


@inlined
def _unlist(people: Any, owner: Any, person: int) -> None:
    owner.listed -= 1
    for at in range(owner.listed):
        if people[at] == person:
            people[at] = people[owner.listed]


@kernel
def fill(address: int) -> None:
    """Put the nurses and all people in, as the genome says."""
    plan = plan_at(address)
    data = plan.data
    for room in range(len(data.capacities)):
        for shift in range(SHIFTS * data.days):
            gene = plan.genome[nurse_gene(data, room, shift)]
            plan.nurses[room, shift] = data.on_duty[shift, gene]
            plan.room_days[room, shift // SHIFTS].uncovered += gene == NONE
    for at in range(len(data.people)):
        place = plan.places[at]
        place.day, place.room = 0, data.people[at].own_room
        if at < data.patients:
            place.day, place.room = plan.genome[3 * at + DAY], plan.genome[3 * at + ROOM]
            place.theatre = plan.genome[3 * at + THEATRE]
        book(address, at, 1)
        load(address, at, place.day, place.room, 1)
        enter(address, at)
