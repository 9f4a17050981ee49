"""Each algorithm's distance from the best known values, instance by instance."""

from collections.abc import Iterator

import pandas as pd

from surgbench.core.naming import natural
from surgbench.core.results import Results
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.wording import listed


def _valid_runs(results: Results) -> pd.DataFrame:
    runs = results.runs
    if not {"best_known", results.objective} <= set(runs):
        return runs.iloc[:0]
    return runs[(runs["status"] == "ok") & runs["best_known"].notna()]


def best_known_parts(results: Results, palette: Palette) -> Parts:
    if (runs := _valid_runs(results)).empty:
        return
    best = "max" if results.metric(results.objective).maximize else "min"
    columns = {
        "Best known": ("best_known", "first"),
        "Best": (results.objective, best),
        "Mean": (results.objective, "mean"),
        "Gap (%)": ("gap_to_best_known", "mean"),
        "Valid runs": ("status", "size"),
    }
    frame = runs.groupby(["instance", "algorithm"]).agg(**columns)
    order = palette.ordered(runs["algorithm"])
    frame = frame.loc[sorted(frame.index, key=lambda own: (natural(own[0]), order.index(own[1])))]
    caption = (
        "The best and the mean of the valid runs on each instance, and the mean's gap to "
        "the best known."
    )
    yield Table(
        "best-known",
        caption,
        frame.reset_index(names=["Instance", "Algorithm"]),
        folded=len(frame) > 40,
    )


def new_records(results: Results) -> Iterator[str]:
    if (runs := _valid_runs(results)).empty:
        return
    sign = -1 if results.metric(results.objective).maximize else 1
    gains = sign * (runs["best_known"] - runs[results.objective])
    gains = gains[gains > 1e-9 * runs["best_known"].abs()]
    named = [
        (
            f"{run['algorithm']} on {run['instance']} in replication {run['replication']} "
            f"({run[results.objective]:.10g} against {run['best_known']:.10g})"
        )
        for run in runs.loc[gains.groupby(runs["instance"]).idxmax()].to_dict("records")
    ]
    if named:
        yield (
            f"A run beats the best known value: {listed(named)}. Check that value, and that both "
            f"are of the same problem."
        )
