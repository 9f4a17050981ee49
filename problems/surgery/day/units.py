"""One idea of a resource: an operation takes units, each for a span of time within its hours.

This is the only place that knows which kinds of unit there are. The decoders, the sampled days,
the bounds and CP-SAT see only units and demands. The validator has its own rules.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation


class Unit(NamedTuple):
    """A room, a staff member or a surgeon. Its overtime begins when it `closes`."""

    kind: str
    name: str
    opens: float = 0.0
    closes: float = math.inf
    #: The minutes that it needs after an operation's end, unless it stays with the patient.
    changeover: float = 0.0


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


class Resources:
    """A day's units, and what each operation demands of them. The first demand is its room."""

    def __init__(self, day: SurgeryInstance) -> None:
        self._day, self._cases = day, {case.name: case for case in day.cases}
        self._stages = {stage.name: at for at, stage in enumerate(day.stages)}
        self.theatre = day.stages.index(day.theatre_stage())
        self.units: list[Unit] = []
        self._rooms = [
            self._add([Unit("room", r.name, r.opens, day.closing(r)) for r in stage.every_room()])
            for stage in day.stages
        ]
        # With a member for each room, staff never delay anyone and need no units.
        self._staff = [
            self._add([Unit("staff", stage.staff_name(at)) for at in range(stage.staff)])
            if stage.staff < stage.rooms
            else range(0)
            for stage in day.stages
        ]
        surgeons = dict.fromkeys(case.surgeon for case in day.cases if case.surgeon)
        self._add([Unit("surgeon", name, *day.hours_of(name)) for name in surgeons])
        self.numbers = {unit[:2]: number for number, unit in enumerate(self.units)}
        for stage, rooms in zip(day.stages, self._rooms, strict=True):
            # Each room keeps its member, so it waits for one who is still busy elsewhere.
            for at, room in enumerate(rooms if stage.staff >= stage.rooms else ()):
                self.numbers["staff", stage.staff_name(at)] = room
        self._known: dict[object, list[Demand]] = {}

    def stage_demands(self, at: int) -> list[Demand]:
        """What a case without rules of its own demands at a stage."""
        rooms, staff = self._rooms[at], self._staff[at]
        demands = [Demand(tuple(rooms), rooms, for_stay=True, has_list=at == self.theatre)]
        if staff:
            demands.append(Demand(tuple(staff), staff, for_stay=True))
        return demands

    def demands(self, case: Case, at: int) -> list[Demand]:
        """What a case demands at a stage. Those for its stay come first."""
        surgeon = case.surgeon if at == self.theatre else ""
        key = at, case.specialty, case.room, case.arrival is None, surgeon
        if key not in self._known:
            room, *others = self.stage_demands(at)
            allowed = self._day.rooms_for(case, self._day.stages[at]) or [0]  # None if it skips.
            demands = [room._replace(units=tuple(room.pool[own] for own in allowed)), *others]
            if surgeon:
                number = self.numbers["surgeon", surgeon]
                demands.append(Demand((number,), range(number, number + 1), False, has_list=True))
            self._known[key] = demands
        return self._known[key]

    def used_by(self, op: Operation) -> Iterator[tuple[Unit, bool]]:
        """The units of a booked operation, and whether each is taken for the stay."""
        yield self.units[self.numbers["room", op.room]], True
        yield Unit("staff", op.staff), True
        for demand in self.demands(self._cases[op.case], self._stages[op.stage]):
            if not demand.for_stay:
                yield self.units[demand.units[0]], False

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

    def _add(self, units: list[Unit]) -> range:
        self.units += units
        return range(len(self.units) - len(units), len(self.units))
