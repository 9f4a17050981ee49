"""All the statistics of one metric."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from surgbench.core.settings import Settings
from surgbench.reports.reading.samples import Samples
from surgbench.reports.statistics import pairwise, ranking


class Criteria(Settings):
    """How to judge. Algorithms count as equivalent only within a `margin`, in the metric's unit."""

    alpha: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    margin: Annotated[float | None, Field(gt=0)] = None
    seed: Annotated[int, Field(ge=0)] = 0


@dataclass(frozen=True)
class Comparison:
    """Rank 1 is the best. The rank tests are None without two algorithms and two full blocks."""

    samples: Samples
    criteria: Criteria
    mean_ranks: dict[str, float]
    mann_whitney: list[pairwise.MannWhitney]
    mann_whitney_by_instance: dict[str, list[pairwise.MannWhitney]]
    wilcoxon: list[pairwise.Wilcoxon]
    friedman: ranking.Friedman | None
    iman_davenport: ranking.ImanDavenport | None
    nemenyi: ranking.Nemenyi | None

    def pair(self, a: str, b: str) -> pairwise.Wilcoxon | None:
        """The paired test of two algorithms, whichever it lists first."""
        return next((test for test in self.wilcoxon if {test.a, test.b} == {a, b}), None)

    def winner(self, test: pairwise.Wilcoxon) -> str | None:
        """The better of a pair, if the Holm-adjusted test is significant."""
        if test.p_holm >= self.criteria.alpha or test.lower is None:
            return None
        higher = test.b if test.lower == test.a else test.a
        return higher if self.samples.metric.maximize else test.lower

    def describe(self) -> pd.DataFrame:
        """Descriptive statistics of the blocks, as in the study's Table 8. NaN is undefined."""
        blocks = self.samples.blocks
        table = blocks.agg(["count", "min", "median", "mean", "std", "max"]).T
        table["cv"] = 100 * table["std"] / table["mean"].abs().where(lambda mean: mean > 0)
        return table.assign(rank=pd.Series(self.mean_ranks, dtype=float))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None for whatever is undefined."""
        described = self.describe().astype(object) if self.samples.algorithms else pd.DataFrame()
        tests = {name: getattr(self, name) for name in ("friedman", "iman_davenport", "nemenyi")}
        return {
            "metric": self.samples.metric.label,
            "maximize": self.samples.metric.maximize,
            "alpha": self.criteria.alpha,
            "blocks": f"{self.samples.block_name}s",
            "descriptives": described.where(described.notna(), None).to_dict("index"),
            "mean_ranks": self.mean_ranks,
            **{name: test and asdict(test) for name, test in tests.items()},
            "wilcoxon": [asdict(test) | {"better": self.winner(test)} for test in self.wilcoxon],
            "mann_whitney": list(map(asdict, self.mann_whitney)),
            "mann_whitney_by_instance": {
                instance: list(map(asdict, some))
                for instance, some in self.mann_whitney_by_instance.items()
            },
        }


def compare(
    samples: Samples, criteria: Criteria | None = None, pairs: pairwise.Pairs | None = None
) -> Comparison:
    """Compute every statistic. No test pools runs across instances.

    `pairs` limits the paired tests, and so Holm's adjustment, to those that were planned.
    """
    criteria, blocks = criteria or Criteria(), samples.blocks
    ranks = blocks.dropna().rank(axis=1, ascending=not samples.metric.maximize)
    mean_ranks = ranks.mean().dropna().sort_values(kind="stable").to_dict()
    friedman = ranking.friedman(ranks) if min(ranks.shape) > 1 else None
    by_instance = {
        instance: pairwise.mann_whitney(runs)
        for instance, runs in samples.values.groupby("instance")
        if len(samples.instances) > 1 and len(runs) > 1
    }
    return Comparison(
        samples,
        criteria,
        mean_ranks,
        pairwise.mann_whitney(blocks),
        by_instance,
        pairwise.wilcoxon(blocks, criteria.alpha, criteria.seed, pairs),
        friedman,
        ranking.iman_davenport(friedman, ranks.shape[1]) if friedman else None,
        ranking.nemenyi(ranks, criteria.alpha) if friedman else None,
    )
