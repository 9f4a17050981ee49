"""Fitness against evaluations, from the rows of one search in each run."""

from collections import defaultdict

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from surgbench.core.arrays import Floats
from surgbench.core.naming import natural
from surgbench.core.results import KEY
from surgbench.reports.figures.scales import Scale
from surgbench.reports.figures.style import (
    GREY,
    Palette,
    canvas,
    evaluation_axis,
    evaluation_marks,
    panels,
    plain_labels,
)

_NOTHING_YET = 1e300


def bands(
    curves: pd.DataFrame,
    runs: pd.Series,
    palette: Palette,
    label: str = "best fitness so far",
    log: bool = False,
) -> Figure:
    """The median and quartiles of `best`, in a panel for each instance.

    `runs` counts them by instance and algorithm. One with nothing feasible yet counts as the worst.
    """
    instances, names = (
        sorted(curves["instance"].unique(), key=natural),
        palette.drawn(curves["algorithm"].unique()),
    )
    alone = len(instances) == 1
    figure, grid = canvas(2.8) if alone else panels(instances)
    used, best = (curves[name].to_numpy(float) for name in ("evaluations", "best"))
    by_panel = defaultdict(list)
    for (instance, _, name), rows in curves.groupby(KEY).indices.items():
        by_panel[instance, name].append(rows)
    for axes, instance in zip(grid, instances, strict=True):
        ends = []
        for name in (name for name in names if by_panel[instance, name]):
            own = by_panel[instance, name]
            marks = evaluation_marks(max(used[rows[-1]] for rows in own), 70)
            stepped = np.full((runs[instance, name], len(marks)), _NOTHING_YET)
            for line, rows in zip(stepped, own, strict=False):
                line[:] = np.append(_NOTHING_YET, best[rows])[
                    np.searchsorted(used[rows], marks, "right")
                ]
            quartiles = np.percentile(stepped, [25, 50, 75], axis=0)
            low, median, high = np.where(quartiles < _NOTHING_YET / 10, quartiles, np.nan)
            if alone:
                axes.fill_between(marks, low, high, color=palette.colour(name), alpha=0.13, lw=0)
            if (shown := ~np.isnan(median)).any():
                axes.plot(
                    marks[shown], median[shown], linewidth=1.4 if alone else 1, **palette.line(name)
                )
                ends += [median[shown][0], median[-1]]
        evaluation_axis(axes, 7 if alone else 3)
        axes.yaxis.set_major_locator(MaxNLocator(7 if alone else 3))
        if log:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(numticks=7 if alone else 4))
            plain_labels(axes.yaxis)
        else:
            Scale.of([min(ends, default=0), max(ends, default=0)], False).apply(
                axes, "y", 7 if alone else 4
            )
        axes.grid(alone)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    palette.legend(figure, names)
    return figure


def runtime_ecdf(hits: dict[str, Floats], budget: float, palette: Palette) -> Figure:
    """`hits` has, by algorithm, the evaluation at which each run reached each target, or
    infinity.
    """
    figure, (axes,) = canvas(2.8)
    marks = evaluation_marks(budget, 200)
    for name in palette.drawn(hits):
        times = hits[name]
        shares = np.searchsorted(np.sort(times, axis=None), marks, "right") / times.size
        axes.plot(marks, shares, **palette.line(name))
    evaluation_axis(axes, 7)
    axes.set(xlabel="evaluations", ylabel="share of runs and targets reached", ylim=(0, 1.01))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    palette.legend(figure, hits)
    return figure


def best_and_mean(curves: dict[str, pd.DataFrame], palette: Palette) -> Figure:
    """One run for each algorithm."""
    curves = {name: curves[name] for name in palette.drawn(curves)}
    figure, grid = panels(list(curves), sharex=True, sharey=True)
    for axes, (name, curve) in zip(grid, curves.items(), strict=True):
        axes.plot(curve["evaluations"], curve["mean"], color=GREY, linewidth=1)
        axes.step(curve["evaluations"], curve["best"], where="post", color=palette.colour(name))
        evaluation_axis(axes, 3)
        axes.yaxis.set_major_locator(MaxNLocator(4))
    every = pd.concat(curves.values())[["best", "mean"]].astype(float)
    Scale.of([every.min().min(), every.max().max()], False).apply(grid[0], "y", 4)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel("fitness", fontsize="medium")
    return figure
