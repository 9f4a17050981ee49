"""The greedy rule that builds a plan from an order of the patients."""

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.moves import DATA
from surgbench.problems.ihtc.arrays import NONE, SHIFTS, WORD, Arrays, genome_bounds
from surgbench.problems.ihtc.moves import neighbourhood
from surgbench.problems.ihtc.nursing import assign, nurse_change
from surgbench.problems.ihtc.placing import (
    cheapest_theatre,
    keep_changes,
    lift,
    put,
    rooms_with_a_bed,
    score_changes,
    surgeon_has_time,
)
from surgbench.problems.ihtc.plan import Plan, end_of_stay, plan_at


def greedy_genome(data: Arrays, order: Ints) -> Ints:
    """Mandatory patients go first. Each gets the earliest day that has a place, in the fullest
    room.

    Then each room gets the cheapest nurse, shift by shift.
    """
    moves = neighbourhood(genome_bounds(data)[0], data)
    _admit_all(int(moves.move[DATA]), order)
    _assign_nurses(int(moves.move[DATA]))
    return moves.genome()


@kernel
def _admit_all(address: int, order: Ints) -> None:
    plan = plan_at(address)
    for mandatory in (1, 0):
        for at in order:
            if plan.data.people[at].mandatory == mandatory:
                _admit(address, at)


@kernel
def _admit(address: int, at: int) -> None:
    plan = plan_at(address)
    for day in range(plan.data.people[at].release, plan.data.people[at].last_day + 1):
        if not surgeon_has_time(plan, at, day):
            continue
        room, theatre = _fullest_room(plan, at, day), cheapest_theatre(plan, at, day, 0)
        if room != NONE and theatre != NONE:
            lift(address, at)
            put(address, at, day, room, theatre)
            score_changes(address)
            keep_changes(address)
            return


@inlined
def _fullest_room(plan: Plan, at: int, day: int) -> int:
    """That leaves empty rooms for either gender."""
    found, most = NONE, -1
    for word in range(plan.data.suitable.shape[1]):
        rooms = rooms_with_a_bed(plan, at, day, word)
        for bit in range(WORD if rooms else 0):
            if rooms >> bit & 1:
                room, shared = word * WORD + bit, 0
                for night in range(day, end_of_stay(plan.data, at, day)):
                    shared += plan.room_days[room, night].people > 0
                if shared > most:
                    found, most = room, shared
    return found


@kernel
def _assign_nurses(address: int) -> None:
    plan = plan_at(address)
    data = plan.data
    for shift in range(SHIFTS * data.days):
        for room in range(len(data.capacities) if data.duty_counts[shift] else 0):
            found, least = 0, 2**62
            for gene in range(data.duty_counts[shift]):
                cost = nurse_change(plan, room, shift, data.on_duty[shift, gene])
                if cost < least:
                    found, least = gene, cost
            assign(address, room, shift, found)
