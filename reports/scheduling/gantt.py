"""Pictures of schedules: a Gantt chart with a row for each room, and the rooms' use."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from surgbench.core.naming import natural
from surgbench.reports.figures.style import INK, Palette, canvas, ink_on, name_rows, short, width
from surgbench.reports.wording import capitalised

_TALLEST = 40.0
_CLOSED = "#f6ddc4"
#: The spans in which each room is open.
Hours = Mapping[str, Sequence[tuple[float, float]]]


def room_order(schedule: pd.DataFrame) -> list[str]:
    """Stage by stage as the table has them, and OR_2 before OR_10."""
    return [
        room
        for _, rooms in schedule.groupby("stage", sort=False)["room"]
        for room in sorted(rooms.unique(), key=natural)
    ]


def gantt(
    schedule: pd.DataFrame,
    colour: str,
    unit: str = "",
    clock: Callable[[float], str] | None = None,
    until: float = 0,
    hours: Hours | None = None,
) -> Figure:
    """`clock` turns the axis into times of day. With one `until`, charts share their scale."""
    rooms = room_order(schedule)
    row_height = min(0.23 if len(rooms) <= 40 else 0.14, _TALLEST / len(rooms))
    figure, (axes,) = canvas(1.1 + row_height * len(rooms))
    rows = schedule.assign(row=schedule["room"].map({room: at for at, room in enumerate(rooms)}))
    rows["arrival"] = rows.get("arrival")
    urgent = rows["arrival"].notna()
    phases: list[tuple[str, Any, str, str, dict[str, Any]]] = [
        ("setup", rows, "setup_start", "start", {"facecolor": (*to_rgb(colour), 0.3)}),
        ("processing", rows[~urgent], "start", "end", {"facecolor": colour, "edgecolor": "w"}),
        ("emergency", rows[urgent], "start", "end", {"facecolor": INK}),
        ("holding", rows, "end", "leave", {"facecolor": "w", "edgecolor": INK, "hatch": "//////"}),
        ("cleanup", rows, "leave", "release", {"facecolor": "#c3c8cd"}),
    ]
    handles: list[Any] = []
    for label, some, begin, end, look in phases:
        if len(some := some[some[end] - some[begin] > 1e-6]):
            boxes = [
                [(a, y - 0.4), (b, y - 0.4), (b, y + 0.4), (a, y + 0.4)]
                for a, b, y in zip(some[begin], some[end], some["row"], strict=True)
            ]
            # Where an invalid schedule double-books a room, the processing stays visible.
            layer = 2 if begin == "start" else 1
            axes.add_collection(PolyCollection(boxes, linewidth=0.3, zorder=layer, **look))
            handles.append(Patch(label=label, linewidth=0.3, **look))
    for arrival in rows.loc[urgent, "arrival"].unique():
        axes.axvline(arrival, color=INK, linestyle="--", linewidth=0.8, zorder=0.8)
    if urgent.any():
        handles.append(Line2D([], [], color=INK, linestyle="--", linewidth=0.8, label="arrival"))
    span = max(until, rows["release"].max()) * 1.01 or 1.0
    handles += _shade_closed(axes, rooms, hours or {}, span)
    size = min(7.0, 45 * row_height)
    _name_cases(axes, rows, colour, size, span)
    name_rows(axes, rooms)
    axes.tick_params(axis="y", labelsize=min(8.0, 50 * row_height), left=False, length=0)
    axes.tick_params(axis="x", labeltop=len(rooms) > 40)
    axes.set(xlim=(0, span), xlabel="" if clock else f"time ({unit})" if unit else "time")
    if clock:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(minutes)))
        axes.xaxis.set_major_locator(MultipleLocator(60 * np.ceil(span / 780)))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _shade_closed(axes: Axes, rooms: list[str], hours: Hours, end: float) -> list[Patch]:
    """A band behind each room where it is closed, so that an overrun can be seen."""
    bands = []
    for y, room in enumerate(rooms):
        edges = [
            0.0,
            *(min(time, end) for span in hours.get(room, [(0, end)]) for time in span),
            end,
        ]
        bands += [
            [(a, y - 0.5), (b, y - 0.5), (b, y + 0.5), (a, y + 0.5)]
            for a, b in zip(edges[::2], edges[1::2], strict=True)
            if b - a > 0.011 * end
        ]
    axes.add_collection(PolyCollection(bands, facecolor=_CLOSED, linewidth=0, zorder=0.6))
    return [Patch(label="closed", facecolor=_CLOSED)] if bands else []


def _name_cases(axes: Axes, rows: pd.DataFrame, colour: str, size: float, span: float) -> None:
    """Write a case's name wherever it fits; the tables have the rest."""
    points_per_minute = 72 * (width() - 1) / span
    for op in rows.itertuples():
        fitting = min(size, (op.end - op.start) * points_per_minute / (0.66 * len(op.case)))
        if fitting >= min(size, 4.5):
            ink = ink_on(colour if pd.isna(op.arrival) else INK)
            middle = (op.start + op.end) / 2
            look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "in_layout": False}
            axes.text(middle, op.row, op.case, size=fitting, color=ink, **look)


def utilisation(shares: pd.DataFrame, palette: Palette) -> Figure:
    """`shares` has `stage`, `algorithm`, `occupied` and `processing`."""
    stages, names = list(shares["stage"].unique())[:6], palette.ordered(shares["algorithm"])
    figure, grid = canvas(1.0 + 0.26 * len(names), len(stages), sharey=True)
    for axes, stage in zip(grid, stages, strict=True):
        rows = shares[shares["stage"] == stage].set_index("algorithm").reindex(names).fillna(0)
        for column, alpha in (("occupied", 0.35), ("processing", 1.0)):
            axes.barh(
                range(len(names)), rows[column], color=list(map(palette.colour, names)), alpha=alpha
            )
        name_rows(axes, names)
        axes.set(title=short(stage, 16), xlim=(0, 100))
    figure.supxlabel("% of the day", fontsize="medium")
    return figure


def room_sequences(schedule: pd.DataFrame, room: str = "room", case: str = "case") -> pd.DataFrame:
    """Who each room sees, in order."""
    lists = schedule.sort_values("start", kind="stable").groupby("room")["case"].agg(" → ".join)
    frame = lists[room_order(schedule)].reset_index()
    return frame.set_axis([capitalised(room), f"{capitalised(case)}s in order"], axis=1)
