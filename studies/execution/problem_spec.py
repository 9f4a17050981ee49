"""A study's problem as it travels to a worker, and the worker's check that it is unchanged."""

import functools
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surgbench.core import Instance, ProblemPlugin, Registry
from surgbench.core.files.shipped import ShippedFiles
from surgbench.core.fingerprint import digest
from surgbench.core.loading.plugin_files import PluginClass, PluginFile
from surgbench.core.problem_plugin import first_problem
from surgbench.core.search.seeding import building
from surgbench.studies.definition.code import code_of
from surgbench.studies.definition.study import Study
from surgbench.studies.store.signature import Signature

# The instances whose signatures this process has confirmed.
_confirmed: set[tuple[str, str, int, str]] = set()


class ChangedProblemError(RuntimeError):
    """A worker's problem does not have the study's signature."""


@dataclass(frozen=True)
class ProblemSpec:
    """A study's problem, with one of its instances, as it travels to a worker."""

    plugins: tuple[PluginFile, ...]
    problem: str
    settings: str
    instance: str
    seed: int
    #: Of each plugin in use, so that a worker with other code says so.
    sources: Mapping[tuple[str, str], str]
    attachment: bytes = b""
    signature: Signature | None = None
    #: The files beside the instance's own file, and those beside each plugin's.
    shipped: ShippedFiles | None = None
    plugin_files: tuple[ShippedFiles, ...] = ()

    def prepare(self) -> Registry:
        for shipped in filter(None, (self.shipped, *self.plugin_files)):
            shipped.unpack()
        return registry_of(self.plugins)

    def open(self) -> tuple[Registry, ProblemPlugin[Any], Instance]:
        registry = self.prepare()
        self.check_code()
        plugin = registry.problem(self.problem).plugin
        problem = plugin.model_validate_json(self.settings)
        instance = plugin.instance_type.model_validate_json(self.instance)
        instance._attachment, instance._shipped = self.attachment, self.shipped
        return registry, problem, instance

    def first_problem(self) -> Any:
        """The first problem of the first replication, built as a run builds it."""
        _, problem, instance = self.open()
        with building(self.seed, instance.name):
            return first_problem(problem, instance, self.seed)

    def check_signature(self) -> None:
        """Raise unless this process has the study's problem. It is measured once a process."""
        identity = self.instance, self.settings, self.seed, repr(self.signature)
        if self.signature and identity not in _confirmed:
            if difference := self.signature.difference_in(self.first_problem()):
                raise ChangedProblemError(
                    f"this worker has another problem than the study began with: {difference}. A "
                    "data file was edited during the study, or the machines have different data."
                )
            _confirmed.add(identity)

    def check_code(self) -> None:
        """Raise unless what this process has loaded is what the results will be stored under."""
        state = len(sys.modules), *(file.last_edits() for file in self.plugins)
        for (kind, name), expected in self.sources.items():
            if _loaded_digest(registry_of(self.plugins), kind, name, state) != expected:
                raise RuntimeError(
                    f"this worker has another version of the {kind} '{name}', of a module that it "
                    "imports or of a library. It was edited during "
                    "the study, or the machines differ."
                )


def problem_specs(study: Study) -> dict[str, ProblemSpec]:
    """A `ProblemSpec` for each instance, by name."""
    used = [
        ("problem", study.problem.name),
        *(("algorithm", c.use) for c in study.contenders.values()),
    ]
    sources = {(kind, name): digest(code_of(study.registry, kind, name)) for kind, name in used}
    shared = study.registry.files, study.problem.name, study.problem.model_dump_json()
    shipped = _plugin_files(study)
    return {
        name: ProblemSpec(
            *shared,
            instance.model_dump_json(),
            study.file.seed,
            sources,
            instance._attachment,
            shipped=instance._shipped,
            plugin_files=shipped,
        )
        for name, instance in study.instances.items()
    }


def _plugin_files(study: Study) -> tuple[ShippedFiles, ...]:
    return tuple(
        ShippedFiles.of(Path(file.path), file.needed_files())
        for file in study.registry.files
        if not isinstance(file, PluginClass)
        and getattr(file, "use", file.path) not in study.registry.failures
    )


@functools.lru_cache(maxsize=4)
def registry_of(plugins: tuple[PluginFile, ...]) -> Registry:
    """A worker's registry, built once."""
    return Registry(plugins)


@functools.lru_cache(maxsize=256)
def _loaded_digest(registry: Registry, kind: str, name: str, _state: object) -> str:
    return digest(code_of(registry, kind, name, loaded=True))
