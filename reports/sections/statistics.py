"""The sections that any table of results gets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from surgbench.reports.figures import distributions
from surgbench.reports.figures.style import Palette, batches
from surgbench.reports.pages.document import Plot, Section, Table
from surgbench.reports.sections.deciding_tests import deciding_parts
from surgbench.reports.sections.paper_table import paper_table
from surgbench.reports.sections.tests import pairwise_parts, rank_parts
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.wording import capitalised, count, two_places


def statistics_sections(
    comparison: Comparison, palette: Palette, cpu: pd.Series | None = None
) -> list[Section]:
    """Summary, pairwise tests, ranks and distributions. `cpu` is mean seconds by algorithm."""
    if not comparison.samples.algorithms:
        return []
    values, label = comparison.samples.comparable
    boxes = "All runs. Boxes span the quartiles, lines mark medians and diamonds means."
    box_plot, *spread = (
        Plot(name, caption, partial(draw, values, label, palette))
        for name, caption, draw in (
            ("box-plot", boxes, distributions.box_plot),
            ("histograms", "Histograms of all runs, on common axes.", distributions.histograms),
            ("ecdf", "The share of all runs at or under each value.", distributions.ecdf),
        )
    )
    summary = [summary_table(comparison, cpu), paper_table(comparison)]
    return [
        Section("Summary", [*summary, *differences_plot(comparison, palette), box_plot]),
        Section(
            "Pairwise tests", [*deciding_parts(comparison, palette), *pairwise_parts(comparison)]
        ),
        Section("Ranks", list(rank_parts(comparison, palette))),
        Section(
            "Distributions", [*_boxes(comparison, palette), *spread, *_by_instance(comparison)]
        ),
    ]


def summary_table(
    comparison: Comparison, cpu: pd.Series | None = None, name: str = "summary"
) -> Table:
    """Raw values within one instance. Across instances, ranks and normalised values."""
    samples = comparison.samples
    values, label = samples.comparable
    if samples.relative:
        means = values.loc[samples.shared.index].groupby("instance").agg(samples.average)
        with np.errstate(invalid="ignore"):
            columns = {"n": means.count(), "Median": means.median(), "Mean": means.mean()}
        frame = pd.DataFrame(columns | {"Worst": means.max()})
        frame["Best on"] = samples.ranks.eq(samples.ranks.min(axis=1), axis=0).sum()
        frame["Rank"] = pd.Series(comparison.mean_ranks, dtype=float)
    else:
        headers = {"count": "n", "min": "Min", "median": "Median", "mean": "Mean", "std": "SD"}
        headers |= {"cv": "CV (%)", "rank": "Rank"}
        frame = comparison.describe()[list(headers)].rename(columns=headers)
    if cpu is not None:
        frame["CPU (s)"] = cpu
    over = count(len(samples.blocks), samples.block_name)
    caption = f"{capitalised(label)}, over {over}, and the mean rank (1 is best)."
    frame = frame.loc[comparison.order].rename_axis("Algorithm").reset_index()
    control = comparison.criteria.control
    bold = frozenset((at, 0) for at, own in enumerate(comparison.order) if own == control)
    return Table(name, caption, frame, {"Rank": two_places, "CV (%)": two_places}, bold=bold)


def by_algorithm(frame: pd.DataFrame, palette: Palette) -> pd.DataFrame:
    """A frame indexed by algorithm as a table's rows, in the report's order."""
    return frame.loc[palette.ordered(frame.index)].rename_axis("Algorithm").reset_index()


def differences_plot(comparison: Comparison, palette: Palette) -> Iterator[Plot]:
    samples, ours = comparison.samples, comparison.reference
    gaps, summaries = {}, {}
    for name in comparison.order:
        if name != ours and (test := comparison.pair(name, ours, relative=True)):
            sign = 1 if test.a == name else -1
            gaps[name] = samples.independent_differences([(name, ours)], samples.relative)[0]
            low, high = (end if end is None else sign * end for end in (test.low, test.high))
            summaries[name] = sign * test.difference, low, high
    if gaps:
        unit = "%" if samples.relative else samples.metric.unit
        label = f"{samples.metric.label} minus that of {ours}" + (f" ({unit})" if unit else "")
        caption = (
            f"Paired differences from {ours}: a dot for each {samples.block_name}, and the mean "
            f"with its interval. {'Right' if samples.metric.maximize else 'Left'} "
            "of zero is better. The intervals are not adjusted for the number of pairs, and the "
            "verdict tests ranks. So one may exclude zero where the verdict finds no winner."
        )
        draw = partial(distributions.differences, pd.DataFrame(gaps), summaries, label, palette)
        yield Plot("differences", caption, draw)


def _boxes(comparison: Comparison, palette: Palette) -> Iterator[Plot]:
    samples = comparison.samples
    if not samples.several or not samples.has_runs:
        return
    caption = "The runs on each instance. Boxes span the quartiles, and lines reach the extremes."
    pages = batches(samples.instances, distributions.boxes_on_a_page(samples.algorithms, palette))
    for page, names in enumerate(pages, 1):
        runs = {name: samples.by_instance[name] for name in names}
        draw = partial(distributions.box_grid, runs, samples.metric.label, palette)
        yield Plot("box-grid" + f"-{page}" * (page > 1), caption, draw)


def _by_instance(comparison: Comparison) -> Iterator[Table]:
    if comparison.samples.several:
        blocks = comparison.samples.blocks[comparison.order]
        frame = blocks.reset_index(names="Instance", allow_duplicates=True)
        caption = f"The {comparison.samples.average} on each instance."
        yield Table("by-instance", caption, frame, folded=True)
