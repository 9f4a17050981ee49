"""The sections of problems whose runs are schedules."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import ClassVar

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.loading.hooks import ReportSection, hookimpl
from surgbench.core.results import Results
from surgbench.reports.figures import distributions
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.scheduling.gantt import gantt, room_sequences, utilisation
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.statistics import by_algorithm
from surgbench.reports.wording import capitalised, number

Needs = Mapping[str, Sequence[str]]
_OPERATION = ("case", "stage", "room", "setup_start", "start", "end", "leave", "release")


class Emergencies(ReportSection):
    title = "Emergencies"
    needs: ClassVar[Needs] = {"emergencies": ("delay", "time_to_surgery", "limit", "over_limit")}

    def parts(self, study: StudyView) -> Parts:
        if (rows := study.results.of_finished_runs("emergencies")).empty:
            return
        groups, palette = rows.groupby("algorithm", sort=False), study.palette
        columns = {
            "n": groups.size(),
            "Mean delay": groups["delay"].mean(),
            "95th percentile": groups["delay"].quantile(0.95),
            "Longest": groups["delay"].max(),
            "Over the limit (%)": 100 * groups["over_limit"].mean(),
            "Mean time to surgery": groups["time_to_surgery"].mean(),
        }
        caption = "Minutes from an emergency's arrival to its first setup, and to its surgery."
        yield Table("emergencies", caption, by_algorithm(pd.DataFrame(columns), palette))
        delays, waits = (
            pd.DataFrame({name: some.reset_index(drop=True) for name, some in groups[column]})
            for column in ("delay", "time_to_surgery")
        )
        limits = tuple(rows["limit"].unique())
        draw = partial(distributions.ecdf, delays, "integration delay (min)", palette, limits)
        yield Plot("delays", "Delays of all emergencies. The dotted line is the limit.", draw)
        draw = partial(distributions.box_plot, waits, "time to surgery (min)", palette)
        yield Plot("time-to-surgery", "Time from arrival to the start of surgery.", draw)


class Utilisation(ReportSection):
    title = "Room utilisation"
    needs: ClassVar[Needs] = {"rooms": ("stage", "occupied", "processing")}

    def parts(self, study: StudyView) -> Parts:
        if (rows := study.results.of_finished_runs("rooms")).empty:
            return
        groups = rows.groupby(["algorithm", "stage"], sort=False)
        shares = groups[["occupied", "processing"]].mean().reset_index()
        caption = (
            "The mean share of the day in which a room is in use (solid) or else taken (pale)."
        )
        yield Plot("utilisation", caption, partial(utilisation, shares, study.palette))
        frame = by_algorithm(shares.set_index("algorithm"), study.palette)
        frame.columns = ["Algorithm", "Stage", "Taken (%)", "Processing (%)"]
        yield Table("utilisation", "Room utilisation by stage.", frame, folded=True)


class Schedules(ReportSection):
    title = "Schedules of one day"
    needs: ClassVar[Needs] = {"schedules": _OPERATION}

    def parts(self, study: StudyView) -> Parts:
        results, metric, day = study.results, study.samples.metric, study.one_replication
        unit = results.metric(results.objective).unit
        schedules = {name: results.table("schedules", **key) for name, key in day.items()}
        until = max((rows["release"].max() for rows in schedules.values() if len(rows)), default=0)
        words = {word: results.words.get(word, word) for word in ("room", "case")}
        for name, key in day.items():
            if (schedule := schedules[name]).empty:
                continue
            value = study.samples.values.loc[(key["instance"], key["replication"]), name]
            stem = f"{list(results.algorithms).index(name) + 1}-{file_stem(name)}"
            result = f"{metric.label} {number(value, 5)} {metric.unit}".strip()
            caption = f"{name}, on {key['instance']} in replication {key['replication']}: {result}."
            if results.table("runs", **key)["violations"].astype(float).sum():
                caption += " It breaks rules, so bars may overlap."
            draw = partial(gantt, schedule, study.palette.colour(name), unit, until=until)
            yield Plot(f"gantt-{stem}", caption, draw)
            caption = f"{capitalised(words['room'])} sequences of {name} on that day."
            yield Table(
                f"sequences-{stem}", caption, room_sequences(schedule, **words), folded=True
            )


class FrontSchedules(ReportSection):
    title = "Schedules on the front"
    needs: ClassVar[Needs] = {"front_schedules": ("point", "values", *_OPERATION)}

    def parts(self, study: StudyView) -> Parts:
        for name, key in list(study.one_replication.items())[:1]:
            rows, colour = study.results.table("front_schedules", **key), study.palette.colour(name)
            where = f"{key['instance']} in replication {key['replication']}"
            points = rows.groupby(["point", "values"], sort=False)
            for at, ((point, values), schedule) in enumerate(points, 1):
                draw = partial(gantt, schedule, colour, "min", until=rows["release"].max())
                caption = f"The {point} of {name}'s front on {where}: {values}."
                yield Plot(f"gantt-front-{at}", caption, draw)


class BrokenRules(ReportSection):
    title = "Broken rules"
    needs: ClassVar[Needs] = {"runs": ("violations",)}

    def parts(self, study: StudyView) -> Parts:
        if study.results.has("violations", ("kind", "count")):
            rows, runs = study.results.table("violations"), study.results.runs
            totals = rows.pivot_table("count", "algorithm", "kind", "sum", fill_value=0)
            frame = totals.div(runs["algorithm"].value_counts()[totals.index], axis=0)
            frame = frame.rename(columns=lambda kind: capitalised(kind.replace("_", " ")))
            caption = "Mean violations in a schedule, by kind."
            yield Table("violations", caption, by_algorithm(frame, study.palette))

    def warnings(self, results: Results) -> Iterator[str]:
        if invalid := int((results.runs["violations"].astype(float) > 0).sum()):
            things = "schedules" if results.has("schedules", _OPERATION) else "solutions"
            text = f"{invalid:,} of {len(results.runs):,} {things} break the rules"
            if results.has("violations", ("kind", "count")):
                kinds = results.table("violations").groupby("kind")["count"].sum()
                text += ": " + ", ".join(
                    f"{n:,} {kind.replace('_', ' ')}" for kind, n in kinds.items()
                )
            yield f"{text}."


@hookimpl
def surgbench_report_sections() -> list[type[ReportSection]]:
    return [FrontSchedules, Emergencies, Utilisation, Schedules, BrokenRules]
