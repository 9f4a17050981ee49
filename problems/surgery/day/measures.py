"""What a finished schedule says about emergencies and rooms."""

from collections import defaultdict
from typing import Any

from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, makespan


def emergency_rows(day: SurgeryInstance, schedule: Schedule) -> list[dict[str, Any]]:
    """Each emergency's integration delay and time to surgery."""
    operations = {(op.case, op.stage): op for op in schedule}
    first, theatre = day.stages[0].name, day.theatre_stage().name
    rows = []
    for case in day.cases:
        if case.arrival is not None:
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
    percent = 100 / makespan(schedule)
    return [
        {
            "stage": stage.name,
            "room": room,
            "cases": len(held[room]),
            "occupied": percent * sum(op.release - op.setup_start for op in held[room]),
            "processing": percent * sum(op.end - op.start for op in held[room]),
        }
        for stage in day.stages
        for room in map(stage.room_name, range(stage.rooms))
    ]
