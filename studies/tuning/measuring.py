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
from surgbench.core.errors import RunError, suggest
from surgbench.core.results import COMMON_METRICS
from surgbench.studies.definition.study import Contender, Study
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.tasks import RunTask, as_outcome
from surgbench.studies.execution.worker_process import MachineError
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.outcomes import Key, Outcome, is_infeasible

#: A configuration can be stopped after each round of this many runs.
ROUND = 10


def is_run_log(data: bytes) -> bool:
    """Whether a file starts as a `Measurer`'s log does."""
    return bool(re.match(rb'\n*(\["[0-9a-f]{16}", |\Z)', data))


@dataclass
class Candidate:
    """One configuration on some runs. `values` grows a round at a time, in the order of `keys`.

    They are minimised, and infinite for an infeasible run.
    """

    parameters: Mapping[str, Any]
    keys: Sequence[Key]
    hopeless: Callable[["Candidate"], bool] | None = None
    values: list[float] = field(default_factory=list)
    seconds: float = 0.0
    error: str | None = None
    stopped: bool = False

    @property
    def over(self) -> bool:
        return bool(self.error) or self.stopped or len(self.values) == len(self.keys)


class Measurer:
    """Runs one algorithm's candidates. Each result is logged at once, so no run is made twice."""

    def __init__(
        self,
        study: Study,
        label: str,
        metric: str,
        workers: Workers,
        log: Path,
        tuning: str,
        specs: Mapping[str, ProblemSpec],
    ) -> None:
        """`tuning` tells this tuning's lines in the `log` from any other's."""
        self._study, self._label, self._metric, self._workers = study, label, metric, workers
        self._log, self._tuning, self._specs = log, tuning, specs
        self._described = {**COMMON_METRICS, **study.problem.described()}.get(metric)
        self._known: dict[tuple[str, Key], tuple[float, float] | str] = {}
        for line in log.read_bytes().splitlines() if log.exists() else ():
            # A run whose line is damaged, as by a kill, is made again.
            with contextlib.suppress(ValueError, TypeError):
                name, instance, replication, value, seconds = json.loads(line)
                self._known[name, Key(instance, replication, label)] = float(value), float(seconds)

    def run(
        self, candidates: Sequence[Candidate], ended: Callable[[], None] = lambda: None
    ) -> None:
        """Run the candidates to their ends. The number of workers makes no difference."""
        queues = [queue for candidate in candidates if (queue := self._queue(candidate))]
        for queue in queues:
            self._advance(queue)
        ended()
        flying: dict[int, _Queue] = {}

        def next_task(idle: bool) -> RunTask | None:
            # What is sure to be needed first; an idle worker then runs ahead of the next decision.
            open_queues = [queue for queue in queues if not queue.candidate.over and queue.unsent]
            queue = min(open_queues, key=_Queue.rounds_ahead, default=None)
            if queue is None or (queue.rounds_ahead() and not idle):
                return None
            key = queue.candidate.keys[queue.unsent.popleft()]
            task = RunTask(
                key,
                self._specs[key.instance],
                queue.contender,
                self._study.file.time_limit,
                False,
            )
            flying[id(task)] = queue
            return task

        with self._log.open("a", encoding="utf-8") as log:
            log.write("\n")
            for finished in self._workers.feed(next_task):
                for task, result in finished:
                    if isinstance(result, MachineError):
                        raise RunError(f"{result.cause}. The same command resumes the tuning.")
                    outcome = as_outcome(task, result)
                    queue = flying.pop(id(task))
                    found = self._known[queue.name, task.key] = outcome.error or (
                        self._value(outcome),
                        outcome.seconds,
                    )
                    if not outcome.error:
                        log.write(json.dumps([queue.name, *task.key[:2], *found]) + "\n")
                    self._advance(queue)
                log.flush()
                ended()

    def _queue(self, candidate: Candidate) -> "_Queue | None":
        try:
            contender = self._study.contender(self._label, **candidate.parameters)
        except InputError as error:
            candidate.error = str(error)
            return None
        identity = json.dumps([self._tuning, contender.parameters], sort_keys=True)
        name = hashlib.sha256(identity.encode()).hexdigest()[:16]
        unsent = deque(
            at for at, key in enumerate(candidate.keys) if (name, key) not in self._known
        )
        return _Queue(candidate, contender, name, unsent)

    def _advance(self, queue: "_Queue") -> None:
        """Take in each round that is whole."""
        candidate = queue.candidate
        while not candidate.over:
            for found in (
                results := [
                    self._known.get((queue.name, key))
                    for key in candidate.keys[len(candidate.values) :][:ROUND]
                ]
            ):
                if found is None:
                    return
                if isinstance(found, str):
                    candidate.error = found
                    return
            candidate.values += [float(found[0]) for found in results if found]
            candidate.seconds += sum(float(found[1]) for found in results if found)
            candidate.stopped = (
                not candidate.over
                and candidate.hopeless is not None
                and candidate.hopeless(candidate)
            )

    def _value(self, outcome: Outcome) -> float:
        if is_infeasible(outcome.metrics, self._study.problem.allows_violations()):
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
class _Queue:
    candidate: Candidate
    contender: Contender
    name: str
    unsent: deque[int]

    def rounds_ahead(self) -> int:
        """How many decisions lie before its next run."""
        return (
            (self.unsent[0] - len(self.candidate.values)) // ROUND if self.candidate.hopeless else 0
        )
