"""How the published model books a new plan behind the frozen cases."""

from collections.abc import Sequence

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule


def merge_as_published(
    day: SurgeryInstance, frozen: Schedule, order: Sequence[Case], fresh: Schedule, time: float
) -> list[Operation]:
    """Book the cases in `order` with the rooms and staff of `fresh`, heeding rooms alone."""
    cases = {case.name: case for case in day.cases}
    stages = {stage.name: stage for stage in day.stages}
    free: dict[str, float] = {}
    for operation in frozen:
        _, cleanup = day.turnover(cases[operation.case], stages[operation.stage])
        free[operation.room] = max(free.get(operation.room, time), operation.end + cleanup)
    drafts = {(operation.case, operation.stage): operation for operation in fresh}
    merged = list(frozen)
    for case in order:
        end, booked = time, []
        for stage, duration in zip(day.stages, case.durations, strict=True):
            draft = drafts[case.name, stage.name]
            setup, cleanup = day.turnover(case, stage)
            setup_start = max(free.get(draft.room, time), end)
            end = setup_start + setup + duration
            free[draft.room] = end + cleanup
            timed = draft._replace(setup_start=setup_start, start=setup_start + setup, end=end)
            booked.append((timed, cleanup))
        leaves = [operation.start for operation, _ in booked[1:]] + [end]
        merged += [
            operation._replace(arrival=case.arrival, leave=leave, release=leave + cleanup)
            for (operation, cleanup), leave in zip(booked, leaves, strict=True)
        ]
    return merged
