"""One idea of a resource: an operation takes units, each for a span of time within its hours.

This is the only place that knows which kinds of unit there are. The decoders, the sampled days,
the bounds and CP-SAT see only units and demands. The validator has its own rules.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.resources import Room, Session
from surgbench.problems.surgery.day.schedule import Operation, Schedule


class Span(NamedTuple):
    """One stretch of a unit's open hours."""

    opens: float
    closes: float
    name: str = ""

    def is_led_by(self, case: Case) -> bool:
        """A first case that names a session leads no list of another name, or of a whole day."""
        return case.first and case.session in ("", self.name)


class Unit(NamedTuple):
    """A room, a staff member, a surgeon or a machine. Its last overtime begins when it `closes`."""

    kind: str
    name: str
    opens: float = 0.0
    closes: float = math.inf
    #: The minutes that it needs after an operation's end, unless it stays with the patient.
    changeover: float = 0.0
    #: If it has breaks: its open spans, in order. Each has an overtime of its own.
    sessions: tuple[Span, ...] = ()

    @property
    def spans(self) -> tuple[Span, ...]:
        return self.sessions or (Span(self.opens, self.closes),)

    def named_span(self, case: Case) -> Span | None:
        return next((own for own in self.sessions if own.name == case.session != ""), None)

    def span_of(self, case: Case, begin: float) -> Span:
        """The span that a case names, or else the last that has opened when it takes the unit."""
        opened = [own for own in self.spans if own.opens <= begin + 1e-6]
        return self.named_span(case) or (opened or self.spans)[-1 if opened else 0]


class Demand(NamedTuple):
    """An operation needs one of `units`. Units are numbered by their place in `Resources.units`."""

    units: tuple[int, ...]
    #: All the units that such demands compete for.
    pool: range
    #: It is taken from the setup to the cleanup, also while the patient is held. If not, it is
    #: taken from the start to the end, and for its changeover.
    for_stay: bool
    #: It has a list, in which a case that is `first` goes before the others.
    has_list: bool = False
    #: Its units are alike and a schedule does not name them, so only their number binds.
    is_counted: bool = False


class Resources:
    """A day's units, and what each operation demands of them. The first demand is its room."""

    def __init__(self, day: SurgeryInstance, booked: Schedule = ()) -> None:
        """`used_by` can be asked about the operations that are `booked`."""
        self._day, self._cases = day, {case.name: case for case in day.cases}
        self._stages = {stage.name: at for at, stage in enumerate(day.stages)}
        self.theatre = day.stages.index(day.theatre_stage())
        self.units: list[Unit] = []
        self._rooms = [
            self._add([_room_unit(day, room) for room in stage.every_room()])
            for stage in day.stages
        ]
        # With a member for each room, staff never delay anyone and need no units.
        self._staff = [
            self._add([Unit("staff", stage.staff_name(at)) for at in range(stage.staff)])
            if stage.staff < stage.rooms
            else range(0)
            for stage in day.stages
        ]
        self._add(
            [
                Unit("surgeon", name, *day.hours_of(name), _spans(day.sessions_of(name), math.inf))
                for name in dict.fromkeys(name for case in day.cases for name in case.surgeons)
            ]
        )
        self._machines = {
            name: self._add([Unit("equipment", f"{name} {at + 1}") for at in range(count)])
            for name, count in day.equipment.items()
        }
        self.numbers = {unit[:2]: number for number, unit in enumerate(self.units)}
        for stage, rooms in zip(day.stages, self._rooms, strict=True):
            # Each room keeps its member, so it waits for one who is still busy elsewhere.
            for at, room in enumerate(rooms if stage.staff >= stage.rooms else ()):
                self.numbers["staff", stage.staff_name(at)] = room
        self._known: dict[object, list[Demand]] = {}
        self._dealt = self._deal(booked) if self._machines else {}

    def stage_demands(self, at: int) -> list[Demand]:
        """What a case without rules of its own demands at a stage."""
        rooms, staff = self._rooms[at], self._staff[at]
        demands = [Demand(tuple(rooms), rooms, for_stay=True, has_list=at == self.theatre)]
        if staff:
            demands.append(Demand(tuple(staff), staff, for_stay=True))
        return demands

    def demands(self, case: Case, at: int) -> list[Demand]:
        """What a case demands at a stage. Those for its stay come first."""
        surgeons, machines = (case.surgeons, case.equipment) if at == self.theatre else ((), ())
        session = case.session and (case.session, case.surgeons)
        key = at, case.specialty, case.room, case.arrival is None, session, surgeons, machines
        if key not in self._known:
            room, *others = self.stage_demands(at)
            allowed = self._day.rooms_for(case, self._day.stages[at]) or [0]  # None if it skips.
            demands = [room._replace(units=tuple(room.pool[own] for own in allowed)), *others]
            for number in (self.numbers["surgeon", name] for name in surgeons):
                demands.append(Demand((number,), range(number, number + 1), False, has_list=True))
            for pool in map(self._machines.__getitem__, machines):
                demands.append(Demand(tuple(pool), pool, for_stay=False, is_counted=True))
            self._known[key] = demands
        return self._known[key]

    def used_by(self, op: Operation) -> Iterator[tuple[Unit, bool]]:
        """The units of a booked operation, and whether each is taken for the stay."""
        yield self.units[self.numbers["room", op.room]], True
        yield Unit("staff", op.staff), True
        for demand in self.demands(self._cases[op.case], self._stages[op.stage]):
            if not demand.for_stay:
                yield self.units[self._dealt.get((op.case, demand.pool), demand.units[0])], False

    def spans_of(self, op: Operation, setup: float) -> Iterator[tuple[Unit, bool, Span]]:
        """As `used_by`, with the span of each unit to which the operation belongs."""
        for unit, for_stay in self.used_by(op):
            begin = op.start - setup if for_stay else op.start
            yield unit, for_stay, unit.span_of(self._cases[op.case], begin)

    def taken_by(self, op: Operation) -> list[tuple[int, bool]]:
        """The same by number, with its room first. A spare member of the staff has no number."""
        known = [(unit[:2], for_stay) for unit, for_stay in self.used_by(op)]
        return list({self.numbers[key]: stay for key, stay in known if key in self.numbers}.items())

    def place(self, at: int, units: list[int]) -> tuple[str, str]:
        """An operation's room and staff member, from the unit that met each of its demands."""
        room = self.units[units[0]].name
        if self._staff[at]:
            return room, self.units[units[1]].name
        return room, self._day.stages[at].staff_name(units[0] - self._rooms[at].start)

    def _deal(self, booked: Schedule) -> dict[tuple[str, range], int]:
        """By case and pool, a counted unit: the one that has been free longest."""
        dealt, free = {}, dict.fromkeys(range(len(self.units)), 0.0)
        for op in sorted(booked, key=lambda op: op.start):
            case, at = self._cases[op.case], self._stages[op.stage]
            for demand in self.demands(case, at):
                if demand.is_counted:
                    dealt[op.case, demand.pool] = unit = min(demand.units, key=free.__getitem__)
                    # A draft has no ends, and a lived day has others than the plan's.
                    free[unit] = op.end if op.end > op.start else op.start + case.durations[at]
        return dealt

    def _add(self, units: list[Unit]) -> range:
        self.units += units
        return range(len(self.units) - len(units), len(self.units))


def _spans(sessions: Sequence[Session], end: float) -> tuple[Span, ...]:
    return tuple(Span(own.opens, own.closes or end, own.name) for own in sessions)


def _room_unit(day: SurgeryInstance, room: Room) -> Unit:
    opens, closes = room.sessions[0].opens if room.sessions else room.opens, day.closing(room)
    return Unit("room", room.name, opens, closes, sessions=_spans(room.sessions, closes))
