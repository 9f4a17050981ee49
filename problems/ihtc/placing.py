"""Changing several patients as one move, which is then scored, and kept or undone."""

import numpy as np

from surgbench.core.arrays import Rng
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import below
from surgbench.problems.ihtc.arrays import NONE, WORD
from surgbench.problems.ihtc.plan import (
    MOST_CHANGED,
    Plan,
    book,
    care_cost,
    end_of_stay,
    enter,
    leave,
    load,
    plan_at,
)

# The powers of two up to 2**65 all differ modulo 67, which tells which bit is set.
_PRIME = 67
_BIT_OF = np.zeros(_PRIME, np.int64)
_BIT_OF[[pow(2, bit, _PRIME) for bit in range(WORD)]] = range(WORD)


@inlined
def can_lift(plan: Plan, at: int) -> bool:
    """Whether a person is a patient whom this move may still change."""
    return bool(
        at < plan.data.patients
        and not plan.places[at].is_changed
        and plan.sums[0].changed < MOST_CHANGED
    )


@kernel
def lift(address: int, at: int) -> None:
    """Note a patient as changed, and leave the patient waiting."""
    plan = plan_at(address)
    place, sums = plan.places[at], plan.sums[0]
    place.old_day, place.old_room, place.old_theatre = place.day, place.room, place.theatre
    place.is_changed, plan.changed[sums.changed] = 1, at
    sums.changed += 1
    if place.day != NONE:
        book(address, at, -1)
        place.day = NONE
        book(address, at, 1)


@kernel
def put(address: int, at: int, day: int, room: int, theatre: int) -> None:
    """Admit a patient who was lifted."""
    place = plan_at(address).places[at]
    book(address, at, -1)
    place.day, place.room, place.theatre = day, room, theatre
    book(address, at, 1)


@inlined
def surgeon_has_time(plan: Plan, at: int, day: int) -> bool:
    patient = plan.data.people[at]
    return bool(plan.surgeon_days[patient.surgeon, day].spare >= patient.minutes)


@inlined
def rooms_with_a_bed(plan: Plan, at: int, day: int, word: int) -> int:
    rooms, gender = plan.data.suitable[at, word], plan.data.people[at].gender
    for night in range(day, end_of_stay(plan.data, at, day)):
        rooms &= plan.free_rooms[gender, night, word]
    return int(rooms)


@inlined
def free_room(plan: Plan, at: int, day: int, first: int) -> int:
    """The room `first` if it has a bed for the whole stay, or else the next one that has."""
    words = plan.data.suitable.shape[1]
    word, lowest = first // WORD, first % WORD
    for _ in range(words + 1):
        rooms = rooms_with_a_bed(plan, at, day, word) >> lowest << lowest
        if rooms:
            return int(word * WORD + _BIT_OF[(rooms & -rooms) % _PRIME])
        word, lowest = word + 1 if word + 1 < words else 0, 0
    return NONE


@inlined
def cheapest_theatre(plan: Plan, at: int, day: int, first: int) -> int:
    """Of those with enough minutes. Among equals, the next one from `first` on."""
    patient, weights = plan.data.people[at], plan.data.weights[0]
    theatres, found, least, theatre = plan.theatre_days.shape[1], NONE, 2**40, first
    for _ in range(theatres):
        own = plan.theatre_days[day, theatre]
        cost = weights.theatre * (own.cases == 0) + weights.transfer * (
            plan.cases[patient.surgeon, day, theatre] == 0
        )
        if own.spare >= patient.minutes and cost < least:
            found, least = theatre, cost
        theatre = theatre + 1 if theatre + 1 < theatres else 0
    return found


@kernel
def try_day(address: int, at: int, day: int, room: int, rng: Rng) -> bool:
    """Admit a lifted patient on a day if that breaks no rule, if possible in this room."""
    plan = plan_at(address)
    patient = plan.data.people[at]
    if not patient.release <= day <= patient.last_day or not surgeon_has_time(plan, at, day):
        return False
    room = free_room(plan, at, day, room)
    if room == NONE:
        return False
    theatre = cheapest_theatre(plan, at, day, below(rng, plan.theatre_days.shape[1]))
    if theatre != NONE:
        put(address, at, day, room, theatre)
    return theatre != NONE


@inlined
def earliest_day(plan: Plan, at: int, first: int, last: int) -> int:
    """On which the surgeon has time and a room has a bed."""
    patient = plan.data.people[at]
    for day in range(max(first, patient.release), min(last, patient.last_day) + 1):
        if surgeon_has_time(plan, at, day):
            for word in range(plan.data.suitable.shape[1]):
                if rooms_with_a_bed(plan, at, day, word):
                    return day
    return NONE


@kernel
def score_changes(address: int) -> None:
    """Add the costs of ages and nurses to the move's sums."""
    plan = plan_at(address)
    sums = plan.sums[0]
    for at in plan.changed[: sums.changed]:
        place = plan.places[at]
        if place.day != place.old_day or place.room != place.old_room:
            sums.cost += load(address, at, place.old_day, place.old_room, -1) - place.care
            sums.cost += load(address, at, place.day, place.room, 1) + care_cost(address, at)
    sums.is_loaded = 1


@kernel
def keep_changes(address: int) -> None:
    plan = plan_at(address)
    sums = plan.sums[0]
    for at in plan.changed[: sums.changed]:
        leave(address, at)
        enter(address, at)
        plan.places[at].is_changed = 0
    sums.changed = sums.is_loaded = sums.cost = sums.violation = 0


@kernel
def undo_changes(address: int) -> None:
    plan = plan_at(address)
    sums = plan.sums[0]
    for at in plan.changed[: sums.changed]:
        place = plan.places[at]
        if sums.is_loaded and (place.day != place.old_day or place.room != place.old_room):
            load(address, at, place.day, place.room, -1)
            load(address, at, place.old_day, place.old_room, 1)
        book(address, at, -1)
        place.day, place.room, place.theatre = place.old_day, place.old_room, place.old_theatre
        book(address, at, 1)
        place.is_changed = 0
    sums.changed = sums.is_loaded = sums.cost = sums.violation = 0
