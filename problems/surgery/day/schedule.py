"""A schedule: one operation for each case at each stage."""

from collections.abc import Sequence
from typing import NamedTuple


class Operation(NamedTuple):
    """A room and a staff member are taken from `setup_start` to `release`.

    Processing runs from `start` to `end`, and the patient stays until `leave`.
    """

    case: str
    arrival: float | None
    stage: str
    room: str
    staff: str
    setup_start: float
    start: float
    end: float
    leave: float
    release: float


Schedule = Sequence[Operation]
TIMES = Operation._fields[5:]


def makespan(schedule: Schedule) -> float:
    """When the last cleanup ends."""
    return max(operation.release for operation in schedule)


def frozen_at(schedule: Schedule, time: float) -> list[Operation]:
    """Every operation of the cases whose setup began anywhere before `time`."""
    # The margin keeps a rounding error from freezing a case that was booked at `time` itself.
    started = {operation.case for operation in schedule if operation.setup_start < time - 1e-9}
    return [operation for operation in schedule if operation.case in started]


def settled_at(schedule: Schedule, time: float) -> list[Operation]:
    """As `frozen_at`, and with every emergency, since those keep their places."""
    frozen = set(frozen_at(schedule, time))
    return [op for op in schedule if op in frozen or op.arrival is not None]
