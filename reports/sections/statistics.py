"""The sections that any table of results gets."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from surgbench.reports.figures import distributions, ranks
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Plot, Section, Table
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.wording import capitalised, count, p_value

_TWO_PLACES = "{:.2f}".format
_P = {"p": p_value, "Holm p": p_value}


def statistics_sections(
    comparison: Comparison, palette: Palette, cpu: pd.Series | None = None
) -> list[Section]:
    """Summary, pairwise tests, ranks and distributions. `cpu` is mean seconds by algorithm."""
    if not comparison.samples.algorithms:
        return []
    values, label = comparison.samples.comparable
    ranked = values[list(comparison.mean_ranks) or list(values)]

    def plot(name: str, caption: str, draw: Callable[..., Figure]) -> Plot:
        return Plot(name, caption, partial(draw, ranked, label, palette))

    boxes = "All runs. Boxes span the quartiles, lines mark medians and diamonds means."
    summary: list[Table | Plot] = [
        summary_table(comparison, cpu),
        plot("box-plot", boxes, distributions.box_plot),
    ]
    spread = [
        plot("histograms", "Histograms of all runs, on common axes.", distributions.histograms),
        plot("ecdf", "Empirical distribution functions of all runs.", distributions.ecdf),
    ]
    return [
        Section("Summary", [*summary, *_by_instance(comparison)]),
        Section("Pairwise tests", list(_pairwise(comparison))),
        Section("Ranks", list(_ranks(comparison, palette))),
        Section("Distributions", spread),
    ]


def summary_table(comparison: Comparison, cpu: pd.Series | None = None) -> Table:
    samples = comparison.samples
    headers = {"count": "n", "min": "Min", "median": "Median", "mean": "Mean", "std": "SD"}
    headers |= {"cv": "CV (%)", "rank": "Rank"}
    frame = (
        comparison.describe()
        .sort_values("rank", kind="stable")[list(headers)]
        .rename(columns=headers)
    )
    if cpu is not None:
        frame["CPU (s)"] = cpu
    unit = f" ({samples.metric.unit})" if samples.metric.unit else ""
    over = "instance means" if len(samples.instances) > 1 else "replications"
    caption = f"{capitalised(samples.metric.label)}{unit} over {over}, with the mean rank."
    formats = {"Rank": _TWO_PLACES, "CV (%)": _TWO_PLACES}
    return Table("summary", caption, frame.rename_axis("Algorithm").reset_index(), formats)


def mann_whitney_table(comparison: Comparison) -> Table:
    frame = pd.DataFrame(map(asdict, comparison.mann_whitney))
    frame.columns = ["A", "B", "U", "p", "Holm p", "r", "Magnitude"]
    over = "instance means" if len(comparison.samples.instances) > 1 else "replications"
    caption = (
        f"Two-sided Mann-Whitney tests on {over}, unpaired. "
        "The rank-biserial r is positive when A is lower."
    )
    return Table("mann-whitney", caption, frame, _P | {"r": _TWO_PLACES}, len(frame) > 15)


def rank_test_table(comparison: Comparison) -> Table | None:
    friedman, davenport, nemenyi = (
        comparison.friedman,
        comparison.iman_davenport,
        comparison.nemenyi,
    )
    if not (friedman and davenport and nemenyi):
        return None
    rows = [
        ("Friedman χ², corrected for ties", friedman.statistic, friedman.p),
        ("Friedman χ², uncorrected", friedman.uncorrected, None),
        ("Iman-Davenport F", davenport.statistic, davenport.p),
        ("Nemenyi critical difference", nemenyi.critical_difference, None),
    ]
    caption = f"Rank tests over {count(friedman.blocks, comparison.samples.block_name)}."
    if davenport.statistic is None:
        caption += " All of them rank the algorithms alike, so F is unbounded."
    frame = pd.DataFrame(rows, columns=["Test", "Value", "p"])
    return Table("friedman", caption, frame, _P | {"Value": "{:.3f}".format})


def _by_instance(comparison: Comparison) -> Iterator[Table]:
    if len(comparison.samples.instances) > 1:
        frame = comparison.samples.blocks.reset_index(names="Instance", allow_duplicates=True)
        yield Table("by-instance", "Means by instance.", frame, folded=True)


def _pairwise(comparison: Comparison) -> Iterator[Table | Plot]:
    if tests := comparison.wilcoxon:
        caption = "Holm-adjusted Wilcoxon p-values. Blue: the row is better. Orange: it is worse."
        yield Plot("p-values", caption, partial(ranks.p_value_map, comparison))
        rows = [
            (
                t.a,
                t.b,
                t.pairs,
                t.difference,
                t.low,
                t.high,
                t.statistic,
                t.p,
                t.p_holm,
                comparison.winner(t),
            )
            for t in tests
        ]
        headers = ["A", "B", "n", "A − B", "Low", "High", "W", "p", "Holm p", "Better"]
        frame = pd.DataFrame(rows, columns=headers).astype({"Low": float, "High": float})
        caption = (
            f"Wilcoxon signed-rank tests, paired by {comparison.samples.block_name}, with the mean "
            f"difference and its {100 * (1 - comparison.criteria.alpha):g}% bootstrap interval."
        )
        yield Table("wilcoxon", caption, frame, _P, len(frame) > 15)
    if comparison.mann_whitney:
        yield mann_whitney_table(comparison)
    if any(comparison.mann_whitney_by_instance.values()):
        yield _wins_table(comparison)


def _wins_table(comparison: Comparison) -> Table:
    tallies: dict[tuple[str, str], Counter[str]] = {}
    for test in (test for some in comparison.mann_whitney_by_instance.values() for test in some):
        better = "A" if (test.r > 0) != comparison.samples.metric.maximize else "B"
        outcome = better if test.p_holm < comparison.criteria.alpha else ""
        tallies.setdefault((test.a, test.b), Counter())[outcome] += 1
    rows = [(*pair, tally["A"], tally[""], tally["B"]) for pair, tally in tallies.items()]
    frame = pd.DataFrame(rows, columns=["A", "B", "A better", "Not significant", "B better"])
    caption = "Instances won, by a Holm-adjusted Mann-Whitney test within each instance."
    return Table("wins", caption, frame, folded=len(frame) > 15)


def _ranks(comparison: Comparison, palette: Palette) -> Iterator[str | Table | Plot]:
    table, nemenyi = rank_test_table(comparison), comparison.nemenyi
    if not (table and nemenyi and comparison.friedman):
        yield (
            "Rank tests need two algorithms, "
            f"and two {comparison.samples.block_name}s that all completed."
        )
        return
    if comparison.friedman.p >= comparison.criteria.alpha:
        yield (
            "Friedman's test finds no difference among the ranks, so Nemenyi's is only descriptive."
        )
    caption = (
        "Mean ranks, best on the left. "
        "A bar joins algorithms that Nemenyi's test cannot tell apart."
    )
    yield Plot(
        "critical-difference",
        caption,
        partial(ranks.critical_difference, comparison.mean_ranks, nemenyi, palette),
    )
    yield table
    names = list(comparison.mean_ranks)
    rows = [
        (a, b, comparison.mean_ranks[b] - comparison.mean_ranks[a], nemenyi.p[a][b])
        for at, a in enumerate(names)
        for b in names[at + 1 :]
    ]
    frame = pd.DataFrame(rows, columns=["A", "B", "Rank difference", "p"])
    yield Table(
        "nemenyi",
        "Nemenyi's test for each pair.",
        frame,
        _P | {"Rank difference": _TWO_PLACES},
        len(frame) > 15,
    )
