"""A printable page for one day's plan."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from surgbench.core.naming import natural
from surgbench.reports.figures.style import drawable
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.page import write_page
from surgbench.reports.scheduling.gantt import Hours, gantt, room_order, room_sequences

_COLOUR = "#0072B2"
_LONGEST_LABEL = 8


def write_plan_page(
    path: Path,
    title: str,
    verdict: Verdict,
    schedule: pd.DataFrame,
    clock: Callable[[float], str],
    stages: Sequence[str] = (),
    hours: Hours | None = None,
) -> Path:
    """A Gantt chart, each case's route, and a list for each room, surgeon and kind of equipment.

    Beside an operation's fields, `schedule` may have `procedure`, `surgeon`, `specialty`,
    `equipment` and `theatre`, which marks the operating rooms. `clock` gives times of day.
    """
    stages = stages or schedule["stage"].unique()
    rows = schedule.sort_values("start", kind="stable")
    rows = rows.sort_values("stage", key=lambda names: names.map(list(stages).index), kind="stable")
    rows = rows.assign(time=rows["start"].map(clock) + "–" + rows["end"].map(clock))
    order = schedule.groupby("case")["start"].min().sort_values(kind="stable").index
    marks = _marks(order, "#", _LONGEST_LABEL)
    rooms = _marks(room_order(rows), "room ")
    shown = rows.assign(case=rows["case"].replace(marks), room=rows["room"].replace(rooms))
    caption = " ".join(
        ["Rooms through the day.", *(f"{mark} is {name}." for name, mark in rooms.items())]
    )
    visits = rows.assign(visit=rows["time"] + " in " + rows["room"])
    routes = visits.pivot(index="case", columns="stage", values="visit").reindex(
        order, columns=stages
    )
    routes = routes.fillna("skipped").reset_index(names="Case", allow_duplicates=True)
    if marks:
        routes.insert(0, "In the chart", [marks.get(name, name) for name in order], True)
    surgery = rows.get("theatre", rows["stage"].notna())
    lists = _lists(rows[surgery], "room")
    if not surgery.all():
        lists.append(Table("rooms", "The other rooms' lists.", room_sequences(rows[~surgery])))
    hours = {rooms.get(room, room): spans for room, spans in (hours or {}).items()}
    chart = partial(gantt, shown, _COLOUR, clock=clock, hours=hours)
    sections = [
        Section("Chart", [Plot("gantt", caption, chart)]),
        Section("Cases", [Table("cases", "Processing times, without setup and cleanup.", routes)]),
        Section("Rooms", lists),
        Section("Surgeons", _lists(rows[surgery], "surgeon") if "surgeon" in rows else []),
        Section("Equipment", _lists(rows[surgery], "equipment") if "equipment" in rows else []),
    ]
    return write_page(path, title, verdict, sections, files=False)


def _marks(names: Sequence[str], prefix: str, longest: int = 1000) -> dict[str, str]:
    """Numbers that stand in the chart for names that it could not show."""
    hard = [len(name) > longest or not drawable(name) for name in names]
    return {name: f"{prefix}{at + 1}" for at, name in enumerate(names) if hard[at]}


def _lists(rows: pd.DataFrame, owner: str) -> list[str | Table | Plot]:
    """A case with several surgeons, or several kinds of equipment, is in the list of each."""
    wanted = ("time", "case", "procedure", "room", "surgeon", "specialty", "equipment")
    owners = rows[owner].map(lambda text: [text] if owner == "room" else text.split(" / "))
    is_shared = any(len(names) > 1 for names in owners)
    columns = [n for n in wanted if (n != owner or is_shared) and n in rows and any(rows[n])]
    rows = rows.assign(owner=owners).explode("owner")
    return [
        Table(
            f"{owner}-{at}",
            name,
            rows.loc[rows["owner"] == name, columns].rename(columns=str.title),
        )
        for at, name in enumerate(sorted(set(rows["owner"]) - {""}, key=natural))
    ]
