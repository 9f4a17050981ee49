"""One optimisation of a surgical day, as a pymoo problem."""

from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import CompiledProblem, Decoder, Encoding, InputError
from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import suggest
from surgbench.problems.surgery.day.catalogue import load_instance
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.published import decoder as paper
from surgbench.problems.surgery.published.workspace import with_workspace
from surgbench.problems.surgery.sampled import decoder as sampled
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.problems.surgery.strict import decoder as strict
from surgbench.problems.surgery.strict import ruled_decoder
from surgbench.problems.surgery.strict.batches import score_orders, with_lanes
from surgbench.problems.surgery.strict.pending import Calm, Pending
from surgbench.problems.surgery.strict.records import day_of, plan_of
from surgbench.problems.surgery.strict.tables import tables_of
from surgbench.problems.surgery.strict.weights import Weights

Model = Literal["strict", "paper"]
Rooms = Literal["either", "greedy", "searched"]
#: By whether the day has rules, and whether the genome has rooms.
_DECODERS = {
    (False, True): Decoder(strict.score, strict.complete),
    (False, False): Decoder(strict.complete, strict.complete, batch=score_orders),
    (True, True): Decoder(ruled_decoder.score, ruled_decoder.complete),
    (True, False): Decoder(ruled_decoder.complete, ruled_decoder.complete),
}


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
            f"{instance.name}: surgeons, equipment, rules for rooms, hours and skipped stages need "
            "model 'strict'"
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
        outlook: Scenarios | None = None,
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
        counts = () if rooms == "greedy" else tuple(stage.rooms for stage in instance.stages)
        encoding = Encoding(len(self.cases), counts, balanced=bool(counts))
        decoder = _DECODERS[pending.ruled, bool(counts)]
        self._unsampled = None
        if tables := outlook and outlook.tables(pending):
            if model == "paper":
                raise InputError("sampled days need model 'strict'")
            self._unsampled = decoder
            decoder, tables = sampled.DECODER, sampled.linked(tables, decoder)
        elif model == "paper":
            decoder, tables = paper.DECODER, with_workspace(tables_of(pending), instance)
        else:
            tables = with_lanes(tables_of(pending)) if decoder.batch else tables_of(pending)
        super().__init__(encoding, decoder, tables)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._unsampled:  # An address means nothing in another process.
            self.tables = sampled.linked(self.tables, self._unsampled)

    @property
    def is_sampled(self) -> bool:
        return self._unsampled is not None

    @classmethod
    def from_file(
        cls, path: str | Path, model: Model = "strict", weights: Weights | None = None
    ) -> Self:
        """The problem of an instance file, or of a built-in instance such as `bai-15`."""
        return cls(load_instance(path), model, weights)

    def public_data(self) -> dict[str, Floats]:
        """By case and stage, as the planner knows them."""
        steps = day_of(self.tables).steps
        return {f"{name}s": steps[name] for name in ("duration", "setup", "cleanup")}

    def schedule(self, genome: ArrayLike) -> list[Operation]:
        """The whole day's schedule, frozen operations first."""
        self.evaluate(self.encoding.checked(genome)[0])
        stages, plan = self.instance.stages, plan_of(self.tables)
        starts, units = plan.starts.tolist(), plan.units.tolist()
        setups, cleanups = (times.tolist() for times in self.instance.turnovers(self.cases))
        members = paper.staff_of(self.tables) if self.model == "paper" else None
        operations = list(self.frozen)
        for row, case in enumerate(self.cases):
            for at, following in zip(case.route, [*case.route[1:], 0], strict=True):
                room, staff = self.pending.resources.place(at, units[row][at])
                if members is not None:
                    staff = stages[at].staff_name(members[row, at])
                start = starts[row][at]
                end = start + case.durations[at]
                leave = starts[row][following] if following else end
                times = start - setups[row][at], start, end, leave, leave + cleanups[row][at]
                who = case.name, case.arrival, stages[at].name
                operations.append(Operation(*who, room, staff, *times))
        return operations

    def completed(self, order: ArrayLike) -> Ints:
        """The genome of an order, with its rooms by the greedy rule."""
        items = np.asarray(order, dtype=np.int64)
        return np.concatenate([items, self.choose(items).ravel()])
