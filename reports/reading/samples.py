"""One metric's values by instance, replication and algorithm, and the blocks that tests pair."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from surgbench.core import InputError, Metric
from surgbench.core.errors import suggest
from surgbench.core.results import KEY, Results


@dataclass(frozen=True)
class Samples:
    """`values` has a row for each instance and replication and a column for each algorithm.

    A failed or missing run is NaN.
    """

    values: pd.DataFrame
    metric: Metric

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, column: str, metric: Metric) -> "Samples":
        """From a long table with the columns `instance`, `replication` and `algorithm`."""
        # Twelve digits, so that a rounding error is a tie and not a win.
        rounded = frame[column].astype(float).map(lambda value: float(f"{value:.12g}"))
        wide = frame.assign(value=rounded).pivot(index=KEY[:2], columns=KEY[2], values="value")
        return cls(wide[list(frame["algorithm"].unique())], metric)

    @classmethod
    def from_results(cls, results: Results, name: str | None = None) -> "Samples":
        """One metric of a study; by default, its problem's objective."""
        runs, name = results.runs, name or results.objective
        numeric = [column for column in runs.select_dtypes("number") if column not in KEY]
        if name not in numeric and name != results.objective:
            raise InputError(f"the runs have no metric '{name}'. {suggest(name, numeric)}")
        kept = runs.reindex(columns=[*KEY, name])
        kept[name] = kept[name].where(runs["status"] == "ok")
        samples = cls.from_frame(kept, name, results.metric(name))
        return cls(samples.values[list(results.algorithms)], samples.metric)

    @cached_property
    def algorithms(self) -> list[str]:
        """Those with at least one value."""
        return list(self.values.dropna(axis=1, how="all").columns)

    @cached_property
    def instances(self) -> list[str]:
        return list(self.values.index.unique("instance"))

    @property
    def block_name(self) -> str:
        return "instance" if len(self.instances) > 1 else "replication"

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """Replications, or with several instances each one's mean over shared replications."""
        values = self.values[self.algorithms]
        if len(self.instances) == 1:
            return values.droplevel("instance")
        present = values.notna()
        attempted = present.groupby("instance").transform("any")
        means = values[(present == attempted).all(axis=1)].groupby("instance").mean()
        return means.map(lambda value: float(f"{value:.12g}"))

    @cached_property
    def comparable(self) -> tuple[pd.DataFrame, str]:
        """Every run on one scale for plotting, and that scale's name."""
        values, unit = self.values[self.algorithms], self.metric.unit
        if len(self.instances) == 1 or unit == "%" or not (values.min().min() > 0):
            return values, self.metric.label + (f" ({unit})" if unit else "")
        pick = "max" if self.metric.maximize else "min"
        best = values.agg(pick, axis=1).groupby("instance").transform(pick)
        distance = 100 * values.sub(best, axis=0).abs().div(best, axis=0)
        return distance, f"{self.metric.label}, % from the instance's best run"
