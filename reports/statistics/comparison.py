"""All the statistics of one metric, and the decisions that a verdict rests on."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd
from pydantic import Field

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.settings import Settings
from surgbench.reports.reading.results_table import read_samples
from surgbench.reports.reading.samples import MOST_RELATIVE, Average, Samples
from surgbench.reports.statistics import pairwise, ranking, within
from surgbench.reports.statistics.deciding import Decision as Decision
from surgbench.reports.statistics.deciding import better, decide
from surgbench.reports.statistics.stress import stressed


class Criteria(Settings):
    """How to judge. Algorithms count as equivalent only within a `margin`, in the metric's unit.

    With a `control`, the verdict is about that algorithm. Differences up to `tolerance` are ties,
    and `average` stands for the runs on an instance. Left as None, both choices are tried.
    """

    alpha: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    margin: Annotated[float | None, Field(gt=0)] = None
    seed: Annotated[int, Field(ge=0)] = 0
    control: str | None = None
    tolerance: Annotated[float | None, Field(ge=0)] = None
    average: Average | None = None


Value = TypeVar("Value")


class _Lazy(Generic[Value]):
    """A field that, unless it is given, the method `_NAME` computes when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, owner: Any, kind: type | None = None) -> Value:
        if owner is not None and self._name not in vars(owner):
            vars(owner)[self._name] = getattr(owner, f"_{self._name}")()
        return cast(Value, self if owner is None else vars(owner)[self._name])

    def __set__(self, owner: Any, value: Value) -> None:
        if value is not self:
            vars(owner)[self._name] = value


@dataclass(frozen=True)
class Comparison:
    """Rank 1 is the best. The rank tests are None without two algorithms and two full blocks.

    `wilcoxon` and `mann_whitney` are on raw values, so across instances they depend on each one's
    unit. `paired`, `control` and `decisions` do not. Each is computed when it is first read.
    """

    samples: Samples
    criteria: Criteria
    mean_ranks: _Lazy[dict[str, float]] = _Lazy()
    mann_whitney: _Lazy[list[pairwise.MannWhitney]] = _Lazy()
    mann_whitney_by_instance: _Lazy[dict[str, list[pairwise.MannWhitney]]] = _Lazy()
    wilcoxon: _Lazy[list[pairwise.Wilcoxon]] = _Lazy()
    friedman: _Lazy[ranking.Friedman | None] = _Lazy()
    iman_davenport: _Lazy[ranking.ImanDavenport | None] = _Lazy()
    nemenyi: _Lazy[ranking.Nemenyi | None] = _Lazy()
    planned: pairwise.Pairs | None = None
    #: The order of the algorithms in tables and figures, if the user has stated one.
    stated_order: Sequence[str] = ()

    def _mean_ranks(self) -> dict[str, float]:
        return dict(self.samples.mean_ranks.sort_values(kind="stable").to_dict())

    @property
    def order(self) -> list[str]:
        """The algorithms as every table and figure lists them: as stated, or else as ranked."""
        stated = [name for name in self.stated_order if name in self.ranked]
        return list(dict.fromkeys([*stated, *self.ranked]))

    @property
    def ranked(self) -> list[str]:
        """The algorithms with the best mean rank first."""
        return list(self.mean_ranks) or self.samples.algorithms

    @cached_property
    def reference(self) -> str:
        """What the others are set against: the control, one that beats all, or the best rank."""
        if (control := self.criteria.control) and control in self.order:
            return control
        wins = Counter(own.winner for own in self.decisions)
        return next((n for n in self.ranked if wins[n] == len(self.ranked) - 1), self.ranked[0])

    def _mann_whitney(self) -> list[pairwise.MannWhitney]:
        return pairwise.mann_whitney(self.samples.blocks)

    def _mann_whitney_by_instance(self) -> dict[str, list[pairwise.MannWhitney]]:
        return {
            instance: pairwise.mann_whitney(runs)
            for instance, runs in self.samples.values.groupby("instance", sort=False)
            if self.samples.several and len(runs) > 1
        }

    def _wilcoxon(self) -> list[pairwise.Wilcoxon]:
        return pairwise.wilcoxon(self._differences(False), self.criteria.alpha, self.criteria.seed)

    @cached_property
    def paired(self) -> list[pairwise.Wilcoxon]:
        """As `wilcoxon`; across instances, on differences in percent of the pair's mean."""
        if not self.samples.relative:
            return self.wilcoxon
        alpha, seed = self.criteria.alpha, self.criteria.seed
        return pairwise.wilcoxon(self._differences(True), alpha, seed, MOST_RELATIVE)

    @cached_property
    def bayesian(self) -> list[pairwise.Bayesian]:
        if not self.criteria.margin:
            return []
        sign = 1 if self.samples.metric.maximize else -1
        gains = {pair: sign * some for pair, some in self._differences(False).items()}
        return pairwise.bayesian(gains, self.criteria.margin, self.criteria.seed)

    def _friedman(self) -> ranking.Friedman | None:
        if not self.samples.has_blocks or min(self.samples.independent_ranks.shape) < 2:
            return None
        return ranking.friedman(self.samples.independent_ranks)

    def _iman_davenport(self) -> ranking.ImanDavenport | None:
        return ranking.iman_davenport(self.friedman, len(self.order)) if self.friedman else None

    def _nemenyi(self) -> ranking.Nemenyi | None:
        return (
            ranking.nemenyi(self.samples.independent_ranks, self.criteria.alpha)
            if self.friedman
            else None
        )

    @cached_property
    def control(self) -> list[ranking.AgainstControl]:
        if self.criteria.control not in self.mean_ranks or not self.friedman:
            return []
        return ranking.against_control(self.samples.independent_ranks[self.order], self.reference)

    @cached_property
    def decisions(self) -> list[Decision]:
        """For the planned pairs, or those of the control, or else for all."""
        samples, criteria = self.samples, self.criteria
        pairs = self._pairs()
        if criteria.control in samples.algorithms and not self.planned:
            pairs = [(criteria.control, name) for name in self.order if name != criteria.control]
        stated = {name for name in ("tolerance", "average") if getattr(criteria, name) is not None}
        return stressed(decide(samples, pairs, criteria.alpha), samples, criteria.alpha, stated)

    def instance_tests(self, a: str, b: str) -> dict[str, Decision]:
        """Two algorithms on each instance alone. With several instances, no test is adjusted."""
        if (a, b) not in self._instance_tests:
            self._instance_tests[a, b] = self._tested_on_instances(a, b)
        return self._instance_tests[a, b]

    @cached_property
    def _instance_tests(self) -> dict[tuple[str, str], dict[str, Decision]]:
        return {}

    def _tested_on_instances(self, a: str, b: str) -> dict[str, Decision]:
        samples = self.samples
        if not samples.several:
            return {samples.instances[0]: own} if (own := self.decision(a, b)) else {}
        if not samples.has_runs and samples.deviations is None:
            return {}
        found = {}
        for name in samples.instances:
            test = within.on_instances(samples, a, b, [name], samples.shares_luck)
            winner = better(a, b, test.lean, samples) if test.p < self.criteria.alpha else None
            if test.blocks:
                found[name] = Decision(a, b, test.blocks, test.p, winner, None, p=test.p)
        return found

    def decision(self, a: str, b: str) -> Decision | None:
        """The verdict on two algorithms, if it has one."""
        return self._by_pair.get((a, b)) or self._by_pair.get((b, a))

    @cached_property
    def _by_pair(self) -> dict[tuple[str, str], Decision]:
        return {(own.a, own.b): own for own in self.decisions}

    @cached_property
    def by_dimension(self) -> dict[int, "Comparison"]:
        """Each dimension's own comparison, if some function has several dimensions."""
        instances = defaultdict(list)
        for name, (_, dimension) in self.samples.dimensions.items():
            instances[dimension].append(name)
        return {
            dimension: Comparison(
                self.samples.on(names),
                self.criteria,
                planned=self.planned,
                stated_order=self.stated_order,
            )
            for dimension, names in sorted(instances.items())
            if len(instances) > 1
        }

    def beats(self, a: str, b: str) -> bool:
        found = self.decision(a, b)
        return found is not None and found.winner == a

    def pair(self, a: str, b: str, relative: bool = False) -> pairwise.Wilcoxon | None:
        """The test of two algorithms in `wilcoxon`, or in `paired`, whichever it lists first."""
        tests = self.paired if relative else self.wilcoxon
        return next((test for test in tests if {test.a, test.b} == {a, b}), None)

    def winner(self, test: pairwise.Wilcoxon) -> str | None:
        """The better of a pair, if the Holm-adjusted test is significant."""
        if test.p_holm >= self.criteria.alpha or test.lower is None:
            return None
        higher = test.b if test.lower == test.a else test.a
        return higher if self.samples.metric.maximize else test.lower

    def describe(self) -> pd.DataFrame:
        """Descriptive statistics of the blocks, as in the study's Table 8. NaN is undefined."""
        with np.errstate(invalid="ignore"):
            table = self.samples.blocks.agg(["count", "min", "median", "mean", "std", "max"]).T
        table["cv"] = 100 * table["std"] / table["mean"].abs().where(lambda mean: mean > 0)
        return table.assign(rank=pd.Series(self.mean_ranks, dtype=float))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None for whatever is undefined or infinite."""
        described = self.describe() if self.samples.algorithms else pd.DataFrame()
        tests = {name: getattr(self, name) for name in ("friedman", "iman_davenport", "nemenyi")}
        lists = ("mann_whitney", "control", "bayesian", "decisions")
        found = {
            "metric": self.samples.metric.label,
            "maximize": self.samples.metric.maximize,
            "alpha": self.criteria.alpha,
            "blocks": f"{self.samples.block_name}s",
            "descriptives": described.to_dict("index"),
            "mean_ranks": self.mean_ranks,
            **{name: test and asdict(test) for name, test in tests.items()},
            **{
                name: [asdict(test) | {"better": self.winner(test)} for test in getattr(self, name)]
                for name in ("wilcoxon", "paired")
            },
            **{name: list(map(asdict, getattr(self, name))) for name in lists},
            "by_dimension": {
                str(dimension): {
                    "mean_ranks": own.mean_ranks,
                    "decisions": list(map(asdict, own.decisions)),
                }
                for dimension, own in self.by_dimension.items()
            },
            "mann_whitney_by_instance": {
                instance: list(map(asdict, some))
                for instance, some in self.mann_whitney_by_instance.items()
            },
        }
        return {key: _finite(value) for key, value in found.items()}

    def _pairs(self) -> pairwise.Pairs:
        pairs, names = combinations(self.samples.algorithms, 2), set(self.samples.algorithms)
        return [pair for pair in self.planned or pairs if names.issuperset(pair)]

    def _differences(self, relative: bool) -> pairwise.Differences:
        pairs = self._pairs() if self.samples.has_blocks else []
        columns = (
            self.samples.independent_differences(pairs, relative).to_numpy().T if pairs else []
        )
        every = {pair: own[~np.isnan(own)] for pair, own in zip(pairs, columns, strict=True)}
        return {pair: some for pair, some in every.items() if len(some)}


def compare(
    samples: Samples | pd.DataFrame,
    criteria: Criteria | None = None,
    pairs: pairwise.Pairs | None = None,
    order: Sequence[str] = (),
) -> Comparison:
    """Every statistic. No test pools runs across instances. A frame is read by `read_samples`.

    `pairs` limits the paired tests, and so Holm's adjustment, to those that were planned.
    """
    samples = samples if isinstance(samples, Samples) else read_samples(samples)
    criteria, names = criteria or Criteria(), list(samples.values)
    if criteria.control is not None and criteria.control not in names:
        raise InputError(
            f"unknown control '{criteria.control}'. {suggest(criteria.control, names)}"
        )
    if criteria.tolerance:
        samples = samples.within(criteria.tolerance)
    if criteria.average:
        samples = replace(samples, average=criteria.average)
    return Comparison(samples, criteria, planned=pairs, stated_order=order)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
