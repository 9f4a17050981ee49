"""The rules that only some days have. Like the validator, this shares no logic with the decoders.

6. A surgeon is there, and does one operation at a time with the changeover between.
7. A room is open, and takes only its specialties; one kept for emergencies takes only those.
8. A case has its fixed room and its earliest start, and a first case leads its lists.
9. Rooms and surgeons finish within their hours. A schedule may break this, at a cost.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.strict.violations import Violation, about


def surgeon_clashes(
    lists: Mapping[str, Sequence[Operation]],
    slack: float,
    show: Callable[[float], str],
    changeover: Callable[[str], float] = lambda _: 0.0,
) -> Iterator[Violation]:
    """Every two of a surgeon's operations that overlap, or leave too little time between."""
    for surgeon, operations in lists.items():
        pause, in_turn = changeover(surgeon), sorted(operations, key=lambda op: op.start)
        for at, op in enumerate(in_turn):
            for other in (o for o in in_turn[:at] if o.end + pause > op.start + slack):
                message = (
                    f"{surgeon} has case {other.case} in {other.room} until {show(other.end)} "
                    f"and case {op.case} in {op.room} from {show(op.start)}"
                ) + f", and needs {pause:g} minutes between" * bool(pause)
                yield Violation("surgeon_overlap", (other.case, op.case), message)


@dataclass(frozen=True)
class RuleAudit:
    schedule: Schedule
    day: SurgeryInstance
    slack: float
    show: Callable[[float], str]

    def surgeons(self) -> Iterator[Violation]:
        lists = defaultdict(list)
        for case, op in self._surgeries():
            if case.surgeon:
                lists[case.surgeon].append(op)
                if op.start < (arrives := self.day.hours_of(case.surgeon)[0]) - self.slack:
                    fault = f"starts before {case.surgeon} arrives at {self.show(arrives)}"
                    yield about("surgeon_absent", op, fault)
        yield from surgeon_clashes(
            lists, self.slack, self.show, lambda name: self.day.hours_of(name)[2]
        )

    def rooms(self) -> Iterator[Violation]:
        named = {s.name: {room.name: room for room in s.named} for s in self.day.stages if s.named}
        for case, op in self._operations():
            if op.stage not in named:
                continue
            if not (room := named[op.stage].get(op.room)):
                yield about("unknown_room", op, f"is in none of {', '.join(named[op.stage])}")
                continue
            if room.opens and op.setup_start < room.opens - self.slack:
                fault = f"is set up at {self.show(op.setup_start)}, but the room opens at "
                fault += self.show(room.opens)
                yield about("room_closed", op, fault)
            if room.emergencies_only and case.arrival is None:
                yield about("emergency_room", op, "is elective, but the room is for emergencies")
            stated = case.specialty or case.arrival is None
            if stated and room.specialties and case.specialty not in room.specialties:
                takes = " and ".join(room.specialties)
                fault = f"is {case.specialty or 'of no specialty'}, but the room takes {takes}"
                yield about("specialty", op, fault)

    def cases(self) -> Iterator[Violation]:
        stage_of = {room.name: s.name for s in self.day.stages for room in s.every_room()}
        for case, op in self._operations():
            if stage_of.get(case.room) == op.stage and op.room != case.room:
                yield about("fixed_room", op, f"is fixed to {case.room}")
            if case.earliest and op.start < case.earliest - self.slack:
                fault = f"starts at {self.show(op.start)}, before {self.show(case.earliest)}"
                yield about("earliest_start", op, fault)

    def first_cases(self) -> Iterator[Violation]:
        """A first case that has not begun when an emergency arrives may lose its place."""
        upset = min((c.arrival for c in self.day.cases if c.arrival is not None), default=inf)
        begun = {op.case for op in self.schedule if op.setup_start < upset - 1e-9}
        electives = [(case, op) for case, op in self._surgeries() if case.arrival is None]
        for case, op in electives:
            for other, earlier in electives if case.first and case.name in begun else ():
                shared = earlier.room == op.room or other.surgeon == case.surgeon != ""
                if shared and not other.first and earlier.start < op.start:
                    whose = op.room if earlier.room == op.room else case.surgeon
                    message = (
                        f"case {case.name} is to be first, but {whose} has {other.name} before it"
                    )
                    yield Violation("first_in_list", (case.name, other.name), message)

    def overtime(self) -> Iterator[Violation]:
        closing = {room.name: room.closes for room in self.day.rooms()}
        last = {op.room: op for op in sorted(self.schedule, key=lambda op: op.release)}
        for room, op in last.items():
            yield from self._late(
                "overtime", room, op, op.release, closing.get(room) or self.day.end
            )
        by_end = sorted(self._surgeries(), key=lambda entry: entry[1].end)
        for surgeon, op in {case.surgeon: op for case, op in by_end if case.surgeon}.items():
            yield from self._late(
                "surgeon_overtime", surgeon, op, op.end, self.day.hours_of(surgeon)[1]
            )

    def _late(
        self, kind: str, who: str, op: Operation, ends: float, due: float | None
    ) -> Iterator[Violation]:
        if due and ends > due + self.slack:
            late = f"{ends - due:.0f} minutes after {self.show(due)}"
            message = f"{who} has case {op.case} until {self.show(ends)}, {late}"
            yield Violation(kind, (op.case,), message)

    def _operations(self) -> list[tuple[Case, Operation]]:
        cases = {case.name: case for case in self.day.cases}
        return [(cases[op.case], op) for op in self.schedule if op.case in cases]

    def _surgeries(self) -> list[tuple[Case, Operation]]:
        theatre = self.day.theatre_stage().name
        return [(case, op) for case, op in self._operations() if op.stage == theatre]
