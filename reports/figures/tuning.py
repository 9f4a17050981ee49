"""Pictures of a tuning."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from surgbench.core.results import TuningHistory
from surgbench.reports.figures.style import GREY, INK, canvas, labels_of, log_x, name_rows, panels

_SCORE = "score (about % worse than the defaults)"


def trial_history(history: TuningHistory, colour: str) -> Figure:
    figure, (axes,) = canvas(2.8)
    trials = history.trials
    _scatter(axes, trials["number"], trials, colour)
    best = trials["score"].where(trials["state"] == "complete").cummin().ffill()
    axes.step(trials["number"], best, where="post", color=INK, linewidth=1, label="best so far")
    axes.set(xlabel="trial", ylabel=_SCORE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper")
    return figure


def importance(history: TuningHistory, colour: str) -> Figure:
    shares = history.importance
    figure, (axes,) = canvas(0.8 + 0.26 * len(shares))
    axes.bar_label(
        axes.barh(range(len(shares)), list(shares.values()), color=colour), fmt="%.2f", padding=3
    )
    name_rows(axes, list(shares))
    axes.set(xlabel="importance", xlim=(0, 1.08))
    return figure


def slices(history: TuningHistory, colour: str) -> Figure:
    figure, grid = panels(list(history.parameters), sharey=True)
    for axes, (name, values) in zip(grid, history.parameters.items(), strict=True):
        if values.dtype.kind not in "if":
            labels = values.map(str, na_action="ignore")
            codes, names = pd.factorize(labels, sort=True)
            values = pd.Series(codes).where(codes >= 0)
            axes.set_xticks(range(len(names)), labels_of(names, 14), rotation=20)
        elif name in history.logarithmic and values.min() > 0:
            log_x(axes)
            if values.max() < 150 * values.min():
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        _scatter(axes, values, history.trials, colour)
        if pd.notna(values[history.best_trial]):
            axes.axvline(values[history.best_trial], color=INK, linestyle=":", linewidth=1)
    figure.supylabel("score", fontsize="medium")
    return figure


def effects(history: TuningHistory, losses: pd.DataFrame, colour: str) -> Figure:
    names = list(losses["parameter"].unique())
    figure, grid = panels(names, sharey=True)
    for axes, name in zip(grid, names, strict=True):
        own, best = losses[losses["parameter"] == name], history.best.get(name)
        if all(type(value) in (int, float) for value in own["value"]):
            own = own.astype({"value": float}).sort_values("value")
            axes.fill_between(own["value"], own["low"], own["high"], color=colour, alpha=0.2, lw=0)
            axes.plot(own["value"], own["loss"], color=colour)
            if name in history.logarithmic and own["value"].min() > 0:
                log_x(axes)
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=9))
            axes.axvline(best or 0, color=INK, linestyle=":", linewidth=1)
        else:
            axes.vlines(range(len(own)), own["low"], own["high"], color=colour, alpha=0.5)
            axes.plot(range(len(own)), own["loss"], "o", color=colour)
            axes.set_xticks(range(len(own)), labels_of(map(str, own["value"]), 14), rotation=20)
            axes.set_xlim(-0.5, len(own) - 0.5)
        axes.axhline(0, color=GREY, linewidth=0.6)
    top = max(losses["loss"].max(), losses["high"].median(), 1e-9)
    grid[0].set_ylim(max(losses["low"].min(), -top) - 0.05 * top, 1.6 * top)
    figure.supylabel("score lost", fontsize="medium")
    return figure


def _scatter(axes: Axes, x: pd.Series, trials: pd.DataFrame, colour: str) -> None:
    for state, face, edge in (("pruned", "none", GREY), ("complete", colour, colour)):
        if (chosen := trials["state"] == state).any():
            axes.scatter(
                x[chosen], trials["score"][chosen], 14, facecolor=face, edgecolor=edge, label=state
            )
    axes.axhline(0, color=GREY, linewidth=0.6)
