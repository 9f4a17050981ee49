"""The rules that only some days have. Like the validator, this shares no logic with the decoders.

6. A surgeon is there, and does one operation at a time with the changeover between.
7. A room is open, and takes only its specialties; one kept for emergencies takes only those.
8. A case has its fixed room and its earliest start, and a first case leads its session's lists.
9. Rooms and surgeons finish within their hours. A schedule may break this, at a cost.
10. A case that names a session is in it, and does not begin before it opens.
11. No more operations use a kind of equipment at once than it has units.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.resources import Session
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


class _Booking(NamedTuple):
    kind: str
    who: str
    session: Session
    case: Case
    op: Operation
    begins: float
    ends: float


def _session_of(case: Case, begins: float, sessions: Sequence[Session]) -> Session | None:
    """The one that the case names, or else the last that has opened."""
    named = [session for session in sessions if case.session and session.name == case.session]
    opened = [session for session in reversed(sessions) if session.opens <= begins]
    return next(iter([*named, *opened, *sessions]), None)


@dataclass(frozen=True)
class RuleAudit:
    schedule: Schedule
    day: SurgeryInstance
    slack: float
    show: Callable[[float], str]

    def surgeons(self) -> Iterator[Violation]:
        lists = defaultdict(list)
        for case, op in self._surgeries():
            for surgeon in case.surgeons:
                lists[surgeon].append(op)
                if op.start < (arrives := self.day.hours_of(surgeon)[0]) - self.slack:
                    fault = f"starts before {surgeon} arrives at {self.show(arrives)}"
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
            opens = room.sessions[0].opens if room.sessions else room.opens
            if opens and op.setup_start < opens - self.slack:
                fault = f"is set up at {self.show(op.setup_start)}, but the room opens at "
                fault += self.show(opens)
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
        lists, theatre = defaultdict(list), self.day.theatre_stage().name
        for use in self._uses() if any(case.first for case in self.day.cases) else ():
            if use.case.arrival is None and use.op.stage == theatre:
                lists[use.kind, use.who, use.session].append(use)
        pairs: dict[tuple[str, str], str] = {}
        for uses in lists.values():
            firsts = (use for use in uses if use.case.first and use.case.name in begun)
            for first in (use for use in firsts if use.case.session in ("", use.session.name)):
                for other in uses:
                    if not other.case.first and other.op.start < first.op.start:
                        pairs.setdefault((first.case.name, other.case.name), first.who)
        for (first_name, other_name), who in pairs.items():
            message = f"case {first_name} is to be first, but {who} has {other_name} before it"
            yield Violation("first_in_list", (first_name, other_name), message)

    def sessions(self) -> Iterator[Violation]:
        uses = self._uses() if self.day.has_sessions() else []
        placed = {use.case.name for use in uses if use.case.session == use.session.name}
        for use in uses:
            if (
                use.case.session == use.session.name != ""
                and use.begins < use.session.opens - self.slack
            ):
                fault = (
                    f"takes {use.who} before its session opens at {self.show(use.session.opens)}"
                )
                yield about("session", use.op, fault)
        for case, op in self._surgeries():
            if case.session and case.name not in placed:
                yield about(
                    "session", op, f"belongs to the session {case.session}, which that room lacks"
                )

    def equipment(self) -> Iterator[Violation]:
        for name, units in self.day.equipment.items():
            users = [op for case, op in self._surgeries() if name in case.equipment]
            for op in users:
                busy = tuple(
                    o.case for o in users if o.start <= op.start and op.start + self.slack < o.end
                )
                if len(busy) > units:
                    when = f"at {self.show(op.start)}, and it has {units} units"
                    message = f"cases {', '.join(busy)} need {name} {when}"
                    yield Violation("equipment", busy, message)

    def overtime(self) -> Iterator[Violation]:
        by_end = sorted(self._uses(), key=lambda use: (use.kind, use.ends))
        for use in {(use.kind, use.who, use.session): use for use in by_end}.values():
            kind = "overtime" if use.kind == "room" else "surgeon_overtime"
            yield from self._late(kind, use.who, use.op, use.ends, use.session.closes)

    def _uses(self) -> list[_Booking]:
        """Each use of a room and of a surgeon, with the session that it belongs to."""
        rooms, uses = {room.name: room for room in self.day.rooms()}, []
        for case, op in self._operations():
            room = rooms.get(op.room)
            whole_day = Session.model_construct(closes=(room and room.closes) or self.day.end)
            session = _session_of(case, op.setup_start + self.slack, room.sessions if room else ())
            if session and not session.closes:
                session = session.model_copy(update={"closes": self.day.end})
            uses.append(
                _Booking(
                    "room", op.room, session or whole_day, case, op, op.setup_start, op.release
                )
            )
        for case, op in self._surgeries():
            for name in case.surgeons:
                whole_day = Session.model_construct(closes=self.day.hours_of(name)[1])
                session = _session_of(case, op.start + self.slack, self.day.sessions_of(name))
                uses.append(
                    _Booking("surgeon", name, session or whole_day, case, op, op.start, op.end)
                )
        return uses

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
