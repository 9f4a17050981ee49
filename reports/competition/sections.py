"""The tables that a paper on a CEC suite prints."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from surgbench.core.cec import TIMED_EVALUATIONS, Protocol
from surgbench.core.loading.hooks import ReportSection, hookimpl
from surgbench.reports.competition.protocol import departures
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.sections.paper_table import paper_table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.statistics.comparison import compare
from surgbench.reports.wording import number

_STATISTICS = {"min": "Best", "max": "Worst", "median": "Median", "mean": "Mean", "std": "SD"}


class CecTables(ReportSection):
    title = "Errors by dimension"
    needs: ClassVar[Mapping[str, list[str]]] = {"runs": ["gap_to_optimum"]}

    def parts(self, study: StudyView) -> Parts:
        results = study.results
        if not (protocol := results.protocol):
            return
        found = list(departures(results, protocol))
        opening = f"The protocol of CEC {protocol.year}"
        yield (
            f"{opening} is not followed in full. {' '.join(found)}"
            if found
            else f"{opening} is followed."
        )
        dimensions = results.by_dimension()
        for dimension, instances in dimensions.items():
            # With one dimension, the summary has this table already.
            if study.comparison and len(dimensions) > 1:
                criteria = study.comparison.criteria
                criteria = criteria.model_copy(update={"control": study.comparison.reference})
                table = paper_table(compare(study.samples.on(instances), criteria))
                caption = f"{dimension} dimensions. {table.caption}"
                yield replace(table, name=f"results-d{dimension}", caption=caption)
            yield _errors(study, dimension, instances)
        yield from _complexity(study, protocol)


def _errors(study: StudyView, dimension: int, instances: list[str]) -> Table:
    runs = study.results.runs
    runs = runs[runs["instance"].isin(instances) & (runs["status"] != "failed")]
    found = runs.groupby(["instance", "algorithm"])["gap_to_optimum"].agg(["count", *_STATISTICS])
    order = pd.MultiIndex.from_product([instances, study.palette.ordered(runs["algorithm"])])
    frame = found.reindex(order).dropna(how="all").rename_axis(["Function", "Algorithm"])
    frame = frame.rename(columns={"count": "Runs", **_STATISTICS}).reset_index()
    return Table(
        f"errors-d{dimension}",
        f"The error in {dimension} dimensions: its best, worst, median, mean and SD over the runs.",
        frame,
        dict.fromkeys(_STATISTICS.values(), "{:.4e}".format),
        folded=len(frame) > 40,
    )


def _complexity(study: StudyView, protocol: Protocol) -> Parts:
    results = study.results
    timings: dict[str, Any] = {}
    for measured in (invocation.timings or {} for invocation in results.invocations):
        for name, seconds in measured.get("seconds_per_evaluation", {}).items():
            timings.setdefault(name, (measured["reference_loop"], seconds))
    runs = results.runs[results.runs["algorithm"].isin(results.algorithms)].dropna(
        subset="cpu_seconds"
    )
    rows = []
    for dimension, instances in results.by_dimension().items():
        timed = [n for n in instances if results.instances[n]["number"] == protocol.timed_function]
        timed = [name for name in timed or instances if name in timings]
        for label in study.palette.ordered(runs["algorithm"]):
            own = runs[(runs["algorithm"] == label) & runs["instance"].isin(timed)]
            if len(own):
                scale = TIMED_EVALUATIONS / own["evaluations"].sum()
                bare = own["instance"].map(lambda name: timings[name][1]) * own["evaluations"]
                t0, t1, t2 = (
                    timings[timed[0]][0],
                    scale * bare.sum(),
                    scale * own["cpu_seconds"].sum(),
                )
                on = timed[0] if len(timed) == 1 else f"{len(timed)} functions"
                rows.append((dimension, label, on, t0, t1, t2, (t2 - t1) / t0))
    times = ["T0 (s)", "T1 (s)", "T2 (s)", "(T2 − T1) / T0"]
    caption = (
        "Algorithm complexity. T0 is the organisers' reference loop, in Python. T1 is "
        f"{TIMED_EVALUATIONS:,} evaluations of the function alone, and T2 is the algorithm with as "
        "many. T2 is scaled from the CPU time of this study's runs. T0 and T1 were timed on the "
        f"machine that started the study. The organisers use f{protocol.timed_function}."
    )
    if rows:
        frame = pd.DataFrame(rows, columns=["Dimension", "Algorithm", "Measured on", *times])
        yield Table("complexity", caption, frame, dict.fromkeys(times, lambda x: number(x, 3)))


@hookimpl
def surgbench_report_sections() -> list[type[ReportSection]]:
    return [CecTables]
