"""`verify`: replaying a folder's stored runs on demand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.files.folders import sole_writer
from surgbench.core.files.text import notes
from surgbench.studies.checking.replays import can_replay, replay, replay_task
from surgbench.studies.checking.signatures import sign
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.progress import progress_bar
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.workers import open_workers
from surgbench.studies.store.database import Store, open_store
from surgbench.studies.store.outcomes import Key
from surgbench.studies.store.provenance import changes_between, definitions_of, problem_changes
from surgbench.studies.store.seal import broken_seal
from surgbench.studies.store.stored_study import in_working_folder, stored_study

_INSTANCES = 3


@dataclass(frozen=True)
class Verification:
    """What a replay found. The store is confirmed if there are no `faults`."""

    replayed: int
    finished: int
    faults: tuple[str, ...]
    #: What a reader should know, such as code that has changed since the runs were made.
    remarks: tuple[str, ...] = ()


def verify_study(
    folder: str | Path,
    *,
    every_run: bool = False,
    plugins: Sequence[str | Path] = (),
    jobs: int | None = None,
    dask: str | None = None,
    progress: bool = False,
) -> Verification:
    """Check each instance's signature, then replay a late run of each algorithm, or `every_run`.

    This runs the study's code, from where it lay when the study ran or from `plugins`.
    """
    folder, files = Path(folder).absolute(), [Path(file).absolute() for file in plugins]
    home = folder.parent if folder.is_file() else folder
    if folder.suffix.lower() == ".zip":
        raise InputError(f"{folder}: unpack it and read its code, and then verify that folder")
    with open_store(folder) as store:
        if not store.finished():
            raise InputError(f"{folder}: no run has finished, so there is nothing to verify")
        store.check_whole()
        edited = broken_seal(store, home)
        with in_working_folder(store, home):
            study = stored_study(store, home, files)
            changes = changes_between(store.all_definitions(), definitions_of(study))
            result, replays = _replayed(study, store, every_run, jobs, dask, progress)
        if not changes and not any(record.kept for record in store.invocations()):
            _record(store, home, replays, complete=every_run and not result.faults)
    faults = (edited, *result.faults) if edited else result.faults
    remarks = [f"Changed since the runs were made: {change}." for change in changes]
    return Verification(result.replayed, result.finished, faults, (*remarks, *result.remarks))


def _replayed(
    study: Study, store: Store, every_run: bool, jobs: int | None, dask: str | None, progress: bool
) -> tuple[Verification, list[tuple[Key, str | None]]]:
    finished, limit = store.finished(), study.file.time_limit
    with open_workers(jobs, dask) as workers:
        now = sign(workers, problem_specs(study), store.definitions("signature"), limit, store)
        faults = [f"{change}." for change in problem_changes(now.unsteady | now.changes)]
        faults += [
            f"The runs on {name} cannot be replayed, since no seed fixes its noise."
            for name, spec in now.specs.items()
            if not can_replay(spec)
        ]
        if faults:
            return Verification(0, len(finished), tuple(faults)), []
        # Backwards, so that state which one run leaves to the next cannot repeat.
        keys = sorted(finished, reverse=True) if every_run else _sample(store)
        keys = [key for key in keys if study.contenders[key.algorithm].repeats]
        tasks = (
            replay_task(
                store,
                RunTask.of(study, now.specs, key),
                whole=every_run,
                twice=not every_run,
            )
            for key in keys
        )
        replays = []
        with progress_bar("replays", len(keys), 0, progress) as advance:
            for found in replay(workers, tasks):
                replays.append(found)
                advance(1)
    faults = list(_mismatches(replays))
    if len(replays) < len(keys):
        faults.append("The problem changed while its runs were replayed.")
    remarks = tuple(
        f"{label} had a budget in seconds, so its stored values cannot be made again. It was "
        "only tested for giving the same run twice."
        for label, contender in study.contenders.items()
        if contender.budget.seconds and contender.repeats
    ) + tuple(
        f"{label} was not replayed, since the study says repeats = false."
        for label, contender in study.contenders.items()
        if not contender.repeats
    )
    return Verification(len(replays), len(finished), tuple(faults), remarks), replays


def _sample(store: Store) -> list[Key]:
    """A late run of each algorithm, on a few instances."""
    keys = store.last_runs()
    labels = dict.fromkeys(key.algorithm for key in keys)
    return [
        key
        for label in labels
        for key in [own for own in keys if own.algorithm == label][:_INSTANCES]
    ]


def _mismatches(replays: list[tuple[Key, str | None]]) -> Iterator[str]:
    for label in sorted({key.algorithm for key, mismatch in replays if mismatch}):
        own = [mismatch for key, mismatch in replays if key.algorithm == label]
        found = sorted(filter(None, own))
        others = f" {len(found):,} of its {len(own):,} runs differ." if len(own) > 1 else ""
        yield f"{label} does not repeat: {found[0]}.{others}"


def _record(
    store: Store, home: Path, replays: list[tuple[Key, str | None]], complete: bool
) -> None:
    """Store what later reports should say. Only a match of every run lifts a warning."""
    stored = store.definitions("replay")
    warned = {label for label, record in stored.items() if record["mismatch"]}
    if {key.algorithm for key, mismatch in replays if mismatch} - warned or (complete and warned):
        try:
            with sole_writer(home):
                store.add_replays(replays, replace=complete)
        except Exception as error:  # The answer stands, also for a folder that is read-only.
            notes.warning(f"What the replay found could not be stored: {error}")
