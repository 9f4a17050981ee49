"""The tables and figures of the pairwise tests and of the tests on ranks."""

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
from surgbench.reports.sections.verdict import name_of_test
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.ranking import cliques
from surgbench.reports.wording import count, p_value

TWO_PLACES = "{:.2f}".format
_FORMATS = (
    dict.fromkeys(["p", "Holm p", "Finner p"], p_value)
    | dict.fromkeys(["r", "z", "Rank difference"], TWO_PLACES)
    | dict.fromkeys(["Value", "P(A better)", "P(equivalent)", "P(B better)"], "{:.3f}".format)
)


def _table(name: str, caption: str, headers: str, rows: Iterable[Sequence[Any]]) -> Table:
    frame = pd.DataFrame(rows, columns=headers.split("|"))
    return Table(name, caption, frame, _FORMATS, len(frame) > 15)


def pairwise_parts(comparison: Comparison) -> Parts:
    samples, criteria = comparison.samples, comparison.criteria
    if comparison.decisions:
        caption = "The verdict's p-values. Blue: the row is better. Orange: it is worse."
        doubt = ""
        if any(test.withheld for test in comparison.decisions):
            doubt = (
                " A question mark means that no winner is named, because another reasonable "
                "choice, such as a tolerance for round-off, gives another answer."
            )
        yield Plot("p-values", caption + doubt, partial(ranks.p_value_map, comparison))
        rows = [
            (t.a, t.b, t.pairs, t.p, t.p_holm, "?" if t.withheld else t.winner)
            for t in comparison.decisions
        ]
        caption = f"The tests that decide: {name_of_test(comparison)}.{doubt}"
        yield _table("verdict", caption, "A|B|n|p|Holm p|Better", rows)
        yield "The tables below do not decide. Other tests can find more or fewer differences."
    if comparison.control:
        caption = (
            f"Each mean rank against that of {comparison.reference}, which ranks better where z "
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
            "Two-sided Mann-Whitney tests on replications, unpaired. "
            "The rank-biserial r is positive when A is lower."
        )
        tests = map(astuple, comparison.mann_whitney)
        yield _table("mann-whitney", caption, "A|B|U|p|Holm p|r|Magnitude", tests)
    if any(comparison.mann_whitney_by_instance.values()):
        yield _wins(comparison)


def _signed_ranks(comparison: Comparison) -> Table:
    samples, nan = comparison.samples, float("nan")
    rows = [
        (
            t.a,
            t.b,
            t.pairs,
            t.difference,
            *(nan if end is None else end for end in (t.low, t.high)),
            t.statistic,
            t.p,
            t.p_holm,
            comparison.winner(t),
        )
        for t in comparison.paired
    ]
    caption = (
        f"Wilcoxon signed-rank tests, paired by {samples.block_name}, with the mean difference"
        f"{' in percent' * samples.relative} and its "
        f"{100 * (1 - comparison.criteria.alpha):g}% interval. The test uses ranks and allows "
        "for all pairs, and the interval does neither, so the two can disagree."
    )
    return _table("wilcoxon", caption, "A|B|n|A − B|Low|High|W|p|Holm p|Better", rows)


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
        return cliques(comparison.order, alike)
    group = [name for name in comparison.order if alike(name, comparison.reference)]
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
    caption = f"Rank tests over {count(friedman.blocks, blocks)}."
    if davenport.statistic is None:
        caption += " All of them rank the algorithms alike, so F is unbounded."
    yield _table("friedman", caption, "Test|Value|p", rows)
    pairs = [
        (a, b, mean_ranks[b] - mean_ranks[a], nemenyi.p[a][b])
        for a, b in combinations(mean_ranks, 2)
    ]
    yield _table("nemenyi", "Nemenyi's test for each pair.", "A|B|Rank difference|p", pairs)
