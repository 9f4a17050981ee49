"""The sections that any study gets. Each appears only if its table has rows."""

import json
from functools import partial
from typing import Any

import pandas as pd

from surgbench.core import Budget
from surgbench.core.results import KEY, Results
from surgbench.reports.figures import distributions
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Section, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.ablations import ablation_parts
from surgbench.reports.sections.behaviour import behaviour_parts
from surgbench.reports.sections.best_known import best_known_parts
from surgbench.reports.sections.fronts import front_parts
from surgbench.reports.sections.moves import move_parts
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.progress import anytime_parts, convergence_parts, target_parts
from surgbench.reports.sections.solutions import solution_parts
from surgbench.reports.sections.statistics import by_algorithm
from surgbench.reports.sections.sweeps import sweep_parts
from surgbench.reports.sections.twins import twin_parts
from surgbench.reports.wording import capitalised


def study_sections(study: StudyView) -> list[Section]:
    results, palette = study.results, study.palette
    return [
        Section("Ablation", list(ablation_parts(study))),
        Section("Shifted twins", list(twin_parts(study.samples, palette))),
        Section("Best solutions", list(solution_parts(study))),
        Section("Sweeps", list(sweep_parts(study))),
        Section(
            "Distance to optimal", [*_gaps(results, palette), *best_known_parts(results, palette)]
        ),
        Section("Fronts", list(front_parts(results, palette))),
        Section("Convergence", list(convergence_parts(results, study.one_replication, palette))),
        Section("Any budget", list(anytime_parts(results, palette))),
        Section("Behaviour", list(behaviour_parts(study))),
        Section("Moves", list(move_parts(results, palette))),
        Section("Fixed targets", list(target_parts(results, palette))),
        Section("CPU time", list(_cpu(results, palette))),
    ]


def closing_sections(study: StudyView) -> list[Section]:
    return [
        Section("Failed runs", list(_failures(study.results))),
        Section("Provenance", list(provenance_parts(study.results, study.palette))),
    ]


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
    sentences = {
        "gap": "No valid solution beats the lower bound, so the true distance to optimal is at "
        "most the gap to it.",
        "gap_to_best_known": "A best known value need not be optimal.",
    }
    caption = " ".join(sentences[name] for name in gaps)
    if "bound_status" in results.runs:
        statuses = results.runs.drop_duplicates(KEY[:2])["bound_status"]
        caption += (
            f" An exact solver bounded {statuses.count()} of {len(statuses)} replications, "
            f"and solved {(statuses == 'optimal').sum()}."
        )
    yield Table("gaps", caption, by_algorithm(pd.DataFrame(columns), palette))
    for name, values in gaps.items():
        label = f"{results.metric(name).label} (%)"
        draw = partial(distributions.box_plot, values, label, palette)
        yield Plot(name.replace("_", "-"), f"{capitalised(label)} in all runs.", draw)


def _cpu(results: Results, palette: Palette) -> Parts:
    if len(seconds := _values(results, "cpu_seconds")):
        caption = "Mean CPU time of a run, without compilation, and its standard deviation."
        yield Plot(
            "cpu-time", caption, partial(distributions.bars, seconds, "CPU seconds", palette)
        )


def _failures(results: Results) -> Parts:
    if len(failed := results.runs[results.runs["status"] == "failed"]):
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


def provenance_parts(results: Results, palette: Palette) -> Parts:
    rows = [
        (
            label,
            body["use"],
            str(Budget(**body["budget"])),
            _settings(body["parameters"]),
            body["source"][:8],
        )
        for label in palette.ordered(results.algorithms)
        for body in [results.algorithms[label]]
    ]
    frame = pd.DataFrame(rows, columns=["Algorithm", "Plugin", "Budget", "Parameters", "Source"])
    yield Table(
        "algorithms",
        "The algorithms, with the budget of one search and a digest of the source.",
        frame,
    )
    yield from _schedules(results, palette)
    settings = pd.json_normalize(dict(results.study)).iloc[0].drop("plugins")
    frame = pd.DataFrame(
        {"Setting": settings.index, "Value": [_plain(value) for value in settings]}
    )
    yield Table("study", "The resolved study.", frame, folded=True)
    environments = [
        (own.started, own.machine, _settings(own.versions, " ")) for own in results.invocations
    ]
    frame = pd.DataFrame(environments, columns=["Started", "Machine", "Versions"])
    yield Table(
        "environment",
        "Where and with what the runs were made.",
        frame.drop_duplicates(["Machine", "Versions"]),
    )


def _schedules(results: Results, palette: Palette) -> Parts:
    rows = [
        (label, plan["variables"], plan["evaluations_per_iteration"], plan["iterations"])
        for label in palette.ordered(results.algorithms)
        for plan in results.algorithms[label].get("plans", ())
        if plan["iterations"]
    ]
    if rows:
        columns = ["Algorithm", "Variables", "Evaluations per iteration", "Iterations"]
        yield Table(
            "iterations",
            "The iterations of the algorithms that count them, as a dry run measured. Equal "
            "iterations would not be equal budgets.",
            pd.DataFrame(rows, columns=columns),
        )


def _settings(values: dict[str, Any], mark: str = " = ") -> str:
    return ", ".join(f"{name}{mark}{_plain(value)}" for name, value in values.items())


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    if isinstance(value, bool):
        return json.dumps(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
