"""All the statistics of one metric, and the decisions that a verdict rests on."""

import math
from dataclasses import asdict, dataclass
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
from surgbench.reports.reading.samples import MOST_RELATIVE, Samples
from surgbench.reports.statistics import pairwise, ranking


class Criteria(Settings):
    """How to judge. Algorithms count as equivalent only within a `margin`, in the metric's unit.

    With a `control`, the verdict is about that algorithm.
    """

    alpha: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    margin: Annotated[float | None, Field(gt=0)] = None
    seed: Annotated[int, Field(ge=0)] = 0
    control: str | None = None


@dataclass(frozen=True)
class Decision:
    """The verdict on one pair. `needed` is about how many blocks would decide an undecided one."""

    a: str
    b: str
    pairs: int
    p_holm: float
    winner: str | None
    needed: int | None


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

    def _mean_ranks(self) -> dict[str, float]:
        return dict(self.samples.ranks.mean().dropna().sort_values(kind="stable").to_dict())

    @property
    def order(self) -> list[str]:
        """The algorithms as every table and figure lists them: the best rank first."""
        return list(self.mean_ranks) or self.samples.algorithms

    @property
    def reference(self) -> str:
        """What the others are set against: the control, or else the first in rank."""
        control = self.criteria.control
        return control if control and control in self.order else self.order[0]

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
        return ranking.friedman(self.samples.ranks) if min(self.samples.ranks.shape) > 1 else None

    def _iman_davenport(self) -> ranking.ImanDavenport | None:
        return ranking.iman_davenport(self.friedman, len(self.order)) if self.friedman else None

    def _nemenyi(self) -> ranking.Nemenyi | None:
        return ranking.nemenyi(self.samples.ranks, self.criteria.alpha) if self.friedman else None

    @cached_property
    def control(self) -> list[ranking.AgainstControl]:
        if self.criteria.control not in self.mean_ranks:
            return []
        return ranking.against_control(self.samples.ranks[self.order], self.reference)

    @cached_property
    def decisions(self) -> list[Decision]:
        """By the post-hoc tests if there is a control, and else by the paired tests."""
        if not self.control:
            return [
                self._decide(t.a, t.b, t.pairs, t.p, t.p_holm, self.winner(t), len(self.paired))
                for t in self.paired
            ]
        blocks, tests, ours = len(self.samples.ranks), len(self.control), self.reference
        # The normal approximation would call four wins out of four significant.
        enough = blocks >= pairwise.fewest_blocks(tests, self.criteria.alpha)
        found = []
        for t in self.control:
            ahead = ours if t.z > 0 else t.algorithm
            winner = ahead if enough and t.p_holm < self.criteria.alpha else None
            found.append(self._decide(ours, t.algorithm, blocks, t.p, t.p_holm, winner, tests))
        return found

    def decision(self, a: str, b: str) -> Decision | None:
        """The verdict on two algorithms, if it has one."""
        return next((found for found in self.decisions if {found.a, found.b} == {a, b}), None)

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
            "mann_whitney_by_instance": {
                instance: list(map(asdict, some))
                for instance, some in self.mann_whitney_by_instance.items()
            },
        }
        return {key: _finite(value) for key, value in found.items()}

    def _differences(self, relative: bool) -> pairwise.Differences:
        names = self.samples.algorithms
        wanted = [
            pair for pair in self.planned or combinations(names, 2) if set(pair) <= set(names)
        ]
        every = {pair: self.samples.differences(*pair, relative).to_numpy() for pair in wanted}
        return {pair: some for pair, some in every.items() if len(some)}

    def _decide(
        self, a: str, b: str, pairs: int, p: float, p_holm: float, winner: str | None, tests: int
    ) -> Decision:
        needed = None if winner else pairwise.blocks_to_decide(p, pairs, tests, self.criteria.alpha)
        return Decision(a, b, pairs, p_holm, winner, needed)


def compare(
    samples: Samples | pd.DataFrame,
    criteria: Criteria | None = None,
    pairs: pairwise.Pairs | None = None,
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
    return Comparison(samples, criteria, planned=pairs)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
