"""A surgical day's plan with two or three objectives."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import EncodedProblem, Encoding, Episode, Frame, Optimise, Tables, kernel
from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import abridge
from surgbench.core.fronts.points import knee
from surgbench.core.jit.calls import call_kernel
from surgbench.problems.surgery.day.schedule import Operation
from surgbench.problems.surgery.exact.bounds import lower_bound
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict import layout
from surgbench.problems.surgery.strict.layout import (
    CLEANUP,
    CLOSES,
    DURATION,
    HELD,
    OVERTIME,
    RESPONSE,
    SAMPLED_FINISH,
    SCENARIOS,
    START,
)
from surgbench.problems.surgery.strict.validator import validate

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
        inner = plan.encoding
        super().__init__(Encoding(inner.items, (*inner.choices, SLACKS)), n_obj=len(objectives))
        self.plan, self._columns = plan, [list(LABELS).index(name) for name in objectives]
        self.shares_rule = plan.shares_rule and bool(inner.choices)
        tables, theatre = plan.tables, plan.pending.theatre
        # Holds are counted exactly, as they are reported.
        tables.settings[[layout.W_HELD, layout.HOLD_RAMP]] = 1.0, 1e-3
        self._closes = tables.items[..., CLOSES].copy()
        step = round(tables.items[:, theatre, DURATION].mean() / (2 * (SLACKS - 1)), 1)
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
        found, inner = (
            np.empty((len(genomes), len(LABELS))),
            np.empty(plan.encoding.length, np.int64),
        )
        score = plan.decoder.address(plan.decoder.score)
        _measure(score, genomes, inner, self._closes, self._steps, plan.tables, found)
        out["F"] = found[:, self._columns].round(3)  # Finer differences are float32's.

    def choose(self, order: Ints) -> Ints:
        """Greedy rooms, and no slack."""
        self.plan.tables.items[..., CLOSES] = self._closes
        return np.column_stack([self.plan.choose(order), np.zeros(len(order), np.int64)])

    def schedule(self, genome: ArrayLike) -> list[Operation]:
        genes = self.encoding.checked(genome)[0]
        self.evaluate(genes)
        items = self.encoding.items
        rooms = genes[items:].reshape(items, -1)[:, :-1]
        return self.plan.schedule(np.concatenate([genes[:items], rooms.ravel()]))


@kernel
def _measure(
    score: int,
    genomes: Ints,
    inner: Ints,
    closes: Floats,
    steps: Floats,
    tables: Tables,
    found: Floats,
) -> None:
    items, settings = tables.items, tables.settings
    cases, stages = closes.shape
    rooms = len(inner) // cases - 1
    for row in range(len(genomes)):
        for case in range(cases):
            genes = cases + (rooms + 1) * case
            inner[case] = genomes[row, case]
            for stage in range(rooms):
                inner[cases + rooms * case + stage] = genomes[row, genes + stage]
            for stage in range(stages):
                items[case, stage, CLOSES] = (
                    closes[case, stage] + steps[stage] * genomes[row, genes + rooms]
                )
        call_kernel(score, inner, cases, tables)
        finish = 0.0
        for case in range(cases):
            for stage in range(stages):
                own = items[case, stage]
                if own[DURATION]:
                    finish = max(finish, own[START] + own[DURATION] + own[CLEANUP])
        found[row, 0] = settings[SAMPLED_FINISH] if settings[SCENARIOS] else finish
        found[row, 1] = 100 * settings[HELD] / cases
        found[row, 2] = _overtime(tables) if settings[OVERTIME] else 0.0
        found[row, 3] = settings[RESPONSE]


@kernel
def _overtime(tables: Tables) -> float:
    """The rooms' own, without the slack after their last cases."""
    items, sizes, total = tables.items, tables.sizes, 0.0
    for stage in range(items.shape[1]):
        for room in range(sizes[layout.ROOMS, stage]):
            closing, most = (
                tables.state[sizes[layout.ROOM_UNIT, stage] + room, layout.UNIT, layout.CLOSING],
                0.0,
            )
            for case in range(len(items)):
                own = items[case, stage]
                if own[DURATION] and own[layout.ROOM] == room:
                    most = max(most, own[START] + own[DURATION] + own[CLEANUP] - closing)
            total += most
    return total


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
