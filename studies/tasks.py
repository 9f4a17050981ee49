"""Units of work. Each carries all that it needs, so it runs the same in any process anywhere."""

import functools
import hashlib
import json
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from surgbench.core import EncodedProblem, Instance, ProblemPlugin, Registry, SearchResult
from surgbench.core.arrays import Ints
from surgbench.core.episode import Rows
from surgbench.core.fingerprint import Fingerprint, digest, fingerprint
from surgbench.core.jit.clock import cpu_seconds
from surgbench.core.registry import PluginFile
from surgbench.studies.study import Contender, Study

Columns = dict[str, list[Any]]


class Key(NamedTuple):
    """Names a run. A day's bound has no algorithm."""

    instance: str
    replication: int
    algorithm: str = ""


@dataclass(frozen=True)
class Outcome:
    """What a task produced, in plain values. An `error` means that it failed."""

    key: Key
    error: str | None = None
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Columns] = field(default_factory=dict)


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

    def open(self) -> tuple[Registry, ProblemPlugin[Any], Instance]:
        registry = registry_of(self.plugins)
        self.check_code()
        plugin = registry.problem(self.problem).plugin
        problem = plugin.model_validate_json(self.settings)
        return registry, problem, plugin.instance_type.model_validate_json(self.instance)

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
        name: Setting(*shared, instance.model_dump_json(), study.file.seed, sources)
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
        self.setting.open()

    def __call__(self) -> Outcome:
        registry, problem, instance = self.setting.open()
        plugin = registry.algorithm(self.contender.use).plugin
        algorithm = plugin.model_validate(self.contender.parameters)
        searches: list[SearchResult] = []

        def optimise(posed: EncodedProblem) -> Ints:
            identity = json.dumps([self.setting.seed, *self.key, len(searches)])
            seed = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:16], "big")
            searches.append(algorithm.run(posed, self.contender.budget, seed))
            return searches[-1].genome.copy()

        began = cpu_seconds()
        episode = problem.episode(instance, self.setting.seed + self.key.replication, optimise)
        spent = cpu_seconds() - began
        self.setting.check_code()  # Again, for what the run itself imported.
        metrics = {name: float(value) for name, value in episode.metrics.items()}
        if not searches or problem.objective not in metrics:
            raise RuntimeError(f"an episode must call `optimise` and report '{problem.objective}'")
        if not all(map(math.isfinite, metrics.values())):
            raise ArithmeticError(f"a metric is not a finite number: {metrics}")
        metrics |= {
            "planned_fitness": searches[0].fitness,
            "evaluations": sum(search.evaluations for search in searches),
            "completions": sum(search.completions for search in searches),
            "cpu_seconds": spent,
        }
        tables = {**episode.tables, **_search_tables(searches)} if self.keep_tables else {}
        columns = {name: _by_column(rows) for name, rows in tables.items() if rows}
        failure = episode.failure or bound_fault(metrics, problem.objective)
        return Outcome(self.key, failure, metrics, columns)


@dataclass(frozen=True)
class BoundTask:
    """An exact solver's lower bound on one replication of one instance."""

    key: Key
    setting: Setting
    seconds: float
    time_limit: None = None

    def prepare(self) -> None:
        self.setting.open()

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


def bound_fault(metrics: Mapping[str, Any], objective: str) -> str | None:
    """A lower bound above a valid solution means that one of the two is wrong."""
    bound, value = metrics.get("lower_bound"), metrics.get(objective)
    if bound is None or value is None or metrics.get("violations") or metrics.get("feasible") == 0:
        return None
    if bound > value + 1e-6 * max(1.0, abs(value)):
        return f"the lower bound, {bound:g}, lies above this valid solution's {value:g}"
    return None


def _search_tables(searches: list[SearchResult]) -> dict[str, Rows]:
    return {
        "convergence": [
            {"search": index, "evaluations": int(used), "best": best, "mean": mean}
            for index, search in enumerate(searches)
            for used, best, mean in search.curve.tolist()
        ],
        "searches": [
            {
                "search": index,
                "evaluations": search.evaluations,
                "fitness": search.fitness,
                "found_at": search.found_at,
                "genome": " ".join(map(str, search.genome.tolist())),
            }
            for index, search in enumerate(searches)
        ],
    }


def _by_column(rows: Rows) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_plain(row.get(name)) for row in rows] for name in names}


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a table holds numbers and text, not {type(value).__name__}")
