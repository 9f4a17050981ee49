"""Running a study into a folder, or the part of it that is not there yet."""

import io
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files.folders import OutputFolder, sole_writer
from surgbench.core.files.text import notes
from surgbench.studies.checking import signatures
from surgbench.studies.checking.replays import ReplayTask
from surgbench.studies.checking.signatures import Settings
from surgbench.studies.definition.study import Study, load_study
from surgbench.studies.execution.progress import forecast, progress_bar
from surgbench.studies.execution.tasks import BoundTask, RunTask, settings_of
from surgbench.studies.execution.workers import Workers, open_workers
from surgbench.studies.store import findings
from surgbench.studies.store.database import FILE_NAME, Store, open_store
from surgbench.studies.store.measures import Measures
from surgbench.studies.store.outcomes import Key, Outcome
from surgbench.studies.store.provenance import (
    Change,
    changes_between,
    definitions_of,
    problem_changes,
    sitting_record,
)
from surgbench.studies.store.reading import RUNS_FILE, is_runs_table, refuted_bounds, write_runs

IfChanged = Literal["stop", "rerun", "keep", "archive"]
_SECONDS_TO_START, _SECONDS_FOR_MORE = 2, 0.3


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
        invocation = _Invocation(study, store, workers, folder, if_changed)
        summary = invocation.run(progress)
        if study.file.verify:
            summary = replace(summary, failures=summary.failures | invocation.spoilt_runs())
            invocation.replay(meanwhile)
        table, measures = io.StringIO(), Measures(store)
        store.add_scales(measures.scales.found)
        write_runs(measures, table)
        folder.write(RUNS_FILE, table.getvalue(), or_beside=True)
        failures = dict(sorted((summary.failures | refuted_bounds(measures)).items()))
        warnings = tuple(finding.text for finding in measures.findings())
    for warning in warnings:
        findings.log.warning(warning)
    return replace(summary, failures=failures, warnings=warnings)


class _Invocation:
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
        self._folder, self._if_changed = folder, if_changed
        self._settings: Settings = settings_of(study)
        #: By algorithm and instance, the run that had the most others before it in its process.
        self._latest: dict[tuple[str, str], Outcome] = {}
        self._id = self._begin()

    def run(self, progress: bool) -> RunSummary:
        study, store = self._study, self._store
        done = store.finished()
        if bounds := study.file.bounds:
            done |= {key for key, (*_, given) in store.bounds().items() if given >= bounds.seconds}
        total = sum(1 for _ in _keys(study))
        reused = sum(key in done for key in _keys(study))
        failures: dict[Key, str] = {}
        left = (key for key in _keys(study) if key.algorithm and key not in done)
        budgets = ((key.instance, study.contenders[key.algorithm].budget) for key in left)
        timings = store.sittings()[-1]["timings"]
        if progress and timings and (text := forecast(timings, budgets, self._workers.count())):
            print(text, file=sys.stderr, flush=True)
        with progress_bar("runs", total, reused, progress) as advance:
            for outcomes in self._workers.run(self._tasks(done)):
                store.add(outcomes, self._id)
                for outcome in outcomes:
                    if outcome.error:
                        failures[outcome.key] = outcome.error.partition("\n")[0]
                    elif outcome.key.algorithm:
                        self._note_if_latest(outcome)
                advance(len(outcomes))
        return RunSummary(total - reused, reused, failures)

    def spoilt_runs(self) -> dict[Key, str]:
        """Fail the new runs of each instance that has changed since they began."""
        new = self._store.finished(self._id, self._id)
        used = {key.instance for key in new}
        signed = {name: self._settings[name] for name in used if self._settings[name].signature}
        changes = signatures.sign(self._workers, signed, self._study.file.time_limit).changes
        failures = {
            key: f"the problem changed while the study ran: {changes[key.instance]}"
            for key in new
            if key.instance in changes
        }
        self._store.add([Outcome(key, error) for key, error in failures.items()], self._id)
        self._latest = {name: run for name, run in self._latest.items() if run.key not in failures}
        return failures

    def replay(self, meanwhile: Callable[[], object] | None) -> None:
        """Replay a late run of each algorithm, and one from before a resume."""
        checked, tasks = self._store.definitions("replay"), []
        before, replayable = (
            self._store.last_runs(self._same_code_since(), self._id - 1),
            self._replayable(),
        )
        earlier = {key.algorithm: key for key in before if key.instance in replayable}
        for label in self._study.contenders:
            latest = [run for run in self._latest.values() if run.key.algorithm == label]
            latest.sort(key=lambda run: run.predecessors, reverse=True)
            for count, run in enumerate(latest):
                # Further instances are replayed only where runs are very short.
                if count * run.seconds * len(self._study.contenders) > _SECONDS_FOR_MORE:
                    break
                tasks.append(self._replay_task(run.key, twice=not run.predecessors[0]))
            if label in earlier and (latest or label not in checked):
                tasks.append(self._replay_task(earlier[label], twice=not latest))
        # Starting a process takes longer than a few short replays, so those share one.
        is_short = sum(task.stored.seconds for task in tasks) < _SECONDS_TO_START
        workers = self._workers.with_one_process() if is_short else self._workers
        with ThreadPoolExecutor(1) as thread:
            if meanwhile and tasks:
                thread.submit(meanwhile)
            self._store.add_replays(list(signatures.replay(workers, tasks)))

    def _replay_task(self, key: Key, twice: bool) -> ReplayTask:
        study, setting = self._study, self._settings[key.instance]
        run = key, setting, study.contenders[key.algorithm], study.file.time_limit
        return signatures.replay_task(self._store, *run, twice=twice, metrics=[study.objective])

    def _replayable(self) -> set[str]:
        return {name for name, own in self._settings.items() if signatures.can_replay(own)}

    def _same_code_since(self) -> int:
        """Runs that were kept after a change of code need not repeat."""
        records = enumerate(self._store.sittings(), 1)
        return max((number for number, record in records if record["kept"]), default=1)

    def _note_if_latest(self, outcome: Outcome) -> None:
        place = outcome.key.algorithm, outcome.key.instance
        known = self._latest.get(place)
        is_later = not known or outcome.predecessors >= known.predecessors
        if is_later and signatures.can_replay(self._settings[outcome.key.instance]):
            self._latest[place] = replace(outcome, metrics={}, tables={})

    def _tasks(self, done: set[Key]) -> Iterator[RunTask | BoundTask]:
        study = self._study
        for key in (key for key in _keys(study) if key not in done):
            setting = self._settings[key.instance]
            if key.algorithm:
                yield RunTask(key, setting, study.contenders[key.algorithm], study.file.time_limit)
            elif study.file.bounds:
                yield BoundTask(key, setting, study.file.bounds.seconds)

    def _begin(self) -> int:
        study, store = self._study, self._store
        current = definitions_of(study)
        changes = changes_between(store.all_definitions(), current)
        self._sorted_out(changes)  # Before any worker starts.
        if study.file.verify:
            changes += self._sign()
            signed = ((name, own.signature) for name, own in self._settings.items())
            current |= {("signature", name): own.record() for name, own in signed if own}
        kept, stale, lost = self._sorted_out(changes)
        # `rerun` gives leave to discard what this study will repeat, and nothing else.
        if lost and (self._if_changed == "archive" or not lost <= set(_keys(study))):
            copy = self._folder.archive([FILE_NAME])
            notes.warning(f"The {len(lost):,} runs that were made differently are kept in {copy}.")
        record = sitting_record(study, self._folder.path) | {"kept": list(map(str, kept))}
        return store.begin_sitting(record, current, map(_rows_of, stale))

    def _sign(self) -> list[Change]:
        """Give each setting its signature, and return how the instances differ from the store's."""
        stored = signatures.signatures_in(self._store.definitions("signature"))
        settings = signatures.with_signatures(self._settings, stored)
        now = signatures.sign(self._workers, settings, self._study.file.time_limit, self._store)
        now.check_steady()
        self._settings = signatures.with_signatures(settings, stored | now.signatures)
        return problem_changes(now.changes)

    def _sorted_out(self, changes: list[Change]) -> tuple[list[Change], list[Change], set[Key]]:
        """The changes that keep their runs, those that discard them, and the runs discarded."""
        finished = self._store.finished()
        kept, stale = [], []
        lost: set[Key] = set()
        for change in changes:
            # Where nothing has finished there is nothing to mix, so a mended plugin just runs.
            rows = _rows_of(change).items()
            at_stake = {
                key for key in finished if all(getattr(key, part) == name for part, name in rows)
            }
            if not at_stake or self._if_changed in ("rerun", "archive"):
                stale.append(change)
                lost |= at_stake
            elif self._if_changed == "keep" and change.source_only:
                kept.append(change)
            else:
                raise InputError(_refusal(self._folder.path, changes))
        return kept, stale, lost


def _keys(study: Study) -> Iterator[Key]:
    """Day by day, so that a study stopped early is still a fair comparison."""
    labels = [*study.contenders, *([""] if study.file.bounds else [])]
    for replication in range(study.file.replications):
        for instance in study.instances:
            yield from (Key(instance, replication, label) for label in labels)


def _rows_of(change: Change) -> dict[str, str]:
    return {} if change.kind == "problem" else {change.kind: change.name}


def _refusal(out: Path, changes: list[Change]) -> str:
    ways = [
        "choose another --out",
        "add --if-changed rerun to discard and repeat those runs",
        "add --if-changed archive to repeat them and keep a copy",
    ]
    if all(change.kind == "algorithm" and not change.source_only for change in changes):
        ways.append("give the new settings a new label")
    if all(change.source_only for change in changes):
        ways.append("add --if-changed keep if that change cannot alter a finished result")
    listed = abridge((f"  {change}" for change in changes), 10, "\n")
    return (
        f"{out} holds runs that were made differently:\n{listed}\nTo go on, {', or '.join(ways)}."
    )
