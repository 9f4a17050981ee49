"""Moves of patients. Each looks for places that break no rule, and says whether it found any."""

from surgbench.core.arrays import Rng
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import below
from surgbench.problems.ihtc.arrays import NONE, suits
from surgbench.problems.ihtc.placing import (
    can_lift,
    earliest_day,
    free_room,
    lift,
    put,
    surgeon_has_time,
    try_day,
)
from surgbench.problems.ihtc.plan import Plan, end_of_stay, plan_at

_TRIES, _MOST_EJECTED, _FILLERS = 4, 5, 12


@inlined
def _any_room(plan: Plan, rng: Rng) -> int:
    return below(rng, len(plan.data.capacities))


@inlined
def _admitted(plan: Plan, rng: Rng) -> int:
    """A random patient, who is admitted unless a few tries find none."""
    for _ in range(_TRIES):
        at = below(rng, plan.data.patients)
        if plan.places[at].day != NONE:
            break
    return at


@inlined
def _urgent(plan: Plan, rng: Rng) -> int:
    """A waiting patient, who is mandatory if a few tries find one."""
    for _ in range(2 * _TRIES):
        at = plan.waiting[below(rng, plan.sums[0].waiting)]
        if plan.data.people[at].mandatory:
            break
    return int(at)


@inlined
def _any_day(plan: Plan, at: int, rng: Rng) -> int:
    """One of the patient's days on which the surgeon works, and more often an early one."""
    patient = plan.data.people[at]
    for _ in range(_TRIES * (patient.release <= patient.last_day)):
        day = patient.release + int((patient.last_day + 1 - patient.release) * rng.random() ** 2)
        if plan.data.surgeon_minutes[patient.surgeon, day] >= patient.minutes:
            return int(day)
    return NONE


@kernel
def change_day(address: int, rng: Rng) -> bool:
    plan = plan_at(address)
    at = _admitted(plan, rng)
    place = plan.places[at]
    for _ in range(_TRIES):
        day = _any_day(plan, at, rng)
        if day != NONE and day != place.day and surgeon_has_time(plan, at, day):
            lift(address, at)
            return try_day(
                address, at, day, place.room if rng.random() < 0.5 else _any_room(plan, rng), rng
            )
    return False


@kernel
def change_room(address: int, rng: Rng) -> bool:
    plan = plan_at(address)
    at = _admitted(plan, rng)
    place = plan.places[at]
    if place.day == NONE:
        return False
    room = free_room(plan, at, place.day, _any_room(plan, rng))
    if room == NONE or room == place.room:
        return False
    lift(address, at)
    put(address, at, place.old_day, room, place.old_theatre)
    return True


@kernel
def change_theatre(address: int, rng: Rng) -> bool:
    """Of a patient, of the surgeon's list in that theatre, or of all in it. Two lists may trade."""
    plan = plan_at(address)
    at = _admitted(plan, rng)
    day, old, new = (
        plan.places[at].day,
        plan.places[at].theatre,
        below(rng, plan.theatre_days.shape[1]),
    )
    if day == NONE or old == new or not plan.data.theatre_minutes[new, day]:
        return False
    scope, surgeons = below(rng, 4), len(plan.surgeon_days)
    own, other = plan.data.people[at].surgeon, below(rng, surgeons)
    for surgeon in range(surgeons):
        for listed in range(plan.surgeon_days[surgeon, day].listed):
            patient = plan.operated[listed, surgeon, day]
            theatre = plan.places[patient].theatre
            goes = theatre == old and (
                patient == at or (scope >= 1 and surgeon == own) or scope == 3
            )
            comes = theatre == new and scope == 2 and surgeon == other
            if (goes or comes) and can_lift(plan, patient):
                lift(address, patient)
                put(address, patient, day, plan.places[patient].old_room, new if goes else old)
    return bool(plan.sums[0].violation <= 0)


@kernel
def admit(address: int, rng: Rng) -> bool:
    plan = plan_at(address)
    if not plan.sums[0].waiting:
        return False
    at = plan.waiting[below(rng, plan.sums[0].waiting)]
    day = earliest_day(plan, at, 0, plan.data.days)
    if day == NONE:
        return False
    lift(address, at)
    return try_day(address, at, day, _any_room(plan, rng), rng)


@kernel
def drop(address: int, rng: Rng) -> bool:
    """Leave a patient out, and admit others who now fit."""
    plan = plan_at(address)
    at = _admitted(plan, rng)
    if plan.places[at].day == NONE or plan.data.people[at].mandatory:
        return False
    lift(address, at)
    _fill_gap(address, at, rng)
    return True


@kernel
def swap_rooms(address: int, rng: Rng) -> bool:
    """With a patient who lies in another room at the same time."""
    plan = plan_at(address)
    at = _admitted(plan, rng)
    place, room = plan.places[at], _any_room(plan, rng)
    if place.day == NONE or room == place.room or not suits(plan.data, at, room):
        return False
    night = place.day + below(rng, end_of_stay(plan.data, at, place.day) - place.day)
    listed = plan.room_days[room, night].listed
    if not listed:
        return False
    other = plan.lying[below(rng, listed), room, night]
    if not can_lift(plan, other):
        return False
    lift(address, at)
    lift(address, other)
    return _back_on_day(address, at, room) and _back_on_day(address, other, place.old_room)


@kernel
def _back_on_day(address: int, at: int, room: int) -> bool:
    """In this room, or the next with a bed."""
    plan = plan_at(address)
    place = plan.places[at]
    room = free_room(plan, at, place.old_day, room)
    if room != NONE:
        put(address, at, place.old_day, room, place.old_theatre)
    return room != NONE


@kernel
def swap_days(address: int, rng: Rng) -> bool:
    """Two patients of one surgeon trade days. If the first was waiting, the second now waits."""
    plan = plan_at(address)
    at = below(rng, plan.data.patients)
    place, patient, day = plan.places[at], plan.data.people[at], _any_day(plan, at, rng)
    listed = plan.surgeon_days[patient.surgeon, day].listed
    if day == NONE or day == place.day or not listed:
        return False
    other = plan.operated[below(rng, listed), patient.surgeon, day]
    rival, more = plan.data.people[other], patient.minutes - plan.data.people[other].minutes
    if plan.surgeon_days[patient.surgeon, day].spare < more:
        return False
    if place.day != NONE and (
        not rival.release <= place.day <= rival.last_day
        or plan.surgeon_days[patient.surgeon, place.day].spare < -more
    ):
        return False
    lift(address, at)
    lift(address, other)
    if not try_day(address, at, day, plan.places[other].old_room, rng):
        return False
    if place.old_day == NONE:
        return _readmit_others(address, rng)
    return try_day(address, other, place.old_day, place.old_room, rng)


@kernel
def make_room(address: int, rng: Rng) -> bool:
    """Put a patient on a day and in a room, and find new places for those who are in the way."""
    plan = plan_at(address)
    sums, at = plan.sums[0], below(rng, plan.data.patients)
    if sums.waiting and rng.random() < 0.2:
        at = _urgent(plan, rng)
    day = _any_day(plan, at, rng)
    if day == NONE:
        return False
    lift(address, at)
    if not _force_in(address, at, day, True, rng) or not _readmit_others(address, rng):
        return False
    if plan.places[at].old_day != day:
        _fill_gap(address, at, rng)
    return True


@kernel
def _force_in(address: int, at: int, day: int, lifts_any: bool, rng: Rng) -> bool:
    """Lift those who take the surgeon's time or the bed: any of them, or only optional ones."""
    plan = plan_at(address)
    surgeon = plan.data.people[at].surgeon
    listed = plan.surgeon_days[surgeon, day].listed
    first = below(rng, listed)
    for step in range(listed):
        other = plan.operated[(first + step) % listed, surgeon, day]
        may_go = lifts_any or not plan.data.people[other].mandatory
        if may_go and not surgeon_has_time(plan, at, day) and can_lift(plan, other):
            lift(address, other)
    if not surgeon_has_time(plan, at, day):
        return False
    room = free_room(plan, at, day, _any_room(plan, rng))
    if room == NONE or (lifts_any and plan.places[at].old_day == day):
        room = _any_room(plan, rng)
        if not suits(plan.data, at, room) or not _clear_bed(address, at, day, room, rng):
            return False
    return try_day(address, at, day, room, rng)


@kernel
def _readmit_others(address: int, rng: Rng) -> bool:
    """False if that leaves more mandatory patients waiting than before the move."""
    plan = plan_at(address)
    sums, changed = plan.sums[0], 1
    may_wait = int(
        plan.data.people[plan.changed[0]].mandatory and plan.places[plan.changed[0]].old_day == NONE
    )
    while changed < sums.changed:
        at = plan.changed[changed]
        changed += 1
        if _readmit(address, at, rng) or not plan.data.people[at].mandatory:
            continue
        day = _day_without_optional(plan, at, rng)
        if day == NONE or not _force_in(address, at, day, False, rng):
            may_wait -= 1
            if may_wait < 0:
                return False
    return True


@inlined
def _day_without_optional(plan: Plan, at: int, rng: Rng) -> int:
    """A day on which the surgeon would have time, but for optional patients."""
    patient = plan.data.people[at]
    days = patient.last_day + 1 - patient.release
    first = below(rng, days) if rng.random() < 0.5 else 0
    for step in range(days):
        day = patient.release + (first + step) % days
        own = plan.surgeon_days[patient.surgeon, day]
        spare = own.spare
        for listed in range(own.listed):
            other = plan.operated[listed, patient.surgeon, day]
            if not plan.data.people[other].mandatory and not plan.places[other].is_changed:
                spare += plan.data.people[other].minutes
        if spare >= patient.minutes:
            return int(day)
    return NONE


@kernel
def _clear_bed(address: int, at: int, day: int, room: int, rng: Rng) -> bool:
    plan = plan_at(address)
    gender = plan.data.people[at].gender
    for night in range(day, end_of_stay(plan.data, at, day)):
        own = plan.room_days[room, night]
        first = below(rng, own.listed)
        for step in range(own.listed):
            is_mixed = own.of_gender_b != own.people * gender
            if not is_mixed and own.people < plan.data.capacities[room]:
                break
            other = plan.lying[(first + step) % own.listed, room, night]
            if (other >= plan.data.patients and is_mixed) or plan.sums[0].changed > _MOST_EJECTED:
                return False
            if can_lift(plan, other):
                lift(address, other)
    return True


@kernel
def _readmit(address: int, at: int, rng: Rng) -> bool:
    """On the earliest day that has a place."""
    plan = plan_at(address)
    day = earliest_day(plan, at, 0, plan.data.days)
    return day != NONE and try_day(address, at, day, _any_room(plan, rng), rng)


@kernel
def _fill_gap(address: int, gone: int, rng: Rng) -> None:
    """Try some waiting patients on the day that a patient has left."""
    plan = plan_at(address)
    day, waiting = plan.places[gone].old_day, plan.sums[0].waiting
    first = below(rng, waiting)
    for step in range(min(waiting, _FILLERS) * (day != NONE)):
        at = plan.waiting[(first + step) % waiting]
        if can_lift(plan, at) and earliest_day(plan, at, day, day) != NONE:
            lift(address, at)
            try_day(address, at, day, plan.places[gone].old_room, rng)
