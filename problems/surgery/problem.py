"""One optimisation of a surgical day, as a pymoo problem."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from surgbench.core import CompiledProblem, Encoding, InputError, Tables
from surgbench.core.arrays import Floats
from surgbench.core.errors import suggest
from surgbench.core.settings import Settings
from surgbench.problems.surgery.day.catalogue import load_instance
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.published import decoder as paper
from surgbench.problems.surgery.strict import decoder as strict
from surgbench.problems.surgery.strict import layout

Model = Literal["strict", "paper"]
Rooms = Literal["either", "greedy", "searched"]
Weight = Annotated[float, Field(ge=0, le=1e9)]
_DECODERS = {"strict": strict.DECODER, "paper": paper.DECODER}


class Weights(Settings):
    """What the fitness adds to the makespan. The defaults are the study's."""

    #: Below 0 it puts long cases first, which leaves short ones to fit around an emergency.
    start: float = Field(default=1e-6, ge=-1, le=1e9)
    wait: Weight = 0.7
    max_wait: Weight = 1.4
    imbalance: Weight = 100
    #: `strict` only: a minute of an emergency's integration delay.
    delay: Weight = 10
    #: `strict` only: a minute by which one more typical case would lengthen the day.
    readiness: Weight = 0


def check_model(model: str, instance: SurgeryInstance, rooms: Rooms = "either") -> None:
    """Raise `InputError` unless the model exists and can decode the instance."""
    if model not in _DECODERS:
        raise InputError(f"unknown model '{model}'. {suggest(model, _DECODERS)}")
    if model == "paper" and rooms == "greedy":
        raise InputError(
            "rooms = 'greedy' needs model 'strict': the published model has no greedy rule, and "
            "takes every room from the genome"
        )
    if model == "paper" and len(instance.stages) != 3:
        raise InputError(
            f"{instance.name}: the paper model needs three stages, not {len(instance.stages)}"
        )


class SurgeryProblem(CompiledProblem):
    """Order the cases and choose a room for each at each stage.

    Under `strict`, the `frozen` operations stay as they are, nothing else is set up before `now`,
    and the fitness is that of the whole day. `cases` lists what the genome's items stand for.
    With `rooms="greedy"` the genome is the order alone; with `"searched"` no rule helps a search.

    >>> problem = SurgeryProblem.from_file("bai-15")
    >>> genomes = problem.encoding.sample(8, np.random.default_rng(0))
    >>> problem.evaluate(genomes).shape, len(problem.schedule(genomes[0]))
    ((8, 1), 45)
    """

    def __init__(
        self,
        instance: SurgeryInstance,
        model: Model = "strict",
        weights: Weights | None = None,
        *,
        frozen: Schedule = (),
        now: float = 0.0,
        rooms: Rooms = "either",
    ) -> None:
        check_model(model, instance, rooms)
        self.shares_rule = rooms != "searched"
        if model == "paper" and (
            frozen or now or any(c.arrival is not None for c in instance.cases)
        ):
            raise InputError("the paper model plans elective cases in an empty hospital only")
        self.instance, self.model, self.frozen = instance, model, list(frozen)
        done = {operation.case for operation in frozen}
        pending = [case for case in instance.cases if case.name not in done]
        self.cases = sorted(pending, key=lambda c: np.inf if c.arrival is None else c.arrival)
        counts = [stage.rooms for stage in instance.stages]
        staff = [stage.staff for stage in instance.stages]
        shared = [pool if pool < count else 0 for pool, count in zip(staff, counts, strict=True)]
        initial = self._initial_state(max(counts + (staff if model == "paper" else [])), now)
        tables = Tables.of(
            items=self._case_table(),
            sizes=[counts, staff, shared, [len(instance.cases) // count for count in counts]],
            settings=self._settings(weights or Weights()),
            initial=initial,
            state=initial,
            scratch=np.zeros((2, len(self.cases), 2)),
        )
        if rooms == "greedy":
            super().__init__(Encoding(len(self.cases)), strict.ORDER_DECODER, tables)
        else:
            encoding = Encoding(len(self.cases), tuple(counts), balanced=True)
            super().__init__(encoding, _DECODERS[model], tables)

    @classmethod
    def from_file(
        cls, path: str | Path, model: Model = "strict", weights: Weights | None = None
    ) -> Self:
        """The problem of an instance file, or of a built-in instance such as `bai-15`."""
        return cls(load_instance(path), model, weights)

    def public_data(self) -> dict[str, Floats]:
        """By case and stage, as the planner knows them."""
        fields = {"durations": layout.DURATION, "setups": layout.SETUP, "cleanups": layout.CLEANUP}
        return {name: self.tables.items[..., field] for name, field in fields.items()}

    def schedule(self, genome: ArrayLike) -> list[Operation]:
        """The whole day's schedule, frozen operations first."""
        self.evaluate(self.encoding.checked(genome)[0])
        if self.model == "paper":
            paper.name_staff(self.tables)
        booked = zip(self.cases, self.tables.items.tolist(), strict=True)
        return self.frozen + [op for entry in booked for op in self._operations(*entry)]

    def _operations(self, case: Case, rows: list[list[float]]) -> list[Operation]:
        operations = []
        for at, stage in enumerate(self.instance.stages):
            row = rows[at]
            start, end = row[layout.START], row[layout.START] + row[layout.DURATION]
            leave = rows[at + 1][layout.START] if at + 1 < len(rows) else end
            pooled = self.model == "paper" or stage.staff < stage.rooms
            room = int(row[layout.ROOM])
            member = int(row[layout.MEMBER]) if pooled else room
            who = case.name, case.arrival, stage.name
            where = stage.room_name(room), stage.staff_name(member)
            times = start - row[layout.SETUP], start, end, leave, leave + row[layout.CLEANUP]
            operations.append(Operation(*who, *where, *times))
        return operations

    def _case_table(self) -> Floats:
        stages = self.instance.stages
        table = np.zeros((len(self.cases), len(stages), layout.ITEM_FIELDS))
        if not self.cases:
            raise InputError(
                f"{self.instance.name}: every case is frozen, so nothing is left to plan"
            )
        turnover = [
            [self.instance.turnover(case, stage) for stage in stages] for case in self.cases
        ]
        table[..., [layout.SETUP, layout.CLEANUP]] = turnover
        table[..., layout.DURATION] = [case.durations for case in self.cases]
        table[..., layout.ARRIVAL] = [[case.arrival or 0.0] for case in self.cases]
        ends = table[..., layout.DURATION].cumsum(axis=1)
        table[..., layout.OPENS] = ends - table[..., layout.DURATION] - table[..., layout.SETUP]
        table[..., layout.CLOSES] = ends + table[..., layout.CLEANUP]
        return table

    def _initial_state(self, width: int, now: float) -> Floats:
        state = np.zeros((3, len(self.instance.stages), width))
        state[[layout.ROOM_FREE, layout.STAFF_FREE]] = now
        for at, stage in enumerate(self.instance.stages if self.frozen else ()):
            rooms = {stage.room_name(index): index for index in range(stage.rooms)}
            staff = {stage.staff_name(index): index for index in range(min(stage.staff, width))}
            for operation in (op for op in self.frozen if op.stage == stage.name):
                if operation.room not in rooms or operation.staff not in staff:
                    raise InputError(
                        f"frozen case '{operation.case}' uses {operation.room} and "
                        f"{operation.staff}, which {self.instance.name} does not plan with"
                    )
                room, member = rooms[operation.room], staff[operation.staff]
                state[layout.LOAD, at, room] += 1
                for cell in ((layout.ROOM_FREE, at, room), (layout.STAFF_FREE, at, member)):
                    state[cell] = max(state[cell], operation.release)
            if stage.staff >= stage.rooms:
                # Each room keeps its member, so it waits for one who is still busy elsewhere.
                state[layout.ROOM_FREE, at] = state[: layout.LOAD, at].max(axis=0)
        return state

    def _settings(self, weights: Weights) -> Floats:
        settings = np.zeros(layout.SETTINGS)
        settings[: layout.MAKESPAN] = [value for _, value in weights]
        waits = [op.leave - op.end for op in self.frozen]
        first = self.instance.stages[0].name
        settings[layout.MAKESPAN] = max((op.release for op in self.frozen), default=0)
        settings[layout.STARTS] = sum(op.start for op in self.frozen)
        settings[layout.WAITS], settings[layout.MAX_WAIT] = sum(waits), max(waits, default=0)
        settings[layout.DELAYS] = sum(
            op.setup_start - op.arrival
            for op in self.frozen
            if op.arrival is not None and op.stage == first
        )
        settings[layout.EMERGENCIES] = sum(case.arrival is not None for case in self.cases)
        theatre = self.instance.theatre_stage()
        at = settings[layout.THEATRE] = self.instance.stages.index(theatre)
        # How long a typical case takes from its setup in the theatre to the end of its day.
        spans = [
            sum(self.instance.turnover(case, theatre)) + sum(case.durations[at:])
            for case in self.instance.cases
        ]
        settings[layout.RESERVE] = sum(spans) / len(spans)
        return settings
