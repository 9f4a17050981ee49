"""The tables that papers print for a design: the best variables, and how the runs are spread."""

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.naming import natural
from surgbench.core.results import KEY
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.wording import Notation, number

_MOST_OPEN = 8


def solution_parts(study: StudyView) -> Parts:
    results = study.results
    if not results.has("solution", ["name", "value"]) or "value" not in results.runs:
        return
    solutions = results.of_finished_runs("solution")
    instances = sorted(solutions["instance"].unique(), key=natural)
    stems = [file_stem(name) for name in instances]
    for at, (instance, stem) in enumerate(zip(instances, stems, strict=True), 1):
        stem = stem if stems.count(stem) == 1 else f"{stem}-{at}"
        runs = results.runs[results.runs["instance"] == instance]
        feasible, names = runs[runs["status"] == "ok"], study.palette.ordered(runs["algorithm"])
        best = feasible.loc[feasible.groupby("algorithm")["value"].idxmin()]
        source = (
            results.instances.get(instance, {}).get("source")
            if results.study["problem"]["name"] == "design"
            else None
        )
        title, folded = (
            f"{instance} ({source})" if source else instance,
            len(instances) > _MOST_OPEN,
        )
        if len(shown := solutions.merge(best[KEY])):
            frame = shown.pivot(index="algorithm", columns="name", values="value")[
                shown["name"].unique()
            ]
            frame = frame.reindex(names).infer_objects().rename_axis(columns=None)
            frame.insert(
                len(frame.columns),
                "Value",
                best.set_index("algorithm")["value"],
                allow_duplicates=True,
            )
            caption = f"{title}: each algorithm's best feasible solution."
            caption += " A constraint g is met at 0 or less." * ("g1" in frame)
            formats = dict.fromkeys(frame, _digits) | {"Value": _values(best["value"])}
            yield Table(
                f"solution-{stem}",
                caption,
                frame.reset_index(names="Algorithm", allow_duplicates=True),
                formats,
                folded,
                figures=True,
            )
        spread = (
            feasible.groupby("algorithm")["value"]
            .agg(Best="min", Mean="mean", Worst="max", SD="std")
            .reindex(names)
        )
        formats = dict.fromkeys(["Best", "Mean", "Worst"], _values(best["value"])) | {
            "SD": lambda sd: number(sd, 3)
        }
        spread["Feasible (%)"] = 100 * (runs["status"] == "ok").groupby(runs["algorithm"]).mean()
        caption = f"{title}: the values of the feasible runs, and their share of all runs."
        yield Table(
            f"spread-{stem}", caption, spread.reset_index(names="Algorithm"), formats, folded
        )


def _values(best: pd.Series) -> Notation:
    return Notation.of(best, 8)


def _digits(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.7g}"
