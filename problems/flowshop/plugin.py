"""The flow shop's episode and its registration."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from surgbench.core import Episode, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.problems.flowshop.files import Rows, load_instances
from surgbench.problems.flowshop.instance import FlowShopInstance
from surgbench.problems.flowshop.problem import FlowShopProblem


class FlowShop(ProblemPlugin[FlowShopInstance]):
    """The permutation flow shop, ordinary or blocking, with Taillard's instances."""

    name = "flowshop"
    instance_type = FlowShopInstance
    metrics: ClassVar[Mapping[str, Metric]] = {
        "makespan": Metric(label="makespan"),
        "planned_makespan": Metric(label="makespan"),
    }
    words: ClassVar[Mapping[str, str]] = {"case": "job", "room": "machine"}

    blocking: bool = False
    #: What a row of a square file is. It is not stored, since the instance itself is.
    rows: Rows | None = Field(default=None, exclude=True)

    def load(self, reference: str, folder: Path) -> Sequence[FlowShopInstance]:
        return load_instances(reference, folder, self.rows)

    def episode(self, instance: FlowShopInstance, replication: int, optimise: Optimise) -> Episode:
        problem = FlowShopProblem(instance, self.blocking)
        order = optimise(problem)
        schedule = problem.schedule(order)
        makespan = schedule[-1]["release"]
        agrees = math.isclose(makespan, problem.evaluate(order)[0])
        metrics = {
            "makespan": makespan,
            "planned_makespan": makespan,
            "lower_bound": problem.lower_bound(),
            "violations": int(not agrees),
        }
        if best := instance.best_known_blocking if self.blocking else instance.best_known:
            metrics |= {"best_known": best, "gap_to_best_known": 100 * (makespan - best) / best}
        failure = None if agrees else "the schedule does not end at the makespan that was scored"
        return Episode(metrics, {"schedules": schedule}, failure)


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [FlowShop]
