"""What one optimisation of a day has to book, and around what."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surgbench.core import InputError
from surgbench.core.arrays import Floats
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.strict.weights import Weights


@dataclass(frozen=True)
class Calm:
    """The plan that patients were told of, and the minutes of notice that a move needs."""

    plan: Schedule
    notice: float = 60.0


@dataclass(frozen=True)
class Pending:
    """The cases still to be booked at `now`, around the `frozen` operations."""

    day: SurgeryInstance
    weights: Weights
    frozen: Schedule = ()
    now: float = 0.0
    calm: Calm | None = None
    #: The share of a patient's time so far for which a later room is kept free after them.
    padding: float = 0.0

    @cached_property
    def ruled(self) -> bool:
        """Whether it needs the decoder that knows rules."""
        return self.calm is not None or self.day.has_rules()

    @cached_property
    def cases(self) -> list[Case]:
        """Emergencies as they arrived, then the others: in a calm replan, as they were planned."""
        done = {operation.case for operation in self.frozen}
        theatre = self.day.stages[self.theatre].name
        planned = {op.case: op.start for op in self.planned.values() if op.stage == theatre}
        return sorted(
            (case for case in self.day.cases if case.name not in done),
            key=lambda c: (np.inf if c.arrival is None else c.arrival, planned.get(c.name, 0)),
        )

    @cached_property
    def theatre(self) -> int:
        return self.day.stages.index(self.day.theatre_stage())

    @cached_property
    def units(self) -> dict[tuple[str, str], int]:
        """The number of each room, shared staff member and surgeon, by kind and name."""
        stages = self.day.stages
        keys = [("room", s.room_name(at)) for s in stages for at in range(s.rooms)]
        keys += [
            ("staff", s.staff_name(at))
            for s in stages
            if s.staff < s.rooms
            for at in range(s.staff)
        ]
        keys += dict.fromkeys(("surgeon", case.surgeon) for case in self.day.cases if case.surgeon)
        return {key: unit for unit, key in enumerate(keys)}

    def opening_times(self) -> Floats:
        """When each unit can first be had."""
        times = np.full(len(self.units), self.now)
        for room in (room for stage in self.day.stages for room in stage.named):
            times[self.units["room", room.name]] = max(self.now, room.opens)
        for (kind, name), unit in self.units.items():
            if kind == "surgeon":
                times[unit] = max(self.now, self.day.hours_of(name)[0])
        return times

    def taken_by(self, op: Operation) -> Iterator[tuple[int, float | None]]:
        """The units of a frozen operation; its surgeon's comes with the changeover."""
        at, room, member = self.indices(op)
        stage = self.day.stages[at]
        yield self.units["room", op.room], None
        if stage.staff < stage.rooms:
            yield self.units["staff", op.staff], None
        elif room != member < stage.rooms:
            # Each room keeps its member, so it waits for one who is still busy elsewhere.
            yield self.units["room", stage.room_name(member)], None
        if at == self.theatre and (surgeon := self.by_name[op.case].surgeon):
            yield self.units["surgeon", surgeon], self.day.hours_of(surgeon)[2]

    @cached_property
    def by_name(self) -> dict[str, Case]:
        return {case.name: case for case in self.day.cases}

    @cached_property
    def planned(self) -> dict[tuple[str, str], Operation]:
        return {(op.case, op.stage): op for op in (self.calm.plan if self.calm else ())}

    @cached_property
    def _places(self) -> dict[tuple[str, str, str], tuple[int, int]]:
        return {
            (kind, stage.name, name(index)): (at, index)
            for at, stage in enumerate(self.day.stages)
            for kind, name, count in (
                ("room", stage.room_name, stage.rooms),
                ("staff", stage.staff_name, stage.staff),
            )
            for index in range(count)
        }

    def indices(self, op: Operation) -> tuple[int, int, int]:
        """Of an operation's stage, room and staff member."""
        try:
            at, room = self._places["room", op.stage, op.room]
            return at, room, self._places["staff", op.stage, op.staff][1]
        except KeyError:
            raise InputError(
                f"frozen case '{op.case}' uses {op.room} and {op.staff}, which {self.day.name} "
                "does not plan with"
            ) from None
