"""What results were made with, and what has changed since."""

import datetime
import functools
import os
import platform
import re
import sys
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from surgbench.core.errors import abridge
from surgbench.core.files.text import relative_path
from surgbench.core.fingerprint import OWN_FILE, Fingerprint, digest
from surgbench.core.loading.entrant_files import EntrantFile
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.core.results import Invocation
from surgbench.studies.definition.code import code_of
from surgbench.studies.definition.study import Study

Definitions = dict[tuple[str, str], Any]
_REFERENCE_VALUES = ("best_known", "optimum", "frame", "doubt")
_PACKAGES = ("surgbench", "numpy", "numba", "pymoo", "scipy", "optuna")


class Change(NamedTuple):
    """A stored definition that the study no longer matches."""

    kind: str
    name: str
    differences: list[str]
    source_only: bool

    def __str__(self) -> str:
        subject = "the problem" if self.kind == "problem" else f"{self.kind} '{self.name}'"
        return f"{subject}: {abridge(self.differences, 4, '; ')}"


def definitions_of(study: Study) -> Definitions:
    """Everything that decides a run's result, by kind and name."""
    problem = {
        "name": study.problem.name,
        "seed": study.file.seed,
        "settings": study.problem.model_dump(mode="json"),
        **({"behaviour": True} if study.file.behaviour else {}),  # Earlier runs would lack it.
        **_code(study, "problem", study.problem.name),
    }
    definitions: Definitions = {("problem", ""): problem}
    for name, instance in study.instances.items():
        definitions["instance", name] = instance.model_dump(mode="json")
    for label, contender in study.contenders.items():
        definitions["algorithm", label] = {
            "use": contender.use,
            "parameters": dict(contender.parameters),
            "budget": contender.budget.model_dump(mode="json", exclude_none=True),
            **({} if contender.repeats else {"repeats": False}),
            **_code(study, "algorithm", contender.use),
        }
    return definitions


def _code(study: Study, kind: str, name: str) -> dict[str, Any]:
    code = code_of(study.registry, kind, name)
    return {"source": digest(code), "code": code}


def changes_between(stored: Definitions, current: Definitions) -> list[Change]:
    """The definitions that both have, and that differ."""
    changes = []
    for (kind, name), body in current.items():
        found = list(_differences(stored.get((kind, name), body), body, ""))
        if found:
            texts = list(
                dict.fromkeys(text for _, text in sorted(found, key=lambda entry: entry[0]))
            )
            changes.append(Change(kind, name, texts, all(in_code for in_code, _ in found)))
    return changes


def problem_changes(differences: Mapping[str, str]) -> list[Change]:
    """For instances whose signatures have changed."""
    return [
        Change(
            "instance",
            name,
            [f"the problem has changed, as when its data is edited: {text}"],
            False,
        )
        for name, text in differences.items()
    ]


def invocation_of(study: Study, out: Path, kept: list[Change]) -> Invocation:
    """The resolved study, where its files lie, how reports should word it, and the versions."""
    files = [file for file in study.registry.files if type(file) is PluginFile]
    functions = [file for file in study.registry.files if isinstance(file, EntrantFile)]
    resolved = study.file.model_dump(
        mode="json", exclude={"tuning", "algorithms"}, exclude_none=True
    )
    resolved["problem"] |= study.problem.model_dump(mode="json")
    return Invocation(
        started=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        title=study.title,
        study=resolved,
        study_folder=relative_path(study.folder, out),
        study_file=relative_path(study.folder / Path(study.source).name, out),
        working_folder=relative_path(Path(), out),
        plugin_files=[relative_path(Path(file.path), out) for file in files],
        function_files={file.use: relative_path(Path(file.path), out) for file in functions},
        timings=study.problem.timings(list(study.instances.values())),
        objective=study.objective,
        metrics={name: metric.model_dump() for name, metric in study.problem.described().items()},
        finds_scales=True,
        words=dict(study.problem.words),
        factors=study.problem.factors(),
        versions={"python": platform.python_version()}
        | {name: metadata.version(name) for name in [*_PACKAGES, *_libraries(study)]},
        machine=f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        allows_violations=study.problem.allows_violations(),
        kept=list(map(str, kept)),
    )


def _libraries(study: Study) -> list[str]:
    """The installed libraries that the study's plugins and files name in an import."""
    entries: list[Any] = [study.registry.algorithm(own.use) for own in study.contenders.values()]
    entries.append(study.registry.problem(study.file.problem.name))
    files = {Path(file.path) for file in study.registry.files}
    files |= {
        Path(getattr(sys.modules.get(own.plugin.__module__), "__file__", None) or "")
        for own in entries
    }
    files |= {
        study.folder / name
        for entry in study.file.problem.instances
        for name in re.findall(r"^.*?\.py\b", entry)
    }
    modules = {"ortools"} if study.file.bounds else set()
    modules |= {"moocore"} if study.objective == "hypervolume" else set()
    for path in (path for path in files if path.suffix == ".py" and path.is_file()):
        text = path.read_text(encoding="utf-8", errors="replace")
        modules |= set(
            re.findall(r"""(?m)(?:^\s*(?:from|import)\s+|require_extra\(\s*")(\w+)""", text)
        )
    modules -= {*_PACKAGES, "pydantic", *sys.stdlib_module_names}
    return sorted({found for name in modules for found in _distributions(name)} - {*_PACKAGES})


@functools.cache
def _distributions(module: str) -> list[str]:
    try:
        return [metadata.distribution(module).name]
    except metadata.PackageNotFoundError:  # Looking through all packages is slow, so it comes last.
        return metadata.packages_distributions().get(module, []) if module in sys.modules else []


def _differences(old: Any, new: Any, path: str) -> Iterator[tuple[bool, str]]:
    """Each difference in words, and whether it lies in code alone."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        keys = dict.fromkeys([*old, *new])
        keys.pop("runs_beside", None)  # It depends on the working folder alone.
        if path in ("", "algorithm"):
            keys.pop("repeats", None)  # It changes no run.
        if path in ("", "problem", "algorithm") and {"source", "code"} <= new.keys():
            del keys["source"], keys["code"]
            yield from ((True, text) for text in _code_differences(old.get("code"), new["code"]))
        for key in keys:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield (
                path.startswith(_REFERENCE_VALUES),
                f"{path} had {len(old)} entries and now has {len(new)}",
            )
        else:
            for index, pair in enumerate(zip(old, new, strict=True), 1):
                yield from _differences(*pair, f"{path}[{index}]")
    elif old != new:
        was, now = ("the default" if value is None else f"{value!r:.40}" for value in (old, new))
        # Results are only measured against these, so they cannot alter one.
        yield path.startswith(_REFERENCE_VALUES), f"{path} was {was} and is now {now}"


def _code_differences(old: Fingerprint | None, new: Fingerprint) -> Iterator[str]:
    if old is None:
        yield f"surgbench was upgraded from 0.1.0 to {metadata.version('surgbench')}"
        return
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    libraries = [n for n in changed if n in old and new.get(n, "").startswith("version")]
    yield from (f"{name} was {old[name]} and is now {new[name]}" for name in libraries)
    ours = [name for name in changed if name.startswith("surgbench.")]
    if theirs := [name for name in changed if name not in libraries + ours]:
        yield "the plugin's source code changed" + f" ({abridge(theirs)})" * (theirs != [OWN_FILE])
    if ours:
        yield f"surgbench's source code changed ({abridge(ours, 3)})"
