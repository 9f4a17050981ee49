"""Making a stored run again in a fresh process, and comparing the two."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from surgbench.core import Budget
from surgbench.core.search.timing import cut_short
from surgbench.studies.checking.differences import (
    CURVES,
    differences,
    differences_so_far,
)
from surgbench.studies.execution.problem_spec import ChangedProblemError, ProblemSpec
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.database import Store
from surgbench.studies.store.outcomes import Key, Outcome

# A problem may report how long something took, which no replay can match.
_TIMING = re.compile(
    r"second|elapsed|runtime|wall|cpu|^time|time$|(^|_)(m?s|secs?)$", re.IGNORECASE
)
_CLOCK_UNITS = re.compile(r"([mµun]|milli|micro)?s(ec(ond)?s?)?", re.IGNORECASE)
# A run under a budget in seconds is tried with at most so many evaluations.
_MOST_FOR_TIMED = 2000
# A replay gets a tenth of its run's time, within these seconds.
_SHORTEST_REPLAY, _LONGEST_REPLAY = 0.5, 10.0


@dataclass(frozen=True)
class ReplayTask:
    """Its result says how the run differed, or is None if it repeated."""

    run: RunTask
    stored: Outcome
    #: Stop after so many seconds, and compare only what came before.
    seconds: float = math.inf
    #: The stored run was the first of its kind in its process, so it shows no carried state.
    twice: bool = False

    @property
    def key(self) -> Key:
        return self.run.key

    @property
    def time_limit(self) -> float | None:
        return self.run.time_limit and 2 * self.run.time_limit

    def prepare(self) -> None:
        self.run.prepare()

    def __call__(self) -> str | None:
        return self._timed_mismatch() if self.run.contender.budget.seconds else self._mismatch()

    def _mismatch(self) -> str | None:
        where = f"replication {self.key.replication} of {self.key.instance}"
        if difference := self._difference(self.stored, self._made(self.run)):
            return f"when {where} was run again in a fresh process, {difference}"
        if self.twice and (difference := self._difference(self.stored, self._made(self.run))):
            return f"when {where} was run a second time in one process, {difference}"
        return None

    def _timed_mismatch(self) -> str | None:
        """The clock steers such a run, so two runs with a budget in evaluations stand in for it."""
        if "searches" not in self.stored.tables:  # It ran over its time.
            return None
        evaluations = min(_MOST_FOR_TIMED, self.stored.tables["searches"]["evaluations"][0])
        contender = replace(self.run.contender, budget=Budget(evaluations=evaluations))
        run = replace(self.run, contender=contender)
        try:
            first, second = self._made(run), self._made(run)
        except Exception:  # It needs a budget in seconds.
            return None
        if difference := self._difference(first, second):
            return f"when one run of {evaluations:,} evaluations was made twice, {difference}"
        return None

    def _made(self, run: RunTask) -> Outcome:
        with cut_short(self.seconds):
            return run()

    def _difference(self, first: Outcome, second: Outcome) -> str | None:
        if second.error and not first.error:
            return f"it failed: {second.error}"
        if "used_threads" in self.stored.metrics:  # Only their order of evaluations may vary.
            first, second = replace(first, tables={}), replace(second, tables={})
        elif first.is_partial or second.is_partial:
            return next(differences_so_far(first, second), None)
        return next(differences(first, second, self._is_timing), None)

    def _is_timing(self, name: str) -> bool:
        """The name is only a hint. A metric with a unit such as minutes is a result."""
        if not _TIMING.search(name):
            return False
        spec = self.run.spec
        metric = spec.prepare().problem(spec.problem).plugin.metrics.get(name)
        return not (metric and metric.unit) or bool(_CLOCK_UNITS.fullmatch(metric.unit))


def can_replay(spec: ProblemSpec) -> bool:
    """Not if the problem's noise has no seed, since the algorithm would get the blame."""
    return not (spec.signature and spec.signature.noise)


def replay_task(
    store: Store,
    run: RunTask,
    *,
    whole: bool = False,
    twice: bool = False,
    metrics: Iterable[str] | None = None,
) -> ReplayTask:
    """With `metrics`, only those and the search's own tables are compared."""
    (stored,), tables = store.runs(**run.key._asdict()), store.tables_of(run.key)
    stored = replace(stored, seconds=stored.metrics.get("cpu_seconds", 0))
    seconds = min(max(stored.seconds / 10, _SHORTEST_REPLAY), _LONGEST_REPLAY)
    if metrics is not None:
        tables = {name: tables[name] for name in (*CURVES, "searches") if name in tables}
        kept = {
            name: stored.metrics[name]
            for name in (*metrics, "used_threads")
            if name in stored.metrics
        }
        stored = replace(stored, metrics=kept)
    return ReplayTask(run, replace(stored, tables=tables), math.inf if whole else seconds, twice)


def replay(workers: Workers, tasks: Iterable[ReplayTask]) -> Iterator[tuple[Key, str | None]]:
    """Each run's key and its mismatch, if it has one. They are made in fresh processes."""
    workers.renew()
    for finished in workers.run(tasks):
        for task, result in finished:
            if not isinstance(result, TaskError):
                yield task.key, result
            elif result.raised is not ChangedProblemError:  # That says nothing of the algorithm.
                place = f"replication {task.key.replication} of {task.key.instance}"
                cause = f"it failed ({result.cause})"
                yield task.key, f"when {place} was run again in a fresh process, {cause}"
