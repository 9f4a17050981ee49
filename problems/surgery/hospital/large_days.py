"""Balancing the lists of a large day's busiest stage directly.

With dozens of rooms, one move in an order shifts the rest of the day, and a search over orders
stalls several percent over the bound. Here each of those rooms has its list back to back, a move
touches two lists, and the other stages are only counted, minute by minute, against their rooms.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from surgbench.core import compiled, kernel
from surgbench.core.arrays import Ints, Rng
from surgbench.core.operators import below, copy
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan
from surgbench.problems.surgery.timing.bounds import lower_bound
from surgbench.problems.surgery.timing.retiming import retime

#: A day is about so many ticks long. Temperatures are in ticks of rooms' excess.
_TICKS, _HOT, _COLD = 750, 12.0, 0.4
#: A list that ends over so many ticks past the bound costs this times the square of the rest.
_GRACE, _LATE_COST = 5, 0.04


class _Day(NamedTuple):
    """In ticks from the start of a case's setup at the busiest stage."""

    opens: Ints  # by case and stage
    closes: Ints
    busiest: int
    spare: Any  # by stage and tick: the rooms that are free, or minus those that are lacking
    target: int


def balanced_lists(
    day: SurgeryInstance, plan: Schedule, effort: int, rng: Rng
) -> list[Operation] | None:
    """A valid schedule of a day without rules or emergencies, begun from a plan's own lists."""
    durations = np.array([case.durations for case in day.cases])
    turnover = np.stack(day.turnovers(day.cases), axis=2)
    lanes = np.array([min(stage.rooms, stage.staff) for stage in day.stages])
    busiest = int(np.argmax((durations + turnover.sum(axis=2)).sum(axis=0) / lanes))
    starts = durations.cumsum(axis=1) - durations
    starts += (turnover[:, busiest, 0] - starts[:, busiest])[:, None]
    bound = lower_bound(day, queues=True)
    tick = math.ceil(bound / _TICKS - 0.5) or bound / _TICKS
    opens, closes = (
        np.rint(times / tick).astype(np.int64)
        for times in (starts - turnover[..., 0], starts + durations + turnover[..., 1])
    )
    spare = np.repeat(lanes[:, None], int(makespan(plan) / tick) + _TICKS, axis=1).astype(np.int32)
    # A list has its length first, and then its cases.
    lists = np.zeros((lanes[busiest], len(day.cases) + 2), np.int64)
    rows, loads = {case.name: row for row, case in enumerate(day.cases)}, np.zeros(len(lists))
    for op in sorted(
        (op for op in plan if op.stage == day.stages[busiest].name), key=lambda op: op.start
    ):
        lane = int(loads.argmin())
        lists[lane, 0] += 1
        lists[lane, lists[lane, 0]], loads[lane] = rows[op.case], op.release
    steps = effort * min(40, 120 * len(lists) // len(day.cases))  # Long lists are slow to count.
    begins = _anneal(_Day(opens, closes, busiest, spare, round(bound / tick)), lists, steps, rng)
    lane_of = {case: lane for lane, own in enumerate(lists) for case in own[1 : own[0] + 1]}
    draft = []
    for at, stage in enumerate(day.stages):
        free = np.zeros(lanes[at])
        for row in np.argsort(begins + opens[:, at], kind="stable"):
            lane = lane_of[row] if at == busiest else int(free.argmin())
            free[lane], turn = begins[row] + closes[row, at], float(begins[row] + opens[row, at])
            where = stage.name, stage.room_name(lane), stage.staff_name(lane)
            draft.append(Operation(day.cases[row].name, None, *where, *[turn] * 5))
    return retime(day, draft)


@compiled
def _anneal(day: _Day, lists: Ints, steps: int, rng: Rng) -> Ints:
    """Swap two cases, move one, or change the pause before one. Returns when each is set up."""
    pauses, begins = np.zeros(len(day.opens), np.int64), np.zeros(len(day.opens), np.int64)
    old, lacking = np.zeros((2, lists.shape[1]), np.int64), 0
    for own in lists:
        lacking += _occupy(day, own, pauses, begins, 1)
    for step in range(steps):
        lane, other = below(rng, len(lists)), below(rng, len(lists))
        one, two, kind = lists[lane], lists[other], rng.random()
        if not one[0]:
            continue
        copy(one[: one[0] + 2], old[0])
        copy(two[: two[0] + 2], old[1])
        touched = 1 + (lane != other)
        before = _lateness(day, one, pauses) + (touched - 1) * _lateness(day, two, pauses)
        place = 1 + below(rng, one[0])
        case, pause = one[place], pauses[one[place]]
        if kind < 0.75 and two[0]:
            target = 1 + below(rng, two[0])
            one[place], two[target] = two[target], case
        elif kind < 0.85:
            copy(one[place + 1 : one[0] + 1], one[place:])
            one[0] -= 1
            target = 1 + below(rng, two[0] + 1)
            for at in range(two[0], target - 1, -1):
                two[at + 1] = two[at]
            two[0], two[target] = two[0] + 1, case
        new_pause = (
            pause
            if kind < 0.8
            else max(0, pause + int(30 * rng.random() ** 3 + 1) * (2 * below(rng, 2) - 1))
        )
        pauses[case] = new_pause
        allowed = -_HOT * (_COLD / _HOT) ** (step / steps) * np.log(1 - rng.random())
        allowed += (
            before - _lateness(day, one, pauses) - (touched - 1) * _lateness(day, two, pauses)
        )
        if allowed + min(lacking, 60) > 0:
            change = _exchange(
                day, old[0], old[1], one, two, touched, pauses, case, pause, new_pause, begins
            )
            if change < allowed:
                lacking += change
                continue
            _exchange(
                day, one, two, old[0], old[1], touched, pauses, case, new_pause, pause, begins
            )
        pauses[case] = pause
        copy(old[1, : old[1, 0] + 2], two)
        copy(old[0, : old[0, 0] + 2], one)
    return begins


@kernel
def _exchange(
    day: _Day,
    out: Ints,
    out_too: Ints,
    new: Ints,
    new_too: Ints,
    touched: int,
    pauses: Ints,
    case: int,
    was: int,
    pause: int,
    begins: Ints,
) -> int:
    """Take one or two lists out of the count of rooms, and put others in."""
    pauses[case] = was
    change = _occupy(day, out, pauses, begins, -1)
    change += _occupy(day, out_too, pauses, begins, -1) if touched == 2 else 0
    pauses[case] = pause
    change += _occupy(day, new, pauses, begins, 1)
    return change + (_occupy(day, new_too, pauses, begins, 1) if touched == 2 else 0)


@kernel
def _lateness(day: _Day, own: Ints, pauses: Ints) -> float:
    """The cost of a list's finish past the target. It is infinite past the last tick."""
    free = finish = 0
    for case in own[1 : own[0] + 1]:
        begin = _begin(day, case, free) + pauses[case]
        for stage in range(day.closes.shape[1]):
            finish = max(finish, begin + day.closes[case, stage])
        free = begin + day.closes[case, day.busiest]
    return (
        _LATE_COST * max(0, finish - day.target - _GRACE) ** 2
        if finish < day.spare.shape[1]
        else np.inf
    )


@kernel
def _begin(day: _Day, case: int, free: int) -> int:
    for stage in range(day.opens.shape[1]):
        free = max(free, -day.opens[case, stage])
    return free


@kernel
def _occupy(day: _Day, own: Ints, pauses: Ints, begins: Ints, sign: int) -> int:
    """Count a list in, or out with a `sign` of -1. Returns the change in the ticks lacking."""
    free = lacking = 0
    for case in own[1 : own[0] + 1]:
        begins[case] = begin = _begin(day, case, free) + pauses[case]
        free = begin + day.closes[case, day.busiest]
        for stage in range(len(day.spare)):
            if stage != day.busiest:
                ticks = day.spare[
                    stage, begin + day.opens[case, stage] : begin + day.closes[case, stage]
                ]
                short, limit, step = np.int32(0), np.int32(sign > 0), np.int32(sign)
                for tick in range(len(ticks)):
                    short = np.int32(short + (ticks[tick] < limit))
                    ticks[tick] -= step
                lacking += sign * int(short)
    return lacking
