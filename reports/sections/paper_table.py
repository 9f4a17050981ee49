"""The table that every paper prints: instance by algorithm, mean ± SD, and marks."""

import numpy as np
import pandas as pd

from surgbench.reports.pages.document import MISSING, Table
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.wording import capitalised, mean_and_deviation

_MARKS = "+=−"


def paper_table(comparison: Comparison) -> Table:
    """The best of each row is bold, and marks set each algorithm against the reference."""
    samples, names = comparison.samples, comparison.order
    marks = {name: marks_of(comparison, name) for name in names}
    rows: list[list[str]] = []
    bold = set()
    for instance, runs in samples.shared[names].groupby("instance", sort=False):
        with np.errstate(invalid="ignore"):
            # Equal runs have no deviation, whatever the round-off of its formula says.
            means, deviations = runs.mean(), runs.std() * (runs.max() > runs.min())
        if samples.several and samples.average == "mean":
            means = samples.blocks.loc[instance, names]
        if samples.deviations is not None:
            deviations = samples.deviations.loc[instance].iloc[0]
        means = means.map(lambda mean: float(f"{mean:.12g}"))
        best = means.max() if samples.metric.maximize else means.min()
        marked = [name for name in names if marks[name].get(instance, "=") != "="]
        apart = [
            (best, mean) for mean in means.tolist() if abs(mean - float(best)) > samples.tolerance
        ]
        apart += [(means[comparison.reference], means[name]) for name in marked]
        show = mean_and_deviation(means, apart)
        row = [instance or "all"]
        for name in names:
            text = show(means[name], deviations[name]) if runs[name].count() else MISSING
            if np.isinf(means[name]) and len(runs) > 1:
                text += f" in {np.isinf(runs[name]).sum()} of {runs[name].count()}"
            elif np.isfinite(best) and abs(means[name] - best) <= samples.tolerance:
                bold.add((len(rows), len(row)))
            row.append(f"{text} {marks[name].get(instance, '')}".strip())
        rows.append(row)
    if any(marks.values()):
        rows.append(["+ / = / −", *(tally(own) for own in marks.values())])
    if comparison.mean_ranks:
        rows.append(["Mean rank", *(f"{comparison.mean_ranks[name]:.2f}" for name in names)])
    frame = pd.DataFrame(rows, columns=["Instance", *names])
    caption = _caption(comparison, any(marks.values()))
    return Table(
        "results", caption, frame, folded=len(rows) > 70, bold=frozenset(bold), figures=True
    )


def marks_of(comparison: Comparison, name: str) -> dict[str, str]:
    """By instance, how an algorithm does against the reference."""
    if name == comparison.reference:
        return {}
    by_winner = {name: "+", None: "=", comparison.reference: "−"}
    tests = comparison.instance_tests(name, comparison.reference)
    return {instance: by_winner[test.winner] for instance, test in tests.items()}


def tally(marks: dict[str, str]) -> str:
    return " / ".join(str([*marks.values()].count(mark)) for mark in _MARKS) if marks else ""


def _caption(comparison: Comparison, marked: bool) -> str:
    samples = comparison.samples
    unit = f" ({samples.metric.unit})" if samples.metric.unit else ""
    form = ": mean ± SD" if samples.has_runs or samples.deviations is not None else ""
    sentences = [f"{capitalised(samples.metric.label)}{unit}{form}. The best of each row is bold."]
    if marked:
        sentences.append(
            f"+ is significantly better than {comparison.reference}, − is worse, and = is neither."
        )
    if marked and samples.several:
        test = "signed-rank test on paired runs" if samples.shares_luck else "Mann-Whitney test"
        test = test if samples.deviations is None else "Welch's t-test"
        sentences.append(
            f"Each mark is from one {test} on that instance, at {comparison.criteria.alpha:g} and "
            "not adjusted. The verdict looks at all instances together."
        )
        fewest = 6 if samples.shares_luck else 4
        if samples.deviations is None and samples.values.groupby("instance").size().max() < fewest:
            sentences.append(f"With under {fewest} runs, no mark can be significant.")
    return " ".join(sentences)
