"""What a finished schedule says about emergencies, rooms, overtime and moves."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan
from surgbench.problems.surgery.day.units import Resources, Span, Unit


def emergency_rows(day: SurgeryInstance, schedule: Schedule) -> list[dict[str, Any]]:
    """Each emergency's integration delay and time to surgery."""
    operations = {(op.case, op.stage): op for op in schedule}
    theatre = day.theatre_stage().name
    rows = []
    for case in day.cases:
        if case.arrival is not None:
            first = day.stages[case.route[0]].name
            delay = max(0.0, round(operations[case.name, first].setup_start - case.arrival, 9))
            rows.append(
                {
                    "case": case.name,
                    "arrival": case.arrival,
                    "delay": delay,
                    "time_to_surgery": operations[case.name, theatre].start - case.arrival,
                    "limit": day.max_delay,
                    "over_limit": int(delay > day.max_delay),
                }
            )
    return rows


def wait_for_surgery(day: SurgeryInstance, schedule: Schedule, case: Case) -> float:
    """The minutes from an emergency's arrival to its surgery, less those that its care needs."""
    theatre, elapsed, soonest = day.stages.index(day.theatre_stage()), 0.0, 0.0
    for at in (at for at in case.route if at <= theatre):
        soonest = max(elapsed, day.turnover(case, day.stages[at])[0])
        elapsed = soonest + case.durations[at]
    name = day.stages[theatre].name
    start = next(op.start for op in schedule if (op.case, op.stage) == (case.name, name))
    return max(0.0, round(start - (case.arrival or 0) - soonest, 6))


def room_rows(day: SurgeryInstance, schedule: Schedule) -> list[dict[str, Any]]:
    """For every room, the percentages of the day that it was taken and that it was processing."""
    held: dict[str, list[Operation]] = defaultdict(list)
    for operation in schedule:
        held[operation.room].append(operation)
    percent, over = 100 / makespan(schedule), room_overtime(day, schedule)
    return [
        {
            "stage": stage.name,
            "room": room,
            "cases": len(held[room]),
            "occupied": percent * sum(op.release - op.setup_start for op in held[room]),
            "processing": percent * sum(op.end - op.start for op in held[room]),
        }
        | ({"overtime": over.get(room, 0.0)} if day.has_hours() else {})
        for stage in day.stages
        for room in map(stage.room_name, range(stage.rooms))
    ]


def overruns(day: SurgeryInstance, schedule: Schedule) -> dict[tuple[Unit, Span], float]:
    """For each span of a unit that has any, the minutes from its end to that of its last work."""
    resources, late = Resources(day), dict[tuple[Unit, Span], float]()
    for op in schedule if day.has_hours() else ():
        for unit, for_stay, span in resources.spans_of(op, op.start - op.setup_start):
            minutes = (op.release if for_stay else op.end) - span.closes
            if minutes > late.get((unit, span), 1e-6):
                late[unit, span] = minutes
    return late


def overlong(day: SurgeryInstance) -> Iterator[tuple[Case, str, bool]]:
    """The elective cases whose surgery is longer than every span of its rooms, or of a surgeon.

    Each comes with the cause, and with whether those spans are sessions.
    """
    resources = Resources(day)
    for case in (case for case in day.cases if case.arrival is None and day.has_hours()):
        minutes = case.durations[resources.theatre]
        for demand in resources.demands(case, resources.theatre):
            units = [resources.units[number] for number in demand.units]
            spans = [
                (span.closes - span.opens, unit)
                for unit in units
                for span in unit.spans
                if unit.named_span(case) in (None, span)
            ]
            longest, unit = max(spans)
            if minutes > longest:
                cause = (
                    f"case '{case.name}' has {minutes:g} minutes of surgery, but the longest span "
                    f"that it may use has {longest:g}, for {unit.kind} {unit.name}"
                )
                yield case, cause, all(unit.sessions for unit in units)


def unit_overtime(day: SurgeryInstance, schedule: Schedule) -> dict[Unit, float]:
    """For each unit that has any, the overruns of all its spans."""
    late: dict[Unit, float] = defaultdict(float)
    for (unit, _), minutes in overruns(day, schedule).items():
        late[unit] += minutes
    return dict(late)


def room_overtime(day: SurgeryInstance, schedule: Schedule) -> dict[str, float]:
    return _of_kind("room", unit_overtime(day, schedule))


def surgeon_overtime(day: SurgeryInstance, schedule: Schedule) -> dict[str, float]:
    return _of_kind("surgeon", unit_overtime(day, schedule))


def held_share(day: SurgeryInstance, schedule: Schedule) -> float:
    """The share of the elective patients who are held past the limit at some stage."""
    electives = [op for op in schedule if op.arrival is None]
    held = {op.case for op in electives if op.leave - op.end > day.max_wait + 1e-6}
    return len(held) / len({op.case for op in electives})


def minutes_moved(day: SurgeryInstance, before: Schedule, after: Schedule) -> float:
    """By how much the patients of both schedules have their surgery sooner or later, in all."""
    theatre = day.theatre_stage().name
    old, new = ({op.case: op.start for op in s if op.stage == theatre} for s in (before, after))
    return sum(abs(new[case] - start) for case, start in old.items() if case in new)


def _of_kind(kind: str, minutes: dict[Unit, float]) -> dict[str, float]:
    return {unit.name: late for unit, late in minutes.items() if unit.kind == kind}
