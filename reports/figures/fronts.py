"""Fronts. A run's points are an array with a row each, and all objectives are minimised."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import thinned
from surgbench.reports.figures.style import GREY, Palette, canvas, panels, short


class Fronts(NamedTuple):
    """One instance's runs by algorithm, each list from its least hypervolume to its greatest."""

    labels: Sequence[str]
    runs: Mapping[str, Sequence[Floats]]
    true: Floats

    def median(self, name: str) -> Floats:
        return self.runs[name][(len(self.runs[name]) - 1) // 2]

    def limits(self, names: Sequence[str] = ()) -> tuple[Floats, Floats]:
        every = np.vstack(
            [self.true, *(run for name in names or self.runs for run in self.runs[name])]
        )
        margin = 0.03 * np.where(np.ptp(every, axis=0) > 0, np.ptp(every, axis=0), 1)
        return every.min(axis=0) - margin, every.max(axis=0) + margin


def scatter(instances: Mapping[str, Fronts], palette: Palette) -> Figure:
    figure, grid = _grid(instances, palette)
    for axes, fronts in zip(grid, instances.values(), strict=True):
        for name in reversed(palette.drawn(fronts.runs)):
            points = fronts.median(name)[thinned(fronts.median(name), 150)]
            look: dict[str, Any] = {"color": palette.colour(name), "marker": palette.marker(name)}
            axes.plot(
                *points.T,
                linestyle="",
                markersize=3.5 if len(grid) == 1 else 2,
                alpha=0.75,
                mew=0,
                **look,
            )
        axes.plot(*fronts.true.T, ".", color="k", markersize=1)
    return figure


def attainment(instances: Mapping[str, Fronts], palette: Palette) -> Figure:
    """What half of the runs attain, in a band from what the best attains to what all do."""
    figure, grid = _grid(instances, palette)
    for axes, fronts in zip(grid, instances.values(), strict=True):
        low, high = fronts.limits()
        marks = np.linspace(low[0], high[0], 400)
        for name, runs in fronts.runs.items():
            reached = np.sort(_reached(runs, marks), axis=0).clip(max=2 * high[1] - low[1])
            axes.fill_between(
                marks, reached[0], reached[-1], color=palette.colour(name), alpha=0.15, lw=0
            )
            axes.plot(marks, reached[(len(runs) - 1) // 2], **palette.line(name))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return figure


def differences(
    instances: Mapping[str, Fronts], first: str, second: str, palette: Palette
) -> Figure:
    """The share of the first's runs that attain each point, less that of the second's."""
    figure, grid = _grid(instances)
    colours = LinearSegmentedColormap.from_list(
        "pair", [palette.colour(second), "w", palette.colour(first)]
    )
    for axes, fronts in zip(grid, instances.values(), strict=True):
        low, high = fronts.limits([first, second])
        across, up = np.linspace(low, high, 300).T
        shares = [
            (_reached(fronts.runs[n], across)[:, None] <= up[:, None]).mean(axis=0)
            for n in (first, second)
        ]
        extent = low[0], high[0], low[1], high[1]
        image = axes.imshow(
            shares[0] - shares[1],
            colours,
            vmin=-1,
            vmax=1,
            origin="lower",
            aspect="auto",
            extent=extent,
        )
    bar = figure.colorbar(image, ax=grid, aspect=30)
    bar.set_ticks(
        [-1, 0, 1], labels=[f"only {short(second, 16)}", "alike", f"only {short(first, 16)}"]
    )
    return figure


def parallel(fronts: Fronts, palette: Palette) -> Figure:
    """A line for each point of each algorithm's median run."""
    names = palette.drawn(fronts.runs)
    figure, grid = panels(names, sharey=True)
    figure.set_figheight(figure.get_figheight() + 1)
    every = np.vstack([fronts.median(name) for name in names])
    if not len(every):
        return figure
    low, high, places = every.min(axis=0), every.max(axis=0), np.arange(len(fronts.labels))
    for axes, name in zip(grid, names, strict=True):
        points = fronts.median(name)[thinned(fronts.median(name), 120)]
        scaled = (points - low) / np.where(high > low, high - low, 1)
        lines = [np.column_stack([places, row]) for row in scaled]
        axes.add_collection(LineCollection(lines, color=palette.colour(name), lw=0.6, alpha=0.45))
        axes.set_xticks(places, [f"f{at + 1}" for at in places])
        axes.set(xlim=(-0.3, places[-1] + 0.3), ylim=(-0.12, 1.12), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.grid(axis="x", color=GREY)
        for at in range(len(places)) if len(places) <= 5 else ():
            for height, value in ((-0.07, low[at]), (1.07, high[at])):
                look: dict[str, Any] = {
                    "ha": "center",
                    "va": "center",
                    "size": 6,
                    "backgroundcolor": "w",
                }
                axes.text(
                    at, height, f"{value:.3g}" if abs(value) < 999 else f"{value:.0f}", **look
                )
    return figure


def _reached(runs: Sequence[Floats], marks: Floats) -> Floats:
    """For each run, its least second objective at or before each mark of the first."""
    rows = []
    for run in runs:
        points = run[np.argsort(run[:, 0])]
        rows.append(np.append(np.inf, points[:, 1])[np.searchsorted(points[:, 0], marks, "right")])
    return np.array(rows)


def _grid(
    instances: Mapping[str, Fronts], palette: Palette | None = None
) -> tuple[Figure, list[Axes]]:
    figure, grid = canvas(4.0) if len(instances) == 1 else panels(list(instances))
    if len(instances) > 1:
        figure.set_figheight(1.25 * figure.get_figheight())
    for axes in grid:
        axes.xaxis.set_major_locator(MaxNLocator(8 if len(grid) == 1 else 3))
        axes.yaxis.set_major_locator(MaxNLocator(8 if len(grid) == 1 else 4))
    across, up = next(iter(instances.values())).labels
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    if palette:
        palette.legend(figure, {name for fronts in instances.values() for name in fronts.runs})
    return figure, grid
