"""Fitness against evaluations, from the rows of one search in each run."""

from collections import defaultdict

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from surgbench.core.naming import natural
from surgbench.core.results import KEY
from surgbench.reports.figures.scales import Scale
from surgbench.reports.figures.style import GREY, Palette, canvas, log_x, panels


def bands(curves: pd.DataFrame, palette: Palette, label: str = "best fitness so far") -> Figure:
    """The median and quartiles over the runs, in a panel for each instance."""
    instances = sorted(curves["instance"].unique(), key=natural)
    names = palette.ordered(curves["algorithm"])
    alone = len(instances) == 1
    figure, grid = canvas(max(3.4, 0.2 * len(names))) if alone else panels(instances)
    runs = curves.dropna(subset="best").groupby(KEY)
    used, best = (
        curves.dropna(subset="best")[name].to_numpy(float) for name in ("evaluations", "best")
    )
    by_panel = defaultdict(list)
    for (instance, _, name), rows in runs.indices.items():
        by_panel[instance, name].append(rows)
    for axes, instance in zip(grid, instances, strict=True):
        medians = []
        for name in (name for name in names if by_panel[instance, name]):
            own = by_panel[instance, name]
            # From where every run has a best, so that the median is always of the same runs.
            first, last = max(used[rows[0]] for rows in own), max(used[rows[-1]] for rows in own)
            marks = np.unique(np.geomspace(first, last, 70).round())
            stepped = [best[rows][np.searchsorted(used[rows], marks, "right") - 1] for rows in own]
            low, median, high = np.percentile(stepped, [25, 50, 75], axis=0)
            if alone:
                axes.fill_between(marks, low, high, color=palette.colour(name), alpha=0.13, lw=0)
            axes.plot(marks, median, linewidth=1.4 if alone else 1, **palette.line(name))
            medians += [median[0], median[-1]]
        log_x(axes)
        axes.yaxis.set_major_locator(MaxNLocator(7 if alone else 3))
        axes.xaxis.set_major_locator(LogLocator(numticks=9 if alone else 3))
        Scale.of([min(medians, default=0), max(medians, default=0)], False).apply(
            axes, "y", 7 if alone else 4
        )
        axes.grid(alone)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    palette.legend(figure, names)
    return figure


def best_and_mean(curves: dict[str, pd.DataFrame], palette: Palette) -> Figure:
    """One run for each algorithm."""
    figure, grid = panels(list(curves), sharex=True, sharey=True)
    for axes, (name, curve) in zip(grid, curves.items(), strict=True):
        axes.plot(curve["evaluations"], curve["mean"], color=GREY, linewidth=1)
        axes.step(curve["evaluations"], curve["best"], where="post", color=palette.colour(name))
        log_x(axes)
        axes.xaxis.set_major_locator(LogLocator(numticks=3))
        axes.yaxis.set_major_locator(MaxNLocator(4))
    every = pd.concat(curves.values())[["best", "mean"]].astype(float)
    Scale.of([every.min().min(), every.max().max()], False).apply(grid[0], "y", 4)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel("fitness", fontsize="medium")
    return figure
