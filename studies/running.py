"""Running a study into a folder, or the part of it that is not there yet."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files.text import notes
from surgbench.core.files.writing import archive, replacing, sole_writer
from surgbench.studies.outcomes import Key
from surgbench.studies.progress import progress_bar
from surgbench.studies.provenance import Change, changes_between, definitions_of, sitting_record
from surgbench.studies.reading import refuted_bounds, write_runs
from surgbench.studies.store import FILE_NAME, Store, open_store
from surgbench.studies.study import Study, load_study
from surgbench.studies.tasks import BoundTask, RunTask, settings_of
from surgbench.studies.workers import open_workers

IfChanged = Literal["stop", "rerun", "keep", "archive"]


@dataclass(frozen=True)
class RunSummary:
    """How many runs and bounds were made now, how many were found done, and which failed."""

    ran: int
    reused: int
    #: The first line of each error. The store has all of it.
    failures: dict[Key, str]


def run_study(
    study: Study | str | Path,
    out: str | Path,
    *,
    jobs: int | None = None,
    dask: str | None = None,
    if_changed: IfChanged = "stop",
    progress: bool = False,
) -> RunSummary:
    """Run whatever `out/results.sqlite` lacks or has as failed, then write `out/runs.csv`.

    If stored runs were made with other settings, `if_changed` decides: `stop` with an
    `InputError`, `rerun` those runs, `archive` the store and then rerun them, or `keep` them where
    only code differs.
    """
    study = study if isinstance(study, Study) else load_study(study)
    out = Path(out)
    with open_workers(jobs, dask) as workers, sole_writer(out), open_store(out, True) as store:
        sitting = _begin(store, study, out, if_changed)
        done = store.finished()
        if bounds := study.file.bounds:
            done |= {key for key, (*_, given) in store.bounds().items() if given >= bounds.seconds}
        total = sum(1 for _ in _keys(study))
        reused = sum(key in done for key in _keys(study))
        failures: dict[Key, str] = {}
        with progress_bar("runs", total, reused, progress) as advance:
            for outcomes in workers.run(_tasks(study, done)):
                store.add(outcomes, sitting)
                failures |= {o.key: o.error.partition("\n")[0] for o in outcomes if o.error}
                advance(len(outcomes))
        with replacing(out / "runs.csv", or_beside=True) as file:
            write_runs(store, file)
        failures |= refuted_bounds(store)
    return RunSummary(total - reused, reused, dict(sorted(failures.items())))


def _keys(study: Study) -> Iterator[Key]:
    """Day by day, so that a study stopped early is still a fair comparison."""
    labels = [*study.contenders, *([""] if study.file.bounds else [])]
    for replication in range(study.file.replications):
        for instance in study.instances:
            yield from (Key(instance, replication, label) for label in labels)


def _tasks(study: Study, done: set[Key]) -> Iterator[RunTask | BoundTask]:
    settings = settings_of(study)
    for key in (key for key in _keys(study) if key not in done):
        setting = settings[key.instance]
        if key.algorithm:
            yield RunTask(key, setting, study.contenders[key.algorithm], study.file.time_limit)
        elif study.file.bounds:
            yield BoundTask(key, setting, study.file.bounds.seconds)


def _begin(store: Store, study: Study, out: Path, if_changed: IfChanged) -> int:
    current = definitions_of(study)
    stored = {
        (kind, name): body
        for kind in ("problem", "instance", "algorithm")
        for name, body in store.definitions(kind).items()
    }
    finished = store.finished()
    kept, stale = [], []
    lost: set[Key] = set()
    for change in changes_between(stored, current):
        # Where nothing has finished there is nothing to mix, so a mended plugin just runs.
        rows = _rows_of(change).items()
        at_stake = {
            key for key in finished if all(getattr(key, part) == name for part, name in rows)
        }
        if not at_stake or if_changed in ("rerun", "archive"):
            stale.append(change)
            lost |= at_stake
        elif if_changed == "keep" and change.source_only:
            kept.append(change)
        else:
            raise InputError(_refusal(out, changes_between(stored, current)))
    # `rerun` gives leave to discard what this study will repeat, and nothing else.
    if lost and (if_changed == "archive" or not lost <= set(_keys(study))):
        copy = archive([out / FILE_NAME], out)
        notes.warning(f"The {len(lost):,} runs that were made differently are kept in {copy}.")
    record = sitting_record(study) | {"kept": list(map(str, kept))}
    return store.begin_sitting(record, current, map(_rows_of, stale))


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
