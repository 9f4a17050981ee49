"""A printable page for one day's plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from surgbench.reports.figures.gantt import gantt
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.page import write_page
from surgbench.reports.sections.scheduling import room_sequences

_COLOUR = "#0072B2"


def write_plan_page(
    path: Path, title: str, verdict: Verdict, schedule: pd.DataFrame, clock: Callable[[float], str]
) -> Path:
    """A Gantt chart, each case's route and each room's list. `clock` gives times of day."""
    spans = schedule["start"].map(clock) + "–" + schedule["end"].map(clock)
    visits = schedule.assign(visit=spans + " in " + schedule["room"])
    routes = visits.pivot(index="case", columns="stage", values="visit")
    order = schedule.groupby("case")["start"].min().sort_values(kind="stable").index
    routes = routes.loc[order, schedule["stage"].unique()].reset_index(
        names="Case", allow_duplicates=True
    )
    chart = Plot("gantt", "Rooms through the day.", partial(gantt, schedule, _COLOUR, clock=clock))
    sections = [
        Section("Chart", [chart]),
        Section("Cases", [Table("cases", "Processing times, without setup and cleanup.", routes)]),
        Section("Rooms", [Table("rooms", "Each room's list.", room_sequences(schedule))]),
    ]
    return write_page(path, title, verdict, sections, files=False)
