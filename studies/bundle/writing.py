"""One zip from which a reviewer can read a study, and replay it on another machine."""

import contextlib
import io
import json
import re
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import tomli_w

from surgbench.core import InputError
from surgbench.core.files.shipped import mode_for
from surgbench.core.files.writing import write_file
from surgbench.core.loading import user_files
from surgbench.core.search.timing import cut_short
from surgbench.studies.bundle.layout import BundleLayout
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.optimiser import CutShort
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import open_workers
from surgbench.studies.store.database import FILE_NAME, Store, open_store
from surgbench.studies.store.seal import SEAL_FILE, seal_of
from surgbench.studies.store.stored_study import in_working_folder, place_of, stored_study

_README = """# {title}

This bundle holds a study that was run with surgbench {version}: {runs:,} runs of {algorithms}.

| File | What it is |
|---|---|
| `results.sqlite` | Every run, with its settings |
| `{study}` | The study file |
| `files/` | The code and the data that the runs used |
| `requirements.txt` | The versions of the libraries, on Python {python} |
| `{seal}` | A digest of the stored results |

Read the results. This runs none of the bundle's code:

    surgbench report .

Replay them. This runs the code in `files/`, so read that first:

    pip install -r requirements.txt
    surgbench verify .          # a few runs of each algorithm
    surgbench verify . --all    # every run

Install surgbench {version} itself from its source.
"""


def write_bundle(folder: Path, file: Path) -> list[str]:
    """Returns the names in the zip."""
    home = folder.parent if folder.is_file() else folder
    with open_store(folder) as store, tempfile.TemporaryDirectory() as scratch:
        with in_working_folder(store, home):
            with user_files.recording() as opened:
                study = stored_study(store, home, [])
            opened |= _files_read(study, store)
        layout = BundleLayout.of(store, home, study, opened)
        contents = {
            layout.inside(path): layout.scrubbed_file(path) for path in sorted(layout.files)
        }
        name = layout.study_name(store)
        contents.setdefault(name, _study_text(store, layout).encode())
        contents[FILE_NAME] = _scrubbed_store(store, Path(scratch), layout)
        with open_store(Path(scratch)) as copy:
            contents[SEAL_FILE] = json.dumps(seal_of(copy), indent=1).encode()
        contents["requirements.txt"] = _requirements(store).encode()
        contents["README.md"] = _readme(store, name).encode()
    layout.check_portable(contents)
    write_file(file, _zipped(contents))
    return list(contents)


@dataclass(frozen=True)
class _FilesTask:
    """The start of a run. Its result is the files that it opened."""

    run: RunTask

    @property
    def time_limit(self) -> float | None:
        return self.run.time_limit

    def prepare(self) -> None:
        """Nothing, since what is read on the way must be recorded too."""

    def __call__(self) -> set[Path]:
        with user_files.recording() as opened, cut_short(0.05), contextlib.suppress(CutShort):
            self.run.prepare()
            self.run()
        return opened | user_files.imported_files()


def _files_read(study: Study, store: Store) -> set[Path]:
    specs, keys = problem_specs(study), store.last_runs()
    # Without a file of the user's, nothing but the instances' files is read.
    has_code = study.registry.files or any(own.shipped for own in specs.values())
    firsts = [
        {getattr(key, part): key for key in keys}.values() for part in ("instance", "algorithm")
    ]
    tasks = [
        _FilesTask(RunTask.of(study, specs, key)) for key in {*firsts[0], *firsts[1]} if has_code
    ]
    opened: set[Path] = set()
    with open_workers(1, None) as workers:
        for task, found in zip(tasks, workers.results(tasks), strict=True):
            if isinstance(found, TaskError):
                label = task.run.key.algorithm
                raise InputError(
                    f"{label} no longer runs, so no one could replay it: {found.cause}"
                )
            opened |= found
    return opened


def _scrubbed_store(store: Store, scratch: Path, layout: BundleLayout) -> bytes:
    path = scratch / FILE_NAME
    folder = place_of(layout.home, store.invocations()[-1].study_folder)
    with contextlib.closing(sqlite3.connect(path)) as copy:
        store.copy_to(copy)
        with copy:
            for number, invocation in enumerate(store.invocations(), 1):
                record = json.dumps(layout.scrubbed_record(invocation).record())
                copy.execute("UPDATE sittings SET body = ? WHERE id = ?", [record, number])
            query = "SELECT rowid, body FROM definitions WHERE kind = 'algorithm'"
            for row, body in copy.execute(query).fetchall():
                copy.execute(
                    "UPDATE definitions SET body = ? WHERE rowid = ?",
                    [layout.relative(body, folder), row],
                )
            for row, error in copy.execute(
                "SELECT rowid, error FROM runs WHERE error NOT NULL"
            ).fetchall():
                copy.execute(
                    "UPDATE runs SET error = ? WHERE rowid = ?", [_without_folders(error), row]
                )
        copy.execute("VACUUM")  # The old text would stay in the file's free pages.
    return path.read_bytes()


def _without_folders(traceback: str) -> str:
    quoted = re.sub(r"""(["'])(?:[A-Za-z]:)?[/\\][^"'\n]*[/\\]""", r"\1", traceback)
    return re.sub(r"(?<![\w.])(?:[A-Za-z]:)?(?:[/\\][^\s/\\]+)+[/\\]", "", quoted)


def _study_text(store: Store, layout: BundleLayout) -> str:
    """For a study that had no file of the user's, such as a preset."""
    study = layout.scrubbed_record(store.invocations()[-1]).study
    study.pop("sweep", None)
    study["algorithms"] = {}
    for label, body in store.definitions("algorithm").items():
        given = {name: value for name, value in body["parameters"].items() if value is not None}
        unset = {"unset": sorted(body["parameters"].keys() - given.keys())}
        study["algorithms"][label] = {"use": body["use"], "budget": body["budget"]} | given
        study["algorithms"][label] |= unset if unset["unset"] else {}
    study["problem"] = {
        name: value for name, value in study["problem"].items() if value is not None
    }
    return tomli_w.dumps(study)


def _versions(store: Store) -> Iterator[tuple[str, str]]:
    yield from store.invocations()[-1].versions.items()
    packages = metadata.packages_distributions()
    for body in store.all_definitions().values():
        for module, found in body.get("code", {}).items():
            if version := re.fullmatch(r"version ([\w.+!-]+)", found):
                yield packages.get(module, [module])[0], version[1]


def _requirements(store: Store) -> str:
    versions = {name.lower(): version for name, version in _versions(store)}
    own = f"# Python {versions.pop('python')}, surgbench {versions.pop('surgbench')}\n"
    return own + "".join(f"{name}=={version}\n" for name, version in sorted(versions.items()))


def _readme(store: Store, study: str) -> str:
    record = store.invocations()[-1]
    return _README.format(
        title=" ".join(record.title.split()),
        version=record.versions["surgbench"],
        python=record.versions["python"],
        runs=len(store.finished()),
        algorithms=", ".join(store.definitions("algorithm")),
        study=study,
        seal=SEAL_FILE,
    )


def _zipped(contents: dict[str, bytes]) -> bytes:
    """With no dates or owners, so that the same study gives the same bytes."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = mode_for(content) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
