"""What the statistics say, in sentences, and what a reader should be wary of."""

import math
from collections.abc import Iterator

from surgbench.core import Budget
from surgbench.core.errors import abridge
from surgbench.core.results import Results
from surgbench.reports.pages.document import Verdict
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.wording import count, number, p_clause


def judge(comparison: Comparison, results: Results | None = None) -> Verdict:
    """The verdict of one test: Wilcoxon's signed ranks, Holm-adjusted over all pairs."""
    warnings = [*_study_warnings(results)] if results else []
    warnings += _sample_warnings(comparison, results)
    ranked = list(comparison.mean_ranks)
    findings = [describe_pair(comparison, ranked[0], rival) for rival in ranked[1:]]
    return Verdict(_headline(comparison), findings, _method(comparison), warnings)


def describe_pair(comparison: Comparison, first: str, second: str) -> str:
    """Which of two is better, by how much and how surely."""
    test, samples = comparison.pair(first, second), comparison.samples
    if test is None:
        return f"{first} and {second} share no {samples.block_name}, so they cannot be compared."
    winner = comparison.winner(test)
    # `sign` turns the test's difference into a gain for `first`, which is whichever is ahead.
    sign = (1 if samples.metric.maximize else -1) * (1 if test.a == first else -1)
    if winner == second or (winner is None and sign * test.difference < 0):
        first, second, sign = second, first, -sign
    gain, unit = sign * test.difference, f" {samples.metric.unit}".rstrip()
    unit = " points" if unit == " %" else unit
    reference = abs(samples.blocks[[first, second]].dropna()[second].mean())
    details = [f"{100 * gain / reference:.1f}%"] if reference and unit != " points" else []
    equivalent = False
    if test.low is not None and test.high is not None:
        low, high = sorted([sign * test.low, sign * test.high])
        level = f"{100 * (1 - comparison.criteria.alpha):g}%"
        details.append(f"{level} interval {number(low, 3)} to {number(high, 3)}")
        equivalent = max(-low, high) < (comparison.criteria.margin or 0)
    figures = f"{number(gain, 3)}{unit} on average ({'; '.join([*details, p_clause(test.p_holm)])})"
    if not winner:
        sentence = f"{first} and {second} do not differ significantly: {first} leads by {figures}."
    elif gain > 0:
        sentence = f"{first} beats {second} by {figures}."
    else:
        sentence = (
            f"{first} beats {second} by signed ranks, though not by the mean: it gains {figures}."
        )
    if equivalent:
        sentence += f" They are equivalent within ±{comparison.criteria.margin:g}{unit}."
    return sentence


def _headline(comparison: Comparison) -> str:
    samples, ranked = comparison.samples, list(comparison.mean_ranks)
    label = samples.metric.label
    if not samples.algorithms:
        return f"No run has a {label}, so there is nothing to compare."
    if len(samples.algorithms) == 1:
        return f"Only {samples.algorithms[0]} has results, so there is nothing to compare it with."
    if not ranked:
        return f"No {samples.block_name} has results of every algorithm, so they cannot be ranked."
    if not (samples.blocks.nunique(axis=1) > 1).any():
        return f"The algorithms tie on {label} in every {samples.block_name}."
    leader, rivals = ranked[0], ranked[1:]
    tests = filter(None, (comparison.pair(leader, rival) for rival in rivals))
    beaten = sum(comparison.winner(test) == leader for test in tests)
    # Failed runs have no value, and they may well have been the hard ones.
    partial = " Not all its runs have a result." if samples.values[leader].isna().any() else ""
    if beaten == len(rivals):
        others = " and ".join(rivals) if beaten <= 2 else f"all {beaten} others"
        return f"{leader} is best on {label}: it beats {others}.{partial}"
    if beaten:
        return (
            f"{leader} ranks first on {label} and beats {beaten} of the {len(rivals)} "
            f"others.{partial}"
        )
    if any(map(comparison.winner, comparison.wilcoxon)):
        return f"There is no clear winner on {label}, though some pairs differ."
    return f"No algorithm is significantly better than another on {label}."


def _method(comparison: Comparison) -> str:
    samples = comparison.samples
    return (
        "Test: two-sided Wilcoxon signed-rank, "
        f"paired over {count(len(samples.blocks), samples.block_name)}, "
        f"Holm-adjusted for {count(len(comparison.wilcoxon), 'pair')}, "
        f"at {comparison.criteria.alpha:g}. "
        f"{'Higher' if samples.metric.maximize else 'Lower'} is better. Intervals are bootstrapped "
        "and not adjusted. No significant difference is not proof of equivalence."
    )


def _sample_warnings(comparison: Comparison, results: Results | None) -> Iterator[str]:
    samples, alpha = comparison.samples, comparison.criteria.alpha
    missing = samples.values.isna().sum()
    if missing.any():
        listed = abridge(
            f"{name} {gaps} of {len(samples.values)}" for name, gaps in missing.items() if gaps
        )
        yield (
            f"Some runs have no value ({listed}). Each test uses only the {samples.block_name}s "
            "that its algorithms share, which can flatter one that fails on hard ones."
        )
    if tests := comparison.wilcoxon:
        # Even a clean sweep of n blocks has p = 2^(1 − n).
        needed = math.floor(math.log2(len(tests) / alpha)) + 2
        if (fewest := min(test.pairs for test in tests)) < needed:
            yield (
                f"With {count(fewest, samples.block_name)} the sample is too small to reach "
                f"significance, however large the difference; it takes at least {needed}."
            )
    kinds = {name: body["use"] for name, body in results.algorithms.items()} if results else {}
    baselines = [name for name in samples.algorithms if kinds.get(name, name.lower()) == "random"]
    for baseline in baselines[:1]:
        rivals = (
            (name, comparison.pair(name, baseline))
            for name in samples.algorithms
            if name not in baselines
        )
        if weak := [name for name, test in rivals if test and comparison.winner(test) != name]:
            yield f"Not significantly better than {baseline}: {', '.join(weak)}."


def _study_warnings(results: Results) -> Iterator[str]:
    runs = results.runs
    budgets: dict[str, list[str]] = {}
    for name, body in results.algorithms.items():
        budgets.setdefault(str(Budget(**body["budget"])), []).append(name)
    if len(budgets) > 1:
        listed = "; ".join(f"{budget} for {', '.join(names)}" for budget, names in budgets.items())
        yield f"Budgets differ: {listed}."
    if len(failed := runs[runs["status"] != "ok"]):
        first = failed.iloc[0]
        cause = first["error"].partition("\n")[0][:200]
        yield f"{count(len(failed), 'run')} failed. The first, of {first['algorithm']}: {cause}"
    if invalid := int((runs["violations"].astype(float) > 0).sum()):
        kinds = results.table("violations").groupby("kind")["count"].sum()
        listed = ", ".join(f"{total:,} {kind.replace('_', ' ')}" for kind, total in kinds.items())
        yield f"{invalid:,} of {len(runs):,} schedules break the rules{listed and ': '}{listed}."
    for sitting in results.sittings:
        yield from (
            f"Earlier runs were kept after a change to {change}." for change in sitting["kept"]
        )
