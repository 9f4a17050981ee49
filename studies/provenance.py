"""What results were made with, and what has changed since."""

import datetime
import os
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any, NamedTuple

from surgbench.core.errors import abridge
from surgbench.studies.study import Study

Definitions = dict[tuple[str, str], Any]
_SOURCES = ("source", "problem.source", "algorithm.source")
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
        "source": study.registry.problem(study.problem.name).source_digest(),
    }
    definitions: Definitions = {("problem", ""): problem}
    for name, instance in study.instances.items():
        definitions["instance", name] = instance.model_dump(mode="json")
    for label, contender in study.contenders.items():
        definitions["algorithm", label] = {
            "use": contender.use,
            "parameters": dict(contender.parameters),
            "budget": contender.budget.model_dump(exclude_none=True),
            "source": study.registry.algorithm(contender.use).source_digest(),
        }
    return definitions


def changes_between(stored: Definitions, current: Definitions) -> list[Change]:
    """The definitions that both have, and that differ."""
    changes = []
    for (kind, name), body in current.items():
        found = list(_differences(stored.get((kind, name), body), body, ""))
        source = "the plugin's source code changed"
        texts = [source if path in _SOURCES else text for path, text in found]
        if texts:
            changes.append(Change(kind, name, list(dict.fromkeys(texts)), set(texts) == {source}))
    return changes


def sitting_record(study: Study) -> dict[str, Any]:
    """The resolved study, how reports should word it, and this machine's versions."""
    resolved = study.file.model_dump(
        mode="json", exclude={"tuning", "algorithms"}, exclude_none=True
    )
    resolved["problem"] |= study.problem.model_dump(mode="json")
    return {
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "title": study.title,
        "study": resolved,
        "objective": study.problem.objective,
        "metrics": {name: metric.model_dump() for name, metric in study.problem.metrics.items()},
        "words": dict(study.problem.words),
        "factors": study.problem.factors(),
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
    }


def _differences(old: Any, new: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield path, f"{path} had {len(old)} entries and now has {len(new)}"
        else:
            for index, pair in enumerate(zip(old, new, strict=True), 1):
                yield from _differences(*pair, f"{path}[{index}]")
    elif old != new:
        was, now = ("the default" if value is None else f"{value!r:.40}" for value in (old, new))
        yield path, f"{path} was {was} and is now {now}"
