"""The five rules of a valid schedule, in plain Python that shares no logic with the decoders.

1. Setup and processing take their times, from time 0 on; each case has each stage once.
2. No buffer: a patient leaves a room only to start the next stage.
3. Cleanup follows leaving, and no room or staff member is in two operations at once.
4. An elective patient is held for at most `max_wait`.
5. Nothing is set up for an emergency before it arrives, and a replan respects the past.

`rule_checks` has the rules that only some days have.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite

from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import TIMES, Operation, Schedule
from surgbench.problems.surgery.strict.rule_checks import RuleAudit
from surgbench.problems.surgery.strict.violations import Violation, about


def as_minutes(time: float) -> str:
    return f"{round(time, 3):.10g}"


def validate(
    schedule: Schedule,
    instance: SurgeryInstance | None = None,
    *,
    tolerance: float = 1e-6,
    show: Callable[[float], str] = as_minutes,
    overtime: bool = False,
    lived: bool = False,
    may_skip: Collection[str] = (),
) -> list[Violation]:
    """Every violation in a schedule. `show` formats the times in the messages.

    Without an instance, the lengths of setup, processing, cleanup and holding go unchecked,
    and `may_skip` names the stages that a case need not have. Work after closing time is a
    violation only with `overtime`, and a long hold is none in a day that was `lived` through.
    """
    audit = _Audit(schedule, instance, tolerance, show)
    found = [*audit.order_of_times(), *audit.routes(may_skip), *audit.overlaps(), *audit.arrivals()]
    if instance:
        found += [*audit.lengths(instance), *audit.capacities(instance)]
        if instance.has_rules() or any(stage.named for stage in instance.stages):
            rules = RuleAudit(schedule, instance, tolerance, show)
            found += [*rules.surgeons(), *rules.rooms(), *rules.cases(), *rules.first_cases()]
            found += [*rules.sessions(), *rules.equipment()]
            found += rules.overtime() if overtime else ()
    found = [violation for violation in found if not lived or violation.kind != "max_wait"]
    return sorted(found, key=lambda violation: violation.rule)


def validate_replan(
    before: Schedule, after: Schedule, time: float, tolerance: float = 1e-6
) -> list[Violation]:
    """Rule 5 at a replan: started cases stay, and nothing else is set up before `time`."""
    started = {op.case for op in before if op.setup_start < time - 1e-9}
    kept = set(after)
    found = [
        about("frozen_change", op, f"had begun by {as_minutes(time)} but was changed")
        for op in before
        if op.case in started and op not in kept
    ]
    return found + [
        about("early_setup", op, f"is set up at {as_minutes(op.setup_start)}, before the replan")
        for op in after
        if op.case not in started and op.setup_start < time - tolerance
    ]


@dataclass(frozen=True)
class _Audit:
    schedule: Schedule
    instance: SurgeryInstance | None
    slack: float
    show: Callable[[float], str]

    def order_of_times(self) -> Iterator[Violation]:
        kinds = ("timing", "timing", "buffer", "cleanup")
        for op in self.schedule:
            times = dict(zip(TIMES, op[5:], strict=True))
            if not all(map(isfinite, times.values())):
                yield about("timing", op, "has a time that is not a number")
                continue
            if op.setup_start < -self.slack:
                yield about(
                    "timing", op, f"is set up at {self.show(op.setup_start)}, before the day"
                )
            for kind, (early, late) in zip(kinds, pairwise(TIMES), strict=True):
                if times[late] < times[early] - self.slack:
                    fault = (
                        f"has {late} {self.show(times[late])} before {early} "
                        f"{self.show(times[early])}"
                    )
                    yield about(kind, op, fault)

    def routes(self, may_skip: Collection[str]) -> Iterator[Violation]:
        order = self._stage_order()
        listed = (
            {case.name: case.durations for case in self.instance.cases} if self.instance else {}
        )
        routes: dict[str, list[Operation]] = defaultdict(list)
        routes.update({case.name: [] for case in self.instance.cases} if self.instance else {})
        for op in self.schedule:
            routes[op.case].append(op)
        for case, route in routes.items():
            visits = Counter(op.stage for op in route)
            stages = [
                stage
                for at, stage in enumerate(order)
                if (listed[case][at] if case in listed else visits[stage] or stage not in may_skip)
            ]
            if visits != Counter(stages):
                wrong = [
                    f"{stage} {visits[stage]} times instead of {int(stage in stages)}"
                    for stage in dict.fromkeys([*stages, *visits])
                    if visits[stage] != (stage in stages)
                ]
                yield Violation("coverage", (case,), f"case {case} has {', '.join(wrong)}")
                continue
            route.sort(key=lambda op: stages.index(op.stage))
            for op, following in zip(route, [*route[1:], None], strict=True):
                due = following.start if following else op.end
                if abs(op.leave - due) > self.slack:
                    event = f"starts {following.stage}" if following else "ends"
                    fault = f"leaves at {self.show(op.leave)} but {event} at {self.show(due)}"
                    yield about("buffer", op, fault)

    def overlaps(self) -> Iterator[Violation]:
        for resource in ("room", "staff"):
            users: dict[tuple[str, str], list[Operation]] = defaultdict(list)
            for op in self.schedule:
                if getattr(op, resource):
                    users[op.stage, getattr(op, resource)].append(op)
            for (stage, name), operations in users.items():
                busy: list[Operation] = []
                for op in sorted(operations, key=lambda op: op.setup_start):
                    busy = [other for other in busy if other.release > op.setup_start + self.slack]
                    for other in busy:
                        yield Violation(
                            f"{resource}_overlap",
                            (other.case, op.case),
                            f"{name} at {stage} has case {other.case} until "
                            f"{self.show(other.release)} and case {op.case} from "
                            f"{self.show(op.setup_start)}, an overlap of "
                            f"{min(other.release, op.release) - op.setup_start:.4g} minutes",
                        )
                    busy.append(op)

    def arrivals(self) -> Iterator[Violation]:
        stated = {case.name: case.arrival for case in self.instance.cases} if self.instance else {}
        for op in self.schedule:
            arrival = stated.get(op.case, op.arrival)
            if arrival is not None and op.setup_start < arrival - self.slack:
                fault = (
                    f"is set up at {self.show(op.setup_start)} but arrives at {self.show(arrival)}"
                )
                yield about("early_setup", op, fault)

    def lengths(self, instance: SurgeryInstance) -> Iterator[Violation]:
        cases = {case.name: case for case in instance.cases}
        stages = {stage.name: at for at, stage in enumerate(instance.stages)}
        for op in self.schedule:
            if op.case not in cases:
                yield about("coverage", op, "is not a case of the instance")
            elif op.stage in stages and cases[op.case].durations[stages[op.stage]]:
                case, at = cases[op.case], stages[op.stage]
                setup, cleanup = instance.turnover(case, instance.stages[at])
                for kind, what, begin, end, due in (
                    ("timing", "setup", op.setup_start, op.start, setup),
                    ("timing", "processing", op.start, op.end, case.durations[at]),
                    ("cleanup", "cleanup", op.leave, op.release, cleanup),
                ):
                    if abs(end - begin - due) > self.slack:
                        fault = f"has {what} {self._span(begin, end)} instead of {due:g}"
                        yield about(kind, op, fault)
                if case.arrival is None and op.leave - op.end > instance.max_wait + self.slack:
                    fault = f"is held {self._span(op.end, op.leave)}, over {instance.max_wait:g}"
                    yield about("max_wait", op, fault)

    def capacities(self, instance: SurgeryInstance) -> Iterator[Violation]:
        for stage in instance.stages:
            here = [op for op in self.schedule if op.stage == stage.name]
            for what, used, most in (
                ("rooms", {op.room for op in here}, stage.rooms),
                ("staff", {op.staff for op in here if op.staff}, stage.staff),
            ):
                if len(used) > most:
                    message = (
                        f"{stage.name} uses {len(used)} {what} of {most}: {', '.join(sorted(used))}"
                    )
                    yield Violation("capacity", (), message)
            # Operations that name nobody still need somebody.
            for op in (op for op in here if not op.staff and stage.staff < stage.rooms):
                moment = op.setup_start + self.slack
                busy = tuple(o.case for o in here if o.setup_start <= moment < o.release)
                if len(busy) > stage.staff:
                    message = (
                        f"{stage.name} has {stage.staff} staff for cases {', '.join(busy)} "
                        f"at {self.show(op.setup_start)}"
                    )
                    yield Violation("capacity", busy, message)

    def _span(self, begin: float, end: float) -> str:
        return f"from {self.show(begin)} to {self.show(end)} ({as_minutes(end - begin)} minutes)"

    def _stage_order(self) -> Sequence[str]:
        if self.instance:
            return [stage.name for stage in self.instance.stages]
        # Without an instance, a stage's place is the one that it usually has in a case's day.
        steps: Counter[str] = Counter()
        places: dict[str, list[int]] = defaultdict(list)
        for op in sorted(self.schedule, key=lambda op: op.start):
            places[op.stage].append(steps[op.case])
            steps[op.case] += 1
        usual = sorted(places, key=lambda stage: sum(places[stage]) / len(places[stage]))
        # Where cases skip stages, only those that have them all show the order.
        whole = {case for case, count in steps.items() if count == len(places)}
        if whole and len(whole) < len(steps):
            full = [op for op in self.schedule if op.case in whole]
            order = replace(self, schedule=full)._stage_order()
            return order if len(order) == len(usual) else usual
        return usual
