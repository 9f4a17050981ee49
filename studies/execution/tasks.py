"""Units of work. Each carries all that it needs, so it runs the same in any process anywhere."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surgbench.core import Episode
from surgbench.core.errors import OverTimeError
from surgbench.core.jit.clock import cpu_seconds, wall_seconds
from surgbench.core.problem_plugin import Rows
from surgbench.core.search.behaviour import recording_behaviour
from surgbench.core.search.seeding import building, seeded_globals
from surgbench.studies.definition.study import Contender, Study
from surgbench.studies.execution.optimiser import CutShort, Optimiser
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.search_tables import landscape_table, search_tables
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.store.outcomes import Columns, Key, Outcome, ProvenBound, bound_fault

# The runs that this process has made.
_runs_made: Counter[tuple[str, ...]] = Counter()


@dataclass(frozen=True)
class RunTask:
    """One algorithm on one replication of one instance."""

    key: Key
    spec: ProblemSpec
    contender: Contender
    time_limit: float | None = None
    keep_tables: bool = True
    behaviour: bool = False

    @classmethod
    def of(cls, study: Study, specs: Mapping[str, ProblemSpec], key: Key) -> "RunTask":
        return cls(
            key,
            specs[key.instance],
            study.contenders[key.algorithm],
            study.file.time_limit,
            behaviour=study.file.behaviour,
        )

    def prepare(self) -> None:
        self.spec.prepare().algorithm(self.contender.use).plugin.load_imports()
        self.spec.check_signature()

    def __call__(self) -> Outcome:
        spec, key = self.spec, self.key
        registry, problem, instance = spec.open()
        plugin = registry.algorithm(self.contender.use).plugin
        predecessors = _count_run(key)
        # Its constructor may draw too.
        with seeded_globals("algorithm", spec.seed, *key):
            algorithm = plugin.model_validate(self.contender.parameters)
        noisy = bool(spec.signature and spec.signature.noisy)
        optimise = Optimiser(algorithm, self.contender.budget, spec.seed, key, noisy)
        began, started = cpu_seconds(), wall_seconds()
        try:
            with building(spec.seed, instance.name), optimise, recording_behaviour(self.behaviour):
                episode = problem.episode(instance, spec.seed + key.replication, optimise)
        except CutShort:
            tables = search_tables(optimise.searches, optimise.traits)
            return Outcome(key, tables=tables, is_partial=True)
        except OverTimeError:
            metrics = {"feasible": 0, "over_time": 1, "cpu_seconds": cpu_seconds() - began}
            return Outcome(key, metrics=metrics, seconds=wall_seconds() - started)
        spent = cpu_seconds() - began
        spec.check_code()  # Again, for what the run itself imported.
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
            if "history" in tables and not self.key.replication:
                tables["landscape"] = landscape_table(self.spec.first_problem())
        failure = episode.failure or bound_fault(metrics, objective)
        drew = any(search.diagnostics.used_global_generators for search in searches)
        return Outcome(
            self.key,
            failure,
            metrics,
            tables,
            used_global_generators=drew,
            printed="".join(search.diagnostics.printed for search in searches),
        )


def as_outcome(task: RunTask, result: Outcome | TaskError) -> Outcome:
    """A run that gave no result is a failed run."""
    return Outcome(task.key, str(result)) if isinstance(result, TaskError) else result


def _count_run(key: Key) -> tuple[int, int]:
    here, anywhere = (key.algorithm, key.instance), (key.algorithm,)
    before = _runs_made[here], _runs_made[anywhere]
    _runs_made.update([here, anywhere])
    return before


@dataclass(frozen=True)
class BoundTask:
    """An exact solver's lower bound on one replication of one instance."""

    key: Key
    spec: ProblemSpec
    seconds: float
    time_limit: None = None

    def prepare(self) -> None:
        self.spec.prepare()
        self.spec.check_signature()

    def __call__(self) -> ProvenBound:
        _, problem, instance = self.spec.open()
        replication = self.spec.seed + self.key.replication
        with building(self.spec.seed, instance.name):
            bound = problem.prove_bound(instance, replication, self.seconds)
        return ProvenBound(self.key, float(bound.value), bound.status, self.seconds)


def _by_column(rows: Rows) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_plain(row.get(name)) for row in rows] for name in names}


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a table holds numbers and text, not {type(value).__name__}")
