"""A quick lower bound on the makespan of any valid schedule, and what it rests on."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.units import Demand, Resources, Span, Unit


class Load(NamedTuple):
    """Work that only some units can do, or one case's own.

    It cannot be `done` sooner, and the day cannot end before `finish`. Their hours end at `due`.
    """

    who: str
    minutes: float
    done: float
    finish: float
    due: float
    #: The minutes that their hours hold.
    capacity: float = np.inf
    units: tuple[Unit, ...] = ()


def lower_bound(day: SurgeryInstance, queues: bool = False) -> float:
    """The longest case, or the busiest rooms or surgeon. With emergencies it is hindsight.

    With `queues` it is tighter where a stage has more rooms than the one before or after it.
    """
    return float(max(load.finish for load in loads(day, queues)))


def bound_within_hours(day: SurgeryInstance, overtime: float) -> float:
    """For schedules with at most so many minutes of overtime in their rooms."""
    return max(
        _when_done(load.minutes - overtime, [span for unit in load.units for span in unit.spans])
        for load in loads(day)
        if load.units and load.units[0].kind == "room"
    )


def _when_done(minutes: float, spans: list[Span]) -> float:
    """The first time at which the spans have been open for so many minutes in all."""
    if minutes <= 0:
        return 0.0
    times = sorted({0.0, *(time for span in spans for time in span[:2])})
    for start, end in pairwise(times):
        rate = sum(span.opens <= start and end <= span.closes for span in spans)
        if rate and minutes <= rate * (end - start):
            return start + minutes / rate
        minutes -= rate * (end - start) if rate else 0.0
    return 0.0  # No such schedule exists, so there is nothing to bound.


def loads(day: SurgeryInstance, queues: bool = False) -> Iterator[Load]:
    work = _Work(day)
    yield from work.of_cases()
    for (at, demand), rows in work.demanded.items():
        if not demand.for_stay:
            yield work.of_working_units(at, demand.units, rows)
    for at, rooms in work.room_groups():
        yield work.of_rooms(at, rooms, queues)
    yield from work.of_sessions()


class _Work:
    """A day's operations, as arrays by case and stage.

    An operation's head is the time before which its setup cannot start. Its tail is the time
    from its release to the end of its case.
    """

    def __init__(self, day: SurgeryInstance) -> None:
        self.day, self.resources = day, Resources(day)
        self.durations = durations = np.array([case.durations for case in day.cases])
        self.setups, self.cleanups = day.turnovers(day.cases)
        self.stays = self.setups + durations + self.cleanups
        #: The cases that make each demand, by stage.
        self.demanded: dict[tuple[int, Demand], list[int]] = defaultdict(list)
        for row, case in enumerate(day.cases):
            for at in case.route:
                for demand in self.resources.demands(case, at):
                    self.demanded[at, demand].append(row)
        ready = np.array([[case.arrival or 0.0] for case in day.cases]) + self.setups
        ready = np.maximum(ready, [[case.earliest] for case in day.cases])
        for (at, demand), rows in self.demanded.items():
            units = [self.resources.units[number] for number in demand.units]
            opens = [min((u.named_span(day.cases[row]) or u).opens for u in units) for row in rows]
            lead = self.setups[rows, at] if demand.for_stay else 0.0
            ready[rows, at] = np.maximum(ready[rows, at], np.add(opens, lead))
        before = durations.cumsum(axis=1) - durations
        # A long setup at a later stage can hold a case back, and a long cleanup can outlast it.
        first_start = np.maximum.accumulate(np.where(durations, ready - before, -np.inf), axis=1)
        self.starts = before + first_start
        self.heads = self.starts - self.setups
        closes = np.where(durations, before + durations + self.cleanups, 0)
        self.tails = np.maximum.accumulate(closes[:, ::-1], axis=1)[:, ::-1] - closes
        self.last_closing = max(map(day.closing, day.rooms()))

    def of_cases(self) -> Iterator[Load]:
        finishes = np.where(self.durations, self.heads + self.stays + self.tails, 0).max(axis=1)
        for case, finish in zip(self.day.cases, finishes, strict=True):
            yield Load(f"case {case.name}", sum(case.durations), finish, finish, self.last_closing)

    def of_working_units(self, at: int, numbers: tuple[int, ...], rows: list[int]) -> Load:
        """Units that are taken from an operation's start to its end, such as one surgeon."""
        units = [self.resources.units[number] for number in numbers]
        lists = min(len(units), len(rows))
        minutes = self.durations[rows, at].sum() + units[0].changeover * (len(rows) - lists)
        done = (np.sort(self.starts[rows, at])[:lists].sum() + minutes) / lists
        finish = done + np.sort((self.cleanups + self.tails)[rows, at])[:lists].mean()
        return self._load(numbers, minutes, done, finish)

    def of_sessions(self) -> Iterator[Load]:
        """The work of the cases that can only be in one session of one unit."""
        members: dict[tuple[int, Unit, Span, bool], list[int]] = defaultdict(list)
        for (at, demand), rows in self.demanded.items():
            unit = self.resources.units[demand.units[0]]
            for row in rows if len(demand.units) == 1 else ():
                if span := unit.named_span(self.day.cases[row]):
                    members[at, unit, span, demand.for_stay].append(row)
        for (at, unit, span, for_stay), rows in members.items():
            begins, lengths = (
                (self.heads, self.stays) if for_stay else (self.starts, self.durations)
            )
            minutes = lengths[rows, at].sum() + unit.changeover * (len(rows) - 1)
            done = begins[rows, at].min() + minutes
            who = f"{unit.kind} {unit.name} in its session {span.name}"
            yield Load(who, minutes, done, done, span.closes, span.closes - span.opens)

    def room_groups(self) -> list[tuple[int, frozenset[int]]]:
        """Each set of rooms that some case may take, and all of those at a stage together."""
        groups = [(at, frozenset(demand.units)) for at, demand in self._room_demands()]
        for at in sorted({at for at, _ in groups}):
            groups.append((at, frozenset().union(*(some for own, some in groups if own == at))))
        return list(dict.fromkeys(groups))

    def of_rooms(self, at: int, rooms: frozenset[int], queues: bool) -> Load:
        """Their work falls into as many sequences as can run at once. Each sequence waits for
        its first case to come, and its last case must still finish the day.
        """
        rows = [
            row
            for own, demand in self._room_demands()
            if own == at and rooms.issuperset(demand.units)
            for row in self.demanded[own, demand]
        ]
        sequences = min(len(rooms), self._at_once(at), len(rows))
        heads, tails = (
            np.sort(side[rows, at])[:sequences].sum() for side in (self.heads, self.tails)
        )
        if queues:
            heads = max(heads, self._queued(rows, sequences, at, at - 1))
            tails = max(tails, self._queued(rows, sequences, at, at + 1))
        minutes = self.stays[rows, at].sum()
        done = (heads + minutes) / sequences
        return self._load(tuple(sorted(rooms)), minutes, done, done + tails / sequences)

    def _queued(self, rows: list[int], sequences: int, at: int, near: int) -> float:
        """The sequences' first cases, or their last, must also take turns at the stage `near`."""
        if not 0 <= near < len(self.day.stages) or not self.durations[rows, near].all():
            return 0.0
        side, turn = (self.heads, self.setups) if near < at else (self.tails, self.cleanups)
        turns = np.arange(sequences)[::-1] // self._at_once(near)
        waiting = np.sort(self.stays[rows, near])[:sequences] @ turns
        own = (side + turn + self.durations)[rows, near] - turn[rows, at]
        alone = own - side[rows, near] + side[rows, near].min()
        return float(np.sort(alone)[:sequences].sum() + waiting)

    def _at_once(self, at: int) -> int:
        return min(len(demand.pool) for demand in self.resources.stage_demands(at))

    def _room_demands(self) -> list[tuple[int, Demand]]:
        pools = [self.resources.stage_demands(at)[0].pool for at in range(len(self.day.stages))]
        return [(at, demand) for at, demand in self.demanded if demand.pool == pools[at]]

    def _load(self, numbers: tuple[int, ...], minutes: float, done: float, finish: float) -> Load:
        units = [self.resources.units[number] for number in numbers]
        is_plural = len(units) > 1 and units[0].kind != "equipment"
        kind = f"{units[0].kind}s" if is_plural else units[0].kind
        who = f"{kind} {', '.join(unit.name for unit in units)}"
        due = min(max(unit.closes for unit in units), self.last_closing)
        capacity = sum(span.closes - span.opens for unit in units for span in unit.spans)
        return Load(who, minutes, done, finish, due, capacity, tuple(units))
