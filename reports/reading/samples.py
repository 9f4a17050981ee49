"""One metric's values by instance, replication and algorithm, and the blocks that tests pair."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from surgbench.core import InputError, Metric
from surgbench.core.arrays import Floats
from surgbench.core.errors import suggest
from surgbench.core.naming import function_and_dimension, natural
from surgbench.core.results import KEY, Results
from surgbench.reports.reading import pairing

#: Two values can differ by no more than this, in percent of their mean size.
MOST_RELATIVE = 200.0
# An infeasible run ranks last on every metric but these.
_SAID_OF_ANY_RUN = (
    "cpu_seconds",
    "evaluations",
    "completions",
    "feasible",
    "violation",
    "violations",
)
Average = Literal["mean", "median"]


@dataclass(frozen=True)
class Samples:
    """`values` has a row for each instance and replication and a column for each algorithm.

    A failed or missing run is NaN. One that found nothing feasible is infinitely bad.
    """

    values: pd.DataFrame
    metric: Metric
    #: Whether the runs of one replication belong together. With None, their values decide.
    paired: bool | None = None
    #: Where values are means of so many `runs`: their standard deviations, in the same layout.
    deviations: pd.DataFrame | None = None
    runs: int | None = None
    #: Values that differ by no more than this are equal.
    tolerance: float = 0.0
    #: What stands for an algorithm's runs on an instance.
    average: Average = "mean"
    #: Where the means are of different numbers of runs: those numbers, in the same layout.
    run_counts: pd.DataFrame | None = None
    #: The function and the dimension of each instance whose name does not show them.
    stated_dimensions: Mapping[str, tuple[str, int]] = field(default_factory=dict)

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
            reasons = [found.text for found in results.findings if found.withdraws == name]
            hint = " ".join(reasons) or suggest(name, numeric)
            raise InputError(f"the runs have no metric '{name}'. {hint}")
        kept, metric = runs.reindex(columns=[*KEY, name]), results.metric(name)
        kept[name] = kept[name].astype(float).clip(metric.floor).where(runs["status"] != "failed")
        if (
            (stop := results.stopping_error)
            and name in ("value", "gap_to_optimum")
            and "gap_to_optimum" in runs
        ):
            # How far a run overshot the error at which it was stopped is luck.
            gaps = runs["gap_to_optimum"].where(runs["gap_to_optimum"] <= stop, 0.0)
            kept[name] = (kept[name] + (gaps if metric.maximize else -gaps)).clip(metric.floor)
        if name not in _SAID_OF_ANY_RUN:
            kept.loc[runs["status"] == "infeasible", name] = -np.inf if metric.maximize else np.inf
        if name != results.objective:  # Some instances may lack a measure, such as IGD+.
            kept = kept[runs[name].notna().groupby(runs["instance"]).transform("any")]
        values = cls.from_frame(kept, name, metric).values.reindex(columns=list(results.algorithms))
        # Pairing would cost the runs that lack a partner, which pays only if they share their luck.
        paired = not pairing.differ_in_number(values) or pairing.move_together(values)
        return cls(values, metric, paired)

    def on(self, instances: Sequence[str]) -> "Samples":
        """The same samples on some of the instances."""
        return self._changed(lambda rows: rows[rows.index.isin(instances, level="instance")])

    def renamed(self, instances: Mapping[str, str]) -> "Samples":
        return self._changed(lambda rows: rows.rename(index=instances, level="instance"))

    def with_names(self, algorithms: Mapping[str, str]) -> "Samples":
        return self._changed(lambda rows: rows.rename(columns=algorithms))

    def of(self, algorithms: Sequence[str]) -> "Samples":
        """The same samples of some of the algorithms."""
        return self._changed(lambda rows: rows[list(algorithms)].dropna(how="all"))

    def _changed(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Samples":
        frames = {name: getattr(self, name) for name in ("values", "deviations", "run_counts")}
        return replace(
            self, **{name: change(own) for name, own in frames.items() if own is not None}
        )

    def within(self, tolerance: float) -> "Samples":
        """With values under a tolerance as zero, and differences under it as ties."""
        values = self.values.mask(self.values.abs() <= tolerance, 0.0)
        return replace(self, values=values, tolerance=tolerance)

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

    @cached_property
    def has_runs(self) -> bool:
        """Whether some instance has more than one value of an algorithm."""
        return len(self.values) > len(self.instances)

    @property
    def relative(self) -> bool:
        """Whether differences are percentages, since each instance may have a unit of its own."""
        return self.several and self.metric.unit != "%"

    @property
    def block_name(self) -> str:
        return "instance" if self.several else "replication"

    @cached_property
    def why_unpaired(self) -> str:
        """What in the values speaks against pairing the runs, if anything does."""
        if self.has_runs and pairing.differ_in_number(self.values):
            counts = self.values.groupby("instance").count()
            if (counts.nunique(axis=1) == 1).all():
                return "the algorithms number their runs differently"
            return "the algorithms have different numbers of runs"
        if self.has_runs and pairing.are_sorted(self.values):
            return "each algorithm's runs are sorted"
        return ""

    @property
    def is_paired(self) -> bool:
        return not self.why_unpaired if self.paired is None else self.paired

    @property
    def has_blocks(self) -> bool:
        """False for unpaired runs on one instance, where no two values belong together."""
        return self.several or self.is_paired

    @cached_property
    def shares_luck(self) -> bool:
        """Whether paired runs rise and fall together, as those on one sample of data do."""
        return self.is_paired and self.has_runs and pairing.move_together(self.values)

    @cached_property
    def shared(self) -> pd.DataFrame:
        """The runs behind the blocks. If they are paired, an instance keeps the replications that
        all its algorithms have.
        """
        values = self.values[self.algorithms].dropna(how="all")
        if not self.several or not self.is_paired:
            return values
        present = values.notna()
        return values[(present == present.groupby("instance").transform("any")).all(axis=1)]

    @cached_property
    def by_instance(self) -> dict[str, dict[str, Floats]]:
        """Each algorithm's runs, with NaN for those that it lacks."""
        runs = self.values[self.algorithms].groupby("instance", sort=False)
        return {name: dict(zip(own, own.to_numpy(float).T, strict=True)) for name, own in runs}

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """Replications, or with several instances each one's average over its runs."""
        unbounded, finite = self._parts
        return finite.mask(unbounded > 0, np.inf).mask(unbounded < 0, -np.inf)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """1 is the best, in each block that all completed. Fewer infinite runs come first."""
        unbounded, finite = (part.dropna() for part in self._parts)
        if self.tolerance and len(finite):
            finite = finite.apply(
                lambda row: levelled(row.to_numpy(), self.tolerance),
                axis=1,
                result_type="broadcast",
            )
        keys = unbounded.rank(axis=1, method="dense") * (finite.shape[1] + 1) + finite.rank(axis=1)
        return keys.rank(axis=1, ascending=not self.metric.maximize)

    @cached_property
    def mean_ranks(self) -> pd.Series:
        """Without blocks, the mean over every way to pair the runs."""
        if self.has_blocks:
            return self.ranks.mean().dropna()
        sign = -1 if self.metric.maximize else 1
        runs = {name: np.sort(sign * own.dropna()) for name, own in self.shared.items()}

        def behind(own: Floats, other: Floats) -> float:
            ends = np.searchsorted(other, own, "left") + np.searchsorted(other, own, "right")
            return float(ends.mean() / 2 / len(other))

        ranks = {
            name: 0.5 + sum(behind(runs[name], other) for other in runs.values()) for name in runs
        }
        return pd.Series(ranks, dtype=float)

    @cached_property
    def dimensions(self) -> dict[str, tuple[str, int]]:
        """Each instance's function and dimension. Empty unless a function has several."""
        found = {
            name: own
            for name in self.instances
            if (own := self.stated_dimensions.get(name) or function_and_dimension(name))
        }
        return found if len({own[0] for own in found.values()}) < len(found) else {}

    @cached_property
    def functions(self) -> pd.Index:
        """The function of each block. Its blocks are not independent, so a test counts it once."""
        return self.blocks.index.map(lambda name: self.dimensions.get(name, (name,))[0])

    @cached_property
    def independent_ranks(self) -> pd.DataFrame:
        """`ranks`, with one row for each function: the mean over its dimensions."""
        if not self.dimensions:
            return self.ranks
        return self.ranks.groupby(dict(zip(self.blocks.index, self.functions, strict=True))).mean()

    def differences(self, a: str, b: str, relative: bool) -> pd.Series:
        """`a` minus `b` in the blocks that they share; if `relative`, in percent of their mean
        size.
        """
        return pd.Series(self._subtracted([(a, b)], relative)[:, 0], self.blocks.index).dropna()

    def independent_differences(
        self, pairs: Sequence[tuple[str, str]], relative: bool
    ) -> pd.DataFrame:
        """`differences` with a column for each pair, and a mean over each function's dimensions."""
        found = pd.DataFrame(self._subtracted(pairs, relative), self.blocks.index)
        return (
            found.groupby(self.functions, sort=False).mean().round(9) if self.dimensions else found
        )

    def _subtracted(self, pairs: Sequence[tuple[str, str]], relative: bool) -> Floats:
        place = {name: at for at, name in enumerate(self.algorithms)}
        a, b = ([place[pair[side]] for pair in pairs] for side in (0, 1))
        unbounded, finite = (part.to_numpy(float) for part in self._parts)
        first, second = finite[:, a], finite[:, b]
        found, most = np.where(abs(first - second) <= self.tolerance, 0.0, first - second), np.inf
        if relative:
            size = (abs(first) + abs(second)) / 200
            # Rounded, so that the last digits, which do depend on the unit, break no tie.
            found = np.sign(found) * (abs(found) / np.where(size > 0, size, 1)).round(7).clip(1e-7)
            most = MOST_RELATIVE
        lead = unbounded[:, a] - unbounded[:, b]
        return np.select([lead > 0, lead < 0, lead == 0], [most, -most, found], np.nan)

    @cached_property
    def comparable(self) -> tuple[pd.DataFrame, str]:
        """Every run on one scale that no instance's unit can change, and that scale's name."""
        values, label = self.values[self.algorithms], self.metric.label
        if not self.relative:
            return values, label + (f" ({self.metric.unit})" if self.metric.unit else "")
        finite = values.where(np.isfinite(values))
        low, high = finite.min(axis=1), finite.max(axis=1)
        # A hard replication is no fault of an algorithm, so each is set against its own best.
        origin = "the best run of the same replication"
        if not self.shares_luck:
            low, high = (
                low.groupby("instance").transform("min"),
                high.groupby("instance").transform("max"),
            )
            origin = f"the best {'run' if self.has_runs else 'value'} on the instance"
        best, sign = (high, -1) if self.metric.maximize else (low, 1)
        distance = sign * values.sub(best.fillna(0), axis=0)
        if low.min() > 0 and (high / low).median() > 100:
            with np.errstate(invalid="ignore"):
                decades = sign * np.log10(values.div(best.fillna(1), axis=0))
            return decades.mask(
                np.isinf(values), distance
            ), f"{label}, in powers of ten from {origin}"
        if low.min() > 0:
            return 100 * distance.div(best.fillna(1), axis=0), f"{label}, in % from {origin}"
        spread = (high - low).where(high > low, 1)
        return distance.div(spread, axis=0), f"{label}, from {origin} (0) to the worst (1)"

    @cached_property
    def _parts(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By block: the signed share of infinite runs, and the average of the others."""
        values = self.shared
        infinite = np.isinf(values)
        unbounded, finite = np.sign(values) * infinite, values.mask(infinite)
        if self.several:
            unbounded = unbounded.groupby("instance", sort=False).mean()
            finite = finite.groupby("instance", sort=False).agg(self.average)
        else:
            unbounded, finite = (part.droplevel("instance") for part in (unbounded, finite))
        return unbounded, finite.fillna(0 * unbounded).map(_twelve_digits).astype(float)


def levelled(values: Floats, tolerance: float) -> Floats:
    """Going up from the least, each value within `tolerance` of a level becomes that level."""
    found, level = values.copy(), -np.inf
    for at in np.argsort(values) if tolerance else ():
        if values[at] > level + tolerance:
            level = values[at]
        found[at] = level
    return found


def _twelve_digits(value: float) -> float:
    """So that a rounding error is a tie and not a win."""
    return float(f"{value:.12g}")
