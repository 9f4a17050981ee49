"""Pictures of significance."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from surgbench.reports.figures.style import INK, Palette, canvas, short
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.ranking import Nemenyi


def critical_difference(
    ranks: dict[str, float], nemenyi: Nemenyi, palette: Palette, groups: Sequence[list[str]] = ()
) -> Figure:
    """Demšar's diagram, with dark bars for the verdict's `groups` and pale ones for Nemenyi's."""
    count, left = len(ranks), (len(ranks) + 1) // 2
    bars = [(group, INK, "verdict") for group in groups]
    bars += [(group, "#b4bbc2", "group") for group in nemenyi.groups]
    first_label = 1 + 0.5 * len(bars)
    depth = first_label + left
    figure, (axes,) = canvas(1.0 + 0.2 * depth)
    end = max(count, 1 + nemenyi.critical_difference)
    for place, (name, rank) in enumerate(ranks.items()):
        on_left = place < left
        level = first_label + (place if on_left else count - 1 - place)
        edge = 1 - 0.03 * (end - 1) if on_left else end + 0.03 * (end - 1)
        axes.plot([rank, rank, edge], [0, level, level], color=palette.colour(name), clip_on=False)
        text = f"{short(name)} ({rank:.2f}) " if on_left else f" ({rank:.2f}) {short(name)}"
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
    axes.spines["top"].set(visible=True, position=("data", 0), bounds=(1, count))
    axes.xaxis.tick_top()
    ticks = MaxNLocator(15, integer=True).tick_values(1, count)
    axes.set_xticks([tick for tick in ticks if 1 <= tick <= count])
    return figure


def p_value_map(comparison: Comparison) -> Figure:
    """The verdict's p-values: blue where the row is better, orange where it is worse."""
    names = comparison.order
    figure, (axes,) = canvas(1.3 + 0.3 * len(names))
    outcomes = np.full((len(names), len(names)), np.nan)
    for test in comparison.decisions:
        winner = test.winner
        for row, column in ((test.a, test.b), (test.b, test.a)):
            y, x = names.index(row), names.index(column)
            outcomes[y, x] = 0 if winner is None else 1 if winner == row else -1
            text = "<.001" if test.p_holm < 0.001 else f"{test.p_holm:.3f}".lstrip("0")
            if test.withheld:
                text += "?"
            axes.text(
                x + 0.5, y + 0.5, text, ha="center", va="center", size=min(8.5, 90 / len(names))
            )
    colours = ListedColormap(["#f6c88a", "#eceef0", "#9cc9e8"])
    axes.pcolormesh(outcomes, cmap=colours, norm=BoundaryNorm([-2, -0.5, 0.5, 2], 3), ec="w", lw=1)
    middles, labels = np.arange(len(names)) + 0.5, list(map(short, names))
    axes.set_xticks(middles, labels, rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(middles, labels)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(left=False, bottom=False, length=0)
    return figure
