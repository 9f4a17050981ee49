"""Giving a room to another nurse for one shift."""

from surgbench.core.jit.compiling import inlined, kernel
from surgbench.problems.ihtc.arrays import NONE, SHIFTS, nurse_gene
from surgbench.problems.ihtc.plan import Plan, excess, plan_at


@inlined
def care_change(plan: Plan, at: int, shift: int, old: int, new: int) -> tuple[int, int]:
    """For one person: the change in the costs of skill and continuity, and the workload."""
    data, nobody = plan.data, len(plan.data.skills) - 1
    need = data.needs[data.people[at].needs_from + shift - SHIFTS * plan.places[at].day]
    lacking = max(0, need.skill - data.skills[new]) - max(0, need.skill - data.skills[old])
    met = (plan.meetings[at, new] == 0) - (plan.meetings[at, old] == 1 and old != nobody)
    return data.weights[0].skill * lacking + data.weights[0].continuity * met, need.workload


@inlined
def room_change(plan: Plan, room: int, shift: int, new: int) -> tuple[int, int]:
    """As `care_change`, for all people in a room."""
    day, old, cost, workload = shift // SHIFTS, plan.nurses[room, shift], 0, 0
    for listed in range(plan.room_days[room, day].listed):
        change, own = care_change(plan, plan.lying[listed, room, day], shift, old, new)
        cost += change
        workload += own
    return cost, workload


@inlined
def load_change(plan: Plan, shift: int, old: int, new: int, workload: int) -> int:
    """The change in cost when some workload goes from one nurse to another."""
    giving, taking = plan.spare_loads[shift, old], plan.spare_loads[shift, new]
    overload = (
        excess(giving + workload) - excess(giving) + excess(taking - workload) - excess(taking)
    )
    return int(plan.data.weights[0].workload * overload)


@inlined
def nurse_change(plan: Plan, room: int, shift: int, new: int) -> int:
    old = plan.nurses[room, shift]
    if new == old:
        return 0
    cost, workload = room_change(plan, room, shift, new)
    return cost + load_change(plan, shift, old, new, workload)


@kernel
def assign(address: int, room: int, shift: int, gene: int) -> None:
    """Give the room to the nurse with this place among those on duty."""
    plan = plan_at(address)
    day, old, new = shift // SHIFTS, plan.nurses[room, shift], plan.data.on_duty[shift, gene]
    if old == new:
        return
    for listed in range(plan.room_days[room, day].listed):
        at = plan.lying[listed, room, day]
        change, workload = care_change(plan, at, shift, old, new)
        plan.places[at].care += change
        plan.meetings[at, old] -= 1
        plan.meetings[at, new] += 1
        plan.spare_loads[shift, old] += workload
        plan.spare_loads[shift, new] -= workload
    plan.room_days[room, day].uncovered -= plan.genome[nurse_gene(plan.data, room, shift)] == NONE
    plan.nurses[room, shift], plan.genome[nurse_gene(plan.data, room, shift)] = new, gene
