"""The sections drawn from a store's other tables. Each appears only if its table has rows."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from surgbench.core import Budget
from surgbench.core.files.writing import file_stem
from surgbench.core.results import KEY, Results
from surgbench.reports.figures import convergence, distributions
from surgbench.reports.figures.gantt import gantt, room_order
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Plot, Section, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.wording import capitalised, number

Parts = Iterator[str | Table | Plot]


def study_sections(results: Results, samples: Samples, palette: Palette) -> list[Section]:
    best = _best_runs(samples)
    return [
        Section("Distance to optimal", list(_gaps(results, palette))),
        Section("Convergence", list(_convergence(results, best, palette))),
        Section("CPU time", list(_cpu(results, palette))),
        Section("Emergencies", list(_emergencies(results, palette))),
        Section("Room utilisation", list(_rooms(results, palette))),
        Section("Best schedules", list(_schedules(results, samples, best, palette))),
        Section("Broken rules", list(_violations(results))),
        Section("Failed runs", list(_failures(results))),
        Section("Provenance", list(_provenance(results))),
    ]


def room_sequences(schedule: pd.DataFrame, room: str = "room", case: str = "case") -> pd.DataFrame:
    """Who each room sees, in order."""
    lists = schedule.sort_values("start", kind="stable").groupby("room")["case"].agg(" → ".join)
    frame = lists[room_order(schedule)].reset_index()
    return frame.set_axis([capitalised(room), f"{capitalised(case)}s in order"], axis=1)


def _best_runs(samples: Samples) -> dict[str, dict[str, Any]]:
    """Each algorithm's best run on the first instance that it has."""
    best = {}
    for name in samples.algorithms:
        values = samples.values[name].dropna()
        values = values.loc[[values.index[0][0]]]
        where = values.idxmax() if samples.metric.maximize else values.idxmin()
        best[name] = dict(zip(KEY, (*where, name), strict=True))
    return best


def _of_good_runs(results: Results, name: str) -> pd.DataFrame:
    """A table without the failed runs, in the study's order of algorithms."""
    if name not in results.tables or (table := results.table(name)).empty:
        return pd.DataFrame()
    table = table.merge(results.runs.loc[results.runs["status"] == "ok", KEY])
    places = {label: place for place, label in enumerate(results.algorithms)}
    return table.sort_values("algorithm", key=lambda labels: labels.map(places), kind="stable")


def _values(results: Results, name: str) -> pd.DataFrame:
    if name not in results.runs or not results.runs[name].notna().any():
        return pd.DataFrame()
    return Samples.from_results(results, name).values.dropna(axis=1, how="all")


def _gaps(results: Results, palette: Palette) -> Parts:
    gaps = {
        name: found for name in ("gap", "gap_to_best_known") if len(found := _values(results, name))
    }
    if not gaps:
        return
    columns = {
        f"{word} {results.metric(name).label} (%)": values.agg(statistic)
        for name, values in gaps.items()
        for word, statistic in (("Mean", "mean"), ("Worst", "max"))
    }
    caption = (
        "No valid schedule beats the lower bound, "
        "so the true distance to optimal is at most this gap."
    )
    if "bound_status" in results.runs:
        days = results.runs.drop_duplicates(KEY[:2])["bound_status"]
        caption += (
            f" An exact solver bounded {days.count()} of {len(days)} days, "
            f"and solved {(days == 'optimal').sum()}."
        )
    yield Table("gaps", caption, pd.DataFrame(columns).rename_axis("Algorithm").reset_index())
    for name, values in gaps.items():
        label = f"{results.metric(name).label} (%)"
        draw = partial(distributions.box_plot, values, label, palette)
        yield Plot(name.replace("_", "-"), f"{capitalised(label)} in all runs.", draw)


def _convergence(results: Results, best: dict[str, dict[str, Any]], palette: Palette) -> Parts:
    if not best:
        return
    curves = _of_good_runs(results, "convergence").query("search == 0")
    caption = "The first search of every run: the median, and a band between the quartiles."
    yield Plot("convergence", caption, partial(convergence.bands, curves, list(best), palette))
    own = {
        name: results.table("convergence", **key).query("search == 0") for name, key in best.items()
    }
    caption = (
        "The first search of each best run: its best fitness, "
        "and in grey the mean of recent genomes."
    )
    yield Plot("best-and-mean", caption, partial(convergence.best_and_mean, own, palette))


def _cpu(results: Results, palette: Palette) -> Parts:
    if len(seconds := _values(results, "cpu_seconds")):
        caption = "Mean CPU time of a run, without compilation, and its standard deviation."
        yield Plot(
            "cpu-time", caption, partial(distributions.bars, seconds, "CPU seconds", palette)
        )


def _emergencies(results: Results, palette: Palette) -> Parts:
    if (rows := _of_good_runs(results, "emergencies")).empty:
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
    yield Table(
        "emergencies", caption, pd.DataFrame(columns).rename_axis("Algorithm").reset_index()
    )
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
    if (rows := _of_good_runs(results, "rooms")).empty:
        return
    shares = (
        rows.groupby(["algorithm", "stage"], sort=False)[["occupied", "processing"]]
        .mean()
        .reset_index()
    )
    caption = "Mean share of the day that a room is processing (solid) or otherwise taken (pale)."
    yield Plot("utilisation", caption, partial(distributions.utilisation, shares, palette))
    frame = shares.set_axis(["Algorithm", "Stage", "Taken (%)", "Processing (%)"], axis=1)
    yield Table("utilisation", "Room utilisation by stage.", frame, folded=True)


def _schedules(
    results: Results, samples: Samples, best: dict[str, dict[str, Any]], palette: Palette
) -> Parts:
    unit = results.metric(results.objective).unit
    for place, (name, key) in enumerate(best.items(), 1):
        if (schedule := results.table("schedules", **key)).empty:
            continue
        value = samples.values.loc[(key["instance"], key["replication"]), name]
        stem = f"{place}-{file_stem(name)}"
        caption = (
            f"{name}, on {key['instance']} in replication {key['replication']}: "
            f"{samples.metric.label} {number(value, 5)} {samples.metric.unit}"
        )
        if results.table("runs", **key)["violations"].astype(float).sum():
            caption = f"{caption.strip()}. It breaks rules, so bars may overlap"
        yield Plot(
            f"gantt-{stem}",
            f"{caption.strip()}.",
            partial(gantt, schedule, palette.colour(name), unit),
        )
        words = {word: results.words.get(word, word) for word in ("room", "case")}
        caption = f"{capitalised(words['room'])} sequences of the best run of {name}."
        yield Table(f"sequences-{stem}", caption, room_sequences(schedule, **words), folded=True)


def _violations(results: Results) -> Parts:
    if len(rows := results.table("violations")):
        totals = rows.pivot_table("count", "algorithm", "kind", "sum", fill_value=0)
        frame = totals.div(results.runs["algorithm"].value_counts()[totals.index], axis=0)
        frame = frame.rename(columns=lambda kind: capitalised(kind.replace("_", " ")))
        yield Table(
            "violations",
            "Mean violations in a schedule, by kind.",
            frame.rename_axis("Algorithm").reset_index(),
        )


def _failures(results: Results) -> Parts:
    if len(failed := results.runs[results.runs["status"] != "ok"]):
        causes = failed.assign(error=failed["error"].str.partition("\n")[0].str[:300])
        groups = causes.groupby(["algorithm", "error"], sort=False)
        frame = groups.agg(
            n=("status", "size"), at=("instance", "first"), day=("replication", "first")
        )
        frame = frame.reset_index().set_axis(
            ["Algorithm", "Error", "Runs", "First instance", "Replication"], axis=1
        )
        yield Table(
            "failures",
            "Failed runs by cause. runs.csv has each traceback.",
            frame,
            folded=len(frame) > 15,
        )


def _provenance(results: Results) -> Parts:
    rows = [
        (
            label,
            body["use"],
            str(Budget(**body["budget"])),
            _settings(body["parameters"]),
            body["source"][:8],
        )
        for label, body in results.algorithms.items()
    ]
    frame = pd.DataFrame(rows, columns=["Algorithm", "Plugin", "Budget", "Parameters", "Source"])
    yield Table(
        "algorithms",
        "The algorithms, with the budget of one search and a digest of the source.",
        frame,
    )
    settings = pd.json_normalize(dict(results.study)).iloc[0].drop("plugins")
    frame = pd.DataFrame(
        {"Setting": settings.index, "Value": [_plain(value) for value in settings]}
    )
    yield Table("study", "The resolved study.", frame, folded=True)
    rows_of_sittings = [
        (s["started"], s["machine"], _settings(s["versions"], " ")) for s in results.sittings
    ]
    frame = pd.DataFrame(rows_of_sittings, columns=["Started", "Machine", "Versions"])
    yield Table(
        "environment",
        "Where and with what the runs were made.",
        frame.drop_duplicates(["Machine", "Versions"]),
    )


def _settings(values: dict[str, Any], mark: str = " = ") -> str:
    return ", ".join(f"{name}{mark}{_plain(value)}" for name, value in values.items())


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return (
        json.dumps(value)
        if isinstance(value, bool)
        else f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
    )
