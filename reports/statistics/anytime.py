"""Comparing stored runs at any budget, from the improvements of each run's first search."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from surgbench.core.arrays import Floats, Ints
from surgbench.core.results import KEY

#: The errors between which the area is measured, as powers of ten.
_LEAST_ERROR, _MOST_ERROR = -8, 2


@dataclass(frozen=True)
class Traces:
    """`steps` are the improvements, and `run` has the row of `runs` that each belongs to."""

    runs: pd.DataFrame
    steps: pd.DataFrame
    run: Ints

    @classmethod
    def of(cls, searches: pd.DataFrame, steps: pd.DataFrame) -> "Traces":
        """A run's steps lie together, in their order."""
        runs = searches.reindex(columns=[*KEY, "evaluations"]).reset_index(drop=True)
        is_first = np.logical_or.reduce([steps[name].ne(steps[name].shift()) for name in KEY])
        rows = pd.MultiIndex.from_frame(runs[KEY]).get_indexer(
            pd.MultiIndex.from_frame(steps.loc[is_first, KEY])
        )
        return cls(runs, steps, rows[np.cumsum(is_first) - 1])

    def best_at(self, marks: Floats) -> Floats:
        """A row for each run. It is infinite until a feasible solution is found."""
        found = np.full((len(self.runs), len(marks) + 1), np.inf)
        first_mark = np.searchsorted(marks, self.steps["evaluations"].to_numpy())
        np.minimum.at(found, (self.run, first_mark), self.steps["best"].to_numpy(float))
        return np.minimum.accumulate(found[:, :-1], axis=1)

    def mean_ranks(self, marks: Floats) -> pd.DataFrame:
        """By the median of the runs on each instance, with a row for each mark."""
        values = pd.DataFrame(self.best_at(marks).clip(max=1e300), columns=marks)
        medians = values.groupby([self.runs["instance"], self.runs["algorithm"]]).median()
        sizes = medians.groupby("instance").size()
        medians = medians.loc[sizes.index[sizes == sizes.max()]].map(
            lambda own: float(f"{own:.12g}")
        )
        return medians.groupby("instance").rank().groupby("algorithm").mean().T

    def areas(self) -> pd.DataFrame:
        """Each run's `aocc`, from 0 to 1: the mean of its quality over the evaluations.

        Quality is the logarithm of the error between 100 and 1e-8. Without a known optimum it
        goes evenly from the worst value that any run on the instance kept to the best.
        """
        steps, instances = self.steps, self.runs["instance"].factorize()[0]
        best = steps["best"].astype(float).groupby(instances[self.run])
        low, high = best.transform("min"), best.transform("max")
        quality = ((high - steps["best"]) / (high - low)).fillna(1.0)
        if "gap" in steps:
            powers = np.log10(
                steps["gap"].astype(float).clip(10.0**_LEAST_ERROR, 10.0**_MOST_ERROR)
            )
            quality = ((_MOST_ERROR - powers) / (_MOST_ERROR - _LEAST_ERROR)).fillna(quality)
        # A run that stopped early keeps its result for the rest of the longest run's budget.
        longest = self.runs["evaluations"].groupby(instances).transform("max").to_numpy(float)
        gains = quality - quality.groupby(self.run).shift(fill_value=0.0)
        lasting = 1 - (steps["evaluations"] - 1) / longest[self.run]
        return self.runs[KEY].assign(aocc=np.bincount(self.run, gains * lasting, len(self.runs)))
