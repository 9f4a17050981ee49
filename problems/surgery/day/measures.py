"""What a finished schedule says about emergencies, rooms, overtime and moves."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan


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


def room_overtime(day: SurgeryInstance, schedule: Schedule) -> dict[str, float]:
    """For each room that has any, the minutes from its closing to the end of its last cleanup."""
    closing = {room.name: day.closing(room) for room in day.rooms()}
    return _most((op.room, op.release - closing.get(op.room, math.inf)) for op in schedule)


def surgeon_overtime(day: SurgeryInstance, schedule: Schedule) -> dict[str, float]:
    """For each surgeon who has any, the minutes from being due to leave to the last one's end."""
    theatre = day.theatre_stage().name
    ends = {op.case: op.end for op in schedule if op.stage == theatre}
    return _most(
        (case.surgeon, ends[case.name] - day.hours_of(case.surgeon)[1])
        for case in day.cases
        if case.surgeon and case.name in ends
    )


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


def _most(excesses: Iterable[tuple[str, float]]) -> dict[str, float]:
    most: dict[str, float] = {}
    for name, excess in excesses:
        if excess > max(most.get(name, 0.0), 1e-6):
            most[name] = excess
    return most
