"""What studies hand to reports: data frames, and the record of how they were made."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from surgbench.core.cec import PROTOCOLS, Protocol
from surgbench.core.naming import natural
from surgbench.core.problem_plugin import Metric

if TYPE_CHECKING:  # Workers import this package, and have no use for pandas.
    import pandas as pd

KEY = ["instance", "replication", "algorithm"]

#: The metrics that the harness itself adds to every problem's.
COMMON_METRICS = {
    "planned_fitness": Metric(label="first search's fitness"),
    "cpu_seconds": Metric(label="CPU time", unit="s"),
    "evaluations": Metric(label="evaluations"),
    "completions": Metric(label="evaluations completed by the greedy rule"),
    "budget_unspent": Metric(label="budget left unspent", unit="%"),
    "points_clipped": Metric(label="points clipped to the bounds", unit="%"),
    "violation": Metric(label="constraint violation"),
    "feasible": Metric(label="feasibility", maximize=True),
    "aocc": Metric(label="area over the convergence curve", maximize=True),
    "hypervolume": Metric(label="hypervolume", maximize=True),
    "igd_plus": Metric(label="IGD+"),
    "front_size": Metric(label="points on the front", maximize=True),
    "gap": Metric(label="gap to the lower bound", unit="%"),
    "gap_to_best_known": Metric(label="gap to the best known", unit="%"),
}


class Finding(NamedTuple):
    """A warning from a study's checks of itself. One about the problem has no `algorithm`."""

    algorithm: str
    text: str
    #: A metric that some runs lack for this reason.
    withdraws: str | None = None


class Correction(NamedTuple):
    """What is true of an instance whose catalogue is wrong. With no `optimum`, none is known."""

    optimum: float | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """One command that added runs to a store. Earlier releases stored no optional field."""

    started: str
    title: str
    #: The resolved study file.
    study: dict[str, Any]
    #: These paths start from the store's folder.
    study_folder: str | None = None
    study_file: str | None = None
    working_folder: str | None = None
    plugin_files: list[str] | None = None
    #: By the name under which the study enters them.
    function_files: dict[str, str] | None = None
    #: From the problem plugin's `timings`.
    timings: dict[str, Any] | None = None
    objective: str
    metrics: dict[str, Any]
    #: Whether the scale of its hypervolumes comes from the runs.
    finds_scales: bool | None = None
    words: dict[str, str]
    factors: list[str] | None = None
    versions: dict[str, str]
    machine: str
    #: Whether runs with violations are compared as they are.
    allows_violations: bool | None = None
    #: The changes of code after which earlier runs were kept.
    kept: list[str]

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Invocation":
        """Keys that a later release has added are left out."""
        return cls(**{own.name: record[own.name] for own in fields(cls) if own.name in record})

    def record(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Results:
    """A study's stored results. Every table starts with the columns of `KEY`.

    `table(name, **key)` reads one table, whole or for part of the key, such as one run.
    """

    title: str
    runs: "pd.DataFrame"
    table: Callable[..., "pd.DataFrame"]
    tables: tuple[str, ...]
    objective: str
    #: By label, in the study's order: `use`, `parameters`, `budget` and `source`.
    algorithms: Mapping[str, Mapping[str, Any]]
    metrics: Mapping[str, Metric] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)
    #: The resolved study, and the versions and machine of each command that added runs.
    study: Mapping[str, Any] = field(default_factory=dict)
    invocations: tuple[Invocation, ...] = ()
    #: Sentences on the problem's settings that a verdict depends on.
    factors: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    #: Of each table that has rows: the columns of its first run.
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: Each instance's stored data, by its name.
    instances: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: Others' entrants, which have rows in `runs` but are not among the `algorithms`.
    published: tuple[str, ...] = ()
    #: The instances whose optimum lies at the origin or in the middle, and which of those it is.
    centred: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: The name under which an algorithm stands here, by its label in the study.
    names: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results: {self.title}, {len(self.runs):,} runs; tables {', '.join(self.tables)}>"

    @property
    def sittings(self) -> tuple[Mapping[str, Any], ...]:
        """`invocations` as dictionaries, under their earlier name."""
        return tuple(invocation.record() for invocation in self.invocations)

    def only(self, algorithms: Sequence[str]) -> "Results":
        """The same study with just some of its algorithms."""

        def table(name: str, **key: Any) -> "pd.DataFrame":
            rows = self.table(name, **key)
            return rows[rows["algorithm"].isin(algorithms)]

        kept = {name: self.algorithms[name] for name in algorithms}
        findings = tuple(found for found in self.findings if found.algorithm in ("", *kept))
        return replace(self, runs=table("runs"), table=table, algorithms=kept, findings=findings)

    def with_tables_kept(self) -> "Results":
        """The same study, whose tables are read only once."""
        read = functools.cache(self.table)
        return replace(self, table=lambda name, **key: read(name, **key).copy(deep=False))

    def of_runs(self, runs: "pd.DataFrame") -> "Results":
        """The same study with just these rows of `runs`."""

        def table(name: str, **key: Any) -> "pd.DataFrame":
            rows = self.table(name, **key)
            return rows.merge(runs[KEY]) if len(rows) else rows

        present = set(runs["algorithm"])
        some = self.only([name for name in self.algorithms if name in present])
        return replace(some, runs=runs, table=table)

    def renamed(self, names: Mapping[str, str]) -> "Results":
        """The same study with other names for some of its algorithms."""
        labels = {name: label for label, name in names.items()}

        def table(name: str, **key: Any) -> "pd.DataFrame":
            if "algorithm" in key:
                key["algorithm"] = labels.get(key["algorithm"], key["algorithm"])
            rows = self.table(name, **key)
            return rows.assign(algorithm=rows["algorithm"].map(lambda own: names.get(own, own)))

        findings = tuple(
            own._replace(algorithm=name, text=own.text.replace(own.algorithm, name, 1))
            for own in self.findings
            for name in [names.get(own.algorithm, own.algorithm)]
        )
        algorithms = {names.get(label, label): body for label, body in self.algorithms.items()}
        return replace(
            self,
            runs=table("runs"),
            table=table,
            algorithms=algorithms,
            findings=findings,
            names=names,
        )

    def of_finished_runs(self, name: str) -> "pd.DataFrame":
        """A table without the failed runs. It is empty if the study has no such table."""
        if name not in self.tables or (table := self.table(name)).empty:
            return self.runs.iloc[:0][KEY]
        is_finished = self.runs["status"] != "failed"
        return table if is_finished.all() else table.merge(self.runs.loc[is_finished, KEY])

    def has(self, table: str, columns: Sequence[str]) -> bool:
        """Whether a table has rows, and these columns."""
        if table == "runs":
            return all(name in self.runs and self.runs[name].notna().any() for name in columns)
        return table in self.columns and set(columns) <= {*KEY, *self.columns[table]}

    def by_dimension(self) -> dict[int, list[str]]:
        """The instances that have runs, in natural order. Empty unless each states a dimension."""
        found: dict[int, list[str]] = {}
        for name in sorted(self.runs["instance"].unique(), key=natural):
            if not isinstance(dimension := self.instances.get(name, {}).get("dimension"), int):
                return {}
            found.setdefault(dimension, []).append(name)
        return dict(sorted(found.items()))

    @property
    def stopping_error(self) -> float:
        """The largest `stop_at_error` of its algorithms, or 0."""
        errors = (body["budget"].get("stop_at_error", 0.0) for body in self.algorithms.values())
        return float(max(errors, default=0.0))

    @property
    def protocol(self) -> Protocol | None:
        """That of the CEC suite on which the study ran, if it ran on one."""
        problem = self.study.get("problem", {})
        is_ours = problem.get("name") == "cec" and all(
            {"number", "dimension"} <= body.keys() for body in self.instances.values()
        )
        return PROTOCOLS.get(problem.get("year")) if is_ours else None

    def metric(self, name: str) -> Metric:
        """How to word a metric."""
        known = {**COMMON_METRICS, **self.metrics}
        return known.get(name) or Metric(label=name.replace("_", " "))


class Effects(NamedTuple):
    """What a tuning's model has learnt, in scores."""

    #: For a `parameter` at a `value`, with the others as tuned: the `loss`, from `low` to `high`.
    effects: "pd.DataFrame"
    #: Of the winner over the defaults, and the lower end of its 95% interval.
    gain: float
    least_gain: float
    #: How much better than the winner the best setting is expected to be.
    left_to_gain: float


@dataclass(frozen=True)
class TuningHistory:
    """One algorithm's trials: `number`, `state`, `score`, `runs`, `error`, then parameters.

    A score is the mean change from the defaults on the training runs, about in percent; lower is
    better. The column `days` is the earlier name of `runs`.
    """

    algorithm: str
    metric: str
    trials: "pd.DataFrame"
    parameters: "pd.DataFrame"
    defaults: Mapping[str, Any]
    best: Mapping[str, Any]
    best_trial: int
    importance: Mapping[str, float]
    logarithmic: tuple[str, ...] = ()
    ranges: Mapping[str, str] = field(default_factory=dict)
    #: The finalists' scores on fresh runs, by trial. None is one that failed there.
    race: Mapping[int, float | None] = field(default_factory=dict)
    #: Each step's changes, and the score of each run after it.
    ablation: Sequence[tuple[Mapping[str, Any], Sequence[float]]] = ()
    #: Every configuration was tried.
    exhausted: bool = False
    #: What a reader needs to repeat the tuning, in words.
    facts: Mapping[str, Any] = field(default_factory=dict)
    effects: Effects | None = None

    @property
    def lessons(self) -> Effects | None:
        """The earlier name of `effects`."""
        return self.effects
