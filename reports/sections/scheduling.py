"""The sections of problems whose runs are schedules. Each appears only if its table has rows."""

from functools import partial
from typing import Any

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.results import Results
from surgbench.reports.figures import distributions
from surgbench.reports.figures.gantt import gantt, room_order
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Section, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.statistics import by_algorithm
from surgbench.reports.wording import capitalised, number


def scheduling_sections(
    results: Results, samples: Samples, day: dict[str, dict[str, Any]], palette: Palette
) -> list[Section]:
    """`day` has each algorithm's key of one and the same replication."""
    return [
        Section("Emergencies", list(_emergencies(results, palette))),
        Section("Room utilisation", list(_rooms(results, palette))),
        Section("Schedules of one day", list(_schedules(results, samples, day, palette))),
        Section("Broken rules", list(_violations(results, palette))),
    ]


def room_sequences(schedule: pd.DataFrame, room: str = "room", case: str = "case") -> pd.DataFrame:
    """Who each room sees, in order."""
    lists = schedule.sort_values("start", kind="stable").groupby("room")["case"].agg(" → ".join)
    frame = lists[room_order(schedule)].reset_index()
    return frame.set_axis([capitalised(room), f"{capitalised(case)}s in order"], axis=1)


def _emergencies(results: Results, palette: Palette) -> Parts:
    if (rows := results.of_finished_runs("emergencies")).empty:
        return
    groups = rows.groupby("algorithm", sort=False)
    columns = {
        "n": groups.size(),
        "Mean delay": groups["delay"].mean(),
        "95th percentile": groups["delay"].quantile(0.95),
        "Longest": groups["delay"].max(),
        "Over the limit (%)": 100 * groups["over_limit"].mean(),
        "Mean time to surgery": groups["time_to_surgery"].mean(),
    }
    caption = (
        "Minutes from an emergency's arrival to its first setup (the delay), and to its surgery."
    )
    yield Table("emergencies", caption, by_algorithm(pd.DataFrame(columns), palette))
    delays, waits = (
        pd.DataFrame({name: some.reset_index(drop=True) for name, some in groups[column]})
        for column in ("delay", "time_to_surgery")
    )
    draw = partial(
        distributions.ecdf,
        delays,
        "integration delay (min)",
        palette,
        tuple(rows["limit"].unique()),
    )
    yield Plot("delays", "Delays of all emergencies. The dotted line is the limit.", draw)
    draw = partial(distributions.box_plot, waits, "time to surgery (min)", palette)
    yield Plot("time-to-surgery", "Time from arrival to the start of surgery.", draw)


def _rooms(results: Results, palette: Palette) -> Parts:
    if (rows := results.of_finished_runs("rooms")).empty:
        return
    shares = (
        rows.groupby(["algorithm", "stage"], sort=False)[["occupied", "processing"]]
        .mean()
        .reset_index()
    )
    caption = "Mean share of the day that a room is processing (solid) or otherwise taken (pale)."
    yield Plot("utilisation", caption, partial(distributions.utilisation, shares, palette))
    frame = by_algorithm(shares.set_index("algorithm"), palette)
    frame.columns = ["Algorithm", "Stage", "Taken (%)", "Processing (%)"]
    yield Table("utilisation", "Room utilisation by stage.", frame, folded=True)


def _schedules(
    results: Results, samples: Samples, day: dict[str, dict[str, Any]], palette: Palette
) -> Parts:
    unit = results.metric(results.objective).unit
    schedules = {name: results.table("schedules", **key) for name, key in day.items()}
    until = max((rows["release"].max() for rows in schedules.values() if len(rows)), default=0)
    for name, key in day.items():
        if (schedule := schedules[name]).empty:
            continue
        value = samples.values.loc[(key["instance"], key["replication"]), name]
        stem = f"{list(results.algorithms).index(name) + 1}-{file_stem(name)}"
        caption = (
            f"{name}, on {key['instance']} in replication {key['replication']}: "
            f"{samples.metric.label} {number(value, 5)} {samples.metric.unit}"
        )
        if results.table("runs", **key)["violations"].astype(float).sum():
            caption = f"{caption.strip()}. It breaks rules, so bars may overlap"
        yield Plot(
            f"gantt-{stem}",
            f"{caption.strip()}.",
            partial(gantt, schedule, palette.colour(name), unit, until=until),
        )
        words = {word: results.words.get(word, word) for word in ("room", "case")}
        caption = f"{capitalised(words['room'])} sequences of {name} on that day."
        yield Table(f"sequences-{stem}", caption, room_sequences(schedule, **words), folded=True)


def _violations(results: Results, palette: Palette) -> Parts:
    if len(rows := results.table("violations")):
        totals = rows.pivot_table("count", "algorithm", "kind", "sum", fill_value=0)
        frame = totals.div(results.runs["algorithm"].value_counts()[totals.index], axis=0)
        frame = frame.rename(columns=lambda kind: capitalised(kind.replace("_", " ")))
        yield Table(
            "violations",
            "Mean violations in a schedule, by kind.",
            by_algorithm(frame, palette),
        )
