"""Units of work. Each carries all that it needs, so it runs the same in any process anywhere."""

import functools
import hashlib
import json
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surgbench.core import Instance, ProblemPlugin, Registry, SearchResult
from surgbench.core.episode import Rows
from surgbench.core.fingerprint import Fingerprint, digest, fingerprint
from surgbench.core.jit.clock import cpu_seconds, wall_seconds
from surgbench.core.registry import PluginFile
from surgbench.core.spaces.space import Genomes
from surgbench.studies.outcomes import Columns, Key, Outcome, bound_fault
from surgbench.studies.search_tables import search_tables
from surgbench.studies.study import Contender, Study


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

    def open(self) -> tuple[Registry, ProblemPlugin[Any], Instance]:
        registry = registry_of(self.plugins)
        self.check_code()
        plugin = registry.problem(self.problem).plugin
        problem = plugin.model_validate_json(self.settings)
        instance = plugin.instance_type.model_validate_json(self.instance)
        instance._attachment = self.attachment
        return registry, problem, instance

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
    return {
        name: Setting(
            *shared, instance.model_dump_json(), study.file.seed, sources, instance._attachment
        )
        for name, instance in study.instances.items()
    }


@dataclass(frozen=True)
class RunTask:
    """One algorithm on one replication of one instance."""

    key: Key
    setting: Setting
    contender: Contender
    time_limit: float | None = None
    keep_tables: bool = True

    def prepare(self) -> None:
        registry_of(self.setting.plugins).algorithm(self.contender.use).plugin.load_imports()

    def __call__(self) -> Outcome:
        registry, problem, instance = self.setting.open()
        plugin = registry.algorithm(self.contender.use).plugin
        algorithm = plugin.model_validate(self.contender.parameters)
        searches: list[SearchResult] = []
        problems: list[Any] = []

        def optimise(posed: Any) -> Genomes:
            identity = json.dumps([self.setting.seed, *self.key, len(searches)])
            seed = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:16], "big")
            searches.append(algorithm.run(posed, self.contender.budget, seed))
            problems.append(posed)
            front = searches[-1].front
            return (front.genomes if front else searches[-1].genome).copy()

        began, started = cpu_seconds(), wall_seconds()
        episode = problem.episode(instance, self.setting.seed + self.key.replication, optimise)
        spent = cpu_seconds() - began
        self.setting.check_code()  # Again, for what the run itself imported.
        objective = problem.objective_of(instance)
        own = dict(episode.metrics)
        if searches and (front := searches[0].front):
            own = front.frame.indicators(front.values) | {"front_size": len(front.values)} | own
            own |= {"front_thinned": 1} if front.thinned else {}
        if not searches or objective not in own:
            raise RuntimeError(f"an episode must call `optimise` and report '{objective}'")
        metrics = _metrics(own, searches, problems) | {"cpu_seconds": spent}
        tables = {}
        if self.keep_tables:
            tables = {name: _by_column(rows) for name, rows in episode.tables.items() if rows}
            tables |= search_tables(searches, problems)
        failure = episode.failure or bound_fault(metrics, objective)
        return Outcome(self.key, failure, metrics, tables, wall_seconds() - started)


def _metrics(
    own: Mapping[str, float], searches: list[SearchResult], problems: list[Any]
) -> dict[str, float]:
    """The episode's, and what the referee saw. Only an infeasible run may lack a finite value."""
    metrics = {name: float(value) for name, value in own.items()}
    violation = max(search.violation for search in searches)
    if not violation and not all(map(math.isfinite, metrics.values())):
        raise ArithmeticError(f"a metric is not a finite number: {metrics}")
    if violation or any(posed.n_ieq_constr or posed.n_eq_constr for posed in problems):
        metrics |= {"feasible": int(not violation), "violation": violation}
    if any(search.used_data for search in searches):
        metrics["used_data"] = 1
    metrics |= {
        "planned_fitness": searches[0].fitness,
        "evaluations": sum(search.evaluations for search in searches),
        "completions": sum(search.completions for search in searches),
    }
    return {name: value for name, value in metrics.items() if math.isfinite(value)}


@dataclass(frozen=True)
class BoundTask:
    """An exact solver's lower bound on one replication of one instance."""

    key: Key
    setting: Setting
    seconds: float
    time_limit: None = None

    def prepare(self) -> None:
        registry_of(self.setting.plugins)

    def __call__(self) -> Outcome:
        _, problem, instance = self.setting.open()
        bound = problem.prove_bound(
            instance, self.setting.seed + self.key.replication, self.seconds
        )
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
