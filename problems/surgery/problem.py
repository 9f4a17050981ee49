"""One optimisation of a surgical day, as a pymoo problem."""

from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import CompiledProblem, Encoding, InputError
from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import suggest
from surgbench.problems.surgery.day.catalogue import load_instance
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.execution.decoder import link
from surgbench.problems.surgery.execution.outlook import Outlook
from surgbench.problems.surgery.published import decoder as paper
from surgbench.problems.surgery.published.batches import with_scratch
from surgbench.problems.surgery.strict import decoder as strict
from surgbench.problems.surgery.strict import layout, ruled_decoder
from surgbench.problems.surgery.strict.pending import Calm, Pending
from surgbench.problems.surgery.strict.tables import tables_of
from surgbench.problems.surgery.strict.weights import Weights

Model = Literal["strict", "paper"]
Rooms = Literal["either", "greedy", "searched"]


def check_model(model: str, instance: SurgeryInstance, rooms: Rooms = "either") -> None:
    """Raise `InputError` unless the model exists and can decode the instance."""
    if model not in get_args(Model):
        raise InputError(f"unknown model '{model}'. {suggest(model, get_args(Model))}")
    if model == "paper" and rooms == "greedy":
        raise InputError(
            "rooms = 'greedy' needs model 'strict': the published model has no greedy rule, and "
            "takes every room from the genome"
        )
    if model == "paper" and instance.has_rules():
        raise InputError(
            f"{instance.name}: surgeons, rules for rooms, hours and skipped stages need model "
            "'strict'"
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
    A replan may be `calm`, and an `outlook` adds sampled days to the fitness.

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
        calm: Calm | None = None,
        outlook: Outlook | None = None,
    ) -> None:
        check_model(model, instance, rooms)
        self.shares_rule = rooms != "searched"
        if model == "paper" and (
            frozen or now or any(c.arrival is not None for c in instance.cases)
        ):
            raise InputError("the paper model plans elective cases in an empty hospital only")
        self.instance, self.model, self.frozen = instance, model, list(frozen)
        self.pending = pending = Pending(
            instance,
            weights or Weights(),
            self.frozen,
            now,
            calm,
            outlook.padding if outlook else 0.0,
        )
        self.cases = pending.cases
        sampled = outlook.tables(pending) if outlook else None
        tables = sampled or tables_of(pending, whole_pools=model == "paper")
        if model == "paper":
            if sampled:
                raise InputError("sampled days need model 'strict'")
            tables = with_scratch(tables)
        decoders = ruled_decoder if pending.ruled else strict
        counts = () if rooms == "greedy" else tuple(stage.rooms for stage in instance.stages)
        decoder = (
            paper.DECODER
            if model == "paper"
            else decoders.DECODER
            if counts
            else decoders.ORDER_DECODER
        )
        self._unsampled = decoder if sampled else None
        encoding = Encoding(len(self.cases), counts, balanced=bool(counts))
        super().__init__(encoding, link(tables, decoder) if sampled else decoder, tables)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._unsampled:  # An address means nothing in another process.
            link(self.tables, self._unsampled)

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

    def completed(self, order: ArrayLike) -> Ints:
        """The genome of an order, with its rooms by the greedy rule."""
        items = np.asarray(order, dtype=np.int64)
        return np.concatenate([items, self.choose(items).ravel()])

    def _operations(self, case: Case, rows: list[list[float]]) -> list[Operation]:
        operations = []
        route = case.route
        for at, following in zip(route, [*route[1:], 0], strict=True):
            row, stage = rows[at], self.instance.stages[at]
            start, end = row[layout.START], row[layout.START] + row[layout.DURATION]
            leave = rows[following][layout.START] if following else end
            pooled = self.model == "paper" or stage.staff < stage.rooms
            room = int(row[layout.ROOM])
            member = int(row[layout.MEMBER]) if pooled else room
            who = case.name, case.arrival, stage.name
            where = stage.room_name(room), stage.staff_name(member)
            times = start - row[layout.SETUP], start, end, leave, leave + row[layout.CLEANUP]
            operations.append(Operation(*who, *where, *times))
        return operations
