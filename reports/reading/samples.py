"""One metric's values by instance, replication and algorithm, and the blocks that tests pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from surgbench.core import InputError, Metric
from surgbench.core.errors import suggest
from surgbench.core.naming import natural
from surgbench.core.results import KEY, Results

#: Two values can differ by no more than this, in percent of their mean size.
MOST_RELATIVE = 200.0
# An infeasible run ranks last on every metric but these.
_SAID_OF_ANY_RUN = ("cpu_seconds", "evaluations", "completions", "feasible", "violation")


@dataclass(frozen=True)
class Samples:
    """`values` has a row for each instance and replication and a column for each algorithm.

    A failed or missing run is NaN. One that found nothing feasible is infinitely bad.
    """

    values: pd.DataFrame
    metric: Metric

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, column: str, metric: Metric) -> "Samples":
        """From a long table with the columns `instance`, `replication` and `algorithm`."""
        rounded = frame[column].astype(float).map(_twelve_digits)
        wide = frame.assign(value=rounded).pivot(index=KEY[:2], columns=KEY[2], values="value")
        wide = wide.sort_index(key=lambda level: level.map(natural))
        return cls(wide[list(frame["algorithm"].unique())], metric)

    @classmethod
    def from_results(cls, results: Results, name: str | None = None) -> "Samples":
        """One metric of a study; by default, its problem's objective."""
        runs, name = results.runs, name or results.objective
        numeric = [column for column in runs.select_dtypes("number") if column not in KEY]
        if name not in numeric and name != results.objective:
            raise InputError(f"the runs have no metric '{name}'. {suggest(name, numeric)}")
        kept, metric = runs.reindex(columns=[*KEY, name]), results.metric(name)
        kept[name] = kept[name].astype(float).clip(metric.floor).where(runs["status"] != "failed")
        if name not in _SAID_OF_ANY_RUN:
            kept.loc[runs["status"] == "infeasible", name] = -np.inf if metric.maximize else np.inf
        samples = cls.from_frame(kept, name, metric)
        return cls(samples.values[list(results.algorithms)], samples.metric)

    @cached_property
    def algorithms(self) -> list[str]:
        """Those with at least one value."""
        return list(self.values.dropna(axis=1, how="all").columns)

    @cached_property
    def instances(self) -> list[str]:
        return list(self.values.index.unique("instance"))

    @property
    def several(self) -> bool:
        """Whether there are several instances, which then are the blocks."""
        return len(self.instances) > 1

    @property
    def relative(self) -> bool:
        """Whether differences are percentages, since each instance may have a unit of its own."""
        return self.several and self.metric.unit != "%"

    @property
    def block_name(self) -> str:
        return "instance" if self.several else "replication"

    @cached_property
    def shared(self) -> pd.DataFrame:
        """The runs behind the blocks. An instance keeps the replications that all its algorithms
        have.
        """
        values = self.values[self.algorithms].dropna(how="all")
        if not self.several:
            return values
        present = values.notna()
        return values[(present == present.groupby("instance").transform("any")).all(axis=1)]

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """Replications, or with several instances each one's mean over shared replications."""
        unbounded, finite = self._parts
        return finite.mask(unbounded > 0, np.inf).mask(unbounded < 0, -np.inf)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """1 is the best, in each block that all completed. Fewer infinite runs come first."""
        unbounded, finite = (part.dropna() for part in self._parts)
        keys = unbounded.rank(axis=1, method="dense") * (finite.shape[1] + 1) + finite.rank(axis=1)
        return keys.rank(axis=1, ascending=not self.metric.maximize)

    def differences(self, a: str, b: str, relative: bool) -> pd.Series:
        """`a` minus `b` in the blocks that they share; if `relative`, in percent of their mean
        size.
        """
        leads, (first, second) = ((part[a].to_numpy(), part[b].to_numpy()) for part in self._parts)
        found, most = first - second, np.inf
        if relative:
            size = (abs(first) + abs(second)) / 200
            # Rounded, so that the last digits, which do depend on the unit, break no tie.
            found = np.sign(found) * (abs(found) / np.where(size > 0, size, 1)).round(7).clip(1e-7)
            most = MOST_RELATIVE
        lead = np.subtract(*leads)
        found = np.select([lead > 0, lead < 0], [most, -most], found)
        return pd.Series(found, self.blocks.index)[~np.isnan(lead)]

    @cached_property
    def comparable(self) -> tuple[pd.DataFrame, str]:
        """Every run on one scale that no instance's unit can change, and that scale's name."""
        values, label = self.values[self.algorithms], self.metric.label
        if not self.relative:
            return values, label + (f" ({self.metric.unit})" if self.metric.unit else "")
        finite = values.where(np.isfinite(values))
        low, high = (
            finite.agg(end, axis=1).groupby("instance").transform(end) for end in ("min", "max")
        )
        best, sign = (high, -1) if self.metric.maximize else (low, 1)
        distance = sign * values.sub(best.fillna(0), axis=0)
        if low.min() > 0 and (high / low).median() > 100:
            with np.errstate(invalid="ignore"):
                decades = sign * np.log10(values.div(best.fillna(1), axis=0))
            return decades.mask(
                np.isinf(values), distance
            ), f"{label}, decades from the instance's best run"
        if low.min() > 0:
            return 100 * distance.div(
                best.fillna(1), axis=0
            ), f"{label}, % from the instance's best run"
        spread = (high - low).where(high > low, 1)
        return distance.div(
            spread, axis=0
        ), f"{label}, from the instance's best run (0) to its worst (1)"

    @cached_property
    def _parts(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By block: the signed share of infinite runs, and the mean of the others."""
        values = self.shared
        infinite = np.isinf(values)
        unbounded, finite = np.sign(values) * infinite, values.mask(infinite)
        if self.several:
            unbounded, finite = (
                part.groupby("instance", sort=False).mean() for part in (unbounded, finite)
            )
        else:
            unbounded, finite = (part.droplevel("instance") for part in (unbounded, finite))
        return unbounded, finite.fillna(0 * unbounded).map(_twelve_digits).astype(float)


def _twelve_digits(value: float) -> float:
    """So that a rounding error is a tie and not a win."""
    return float(f"{value:.12g}")
