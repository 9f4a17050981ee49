"""The study behind a store, built again from its files as they are now."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from surgbench.core import Budget, InputError, Instance, ProblemPlugin, Registry
from surgbench.core.fingerprint import OWN_FILE
from surgbench.core.loading.entrant_files import entrant_file
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.core.loading.registry import BUILT_IN
from surgbench.core.results import Invocation
from surgbench.studies.definition.study import Contender, Study, resolve_problem
from surgbench.studies.definition.study_file import ProblemTable, StudyFile
from surgbench.studies.store.database import Store


def in_working_folder(store: Store, home: Path) -> contextlib.AbstractContextManager[None]:
    """A problem may open a file by a path that starts from the working folder."""
    working = place_of(home, store.invocations()[-1].working_folder)
    return contextlib.chdir(working if working.is_dir() else Path())


def place_of(home: Path, path: str | None) -> Path:
    """A path of an invocation. Earlier releases stored none, so it is the working folder."""
    return Path.cwd() if path is None else (home / path).resolve()


def stored_study(store: Store, home: Path, files: list[Path]) -> Study:
    """The study that made a store's finished runs, over all the commands that added to it."""
    finished, records = store.finished(), store.invocations()
    file = StudyFile.parse(records[-1].study, f"{home}: the stored study")
    labels = {key.algorithm for key in finished}
    contenders = {
        label: Contender(
            label,
            body["use"],
            body["parameters"],
            Budget(**body["budget"]),
            body.get("repeats", True),
        )
        for label, body in store.definitions("algorithm").items()
        if label in labels
    }
    definitions = [store.definitions("problem")[""] | {"use": file.problem.name}]
    definitions += [
        body for label, body in store.definitions("algorithm").items() if label in labels
    ]
    needed = {body["use"]: body for body in definitions}
    registry = _registry(records, home, files, file, needed)
    plugin = registry.problem(file.problem.name).plugin
    problem = plugin.parse(store.definitions("problem")[""]["settings"], f"{home}: problem")
    used = {key.instance for key in finished}
    instances = _instances(store, home, registry, problem, used)
    return Study(records[-1].title, str(home), home, file, registry, problem, instances, contenders)


def _registry(
    records: list[Invocation],
    home: Path,
    given: list[Path],
    file: StudyFile,
    needed: Mapping[str, Any],
) -> Registry:
    """`needed` has the stored definition of each plugin that was used."""

    def lacking(registry: Registry) -> set[str]:
        known: dict[str, Any] = registry.algorithms | registry.problems
        # A built-in does not stand in for a user's plugin of its name.
        return {
            name
            for name, body in needed.items()
            if name not in known
            or (OWN_FILE in body.get("code", ()) and known[name][0].origin == BUILT_IN)
        }

    places = {
        use: home / name for own in records for use, name in (own.function_files or {}).items()
    }
    by_name = {path.name: path for path in given}
    functions = []
    for use in places.keys() & needed.keys():
        path = by_name.get(places[use].name, places[use])
        functions.append(entrant_file(use, path, needed[use]["parameters"], file.seed))
    registry = Registry([*(PluginFile.read(path, file.seed) for path in given), *functions])
    for record in reversed(records):
        named = [home / name for name in record.plugin_files or ()]
        named += [folder / name for folder in (home, Path()) for name in record.study["plugins"]]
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
    for record in reversed(store.invocations()):
        if used <= found.keys():
            break
        table, seed = ProblemTable(**record.study["problem"]), record.study["seed"]
        try:
            folder = place_of(home, record.study_folder)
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
