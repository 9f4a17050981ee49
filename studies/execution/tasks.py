"""Units of work. Each carries all that it needs, so it runs the same in any process anywhere."""

import functools
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from surgbench.core import Episode, Instance, ProblemPlugin, Registry
from surgbench.core.files.shipped import ShippedFiles
from surgbench.core.fingerprint import Fingerprint, digest, fingerprint
from surgbench.core.jit.clock import cpu_seconds, wall_seconds
from surgbench.core.loading.plugin_files import PluginClass, PluginFile
from surgbench.core.problem_plugin import Rows, first_problem
from surgbench.core.search.seeding import building, seeded_globals
from surgbench.studies.definition.study import Contender, Study
from surgbench.studies.execution.optimiser import CutShort, Optimiser
from surgbench.studies.execution.search_tables import search_tables
from surgbench.studies.store.outcomes import Columns, Key, Outcome, bound_fault
from surgbench.studies.store.signature import Signature

# The instances whose signatures this process has confirmed, and the runs that it has made.
_confirmed: set[tuple[str, str, int, str]] = set()
_runs_made: Counter[tuple[str, ...]] = Counter()


class ChangedProblemError(RuntimeError):
    """A worker's problem does not have the study's signature."""


@dataclass(frozen=True)
class Setting:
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
        for (kind, name), expected in self.sources.items():
            if _loaded_digest(registry_of(self.plugins), kind, name, len(sys.modules)) != expected:
                raise RuntimeError(
                    f"this worker has another version of the {kind} '{name}', of a module that it "
                    "imports or of a library. It was edited during "
                    "the study, or the machines differ."
                )


def settings_of(study: Study) -> dict[str, Setting]:
    """A `Setting` for each instance, by name."""
    used = [
        ("problem", study.problem.name),
        *(("algorithm", c.use) for c in study.contenders.values()),
    ]
    sources = {(kind, name): digest(code_of(study.registry, kind, name)) for kind, name in used}
    shared = study.registry.files, study.problem.name, study.problem.model_dump_json()
    shipped = _plugin_files(study)
    return {
        name: Setting(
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


@dataclass(frozen=True)
class RunTask:
    """One algorithm on one replication of one instance."""

    key: Key
    setting: Setting
    contender: Contender
    time_limit: float | None = None
    keep_tables: bool = True

    def prepare(self) -> None:
        self.setting.prepare().algorithm(self.contender.use).plugin.load_imports()
        self.setting.check_signature()

    def __call__(self) -> Outcome:
        setting, key = self.setting, self.key
        registry, problem, instance = setting.open()
        plugin = registry.algorithm(self.contender.use).plugin
        predecessors = _count_run(key)
        # Its constructor may draw too.
        with seeded_globals("algorithm", setting.seed, *key):
            algorithm = plugin.model_validate(self.contender.parameters)
        noisy = bool(setting.signature and setting.signature.noisy)
        optimise = Optimiser(algorithm, self.contender.budget, setting.seed, key, noisy)
        began, started = cpu_seconds(), wall_seconds()
        try:
            with building(setting.seed, instance.name), optimise:
                episode = problem.episode(instance, setting.seed + key.replication, optimise)
        except CutShort:
            tables = search_tables(optimise.searches, optimise.traits)
            return Outcome(key, tables=tables, is_partial=True)
        spent = cpu_seconds() - began
        setting.check_code()  # Again, for what the run itself imported.
        outcome = self._outcome(episode, optimise, problem.objective_of(instance), spent)
        return replace(outcome, seconds=wall_seconds() - started, predecessors=predecessors)

    def _outcome(
        self, episode: Episode, optimise: Optimiser, objective: str, seconds: float
    ) -> Outcome:
        searches, own = optimise.searches, dict(episode.metrics)
        if searches and (front := searches[0].front):
            own = front.frame.indicators(front.values) | {"front_size": len(front.values)} | own
            own |= {"front_thinned": 1} if front.thinned else {}
        if not searches or objective not in own:
            raise RuntimeError(f"an episode must call `optimise` and report '{objective}'")
        metrics = optimise.metrics(own) | {"cpu_seconds": seconds}
        tables = {}
        if self.keep_tables:
            tables = {name: _by_column(rows) for name, rows in episode.tables.items() if rows}
            tables |= search_tables(searches, optimise.traits)
        failure = episode.failure or bound_fault(metrics, objective)
        drew = any(search.diagnostics.used_global_generators for search in searches)
        return Outcome(self.key, failure, metrics, tables, used_global_generators=drew)


def _count_run(key: Key) -> tuple[int, int]:
    here, anywhere = (key.algorithm, key.instance), (key.algorithm,)
    before = _runs_made[here], _runs_made[anywhere]
    _runs_made.update([here, anywhere])
    return before


@dataclass(frozen=True)
class BoundTask:
    """An exact solver's lower bound on one replication of one instance."""

    key: Key
    setting: Setting
    seconds: float
    time_limit: None = None

    def prepare(self) -> None:
        self.setting.prepare()
        self.setting.check_signature()

    def __call__(self) -> Outcome:
        _, problem, instance = self.setting.open()
        day = self.setting.seed + self.key.replication
        with building(self.setting.seed, instance.name):
            bound = problem.prove_bound(instance, day, self.seconds)
        found = {"bound": float(bound.value), "status": bound.status, "seconds": self.seconds}
        return Outcome(self.key, metrics=found)


@functools.lru_cache(maxsize=4)
def registry_of(plugins: tuple[PluginFile, ...]) -> Registry:
    """A worker's registry, built once."""
    return Registry(plugins)


def code_of(registry: Registry, kind: str, name: str, loaded: bool = False) -> Fingerprint:
    """The code behind a plugin's runs. A problem's includes this module, which seeds them."""
    if kind == "algorithm":
        return registry.algorithm(name).code(loaded)
    return registry.problem(name).code(loaded) | fingerprint(__name__, loaded=loaded)


@functools.lru_cache(maxsize=256)
def _loaded_digest(registry: Registry, kind: str, name: str, _modules: int) -> str:
    return digest(code_of(registry, kind, name, loaded=True))


def _by_column(rows: Rows) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_plain(row.get(name)) for row in rows] for name in names}


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a table holds numbers and text, not {type(value).__name__}")
