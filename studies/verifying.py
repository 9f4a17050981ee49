"""`verify`: replaying a folder's stored runs on demand."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surgbench.core import Budget, InputError, Instance, ProblemPlugin, Registry
from surgbench.core.files.folders import sole_writer
from surgbench.core.files.text import notes
from surgbench.core.fingerprint import OWN_FILE
from surgbench.core.registry import BUILT_IN, PluginFile, PluginFunction
from surgbench.studies.checking import self_check
from surgbench.studies.outcomes import Key
from surgbench.studies.progress import progress_bar
from surgbench.studies.provenance import changes_between, definitions_of, problem_changes
from surgbench.studies.store import Store, open_store
from surgbench.studies.study import Contender, ProblemTable, Study, StudyFile, resolve_problem
from surgbench.studies.tasks import settings_of
from surgbench.studies.workers import open_workers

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
    with open_store(folder) as store:
        if not store.finished():
            raise InputError(f"{folder}: no run has finished, so there is nothing to verify")
        # A problem may open a file by a path that starts from the working folder.
        working = _place(home, store.sittings()[-1], "working_folder")
        with contextlib.chdir(working if working.is_dir() else Path()):
            study = _stored_study(store, home, files)
            changes = changes_between(store.all_definitions(), definitions_of(study))
            result, replays = _replayed(study, store, every_run, jobs, dask, progress)
        if not changes and not any(record["kept"] for record in store.sittings()):
            _record(store, home, replays, complete=every_run and not result.faults)
    remarks = [f"Changed since the runs were made: {change}." for change in changes]
    return Verification(
        result.replayed, result.finished, result.faults, (*remarks, *result.remarks)
    )


def _replayed(
    study: Study, store: Store, every_run: bool, jobs: int | None, dask: str | None, progress: bool
) -> tuple[Verification, list[tuple[Key, str | None]]]:
    finished, limit = store.finished(), study.file.time_limit
    stored = self_check.signatures_in(store.definitions("signature"))
    settings = self_check.with_signatures(settings_of(study), stored)
    with open_workers(jobs, dask) as workers:
        now = self_check.sign(workers, settings, limit, store)
        faults = [f"{change}." for change in problem_changes(now.unsteady | now.changes)]
        settings = self_check.with_signatures(settings, stored | now.signatures)
        faults += [
            f"The runs on {name} cannot be replayed, since no seed fixes its noise."
            for name, setting in settings.items()
            if not self_check.can_replay(setting)
        ]
        if faults:
            return Verification(0, len(finished), tuple(faults)), []
        # Backwards, so that state which one run leaves to the next cannot repeat.
        keys = sorted(finished, reverse=True) if every_run else _sample(store)
        tasks = (
            self_check.replay_task(
                store,
                key,
                settings[key.instance],
                study.contenders[key.algorithm],
                limit,
                whole=every_run,
                twice=not every_run,
            )
            for key in keys
        )
        replays = []
        with progress_bar("replays", len(keys), 0, progress) as advance:
            for found in self_check.replay(workers, tasks):
                replays.append(found)
                advance(1)
    faults = list(_mismatches(replays))
    if len(replays) < len(keys):
        faults.append("The problem changed while its runs were replayed.")
    remarks = tuple(
        f"{label} had a budget in seconds, so its stored values cannot be made again. It was "
        "only tested for giving the same run twice."
        for label, contender in study.contenders.items()
        if contender.budget.seconds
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


def _place(home: Path, record: Mapping[str, Any], name: str) -> Path:
    """A folder that a record names. Earlier releases named none, so it is the working folder."""
    return (home / record[name]).resolve() if name in record else Path.cwd()


def _stored_study(store: Store, home: Path, files: list[Path]) -> Study:
    """The study that made a store's finished runs, over all the commands that added to it."""
    finished, records = store.finished(), store.sittings()
    file = StudyFile.parse(records[-1]["study"], f"{home}: the stored study")
    labels = {key.algorithm for key in finished}
    contenders = {
        label: Contender(label, body["use"], body["parameters"], Budget(**body["budget"]))
        for label, body in store.definitions("algorithm").items()
        if label in labels
    }
    definitions = [store.definitions("problem")[""] | {"use": file.problem.name}]
    definitions += [
        body for label, body in store.definitions("algorithm").items() if label in labels
    ]
    from_files = {body["use"]: OWN_FILE in body.get("code", ()) for body in definitions}
    registry = _registry(records, home, files, file, from_files)
    plugin = registry.problem(file.problem.name).plugin
    problem = plugin.parse(store.definitions("problem")[""]["settings"], f"{home}: problem")
    used = {key.instance for key in finished}
    instances = _instances(store, home, registry, problem, used)
    return Study(
        records[-1]["title"], str(home), home, file, registry, problem, instances, contenders
    )


def _registry(
    records: list[dict[str, Any]],
    home: Path,
    given: list[Path],
    file: StudyFile,
    from_files: Mapping[str, bool],
) -> Registry:
    """`from_files` has each plugin that is needed, and whether it came from a user's file."""

    def lacking(registry: Registry) -> set[str]:
        known: dict[str, Any] = registry.algorithms | registry.problems
        # A built-in does not stand in for a user's plugin of its name.
        return {
            name
            for name, from_file in from_files.items()
            if name not in known or (from_file and known[name][0].origin == BUILT_IN)
        }

    places = {
        use: home / name for own in records for use, name in own.get("function_files", {}).items()
    }
    by_name = {path.name: path for path in given}
    functions = []
    for use in places.keys() & from_files.keys():
        read = PluginFile.read(by_name.get(places[use].name, places[use]), file.seed)
        functions.append(PluginFunction(read.path, read.source, use, seed=file.seed))
    registry = Registry([*(PluginFile.read(path, file.seed) for path in given), *functions])
    for record in reversed(records):
        named = [home / name for name in record.get("plugin_files", ())]
        named += [folder / name for folder in (home, Path()) for name in record["study"]["plugins"]]
        for path in filter(Path.is_file, named):
            wider = Registry([*registry.files, PluginFile.read(path, file.seed)])
            if lacking(wider) < lacking(registry):
                registry = wider
    if missing := sorted(lacking(registry)):
        raise InputError(
            f"{home}: the plugin '{missing[0]}' was not found. Name its file with --plugin. A "
            "class that was given to `benchmark` has no file, and was replayed when it ran."
        )
    return registry


def _instances(
    store: Store, home: Path, registry: Registry, problem: ProblemPlugin[Any], used: set[str]
) -> dict[str, Instance]:
    """As their files are now. Where a file has gone, the stored data serves, but no stored code."""
    found: dict[str, Instance] = {}
    errors = []
    for record in reversed(store.sittings()):
        if used <= found.keys():
            break
        table, seed = ProblemTable(**record["study"]["problem"]), record["study"]["seed"]
        try:
            folder = _place(home, record, "study_folder")
            found = resolve_problem(table, registry, folder, str(home), seed)[1] | found
        except InputError as error:
            errors.append(str(error))
    for name, body in store.definitions("instance").items():
        if name in used - found.keys():
            if body.get("source") or body.get("code"):
                cause = errors[0] if errors else "the study no longer names it"
                raise InputError(
                    f"{name} cannot be built again ({cause}). Put its file back. An object that "
                    "was given to `benchmark` has no file, and was replayed when it ran."
                )
            found[name] = problem.instance_type.model_validate(body)
    return {name: instance for name, instance in found.items() if name in used}
