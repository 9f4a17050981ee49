"""Running several configurations at once, each in rounds after which it may be stopped."""

import contextlib
import hashlib
import json
import math
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.results import COMMON_METRICS
from surgbench.studies.definition.study import Contender, Study
from surgbench.studies.execution.tasks import RunTask, Setting
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.outcomes import Key, Outcome

#: A configuration can be stopped after each round of this many runs.
ROUND = 10


def is_run_log(data: bytes) -> bool:
    """Whether a file starts as a `Measurer`'s log does."""
    return bool(re.match(rb'\n*(\["[0-9a-f]{16}", |\Z)', data))


@dataclass
class Heat:
    """One configuration on some days. `values` grows a round at a time, in the order of `days`.

    They are minimised, and infinite for an infeasible run.
    """

    parameters: Mapping[str, Any]
    days: Sequence[Key]
    hopeless: Callable[["Heat"], bool] | None = None
    values: list[float] = field(default_factory=list)
    seconds: float = 0.0
    error: str | None = None
    stopped: bool = False

    @property
    def over(self) -> bool:
        return bool(self.error) or self.stopped or len(self.values) == len(self.days)


class Measurer:
    """Runs one algorithm's heats. Each result goes to a log at once, so none is ever run twice."""

    def __init__(
        self,
        study: Study,
        label: str,
        metric: str,
        workers: Workers,
        log: Path,
        tuning: str,
        settings: Mapping[str, Setting],
    ) -> None:
        """`tuning` tells this tuning's lines in the `log` from any other's."""
        self._study, self._label, self._metric, self._workers = study, label, metric, workers
        self._log, self._tuning, self._settings = log, tuning, settings
        self._described = {**COMMON_METRICS, **study.problem.described()}.get(metric)
        self._known: dict[tuple[str, Key], tuple[float, float] | str] = {}
        for line in log.read_bytes().splitlines() if log.exists() else ():
            # A run whose line is damaged, as by a kill, is made again.
            with contextlib.suppress(ValueError, TypeError):
                name, instance, replication, value, seconds = json.loads(line)
                self._known[name, Key(instance, replication, label)] = float(value), float(seconds)

    def run(self, heats: Sequence[Heat], ended: Callable[[], None] = lambda: None) -> None:
        """Run the heats to their ends. The outcome depends on no order and no number of workers."""
        lanes = [lane for heat in heats if (lane := self._lane(heat))]
        for lane in lanes:
            self._advance(lane)
        ended()
        flying: dict[int, _Lane] = {}

        def next_task(idle: bool) -> RunTask | None:
            # What is sure to be needed first; an idle worker then runs ahead of the next decision.
            open_lanes = [lane for lane in lanes if not lane.heat.over and lane.unsent]
            lane = min(open_lanes, key=_Lane.rounds_ahead, default=None)
            if lane is None or (lane.rounds_ahead() and not idle):
                return None
            day = lane.heat.days[lane.unsent.popleft()]
            task = RunTask(
                day,
                self._settings[day.instance],
                lane.contender,
                self._study.file.time_limit,
                False,
            )
            flying[id(task)] = lane
            return task

        with self._log.open("a", encoding="utf-8") as log:
            log.write("\n")
            for finished in self._workers.feed(next_task):
                for task, outcome in finished:
                    lane = flying.pop(id(task))
                    found = self._known[lane.name, task.key] = outcome.error or (
                        self._value(outcome),
                        outcome.seconds,
                    )
                    if not outcome.error:
                        log.write(json.dumps([lane.name, *task.key[:2], *found]) + "\n")
                    self._advance(lane)
                log.flush()
                ended()

    def _lane(self, heat: Heat) -> "_Lane | None":
        try:
            contender = self._study.contender(self._label, **heat.parameters)
        except InputError as error:
            heat.error = str(error)
            return None
        identity = json.dumps([self._tuning, contender.parameters], sort_keys=True)
        name = hashlib.sha256(identity.encode()).hexdigest()[:16]
        unsent = deque(at for at, day in enumerate(heat.days) if (name, day) not in self._known)
        return _Lane(heat, contender, name, unsent)

    def _advance(self, lane: "_Lane") -> None:
        """Take in each round that is whole."""
        heat = lane.heat
        while not heat.over:
            for found in (
                results := [
                    self._known.get((lane.name, day))
                    for day in heat.days[len(heat.values) :][:ROUND]
                ]
            ):
                if found is None:
                    return
                if isinstance(found, str):
                    heat.error = found
                    return
            heat.values += [float(found[0]) for found in results if found]
            heat.seconds += sum(float(found[1]) for found in results if found)
            heat.stopped = not heat.over and heat.hopeless is not None and heat.hopeless(heat)

    def _value(self, outcome: Outcome) -> float:
        if outcome.metrics.get("feasible") == 0:
            return math.inf
        if self._metric not in outcome.metrics:
            raise InputError(
                f"{self._study.source}: tuning.metric: runs have no '{self._metric}'. "
                f"{suggest(self._metric, outcome.metrics)}"
            )
        return self.minimised(float(outcome.metrics[self._metric]))

    def minimised(self, value: float) -> float:
        described = self._described
        if described and described.floor is not None:
            value = max(value, described.floor)
        return -value if described and described.maximize else value


@dataclass
class _Lane:
    heat: Heat
    contender: Contender
    name: str
    unsent: deque[int]

    def rounds_ahead(self) -> int:
        """How many decisions lie before its next run."""
        return (self.unsent[0] - len(self.heat.values)) // ROUND if self.heat.hopeless else 0
