"""The result against each setting that a study swept."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from surgbench.core.files.writing import file_stem
from surgbench.core.naming import swept_label
from surgbench.core.presentation import current_form
from surgbench.reports.figures.style import GREY, INK, canvas, labels_of, width
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.statistics import summary_table


def sweep_parts(study: StudyView) -> Parts:
    sweeps: Mapping[str, Mapping[str, list[Any]]] = study.results.study.get("sweep", {})
    if not sweeps or not study.comparison or not study.samples.algorithms:
        return
    values, measure = study.samples.comparable
    summary = summary_table(study.comparison).frame.set_index("Algorithm")
    for at, (label, settings) in enumerate(sweeps.items(), 1):
        # By each setting's place in its list, since a value may itself be a list.
        entrants = {
            places: swept_label(
                label, {n: settings[n][p] for n, p in zip(settings, places, strict=True)}
            )
            for places in product(*(range(len(some)) for some in settings.values()))
        }
        entrants = {
            places: study.results.names.get(name, name) for places, name in entrants.items()
        }
        entrants = {places: name for places, name in entrants.items() if name in values}
        if not entrants:
            continue
        stem = f"sweep-{file_stem(label)}" if len(sweeps) == 1 else f"sweep-{at}-{file_stem(label)}"
        better = (
            "higher" if study.samples.metric.maximize and not study.samples.relative else "lower"
        )
        caption = (
            f"{label}: the median of all runs at each value, with a bar between the quartiles. "
            f"{better.capitalize()} is better."
        )
        if len(settings) > 1:
            caption += " A grey dot is one combination of the other settings."
        yield Plot(stem, caption, partial(_draw, values, measure, settings, entrants))
        rows = [
            [some[place] for some, place in zip(settings.values(), places, strict=True)]
            + [*summary.loc[name, ["Median", "Mean"]], study.samples.mean_ranks.get(name)]
            for places, name in entrants.items()
        ]
        frame = pd.DataFrame(rows, columns=[*settings, "Median", "Mean", "Mean rank"])
        caption = f"{label} by its settings: the {measure}, and the mean rank among all entrants."
        if next(iter(entrants.values())) in current_form().short_labels:
            caption += (
                f" A label such as {current_form().short_labels[next(iter(entrants.values()))]} "
                f"lists these settings."
            )
        yield Table(stem, caption, frame, dict.fromkeys(settings, str), folded=len(frame) > 20)


def _draw(
    values: pd.DataFrame,
    measure: str,
    settings: Mapping[str, list[Any]],
    entrants: Mapping[tuple[int, ...], str],
) -> Figure:
    figure, grid = canvas(2.6, len(settings), sharey=True)
    for at, (axes, (setting, some)) in enumerate(zip(grid, settings.items(), strict=True)):
        is_numeric = all(isinstance(value, int | float) for value in some)
        order = sorted(range(len(some)), key=some.__getitem__) if is_numeric else range(len(some))
        medians = []
        for x, place in enumerate(order):
            runs = values[[name for places, name in entrants.items() if places[at] == place]]
            low, median, high = _quartiles(runs.to_numpy().ravel())
            axes.vlines(x, low, high, color=INK, linewidth=1)
            if len(settings) > 1:
                axes.plot([x + 0.08] * runs.shape[1], runs.median(), ".", color=GREY)
            medians.append(median)
        axes.plot(medians, "o-" if is_numeric else "o", color=INK)
        axes.set_xticks(
            range(len(some)),
            labels_of((str(some[place]) for place in order), 12),
            rotation=90 * (len(some) * len(settings) > 2 * width()),
        )
        axes.set(xlabel=setting, xlim=(-0.5, len(some) - 0.5))
        axes.grid(axis="y")
    grid[0].set_ylabel(measure, wrap=True)
    return figure


def _quartiles(runs: Any) -> Any:
    """An infeasible run is infinite, and a quartile among such runs is not drawn."""
    runs = runs[~np.isnan(runs)]
    if not len(runs):
        return [np.nan] * 3
    found = np.quantile(
        runs, [0.25, 0.5, 0.75], method="linear" if np.isfinite(runs).all() else "nearest"
    )
    return np.where(np.isfinite(found), found, np.nan)
