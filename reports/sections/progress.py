"""How searches went: convergence, and fixed targets where the optimum is known."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.naming import natural
from surgbench.core.presentation import current_form
from surgbench.core.results import KEY, Results
from surgbench.core.search.targets import TARGETS
from surgbench.reports.figures import behaviour, convergence
from surgbench.reports.figures.style import Palette, batches, evaluation_marks, most_panels
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.statistics import by_algorithm
from surgbench.reports.statistics.anytime import Traces
from surgbench.reports.statistics.runtimes import expected_running_time, hitting_times
from surgbench.reports.wording import number

_TABULATED = {"1": 10, "0.01": 20, "1e-5": 35, "1e-8": 50}  # Places in TARGETS.


def convergence_parts(
    results: Results, example: dict[str, dict[str, Any]], palette: Palette
) -> Parts:
    """`example` has each algorithm's key of one and the same replication."""
    indicators = first_search(results, "indicators")
    for name in (name for name in ("hypervolume", "igd_plus") if name in indicators):
        label, curves = results.metric(name).label, indicators.dropna(subset=name)
        curves = curves.assign(best=curves[name])
        what, log = (
            f"The {label} of the front so far",
            name == "igd_plus" and (curves[name] > 0).all(),
        )
        yield from _by_instance(name.replace("_", "-"), what, curves, results, palette, label, log)
    if not example:
        return
    if results.protocol:  # Its values differ from its errors by a constant, which only hides them.
        yield from _errors("convergence", results, palette)
        return
    if (curves := first_search(results, "convergence")).empty:
        return
    steps = curves
    if current_form().axis == "linear":  # The stored curves are spaced for a logarithmic one.
        finer = first_search(results, "improvements").reindex(columns=[*KEY, "evaluations", "best"])
        steps = pd.concat([curves, finer.dropna()]).sort_values("evaluations", kind="stable")
    yield from _by_instance("convergence", "The first search of every run", steps, results, palette)
    own = {
        name: curves[(curves[KEY] == list(key.values())).all(axis=1)]
        for name, key in example.items()
    }
    instance, replication, _ = next(iter(example.values())).values()
    if own := {name: curve for name, curve in own.items() if curve["mean"].notna().any()}:
        caption = (
            f"The first search on {instance} in replication {replication}: its best fitness, "
            "and in grey the mean of recent genomes."
        )
        yield Plot("best-and-mean", caption, partial(convergence.best_and_mean, own, palette))


def traces_of(results: Results) -> Traces | None:
    """None if the study has no improvements of one objective."""
    steps = first_search(results, "improvements")
    if "best" not in steps or steps.empty or results.objective == "hypervolume":
        return None
    return Traces.of(first_search(results, "searches"), steps)


def with_areas(results: Results) -> Results:
    """With the metric `aocc`."""
    if not (traces := traces_of(results)):
        raise InputError("aocc needs the improvements of one objective, and this study has none")
    return replace(results, runs=results.runs.merge(traces.areas(), how="left"))


def anytime_parts(results: Results, palette: Palette) -> Parts:
    if len(results.algorithms) < 2 or not (traces := traces_of(results)):
        return
    ranks = traces.mean_ranks(evaluation_marks(traces.runs["evaluations"].max(), 50))
    caption = (
        "The mean rank at each budget, by the median of the runs on each instance. An "
        "algorithm that "
        "plans for its whole budget might do better at a smaller one than this shows."
    )
    yield Plot("ranks-by-budget", caption, partial(behaviour.mean_ranks, ranks, palette))
    areas = traces.areas().groupby("algorithm")["aocc"].mean().to_frame("AOCC")
    caption = (
        "The mean area over the convergence curve, from 0 to 1. Higher is better. --metric "
        "aocc tests it."
    )
    yield Table("aocc", caption, by_algorithm(areas, palette))


def target_parts(results: Results, palette: Palette) -> Parts:
    steps = first_search(results, "improvements")
    if "gap" not in steps or (steps := steps.dropna(subset="gap")).empty:
        return
    runs = first_search(results, "searches")
    runs = runs[runs["instance"].isin(steps["instance"])].reset_index(drop=True)
    times, spent = hitting_times(steps, runs), runs["evaluations"].to_numpy(float)
    rows_of = runs.groupby("algorithm").indices
    caption = (
        "Runtime distributions: the share of all runs and of 51 targets for the error, from 100 "
        "down to 1e-8, that were reached within so many evaluations."
    )
    hits = {name: times[rows] for name, rows in rows_of.items()}
    yield Plot(
        "runtime-ecdf", caption, partial(convergence.runtime_ecdf, hits, spent.max(), palette)
    )
    rates = {
        f"Error ≤ {text}": pd.Series(
            {name: 100 * np.isfinite(some[:, at]).mean() for name, some in hits.items()}
        )
        for text, at in _TABULATED.items()
    }
    yield Table(
        "success",
        "Success rates in percent, over all runs.",
        by_algorithm(pd.DataFrame(rates), palette),
    )
    rows = [
        (
            instance,
            name,
            TARGETS[at],
            len(some),
            int(np.isfinite(times[some, at]).sum()),
            expected_running_time(times[some, at], spent[some]),
        )
        for (instance, name), some in runs.groupby(["instance", "algorithm"]).indices.items()
        for at in _TABULATED.values()
    ]
    frame = pd.DataFrame(
        rows, columns=["Instance", "Algorithm", "Target", "Runs", "Successes", "ERT"]
    )
    frame = frame.sort_values("Instance", key=lambda names: names.map(natural), kind="stable")
    yield _final_target(frame[frame["Target"] == TARGETS[-1]], palette)
    caption = "Successes and expected running times for four targets."
    yield Table(
        "ert-by-target", caption, frame, {"Target": "{:.0e}".format, "ERT": number}, folded=True
    )
    if not results.protocol:
        yield from _errors("error", results, palette)


def _errors(stem: str, results: Results, palette: Palette) -> Parts:
    steps, runs = first_search(results, "improvements"), first_search(results, "searches")
    if "gap" not in steps or (steps := steps.dropna(subset="gap")).empty:
        return
    ends = steps.groupby(KEY).tail(1).drop(columns="evaluations").merge(runs[[*KEY, "evaluations"]])
    parts, what = [steps, ends], "The error, down to 1e-8"
    if len(published := results.of_finished_runs("published_checkpoints")):
        parts.append(published)
        what += " (published runs are known at their checkpoints only)"
    errors = pd.concat(own[[*KEY, "evaluations", "gap"]] for own in parts)
    errors["best"] = errors.pop("gap").clip(TARGETS[-1])
    yield from _by_instance(stem, what, errors, results, palette, "error", True)


def _final_target(frame: pd.DataFrame, palette: Palette) -> Table:
    cells = [f"{number(r.ERT, 3)} ({r.Successes}/{r.Runs})" for r in frame.itertuples()]
    wide = frame.assign(cell=cells).pivot(index="Instance", columns="Algorithm", values="cell")
    wide = wide.loc[frame["Instance"].unique(), palette.ordered(wide)].reset_index(
        allow_duplicates=True
    )
    caption = (
        "Expected running time to an error of 1e-8, in evaluations, with the runs that reached it."
    )
    return Table("ert", caption, wide, folded=len(wide) > 30, figures=True)


def first_search(results: Results, table: str) -> pd.DataFrame:
    rows = results.of_finished_runs(table)
    # A problem may have a table of its own with this name.
    if "search" not in rows:
        return results.runs.iloc[:0][KEY]
    return rows[rows["search"] == 0] if rows["search"].any() else rows


def _by_instance(
    stem: str, what: str, curves: pd.DataFrame, results: Results, palette: Palette, *look: Any
) -> Parts:
    instances = sorted(curves["instance"].unique(), key=natural)
    runs = (
        results.runs[results.runs["status"] != "failed"].groupby(["instance", "algorithm"]).size()
    )
    caption = f"{what}: the median" + (
        " on each instance." if len(instances) > 1 else ", and a band between the quartiles."
    )
    if "feasible" in results.runs:
        caption += " A line starts once most runs have found a feasible point."
    groups = list(results.by_dimension().values())
    if (
        len(set(map(len, groups))) != 1
    ):  # Only whole suites in several dimensions get a figure each.
        groups = [instances]
    groups = [[name for name in group if name in instances] for group in groups]
    pages = [page for group in groups for page in batches(group, most_panels())]
    for page, names in enumerate(pages, 1):
        some = curves[curves["instance"].isin(names)]
        yield Plot(
            stem if page == 1 else f"{stem}-{page}",
            caption,
            partial(convergence.bands, some, runs, palette, *look),
        )
