"""The tables and figures of the tests that do not decide."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from surgbench.reports.figures import ranks
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.ranking import cliques
from surgbench.reports.wording import count, p_value, two_places

_FORMATS = (
    dict.fromkeys(["p", "Holm p", "Finner p"], p_value)
    | dict.fromkeys(["r", "z", "Rank difference"], two_places)
    | dict.fromkeys(["Value", "P(A better)", "P(equivalent)", "P(B better)"], "{:.3f}".format)
)


def _table(name: str, caption: str, headers: str, rows: Iterable[Sequence[Any]]) -> Table:
    frame = pd.DataFrame(rows, columns=headers.split("|"))
    return Table(name, caption, frame, _FORMATS, name != "bayesian" or len(frame) > 15)


def pairwise_parts(comparison: Comparison) -> Parts:
    samples, criteria = comparison.samples, comparison.criteria
    if comparison.decisions:
        yield "These tables do not decide. They ask other questions than the verdict does."
    if comparison.control:
        caption = (
            f"Not the verdict: each mean rank against that of {comparison.reference}, which "
            f"ranks better where z "
            "is positive. These tests depend on which other algorithms took part."
        )
        yield _table(
            "control", caption, "Algorithm|z|p|Holm p|Finner p", map(astuple, comparison.control)
        )
    if comparison.paired:
        yield _signed_ranks(comparison)
    if comparison.bayesian:
        caption = f"Bayesian signed-rank probabilities, at a margin of {criteria.margin:g}."
        headers = "A|B|P(A better)|P(equivalent)|P(B better)"
        yield _table("bayesian", caption, headers, map(astuple, comparison.bayesian))
    if not samples.several and comparison.mann_whitney:
        caption = (
            "Two-sided Mann-Whitney tests on replications, which take no notice of pairs. "
            "The rank-biserial r is positive when A is lower."
        )
        tests = map(astuple, comparison.mann_whitney)
        yield _table("mann-whitney", caption, "A|B|U|p|Holm p|r|Magnitude", tests)
    if any(comparison.mann_whitney_by_instance.values()):
        yield _wins(comparison)


def _signed_ranks(comparison: Comparison) -> Table:
    """Its p-values are the verdict's, since a pair has only one."""
    samples, rows = comparison.samples, []
    for test in comparison.paired:
        row = [test.a, test.b, test.pairs, test.difference, test.low, test.high]
        if own := comparison.decision(test.a, test.b):
            statistic = None if own.r_plus is None else min(own.r_plus, own.r_minus or 0)
            rows.append([*row, statistic, own.p, own.p_holm, own.winner])
        else:
            rows.append([*row, None, None, None, None])
    caption = (
        f"Mean differences{' in percent' * samples.relative}, paired by {samples.block_name}, with "
        f"their {100 * (1 - comparison.criteria.alpha):g}% intervals, and the verdict's test. The "
        "test uses ranks and allows for all its pairs, and an interval does neither."
    )
    frame = pd.DataFrame(
        rows, columns=["A", "B", "n", "A − B", "Low", "High", "W", "p", "Holm p", "Better"]
    )
    frame = frame.astype(dict.fromkeys(["Low", "High", "W", "p", "Holm p"], float))
    return Table("wilcoxon", caption, frame, _FORMATS, folded=True)


def _wins(comparison: Comparison) -> Table:
    tallies: dict[tuple[str, str], Counter[str]] = {}
    for test in (test for some in comparison.mann_whitney_by_instance.values() for test in some):
        better = "A" if (test.r > 0) != comparison.samples.metric.maximize else "B"
        outcome = better if test.p_holm < comparison.criteria.alpha else ""
        tallies.setdefault((test.a, test.b), Counter())[outcome] += 1
    rows = [(*pair, tally["A"], tally[""], tally["B"]) for pair, tally in tallies.items()]
    caption = "Instances won, by a Mann-Whitney test within each, Holm-adjusted over all pairs."
    return _table("wins", caption, "A|B|A better|Not significant|B better", rows)


def verdict_groups(comparison: Comparison) -> list[list[str]]:
    """The algorithms that the verdict cannot tell apart, or cannot tell from the control."""

    def alike(a: str, b: str) -> bool:
        found = comparison.decision(a, b)
        return not (found and found.winner)

    if not comparison.criteria.control:
        return cliques(comparison.ranked, alike)
    group = [name for name in comparison.ranked if alike(name, comparison.reference)]
    return [group] if len(group) > 1 else []


def rank_parts(comparison: Comparison, palette: Palette) -> Parts:
    friedman, davenport, nemenyi = (
        comparison.friedman,
        comparison.iman_davenport,
        comparison.nemenyi,
    )
    blocks, mean_ranks = comparison.samples.block_name, comparison.mean_ranks
    if not comparison.samples.has_blocks:
        yield "The runs are not paired, so Friedman's and Nemenyi's tests do not apply."
        return
    if not (friedman and davenport and nemenyi):
        yield f"Rank tests need two algorithms, and two {blocks}s that all completed."
        return
    if friedman.p >= comparison.criteria.alpha:
        yield (
            "Friedman's test finds no difference among the ranks, so Nemenyi's is only descriptive."
        )
    if comparison.control:
        joined = f"{comparison.reference} to those that the verdict cannot tell from it"
        why = "Nemenyi's test allows for every pair and the verdict for the control's alone"
    else:
        joined = "algorithms that the verdict cannot tell apart"
        why = "Nemenyi's test sees only mean ranks and the verdict each pair's own differences"
    caption = (
        f"Mean ranks, best on the left. The dots of a dark bar join {joined}; those of a pale bar, "
        f"algorithms that Nemenyi's test cannot. The two can differ, since {why}."
    )
    draw = partial(
        ranks.critical_difference, mean_ranks, nemenyi, palette, verdict_groups(comparison)
    )
    yield Plot("critical-difference", caption, draw)
    rows = [
        ("Friedman χ², corrected for ties", friedman.statistic, friedman.p),
        ("Friedman χ², uncorrected", friedman.uncorrected, None),
        ("Iman-Davenport F", davenport.statistic, davenport.p),
        ("Nemenyi critical difference", nemenyi.critical_difference, None),
    ]
    caption = (
        f"Rank tests over "
        f"{count(friedman.blocks, 'function' if comparison.samples.dimensions else blocks)}."
    )
    if davenport.statistic is None:
        caption += " All of them rank the algorithms alike, so F is unbounded."
    yield _table("friedman", caption, "Test|Value|p", rows)
    pairs = [
        (a, b, mean_ranks[b] - mean_ranks[a], nemenyi.p[a][b])
        for a, b in combinations(mean_ranks, 2)
    ]
    yield _table(
        "nemenyi",
        "Not the verdict: Nemenyi's test on each pair's mean ranks.",
        "A|B|Rank difference|p",
        pairs,
    )
