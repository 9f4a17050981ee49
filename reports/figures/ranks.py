"""Pictures of significance."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from surgbench.reports.figures.style import INK, Palette, canvas, labels_of, width
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.ranking import Nemenyi


def critical_difference(
    ranks: dict[str, float], nemenyi: Nemenyi, palette: Palette, groups: Sequence[list[str]] = ()
) -> Figure:
    """Demšar's diagram, with dark bars for the verdict's `groups` and pale ones for Nemenyi's."""
    every, drawn = len(ranks), palette.drawn(ranks)
    ranks = {name: rank for name, rank in ranks.items() if name in drawn}
    count, left = len(ranks), (len(ranks) + 1) // 2
    labels = dict(zip(ranks, labels_of(ranks, 30 if width() > 4 else 12), strict=True))
    bars = [(group, INK, "verdict") for group in _among(groups, drawn)]
    bars += [(group, "#b4bbc2", "group") for group in _among(nemenyi.groups, drawn)]
    first_label = 1 + 0.5 * len(bars)
    depth = first_label + left
    figure, (axes,) = canvas(1.0 + 0.2 * depth)
    end = max(every, 1 + nemenyi.critical_difference)
    for place, (name, rank) in enumerate(ranks.items()):
        on_left = place < left
        level = first_label + (place if on_left else count - 1 - place)
        edge = 1 - 0.03 * (end - 1) if on_left else end + 0.03 * (end - 1)
        axes.plot([rank, rank, edge], [0, level, level], color=palette.colour(name), clip_on=False)
        text = f"{labels[name]} ({rank:.2f}) " if on_left else f" ({rank:.2f}) {labels[name]}"
        axes.text(edge, level, text, ha="right" if on_left else "left", va="center")
    for row, (group, colour, kind) in enumerate(bars):
        members, heights = [ranks[name] for name in group], [0.6 + 0.5 * row] * len(group)
        axes.plot(members, heights, "o-", color=colour, lw=2.2, ms=4.5, clip_on=False, gid=kind)
    keys = [Line2D([], [], color=colour, lw=2.2, marker="o") for colour in (INK, "#b4bbc2")]
    figure.legend(keys, ["the verdict's test", "Nemenyi's"], loc="outside upper right", ncols=2)
    ruler = [1, 1 + nemenyi.critical_difference]
    axes.plot(ruler, [-1.8, -1.8], "|-", color=INK, clip_on=False)
    axes.text(1, -2.2, f"Nemenyi's critical difference {nemenyi.critical_difference:.2f}")
    axes.set(xlim=(1, end), ylim=(depth - 0.5, -3.0), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0), bounds=(1, every))
    axes.xaxis.tick_top()
    ticks = MaxNLocator(int(1.5 * width()), integer=True).tick_values(1, every)
    axes.set_xticks([tick for tick in ticks if 1 <= tick <= every])
    return figure


def _among(groups: Sequence[list[str]], names: list[str]) -> list[list[str]]:
    """What is left of the groups, without those that another one holds."""
    left = dict.fromkeys(tuple(name for name in group if name in names) for group in groups)
    return [list(own) for own in left if own[1:] and not any({*own} < {*other} for other in left)]


def p_value_map(comparison: Comparison, palette: Palette | None = None) -> Figure:
    """The verdict's p-values: blue where the row is better, orange where it is worse."""
    names = (palette or Palette(comparison.order)).drawn(comparison.order)
    has_room = (width() - 1.2) / len(names) > 0.33
    figure, (axes,) = canvas(1.3 + 0.24 * len(names))
    outcomes = np.full((len(names), len(names)), np.nan)
    for test in (own for own in comparison.decisions if own.a in names and own.b in names):
        winner = test.winner
        for row, column in ((test.a, test.b), (test.b, test.a)):
            y, x = names.index(row), names.index(column)
            outcomes[y, x] = 0 if winner is None else 1 if winner == row else -1
            text = "<.001" if test.p_holm < 0.001 else f"{test.p_holm:.3f}".lstrip("0")
            if test.withheld:
                text += "?"
            if has_room:
                axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", size=7)
    colours = ListedColormap(["#f6c88a", "#eceef0", "#9cc9e8"])
    axes.pcolormesh(outcomes, cmap=colours, norm=BoundaryNorm([-2, -0.5, 0.5, 2], 3), ec="w", lw=1)
    middles, labels = np.arange(len(names)) + 0.5, labels_of(names)
    axes.set_xticks(
        middles, labels, rotation=35 if has_room else 90, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(middles, labels)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(left=False, bottom=False, length=0)
    return figure
