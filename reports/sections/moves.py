"""How each kind of move did."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from surgbench.core.results import Results
from surgbench.reports.figures.style import Palette, canvas, name_rows
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.wording import listed

_SHARES = ["Share (%)", "Accepted (%)", "Improved (%)"]


def move_parts(results: Results, palette: Palette) -> Parts:
    if (
        not results.has("moves", ["kind", "proposals"])
        or (rows := results.of_finished_runs("moves")).empty
    ):
        return
    sums = rows.groupby(["algorithm", "kind"], sort=False)[
        ["proposals", "acceptances", "improvements"]
    ].sum()
    sums = sums.loc[palette.ordered(rows["algorithm"])]
    tried = sums["proposals"]
    shares = [
        tried / tried.groupby("algorithm").transform("sum"),
        sums["acceptances"] / tried,
        sums["improvements"] / tried,
    ]
    frame = pd.DataFrame(
        {"Proposals": tried} | {name: 100 * own for name, own in zip(_SHARES, shares, strict=True)}
    )
    frame = frame.reset_index(names=["Algorithm", "Move"])
    caption = (
        "Each kind of move: its share of the proposals, and how many of them were accepted and "
        "improved the solution."
    )
    yield Table(
        "moves",
        f"{caption} A move that changes nothing usually counts as accepted.",
        frame,
        folded=len(frame) > 40,
    )
    yield Plot("moves", caption, partial(_draw, frame, palette))


def _draw(frame: pd.DataFrame, palette: Palette) -> Figure:
    kinds, names = list(frame["Move"].unique()), palette.drawn(frame["Algorithm"])
    figure, grid = canvas(0.8 + 0.2 * len(kinds), len(_SHARES), sharey=True)
    for axes, column in zip(grid, _SHARES, strict=True):
        for name in names:
            own = frame[frame["Algorithm"] == name]
            look = palette.line(name)
            look.update(linestyle="", markevery=None, markersize=4)
            axes.plot(own[column], own["Move"].map(kinds.index), clip_on=False, **look)
        name_rows(axes, kinds)
        axes.set(xlabel=column, xlim=(0, None))
    palette.legend(figure, names)
    return figure


def unequal_evaluations(results: Results) -> Iterator[str]:
    if not results.has("moves", ["scored_in_full"]):
        return
    rows = results.of_finished_runs("moves")
    moving = list(rows.loc[~rows["scored_in_full"].astype(bool), "algorithm"].unique())
    counted = [name for name, body in results.algorithms.items() if "seconds" not in body["budget"]]
    if set(moving) & set(counted) and (others := [name for name in counted if name not in moving]):
        yield (
            f"An evaluation of {listed(moving)} is one move, and one of {listed(others)} is a "
            f"whole solution. "
            "They differ in cost, so equal counts are not equal work. Compare them with a "
            "budget in seconds."
        )
