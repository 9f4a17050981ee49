"""A quick lower bound on the makespan of any valid schedule, and what it rests on."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from surgbench.problems.surgery.day.instance import SurgeryInstance


class Load(NamedTuple):
    """Work that only one surgeon or some rooms can do, or one case's own.

    It cannot be `done` sooner, and the day cannot end before `finish`. Their hours end at `due`.
    """

    who: str
    minutes: float
    done: float
    finish: float
    due: float
    #: The minutes that their hours hold.
    room: float = np.inf


def lower_bound(day: SurgeryInstance, queues: bool = False) -> float:
    """The longest case, or the busiest rooms or surgeon. With emergencies it is hindsight.

    With `queues` it is tighter where a stage has more rooms than the one before or after it.
    """
    return float(max(load.finish for load in loads(day, queues)))


def loads(day: SurgeryInstance, queues: bool = False) -> Iterator[Load]:
    """The work of some rooms falls into m sequences, m being the least of them, their staff and
    their cases. Each waits for its first case to come, and its last must still finish the day.
    """
    durations = np.array([case.durations for case in day.cases])
    turnover = np.array([[day.turnover(case, stage) for stage in day.stages] for case in day.cases])
    setups, cleanups = turnover[..., 0], turnover[..., 1]
    ready = np.array([[case.arrival or 0.0] for case in day.cases]) + setups
    groups: dict[tuple[int, frozenset[int]], list[int]] = defaultdict(list)
    lists = defaultdict(list)
    theatre, ruled = day.stages.index(day.theatre_stage()), day.has_rules()
    for row, case in enumerate(day.cases):
        for at in case.route:
            stage = day.stages[at]
            rooms = day.rooms_for(case, stage) if stage.named or case.room else range(stage.rooms)
            groups[at, frozenset(rooms)].append(row)
            if ruled:
                opens = min(stage.named[room].opens for room in rooms) if stage.named else 0
                ready[row, at] = max(ready[row, at], opens + setups[row, at], case.earliest)
        if case.surgeon:
            lists[case.surgeon].append(row)
            ready[row, theatre] = max(ready[row, theatre], day.hours_of(case.surgeon)[0])
    before = durations.cumsum(axis=1) - durations
    # A long setup at a later stage can hold a case back, and a long cleanup can outlast it.
    starts = before + np.maximum.accumulate(np.where(durations, ready - before, -np.inf), axis=1)
    closes = np.where(durations, before + durations + cleanups, 0)
    tails = np.maximum.accumulate(closes[:, ::-1], axis=1)[:, ::-1] - closes
    heads, work = starts - setups, setups + durations + cleanups
    latest = max(map(day.closing, day.rooms())) if ruled else np.inf
    for case, finish in zip(
        day.cases, np.where(durations, heads + work + tails, 0).max(axis=1), strict=True
    ):
        yield Load(f"case {case.name}", sum(case.durations), finish, finish, latest)
    for surgeon, rows in lists.items():
        arrives, leaves, changeover = day.hours_of(surgeon)
        minutes = durations[rows, theatre].sum() + changeover * (len(rows) - 1)
        done = starts[rows, theatre].min() + minutes
        finish = done + (cleanups + tails)[rows, theatre].min()
        yield Load(
            f"surgeon {surgeon}", minutes, done, finish, min(leaves, latest), leaves - arrives
        )
    whole = [
        (at, frozenset().union(*(g for a, g in groups if a == at))) for at in range(len(day.stages))
    ]
    for at, group in dict.fromkeys([*groups, *(entry for entry in whole if entry[1])]):
        rows = [
            row for (a, some), own in groups.items() if a == at and some <= group for row in own
        ]
        stage = day.stages[at]
        m, minutes = min(len(group), stage.staff, len(rows)), work[rows, at].sum()
        ends = [np.sort(side[rows, at])[:m].sum() for side in (heads, tails)]
        for end, (near, side, turn) in enumerate(
            ((at - 1, heads, setups), (at + 1, tails, cleanups))
        ):
            if queues and 0 <= near < len(day.stages) and durations[rows, near].all():
                # The m first cases, or the m last, must also take turns at the next stage along.
                lanes = min(day.stages[near].rooms, day.stages[near].staff)
                waiting = np.sort(work[rows, near])[:m] @ (np.arange(m)[::-1] // lanes)
                own = (side + turn + durations)[rows, near] - turn[rows, at]
                alone = own - side[rows, near] + side[rows, near].min()
                ends[end] = max(ends[end], np.sort(alone)[:m].sum() + waiting)
        done = (ends[0] + minutes) / m
        finish = done + ends[1] / m
        members = [room for index, room in enumerate(stage.every_room()) if index in group]
        who = f"room{'s' * (len(members) > 1)} {', '.join(room.name for room in members)}"
        hours = sum(day.closing(room) - room.opens for room in members)
        yield Load(who, minutes, done, finish, max(map(day.closing, members)), hours)
