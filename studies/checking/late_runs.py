"""Which runs a study replays when it ends: those that had the most others before them."""

from collections.abc import Callable, Container, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from surgbench.studies.checking.replays import ReplayTask, can_replay, replay, replay_task
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.database import Store
from surgbench.studies.store.outcomes import Key, Outcome

_SECONDS_TO_START, _SECONDS_FOR_MORE = 2, 0.3


class LateRuns:
    """Such a run shows best any state that an algorithm carries from one run to the next."""

    def __init__(self, study: Study, store: Store, specs: Mapping[str, ProblemSpec]) -> None:
        self._study, self._store, self._specs = study, store, specs
        self._latest: dict[tuple[str, str], Outcome] = {}

    def note(self, outcome: Outcome) -> None:
        place = outcome.key.algorithm, outcome.key.instance
        known = self._latest.get(place)
        is_later = not known or outcome.predecessors >= known.predecessors
        if is_later and can_replay(self._specs[outcome.key.instance]):
            self._latest[place] = replace(outcome, metrics={}, tables={})

    def forget(self, keys: Container[Key]) -> None:
        self._latest = {place: run for place, run in self._latest.items() if run.key not in keys}

    def replay(self, workers: Workers, meanwhile: Callable[[], object] | None) -> None:
        """Replay a late run of each algorithm, and one from before a resume."""
        tasks = list(self._tasks())
        # Starting a process takes longer than a few short replays, so those share one.
        if sum(task.stored.seconds for task in tasks) < _SECONDS_TO_START:
            workers = workers.with_one_process()
        with ThreadPoolExecutor(1) as thread:
            if meanwhile and tasks:
                thread.submit(meanwhile)
            self._store.add_replays(list(replay(workers, tasks)))

    def _tasks(self) -> Iterator[ReplayTask]:
        checked, earlier = self._store.definitions("replay"), self._earlier_runs()
        for label in (label for label, own in self._study.contenders.items() if own.repeats):
            latest = [run for run in self._latest.values() if run.key.algorithm == label]
            latest.sort(key=lambda run: run.predecessors, reverse=True)
            for count, run in enumerate(latest):
                # Further instances are replayed only where runs are very short.
                if count * run.seconds * len(self._study.contenders) > _SECONDS_FOR_MORE:
                    break
                yield self._task(run.key, twice=not run.predecessors[0])
            if label in earlier and (latest or label not in checked):
                yield self._task(earlier[label], twice=not latest)

    def _earlier_runs(self) -> dict[str, Key]:
        """One of each algorithm. Runs that were kept after a change of code need not repeat."""
        invocations = self._store.invocations()
        first = max((number for number, own in enumerate(invocations, 1) if own.kept), default=1)
        replayable = {name for name, spec in self._specs.items() if can_replay(spec)}
        runs = self._store.last_runs(first, len(invocations) - 1)
        return {key.algorithm: key for key in runs if key.instance in replayable}

    def _task(self, key: Key, twice: bool) -> ReplayTask:
        run = RunTask.of(self._study, self._specs, key)
        return replay_task(self._store, run, twice=twice, metrics=[self._study.objective])
