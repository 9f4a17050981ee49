"""Emergencies' places in a day that is under way: the earliest gap, and who gives way to whom."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from surgbench.core import limits
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.pending import Calm
from surgbench.problems.surgery.strict.validator import validate

_SLACK = 1e-6
_CLASHES = {"room_overlap", "staff_overlap", "surgeon_overlap", "equipment"}


def _rank(case: Case) -> float:
    return case.urgency or math.inf


@dataclass(frozen=True)
class Places:
    """The operations that a replan at `now` keeps: those of begun cases and of emergencies."""

    day: SurgeryInstance
    operations: Sequence[Operation]
    now: float

    def surgery(self, case: Case) -> Operation:
        theatre = self.day.theatre_stage().name
        return next(op for op in self.operations if (op.case, op.stage) == (case.name, theatre))

    def waiting(self, *, urgent: bool) -> list[Case]:
        """The emergencies, or the others, whose surgery has not begun. In turn."""
        booked = {op.case for op in self.operations}
        cases = [
            case
            for case in self.day.cases
            if case.name in booked
            and (case.arrival is not None) == urgent
            and self.surgery(case).start >= self.now - _SLACK
        ]
        return sorted(cases, key=lambda c: (_rank(c), c.arrival or 0, self.surgery(c).start))

    def advanced(self) -> "Places":
        """Each waiting emergency in an earlier gap, if one has opened."""
        places = self
        for case in self.waiting(urgent=True):
            trial = places._without_rest([case])._with_rest(case)
            starts = {op.stage: op.start for op in places._route(case)}
            if trial._is_sooner(case, places) and all(
                op.start <= starts[op.stage] + _SLACK for op in trial._route(case)
            ):
                places = trial
        return places

    def with_new(self, case: Case) -> "Places":
        """A new emergency in the earliest gap. Only those that are less urgent give way."""
        lesser = [other for other in self.waiting(urgent=True) if _rank(other) > _rank(case)]
        return self._with_rest(case)._ahead_of(lesser, case)

    def bumped(self) -> "Places":
        """The waiting emergencies ahead of the elective patients who are being prepared."""
        places = self
        for case in self.waiting(urgent=True):
            places = places._ahead_of(places.waiting(urgent=False), case)
        return places

    def _ahead_of(self, others: list[Case], case: Case) -> "Places":
        """The soonest surgery of a case that some of the `others` allow, by the fewest moves."""
        groups = [[other] for other in others]
        if len(others) > 1:
            groups.append(others)
        trials = (trial for group in groups for trial in self._displacing(group, case))
        return min(
            [self, *(trial for trial in trials if trial._is_sooner(case, self))],
            key=lambda places: (
                round(places.surgery(case).start, 6),
                sum(places.surgery(other).start for other in others),
            ),
        )

    def _displacing(self, others: list[Case], case: Case) -> Iterator["Places"]:
        """A patient who gives way keeps their room for longer, so the case may need another."""
        cleared, names = self._without_rest([*others, case]), {other.name for other in others}
        held = [
            op._replace(release=limits.MINUTES) if op.case in names else op
            for op in cleared.operations
        ]
        for obstacles in (cleared, replace(cleared, operations=held)):
            trial = cleared._with_route(obstacles._with_rest(case)._route(case))
            for other in others:
                unmoved = trial._with_route(self._route(other))
                trial = trial._with_rest(other) if unmoved._has_clash(other) else unmoved
            if not any(map(trial._has_clash, [case, *others])):
                yield trial
                return

    def _route(self, case: Case) -> list[Operation]:
        return sorted(
            (op for op in self.operations if op.case == case.name), key=lambda op: op.start
        )

    def _with_route(self, route: list[Operation]) -> "Places":
        others = [op for op in self.operations if op.case != route[0].case]
        return replace(self, operations=[*others, *route])

    def _is_sooner(self, case: Case, other: "Places") -> bool:
        return self.surgery(case).start < other.surgery(case).start - _SLACK

    def _has_clash(self, case: Case) -> bool:
        found = validate(self.operations, self.day)
        return any(fault.kind in _CLASHES and case.name in fault.cases for fault in found)

    def _without_rest(self, cases: list[Case]) -> "Places":
        """Without their surgeries, whose setup is done again, and all that is not yet set up."""
        gone = {
            op
            for case in cases
            for op in self._route(case)
            if op.setup_start >= self.now - _SLACK or op.start >= self.surgery(case).start
        }
        return replace(self, operations=[op for op in self.operations if op not in gone])

    def _with_rest(self, case: Case) -> "Places":
        """The stages that a case lacks, booked by the decoder as an emergency of their own."""
        head, booked = self._route(case), {op.case for op in self.operations}
        done = {op.stage for op in head}
        stays = zip(self.day.stages, case.durations, strict=True)
        rest = case.model_copy(
            update={
                "name": f"\0{case.name}",
                "durations": tuple(0.0 if stage.name in done else own for stage, own in stays),
                "arrival": self.now,
                "earliest": head[-1].end if head else case.earliest,
            }
        )
        day = self.day.with_cases([*(c for c in self.day.cases if c.name in booked), rest])
        problem = SurgeryProblem(day, frozen=self.operations, now=self.now, calm=Calm((), 0))
        tail = [
            op._replace(case=case.name, arrival=case.arrival)
            for op in problem.schedule(problem.completed([0]))
            if op.case == rest.name
        ]
        if head:
            stage = next(stage for stage in self.day.stages if stage.name == head[-1].stage)
            release = tail[0].start + self.day.turnover(case, stage)[1]
            head[-1] = head[-1]._replace(leave=tail[0].start, release=release)
        return self._with_route([*head, *tail])
