"""The table that every paper prints: instance by algorithm, mean ± SD, and marks."""

from collections import Counter

import numpy as np
import pandas as pd

from surgbench.reports.pages.document import MISSING, Table
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.pairwise import MannWhitney
from surgbench.reports.wording import capitalised, mean_and_deviation

_MARKS = "+=−"


def paper_table(comparison: Comparison) -> Table:
    """The best of each row is bold, and marks set each algorithm against the reference."""
    samples, names, ours = comparison.samples, comparison.order, comparison.reference
    tests = comparison.mann_whitney_by_instance
    if not samples.several and len(samples.values) > 1:
        tests = {samples.instances[0]: comparison.mann_whitney}
    rows: list[list[str]] = []
    bold = set()
    totals: dict[str, Counter[str]] = {name: Counter() for name in names}
    for instance, runs in samples.shared[names].groupby("instance", sort=False):
        with np.errstate(invalid="ignore"):
            means, deviations = runs.mean(), runs.std()
        if samples.several:
            means = samples.blocks.loc[instance, names]
        best = means.max() if samples.metric.maximize else means.min()
        show, row = (
            mean_and_deviation(means.sort_values(ascending=not samples.metric.maximize)),
            [instance or "all"],
        )
        for name in names:
            mark = _mark(comparison, tests.get(instance, []), name)
            totals[name][mark] += 1
            text = show(means[name], deviations[name]) if runs[name].count() else MISSING
            if np.isinf(means[name]) and len(runs) > 1:
                text += f" in {np.isinf(runs[name]).sum()} of {runs[name].count()}"
            elif means[name] == best and np.isfinite(best):
                bold.add((len(rows), len(row)))
            row.append(f"{text} {mark}".strip())
        rows.append(row)
    unit = f" ({samples.metric.unit})" if samples.metric.unit else ""
    caption = f"{capitalised(samples.metric.label)}{unit}, with the best of each row in bold."
    if tests:
        caption = caption.replace(", with the best", ": mean ± SD, with the best")
        if len(names) > 1:
            caption += (
                f" + is significantly better than {ours}, − is worse and = is neither, by an "
                "unadjusted Mann-Whitney test within the instance, "
                f"at {comparison.criteria.alpha:g}."
                " The verdict's test is paired and adjusted, so the two can differ."
            )
            if samples.values.groupby("instance").size().max() < 4:
                caption += " With under four runs, no mark can be significant."
            tallies = (" / ".join(str(totals[name][mark]) for mark in _MARKS) for name in names)
            rows.append(
                [
                    "+ / = / −",
                    *("" if n == ours else t for n, t in zip(names, tallies, strict=True)),
                ]
            )
    if comparison.mean_ranks:
        rows.append(["Mean rank", *(f"{comparison.mean_ranks[name]:.2f}" for name in names)])
    frame = pd.DataFrame(rows, columns=["Instance", *names])
    return Table(
        "results", caption, frame, folded=len(rows) > 70, bold=frozenset(bold), figures=True
    )


def _mark(comparison: Comparison, tests: list[MannWhitney], name: str) -> str:
    for test in tests:
        if name != comparison.reference and {test.a, test.b} == {name, comparison.reference}:
            if test.p >= comparison.criteria.alpha:
                return "="
            lower = (test.r > 0) == (test.a == name)
            return "+" if lower != comparison.samples.metric.maximize else "−"
    return ""
