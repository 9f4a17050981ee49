"""How searches moved. Each figure has a panel for each instance or for each algorithm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from surgbench.core.arrays import Floats
from surgbench.core.naming import natural
from surgbench.reports.figures.style import (
    GREY,
    INK,
    Palette,
    canvas,
    evaluation_axis,
    panels,
    plain_labels,
)

_MARKS = 40


def _median_curve(rows: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """Over the runs, each of which has points of its own."""
    used, values = rows["evaluations"].to_numpy(float), rows[column].to_numpy(float)
    runs = list(rows.groupby("replication").indices.values())
    marks = np.linspace(np.median([used[own[0]] for own in runs]), used.max(), _MARKS)
    return marks, np.median([np.interp(marks, used[own], values[own]) for own in runs], axis=0)


def _finish(figure: Figure, label: str) -> Figure:
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        plain_labels(axes.xaxis)
    figure.supxlabel("evaluations", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    return figure


def series(rows: pd.DataFrame, column: str, label: str, palette: Palette) -> Figure:
    instances, names = (
        sorted(rows["instance"].unique(), key=natural),
        palette.drawn(rows["algorithm"].unique()),
    )
    figure, grid = canvas(2.4) if len(instances) == 1 else panels(instances)
    for (instance, name), own in rows.groupby(["instance", "algorithm"]):
        if name in names:
            grid[instances.index(instance)].plot(
                *_median_curve(own, column), linewidth=1, **palette.line(name)
            )
    palette.legend(figure, names)
    return _finish(figure, label)


def balance(rows: pd.DataFrame, palette: Palette) -> Figure:
    """Exploration and exploitation on one instance."""
    names = palette.drawn(rows["algorithm"].unique())
    figure, grid = panels(names, sharey=True)
    for axes, name in zip(grid, names, strict=True):
        marks, shares = _median_curve(rows[rows["algorithm"] == name], "exploration")
        lines = [
            *axes.plot(marks, shares, color=INK),
            *axes.plot(marks, 100 - shares, "--", color=GREY),
        ]
    figure.legend(lines, ["exploration", "exploitation"], loc="outside upper center", ncols=2)
    return _finish(figure, "percent")


def paths(rows: pd.DataFrame, variables: Sequence[str], palette: Palette) -> Figure:
    """The best point of one run of each algorithm."""
    names = palette.drawn(rows["algorithm"].unique())
    figure, grid = panels(variables, height=2)
    for axes, variable in zip(grid, variables, strict=True):
        for name in names:
            own = rows[rows["algorithm"] == name]
            axes.plot(own["evaluations"], own[variable], linewidth=1, **palette.line(name))
    palette.legend(figure, names)
    return _finish(figure, "value in the best point")


def history(points: pd.DataFrame, landscape: pd.Series, palette: Palette) -> Figure:
    levels = np.array(landscape["levels"].split(), float)
    levels = levels.reshape(round(len(levels) ** 0.5), -1)
    extent = [landscape[name] for name in ("x1_from", "x1_to", "x2_from", "x2_to")]
    names = palette.drawn(points["algorithm"].unique())
    figure, grid = panels(names, height=1.7, sharex=True, sharey=True)
    for axes, name in zip(grid, names, strict=True):
        own = points[points["algorithm"] == name]
        axes.contour(
            np.ma.masked_less(levels, 0),
            [2, 10, 25, 50, 75],
            extent=extent,
            colors=GREY,
            linewidths=0.5,
        )
        dots = axes.scatter(
            own["x1"],
            own["x2"],
            6,
            own["evaluations"],
            cmap="viridis_r",
            linewidths=0,
            zorder=3,
            vmin=0,
            vmax=points["evaluations"].max(),
        )
    figure.colorbar(dots, ax=grid, label="evaluations", aspect=30)
    figure.supxlabel("x1", fontsize="medium")
    figure.supylabel("x2", fontsize="medium")
    return figure


def mean_ranks(ranks: pd.DataFrame, palette: Palette) -> Figure:
    """`ranks` has a row for each number of evaluations."""
    figure, (axes,) = canvas(2.6)
    for name in palette.drawn(ranks):
        axes.plot(ranks.index, ranks[name], **palette.line(name))
    evaluation_axis(axes, 7)
    axes.set(xlabel="evaluations", ylabel="mean rank (1 is best)")
    axes.invert_yaxis()
    axes.grid()
    palette.legend(figure, ranks)
    return figure
