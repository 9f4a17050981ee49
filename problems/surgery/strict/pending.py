"""What one optimisation of a day has to book, and around what."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surgbench.core import InputError
from surgbench.core.arrays import Floats
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, frozen_at
from surgbench.problems.surgery.day.units import Resources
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
        begun = {op.case for op in frozen_at(self.frozen, self.now)}
        # An emergency that keeps a later place leaves a gap before it.
        has_gaps = any(op.arrival is not None and op.case not in begun for op in self.frozen)
        return self.calm is not None or has_gaps or self.day.has_rules()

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
    def resources(self) -> Resources:
        return Resources(self.day, self.frozen)

    @property
    def theatre(self) -> int:
        return self.resources.theatre

    @cached_property
    def planned(self) -> dict[tuple[str, str], Operation]:
        return {(op.case, op.stage): op for op in (self.calm.plan if self.calm else ())}

    def opening_times(self) -> Floats:
        """When each unit can first be had."""
        return np.array([max(self.now, unit.opens) for unit in self.resources.units], np.float64)

    def taken_by(self, op: Operation) -> list[tuple[int, bool]]:
        """As `Resources.taken_by`, for an operation that the caller gave."""
        if op in self._taken:
            return self._taken[op]
        if (op.stage, op.room) not in self._places or (op.stage, op.staff) not in self._places:
            raise InputError(
                f"frozen case '{op.case}' uses {op.room} and {op.staff}, which {self.day.name} "
                "does not plan with"
            )
        return self._taken.setdefault(op, self.resources.taken_by(op))

    @cached_property
    def _taken(self) -> dict[Operation, list[tuple[int, bool]]]:
        return {}

    @cached_property
    def _places(self) -> set[tuple[str, str]]:
        return {
            (stage.name, name)
            for stage in self.day.stages
            for name in [
                *map(stage.room_name, range(stage.rooms)),
                *map(stage.staff_name, range(stage.staff)),
            ]
        }
