"""All moves, as the search calls them. A move that finds no place changes nothing."""

from surgbench.core import CompiledNeighbourhood, Moves
from surgbench.core.arrays import Ints, Rng
from surgbench.core.jit.compiling import kernel
from surgbench.core.moves import DATA, FREE, VIOLATION
from surgbench.core.operators import below
from surgbench.problems.ihtc import patient_moves
from surgbench.problems.ihtc.arrays import NONE, SHIFTS, Arrays, nurse_gene
from surgbench.problems.ihtc.nursing import assign, load_change, nurse_change, room_change
from surgbench.problems.ihtc.placing import keep_changes, score_changes, undo_changes
from surgbench.problems.ihtc.plan import empty_plan, fill, plan_at

_SHARES = {
    "nurse": 25.0,
    "swap nurses": 15.0,
    "day": 8.0,
    "room": 8.0,
    "theatre": 3.0,
    "admit": 4.0,
    "drop": 3.0,
    "swap rooms": 10.0,
    "swap days": 14.0,
    "make room": 10.0,
}
_NURSE, _SWAP_NURSES, _DAY, _ROOM, _THEATRE, _ADMIT, _DROP, _SWAP_ROOMS, _SWAP_DAYS = range(9)
# A nurses' move: its shift, its two rooms, and the nurse that each gets.
_SHIFT, _FIRST_ROOM, _FIRST_GENE, _SECOND_ROOM, _SECOND_GENE = range(FREE, FREE + 5)


@kernel
def _propose(move: Ints, kind: int, rng: Rng) -> float:
    address = move[DATA]
    if kind <= _SWAP_NURSES:
        return _change_nurse(move, rng) if kind == _NURSE else _swap_nurses(move, rng)
    if _change_patients(address, kind, rng):
        score_changes(address)
    else:
        undo_changes(address)
    sums = plan_at(address).sums[0]
    move[VIOLATION] = sums.violation
    return float(sums.cost)


@kernel
def _change_patients(address: int, kind: int, rng: Rng) -> bool:
    if kind == _DAY:
        return patient_moves.change_day(address, rng)
    if kind == _ROOM:
        return patient_moves.change_room(address, rng)
    if kind == _THEATRE:
        return patient_moves.change_theatre(address, rng)
    if kind == _ADMIT:
        return patient_moves.admit(address, rng)
    if kind == _DROP:
        return patient_moves.drop(address, rng)
    if kind == _SWAP_ROOMS:
        return patient_moves.swap_rooms(address, rng)
    if kind == _SWAP_DAYS:
        return patient_moves.swap_days(address, rng)
    return patient_moves.make_room(address, rng)


@kernel
def _change_nurse(move: Ints, rng: Rng) -> float:
    plan = plan_at(move[DATA])
    data = plan.data
    room, shift = below(rng, len(data.capacities)), below(rng, SHIFTS * data.days)
    move[_FIRST_ROOM] = move[_SECOND_ROOM] = NONE
    if not data.duty_counts[shift]:
        return 0.0
    gene = below(rng, data.duty_counts[shift])
    move[_SHIFT], move[_FIRST_ROOM], move[_FIRST_GENE] = shift, room, gene
    if (
        plan.nurses[room, shift] == len(data.skills) - 1
        and plan.room_days[room, shift // SHIFTS].people
    ):
        move[VIOLATION] = -1
    return float(nurse_change(plan, room, shift, data.on_duty[shift, gene]))


@kernel
def _swap_nurses(move: Ints, rng: Rng) -> float:
    plan = plan_at(move[DATA])
    data, shift = plan.data, below(rng, SHIFTS * plan.data.days)
    first, second = below(rng, len(data.capacities)), below(rng, len(data.capacities))
    one, other = plan.nurses[first, shift], plan.nurses[second, shift]
    move[_FIRST_ROOM] = move[_SECOND_ROOM] = NONE
    if one == other or max(one, other) == len(data.skills) - 1:
        return 0.0
    move[_SHIFT], move[_FIRST_ROOM], move[_SECOND_ROOM] = shift, first, second
    move[_FIRST_GENE] = plan.genome[nurse_gene(data, second, shift)]
    move[_SECOND_GENE] = plan.genome[nurse_gene(data, first, shift)]
    first_cost, given = room_change(plan, first, shift, other)
    second_cost, taken = room_change(plan, second, shift, one)
    return float(first_cost + second_cost + load_change(plan, shift, one, other, given - taken))


@kernel
def _accept(move: Ints, kind: int, rng: Rng) -> float:
    if kind > _SWAP_NURSES:
        keep_changes(move[DATA])
        return 0.0
    if move[_FIRST_ROOM] != NONE:
        assign(move[DATA], move[_FIRST_ROOM], move[_SHIFT], move[_FIRST_GENE])
    if move[_SECOND_ROOM] != NONE:
        assign(move[DATA], move[_SECOND_ROOM], move[_SHIFT], move[_SECOND_GENE])
    return 0.0


@kernel
def _reject(move: Ints, kind: int, rng: Rng) -> float:
    if kind > _SWAP_NURSES:
        undo_changes(move[DATA])
    return 0.0


_MOVES = Moves(tuple(_SHARES), _propose, _accept, _reject, tuple(_SHARES.values()))


def neighbourhood(genome: Ints, data: Arrays) -> CompiledNeighbourhood:
    moves = CompiledNeighbourhood(_MOVES, empty_plan(data, genome))
    fill(int(moves.move[DATA]))
    keep_changes(int(moves.move[DATA]))
    return moves
