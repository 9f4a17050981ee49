"""Running a study into a folder, or the part of it that is not there yet."""

import io
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from surgbench.core.files.folders import OutputFolder, sole_writer
from surgbench.core.files.text import notes
from surgbench.studies.checking.centre_bias import centre_records
from surgbench.studies.checking.dry_runs import dry_runs
from surgbench.studies.checking.late_runs import LateRuns
from surgbench.studies.checking.signatures import changes_since_signing, sign
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.loading import load_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.progress import forecast, progress_bar
from surgbench.studies.execution.tasks import BoundTask, RunTask, as_outcome
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers, open_workers
from surgbench.studies.store import findings
from surgbench.studies.store.database import FILE_NAME, Store, open_store
from surgbench.studies.store.measures import Measures
from surgbench.studies.store.outcomes import Key, Outcome, ProvenBound
from surgbench.studies.store.printed_log import PrintedLog
from surgbench.studies.store.provenance import (
    changes_between,
    definitions_of,
    invocation_of,
    problem_changes,
)
from surgbench.studies.store.reading import RUNS_FILE, is_runs_table, refuted_bounds, write_runs
from surgbench.studies.store.resuming import IfChanged, Resumption


@dataclass(frozen=True)
class RunSummary:
    """How many runs and bounds were made now, how many were found done, and which failed."""

    ran: int
    reused: int
    #: The first line of each error. The store has all of it.
    failures: dict[Key, str]
    #: What the study noticed about itself, such as an algorithm that does not repeat.
    warnings: tuple[str, ...] = ()


def run_study(
    study: Study | str | Path,
    out: str | Path,
    *,
    jobs: int | None = None,
    dask: str | None = None,
    if_changed: IfChanged = "stop",
    progress: bool = False,
    verify: bool = True,
    meanwhile: Callable[[], object] | None = None,
) -> RunSummary:
    """Run whatever `out/results.sqlite` lacks or has as failed, then write `out/runs.csv`.

    If stored runs were made with other settings, `if_changed` decides: `stop` with an
    `InputError`, `rerun` those runs, `archive` the store and then rerun them, or `keep` them where
    only code differs. Without `verify` there are no signatures and no replay. `meanwhile` is
    called while the replay's process starts.
    """
    study = study if isinstance(study, Study) else load_study(study)
    study, out = study if verify else study.unverified(), Path(out)
    with (
        open_workers(jobs, dask) as workers,
        sole_writer(out) as folder,
        open_store(out, create=True) as store,
    ):
        folder.recognise(RUNS_FILE, lambda data: is_runs_table(store, data))
        runner = _Runner(study, store, workers, folder, if_changed)
        summary = runner.run(progress)
        if study.file.verify:
            summary = replace(summary, failures=summary.failures | runner.spoilt_runs())
            runner.late_runs.replay(workers, meanwhile)
        table, measures = io.StringIO(), Measures(store)
        store.add_scales(measures.scales.found)
        write_runs(measures, table)
        folder.write(RUNS_FILE, table.getvalue(), or_beside=True)
        failures = dict(sorted((summary.failures | refuted_bounds(measures)).items()))
        warnings = tuple(finding.text for finding in measures.findings())
    for warning in warnings:
        findings.log.warning(warning)
    return replace(summary, failures=failures, warnings=warnings)


class _Runner:
    """One call of `run_study`. Making it settles which stored runs still count."""

    def __init__(
        self,
        study: Study,
        store: Store,
        workers: Workers,
        folder: OutputFolder,
        if_changed: IfChanged,
    ) -> None:
        self._study, self._store, self._workers = study, store, workers
        self._specs, self._log = problem_specs(study), PrintedLog(folder)
        self._invocation = self._begin(folder, if_changed)
        self.late_runs = LateRuns(study, store, self._specs)

    def run(self, progress: bool) -> RunSummary:
        study, store = self._study, self._store
        done = store.finished()
        if bounds := study.file.bounds:
            done |= {key for key, own in store.bounds().items() if own.seconds >= bounds.seconds}
        total = sum(1 for _ in self._tasks(set()))
        left = sum(1 for _ in self._tasks(done))
        if progress and (text := self._forecast(done)):
            print(text, file=sys.stderr, flush=True)
        failures: dict[Key, str] = {}
        with progress_bar("runs", total, total - left, progress) as advance:
            for finished in self._workers.run(self._tasks(done)):
                failures |= self._keep(finished)
                advance(len(finished))
        return RunSummary(left, total - left, failures)

    def spoilt_runs(self) -> dict[Key, str]:
        """Fail the new runs of each instance that has changed since they began."""
        new = self._store.finished(self._invocation, self._invocation)
        used = {key.instance: self._specs[key.instance] for key in new}
        changes = changes_since_signing(self._workers, used, self._study.file.time_limit)
        failures = {
            key: f"the problem changed while the study ran: {changes[key.instance]}"
            for key in new
            if key.instance in changes
        }
        self._store.add([Outcome(key, error) for key, error in failures.items()], self._invocation)
        self.late_runs.forget(failures)
        return failures

    def _keep(self, finished: list[tuple[RunTask | BoundTask, Any]]) -> dict[Key, str]:
        """Store results, and return the failures among them."""
        results: list[Outcome | ProvenBound] = []
        failures = {}
        for task, result in finished:
            if isinstance(task, RunTask):
                results.append(outcome := as_outcome(task, result))
                self._log.add(outcome)
                if outcome.error:
                    failures[task.key] = outcome.error.partition("\n")[0]
                else:
                    self.late_runs.note(outcome)
            elif isinstance(result, TaskError):
                failures[task.key] = result.cause
            else:
                results.append(result)
        self._store.add(results, self._invocation)
        return failures

    def _forecast(self, done: set[Key]) -> str | None:
        timings = self._store.invocations()[-1].timings
        runs = (task for task in self._tasks(done) if isinstance(task, RunTask))
        budgets = ((task.key.instance, task.contender.budget) for task in runs)
        return forecast(timings, budgets, self._workers.count()) if timings else None

    def _tasks(self, done: set[Key]) -> Iterator[RunTask | BoundTask]:
        """Replication by replication, so that a study stopped early is still a fair comparison."""
        study, bounds = self._study, self._study.file.bounds
        for replication, instance in product(range(study.file.replications), study.instances):
            for label in study.contenders:
                if (key := Key(instance, replication, label)) not in done:
                    yield RunTask.of(study, self._specs, key)
            if bounds and (key := Key(instance, replication)) not in done:
                yield BoundTask(key, self._specs[instance], bounds.seconds)

    def _begin(self, folder: OutputFolder, if_changed: IfChanged) -> int:
        study, store = self._study, self._store
        current = definitions_of(study)
        changes = changes_between(store.all_definitions(), current)
        Resumption.of(store, changes, if_changed, folder.path)  # Before any worker starts.
        if study.file.verify:
            records = store.definitions("signature")
            signed = sign(self._workers, self._specs, records, study.file.time_limit, store)
            signed.check_steady()
            self._specs = signed.specs
            changes += problem_changes(signed.changes)
            current |= {("signature", name): own for name, own in signed.records().items()}
        resumed = Resumption.of(store, changes, if_changed, folder.path)
        plans = dry_runs(study, self._specs, self._workers)
        current |= {("dry_run", label): record for label, record in plans.items()}
        current |= centre_records(study, self._specs, self._workers, store.all_definitions())
        # `rerun` gives leave to discard what this study will repeat, and nothing else.
        repeated = (task.key for task in self._tasks(set()))
        if resumed.lost and (if_changed == "archive" or not resumed.lost <= set(repeated)):
            copy, count = folder.archive([FILE_NAME]), len(resumed.lost)
            notes.warning(f"The {count:,} runs that were made differently are kept in {copy}.")
        invocation = invocation_of(study, folder.path, resumed.kept)
        return store.begin_invocation(invocation, current, resumed.discarded_rows())
