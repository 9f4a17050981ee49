"""A surgical day's plan with two or three objectives."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import (
    EncodedProblem,
    Encoding,
    Episode,
    Frame,
    InputError,
    Optimise,
    Tables,
    kernel,
)
from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import abridge
from surgbench.core.fronts.points import knee
from surgbench.core.jit.calls import call_kernel
from surgbench.problems.surgery.day.schedule import Operation
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.sampled.samples import Samples, samples_in
from surgbench.problems.surgery.strict.records import Day, Plan, day_of, views
from surgbench.problems.surgery.strict.validator import validate
from surgbench.problems.surgery.timing.bounds import lower_bound

Objective = Literal["finish", "held", "overtime", "readiness"]
#: In the order in which `_measure` writes them.
LABELS = {
    "finish": "finish (min)",
    "held": "patients held (%)",
    "overtime": "overtime (min)",
    "readiness": "emergency's time to surgery (min)",
}
#: A case's slack is one of so many steps, the largest being half of a mean operation.
SLACKS = 8


class TradeOffProblem(EncodedProblem):
    """The genomes of a `SurgeryProblem`, with one more choice for each case: its slack.

    Its rooms from the theatre on are kept free for that long after it. Without slack no genome
    could buy fewer holds, or a quicker response, with a longer day.
    """

    def __init__(self, plan: SurgeryProblem, objectives: tuple[Objective, ...]) -> None:
        if "overtime" in objectives and plan.instance.has_sessions():
            raise InputError(
                f"{plan.instance.name}: the objective 'overtime' counts from one closing time for "
                "each room, and this day has sessions. Leave that objective out."
            )
        inner = plan.encoding
        super().__init__(Encoding(inner.items, (*inner.choices, SLACKS)), n_obj=len(objectives))
        self.plan, self._columns = plan, [list(LABELS).index(name) for name in objectives]
        self.shares_rule = plan.shares_rule and bool(inner.choices)
        day, theatre = day_of(plan.tables), plan.pending.theatre
        if plan.is_sampled:  # Holds are counted exactly, as they are reported.
            day.weights["held"], Samples(plan.tables.scratch).hold["ramp"] = 1.0, 1e-3
        self._closes = day.steps["closes"].copy()
        step = round(day.steps["duration"][:, theatre].mean() / (2 * (SLACKS - 1)), 1)
        self._steps = step * (np.arange(self._closes.shape[1]) >= theatre)
        sampled = Frame.of_sample(self)
        least = [lower_bound(plan.instance) * (name == "finish") for name in objectives]
        self.frame = Frame(
            ideal=np.minimum(least, sampled.ideal).tolist(),
            nadir=sampled.nadir,
            labels=tuple(LABELS[name] for name in objectives),
            source=f"the lower bound or 0, and {sampled.source}",
        )

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        genomes, plan = self.encoding.checked(x), self.plan
        found = np.zeros((len(genomes), len(LABELS)))
        by_case = genomes[:, len(plan.cases) :].reshape(len(genomes), len(plan.cases), -1)
        rooms = by_case[..., :-1].reshape(len(genomes), -1)
        inner = np.ascontiguousarray(np.hstack([genomes[:, : len(plan.cases)], rooms]))
        closes = self._closes + self._steps * by_case[..., -1:]
        score = plan.decoder.address(plan.decoder.score)
        _measure(score, inner, closes, plan.is_sampled, plan.tables, found)
        out["F"] = found[:, self._columns].round(3)  # Finer differences are float32's.

    def choose(self, order: Ints) -> Ints:
        """Greedy rooms, and no slack."""
        day_of(self.plan.tables).steps["closes"] = self._closes
        return np.column_stack([self.plan.choose(order), np.zeros(len(order), np.int64)])

    def schedule(self, genome: ArrayLike) -> list[Operation]:
        genes = self.encoding.checked(genome)[0]
        self.evaluate(genes)
        items = self.encoding.items
        rooms = genes[items:].reshape(items, -1)[:, :-1]
        return self.plan.schedule(np.concatenate([genes[:items], rooms.ravel()]))


@kernel
def _measure(
    score: int, genomes: Ints, closes: Floats, is_sampled: bool, tables: Tables, found: Floats
) -> None:
    """`closes` has each genome's releases, with its slack."""
    day, _, plan = views(tables)
    cases, stages = day.steps.shape
    for row in range(len(genomes)):
        for case in range(cases):
            for at in range(stages):
                day.steps[case, at].closes = closes[row, case, at]
        call_kernel(score, genomes[row], cases, tables)
        finish = overtime = held = response = 0.0
        for at in range(stages):
            stage = day.stages[at]
            for room in range(stage.first_room, stage.first_room + stage.rooms):
                last = _last_release(day, plan, at, room)
                finish = max(finish, last)
                overtime += max(0.0, last - day.units[room].closes)
        if is_sampled:
            samples = samples_in(tables.scratch)
            finish = samples.means.finish if len(samples.scenarios) else finish
            held, response = 100 * samples.means.held / cases, samples.means.response
        found[row, 0], found[row, 1], found[row, 2], found[row, 3] = (
            finish,
            held,
            overtime,
            response,
        )


@kernel
def _last_release(day: Day, plan: Plan, at: int, room: int) -> float:
    """Without the slack after it."""
    last = 0.0
    for case in range(len(day.cases)):
        step = day.steps[case, at]
        if step.duration and plan.units[case, at, 0] == room:
            last = max(last, plan.starts[case, at] + step.duration + step.cleanup)
    return last


def trade_off(problem: TradeOffProblem, optimise: Optimise) -> Episode:
    """Every schedule on the front is validated. Those of its ends and its knee are kept."""
    genomes, day = optimise(problem), problem.plan.instance
    values = problem.evaluate(genomes)
    schedules = [problem.schedule(genome) for genome in genomes]
    faults = [str(found) for schedule in schedules for found in validate(schedule, day)]
    ends = {
        f"least {label}": values[:, at].argmin() for at, label in enumerate(problem.frame.labels)
    }
    rows = [
        {"point": name, "values": ", ".join(f"{x:.1f}" for x in values[at])} | op._asdict()
        for name, at in (ends | {"knee": knee(values)}).items()
        for op in schedules[at]
    ]
    failure = f"invalid schedule: {abridge(faults, 3)}" if faults else None
    return Episode({"violations": len(faults)}, {"front_schedules": rows}, failure)
