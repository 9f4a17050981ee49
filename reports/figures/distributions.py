"""How a metric is spread. Each takes a frame with a column an algorithm."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from surgbench.core.arrays import Floats
from surgbench.reports.figures.scales import Scale
from surgbench.reports.figures.style import (
    GREY,
    INK,
    MOST_HEIGHT,
    Palette,
    canvas,
    ink_on,
    labels_of,
    name_rows,
    panel_columns,
    panels,
)
from surgbench.reports.wording import number

_QUARTILES = (0, 25, 50, 75, 100)
#: By algorithm: a mean, and the ends of its interval if it has one.
Intervals = Mapping[str, tuple[float, float | None, float | None]]


def box_plot(values: pd.DataFrame, label: str, palette: Palette) -> Figure:
    values = values[palette.drawn(values)]
    figure, (axes,) = canvas(0.9 + 0.25 * values.shape[1])
    names, scale = palette.ordered(values), Scale.of(values)
    scale.apply(axes)
    for row, name in enumerate(names):
        column, colour = values[name].dropna(), palette.colour(name)
        drawn = scale.clip(column)
        first, median, third = np.percentile(drawn, [25, 50, 75])
        axes.boxplot(
            drawn,
            positions=[row],
            orientation="horizontal",
            widths=0.62,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": colour, "linewidth": 0.8},
            medianprops={"color": ink_on(colour) if first < median < third else INK},
            flierprops={"markersize": 2.5, "markeredgecolor": GREY},
        )
        if scale.low <= column.mean() <= scale.high:
            axes.plot(column.mean(), row, "D", ms=4, mfc="w", mec=INK, zorder=3)
        _mark_beyond(axes, scale, column, row)
    name_rows(axes, names)
    axes.set_xlabel(scale.note(label))
    return figure


def _panel_height(algorithms: int) -> float:
    return 0.42 + 0.125 * algorithms


def boxes_on_a_page(algorithms: Iterable[str], palette: Palette) -> int:
    rows = int((MOST_HEIGHT - 0.5) / _panel_height(len(palette.drawn(algorithms))))
    return min(rows, 6) * panel_columns(1)


def box_grid(runs: Mapping[str, Mapping[str, Floats]], label: str, palette: Palette) -> Figure:
    """A panel for each instance. An infinite run is left out."""
    names = palette.drawn(next(iter(runs.values())))
    figure, grid = panels(list(runs), _panel_height(len(names)))
    rows, colours = np.arange(len(names)), list(map(palette.colour, names))
    for axes, own in zip(grid, runs.values(), strict=True):
        finite = [own[name][np.isfinite(own[name])] for name in names]
        spans = np.array(
            [np.percentile(some if len(some) else np.nan, _QUARTILES) for some in finite]
        )
        axes.xaxis.set_major_locator(MaxNLocator(3))
        Scale.of(spans, clipping=False).apply(axes, ticks=3)
        axes.hlines(rows, spans[:, 0], spans[:, 4], color=GREY, linewidth=0.6)
        axes.hlines(rows, spans[:, 1], spans[:, 3], colors=colours, linewidth=6)
        axes.plot(spans[:, 2], rows, "|", color=INK, markersize=6)
        is_first = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        axes.set_yticks(rows if is_first else [], labels_of(names, 16) if is_first else [])
        axes.set_ylim(len(names) - 0.4, -0.6)
    figure.supxlabel(label, fontsize="medium")
    return figure


def differences(gaps: pd.DataFrame, summaries: Intervals, label: str, palette: Palette) -> Figure:
    """Each block's difference as a dot, and under the dots the mean with its interval."""
    gaps = gaps[palette.drawn(gaps)]
    figure, (axes,) = canvas(0.9 + 0.32 * gaps.shape[1])
    marks = np.array([(0, 0, 0), *(summaries[name] for name in gaps)], dtype=float)
    names, scale = palette.ordered(gaps), Scale.of(np.append(gaps, marks), clipping=False)
    scale.apply(axes)
    for row, name in enumerate(names):
        column = gaps[name].dropna()
        heights = row - 0.32 + 0.3 * (np.arange(len(column)) * 0.618 % 1)
        axes.plot(scale.clip(column), heights, "o", ms=2.6, mew=0, color=palette.colour(name))
        mean, *ends = scale.clip(np.array(summaries[name], dtype=float))
        axes.plot(ends, [row + 0.17] * 2, "|-", color=INK, linewidth=1.2)
        axes.plot(mean, row + 0.17, "D", ms=4, mfc="w", mec=INK)
        _mark_beyond(axes, scale, column, row - 0.17)
    axes.axvline(0, color=INK, linewidth=0.8)
    name_rows(axes, names)
    axes.set_xlabel(scale.note(label))
    return figure


def _mark_beyond(axes: Axes, scale: Scale, values: pd.Series, row: float) -> None:
    for marker, far in (("<", values[values < scale.low]), (">", values[values > scale.high])):
        if len(far):
            axes.plot(scale.clip(far)[0], row, marker, ms=5, color=INK, zorder=4)


def histograms(values: pd.DataFrame, label: str, palette: Palette) -> Figure:
    values = values[palette.drawn(values)]
    names, scale = list(values), Scale.of(values)
    figure, grid = panels(names, sharex=True, sharey=True)
    scale.apply(grid[0], ticks=3)
    every = scale.clip(values.stack().dropna())
    pad = 0 if every.max() > every.min() else 0.01 * abs(every.max()) or 0.5
    bins = int(np.clip(np.sqrt(len(values)) * 1.5, 6, 40))
    warp = grid[0].xaxis.get_transform()
    first, last = warp.transform([every.min() - pad, every.max() + pad])
    edges = warp.inverted().transform(np.linspace(first, last, bins + 1))
    for axes, name in zip(grid, names, strict=True):
        column = values[name].dropna()
        counts, _ = np.histogram(scale.clip(column).clip(edges[0], edges[-1]), edges)
        axes.stairs(counts, edges, fill=True, color=palette.colour(name))
        mean, median = scale.clip([column.mean(), np.median(scale.clip(column))])
        marks = [axes.axvline(mean, color=INK), axes.axvline(median, color=INK, ls=":")]
        if not scale.threshold:
            axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    figure.legend(marks, ["mean", "median"], loc="outside upper right", ncols=2)
    figure.supxlabel(scale.note(label), fontsize="medium")
    figure.supylabel("runs", fontsize="medium")
    return figure


def ecdf(
    values: pd.DataFrame, label: str, palette: Palette, limits: tuple[float, ...] = ()
) -> Figure:
    values = values[palette.drawn(values)]
    figure, (axes,) = canvas(2.6)
    scale = Scale.of(values, clipping=not limits)
    scale.apply(axes)
    for name, column in values.items():
        axes.ecdf(scale.clip(column.dropna()), **palette.line(name))
    for limit in limits:
        axes.axvline(limit, color=INK, linestyle=":", linewidth=1)
    # Where most values are the least one, as with delays of zero, the rest is what matters.
    floor = max(0, ((values == values.min().min()).sum() / values.count()).min() - 0.05)
    axes.set(xlabel=scale.note(label), ylabel="share at or under")
    axes.set_ylim(floor, 1 + 0.02 * (1 - floor))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    palette.legend(figure, values)
    return figure


def bars(values: pd.DataFrame, label: str, palette: Palette) -> Figure:
    """Means, with a standard deviation either way."""
    values = values[palette.drawn(values)]
    figure, (axes,) = canvas(0.9 + 0.22 * values.shape[1])
    means, colours = values.mean(), [palette.colour(name) for name in values]
    drawn = axes.barh(
        range(len(means)), means, xerr=values.std().fillna(0), color=colours, error_kw={"lw": 0.8}
    )
    axes.bar_label(drawn, [number(mean, 3) for mean in means], padding=4)
    name_rows(axes, list(values))
    axes.margins(x=0.1)
    axes.set(xlabel=label, xlim=(0, None))
    return figure
