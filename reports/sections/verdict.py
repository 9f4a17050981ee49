"""What the statistics say, in sentences."""

import math
from itertools import combinations

from surgbench.core.results import Results
from surgbench.reports.pages.document import Verdict
from surgbench.reports.sections.cautions import sample_cautions, study_cautions
from surgbench.reports.statistics.comparison import Comparison, Decision
from surgbench.reports.wording import count, listed, number, p_clause


def judge(
    comparison: Comparison, results: Results | None = None, optimised: Comparison | None = None
) -> Verdict:
    """The verdict of `comparison.decisions`. `optimised` compares what the searches minimised."""
    warnings = [*study_cautions(results)] if results else []
    warnings += sample_cautions(comparison, results)
    rivals = [name for name in comparison.mean_ranks if name != comparison.reference]
    findings = [describe_pair(comparison, comparison.reference, rival) for rival in rivals]
    method = " ".join([*(results.factors if results else ()), _method(comparison)])
    beside = _beside(comparison, optimised) if optimised else ""
    return Verdict(_headline(comparison), findings, method, warnings, beside)


def describe_pair(comparison: Comparison, first: str, second: str) -> str:
    """Which of two is better, by how much and how surely."""
    samples, decided = comparison.samples, comparison.decision(first, second)
    test = comparison.pair(first, second, relative=True)
    if test is None or decided is None:
        return f"{first} and {second} share no {samples.block_name}, so they cannot be compared."
    # `sign` turns the test's difference into a gain for `first`, which is whichever is ahead.
    sign = (1 if samples.metric.maximize else -1) * (1 if test.a == first else -1)
    if decided.winner == second or (decided.winner is None and sign * test.difference < 0):
        first, second, sign = second, first, -sign
    gain, details = sign * test.difference, []
    unit = "%" if samples.relative else _unit(comparison)
    if not samples.several and unit != " points" and math.isfinite(gain):
        size = abs(samples.blocks[[first, second]].dropna()[second].mean())
        details += [f"{100 * gain / size:.1f}%"] if 0 < size < math.inf else []
    if test.low is not None and test.high is not None:
        low, high = sorted([sign * test.low, sign * test.high])
        level = f"{100 * (1 - comparison.criteria.alpha):g}%"
        details.append(f"{level} interval {number(low, 3)} to {number(high, 3)}")
    adjusted = "Holm " * (len(comparison.decisions) > 1)
    evidence = f"({'; '.join([*details, adjusted + p_clause(decided.p_holm)])})"
    if not math.isfinite(gain):
        outcome = (
            f"beats {second}" if decided.winner else f"and {second} do not differ significantly"
        )
        sentence = f"{first} {outcome} {evidence}. Infinite results leave no mean difference."
    elif not decided.winner:
        lead = f": {first} leads by {number(gain, 3)}{unit} on average" if gain else ""
        # Otherwise an interval that is clear of zero would seem to say the opposite.
        clear = test.low is not None and test.high is not None and test.low * test.high > 0
        how = f" by the {'adjusted' if adjusted else 'rank'} test" * clear
        sentence = f"{first} and {second} do not differ significantly{how}{lead} {evidence}."
    elif gain > 0:
        sentence = f"{first} beats {second} by {number(gain, 3)}{unit} on average {evidence}."
        if test.low is not None and test.high is not None and test.low * test.high < 0:
            sentence += " The ranks decide this; the size of the mean gain is uncertain."
    else:
        sentence = (
            f"{first} beats {second} by "
            f"{'ranks' if comparison.control else 'signed ranks'}, though "
            f"not by the mean: it gains {number(gain, 3)}{unit} on average {evidence}."
        )
    return sentence + _to_decide(comparison, decided) + _within_margin(comparison, first, second)


def _unit(comparison: Comparison) -> str:
    unit = comparison.samples.metric.unit
    return " points" if unit == "%" else f" {unit}".rstrip()


def _to_decide(comparison: Comparison, decided: Decision) -> str:
    if not decided.needed:
        return ""
    rough = float(f"{decided.needed:.2g}")
    amount = "over 10,000" if rough > 10_000 else f"about {max(rough, decided.pairs + 1):,.0f}"
    return f" Deciding it would take {amount} {comparison.samples.block_name}s."


def _within_margin(comparison: Comparison, first: str, second: str) -> str:
    margin = comparison.criteria.margin
    if not margin or not (raw := comparison.pair(first, second)):
        return ""
    text, within = "", f"±{margin:g}{_unit(comparison)}"
    if raw.low is not None and raw.high is not None and max(-raw.low, raw.high) < margin:
        text += f" They are equivalent within {within}."
    for test in comparison.bayesian:
        if {test.a, test.b} == {first, second}:
            chances = {test.a: test.p_a_better, test.b: test.p_b_better}
            text += (
                f" Beyond {within}, {first} is better with probability {chances[first]:.3f}, "
                f"{second} with {chances[second]:.3f}, and neither with {test.p_equivalent:.3f}."
            )
    return text


def _headline(comparison: Comparison) -> str:
    samples, control = comparison.samples, comparison.criteria.control
    label = samples.metric.label
    if not samples.algorithms:
        return f"No run has a {label}, so there is nothing to compare."
    if len(samples.algorithms) == 1:
        return f"Only {samples.algorithms[0]} has results, so there is nothing to compare it with."
    if control and control not in samples.algorithms:
        return f"The control, {control}, has no results, so nothing can be said of it."
    if not comparison.mean_ranks:
        return f"No {samples.block_name} has results of every algorithm, so they cannot be ranked."
    if not (samples.ranks.nunique(axis=1) > 1).any():
        return f"The algorithms tie on {label} in every {samples.block_name}."
    ours = comparison.reference
    rivals = [name for name in comparison.order if name != ours]
    beaten = [rival for rival in rivals if comparison.beats(ours, rival)]
    # Failed runs have no value, and they may well have been the hard ones.
    partial = (
        " Not all its runs have a result."
        if samples.values.dropna(how="all")[ours].isna().any()
        else ""
    )
    if beaten == rivals:
        others = " and ".join(rivals) if len(rivals) <= 2 else f"all {len(rivals)} others"
        return f"{ours} is best on {label}: it beats {others}.{partial}"
    if control:
        better = [rival for rival in rivals if comparison.beats(rival, ours)]
        level = [rival for rival in rivals if rival not in beaten + better]
        outcomes = {
            "beats": beaten,
            "loses to": better,
            "does not differ significantly from": level,
        }
        clauses = [f"{verb} {listed(some)}" for verb, some in outcomes.items() if some]
        return f"On {label}, {ours} {'; it '.join(clauses)}.{partial}"
    if beaten:
        return (
            f"{ours} ranks first on {label} and beats {len(beaten)} of the {len(rivals)} "
            f"others.{partial}"
        )
    if any(found.winner for found in comparison.decisions):
        return f"There is no clear winner on {label}, though some pairs differ."
    return f"No algorithm is significantly better than another on {label}."


def _beside(outcome: Comparison, optimised: Comparison) -> str:
    """The verdict on what was optimised, and where it parts from the one on the outcome."""
    reversed_, only_there, only_here = [], 0, 0
    for a, b in combinations(outcome.order, 2):
        here, there = (
            found and found.winner for found in (outcome.decision(a, b), optimised.decision(a, b))
        )
        only_here += bool(here and not there)
        only_there += bool(there and not here)
        if here and there and here != there:
            reversed_.append(f"{a} against {b}")
    label = outcome.samples.metric.label
    parts = [f"{listed(reversed_)} comes out the other way"] if reversed_ else []
    for amount, where in ((only_there, "that fitness"), (only_here, label)):
        if amount:
            verb = "differs" if amount == 1 else "differ"
            parts.append(f"{count(amount, 'pair')} {verb} significantly on {where} alone")
    agreement = (
        f"The two verdicts disagree: {'; '.join(parts)}." if parts else "The two verdicts agree."
    )
    return f"On what was optimised: {_headline(optimised)} {agreement}"


def _method(comparison: Comparison) -> str:
    samples, tests = comparison.samples, len(comparison.decisions)
    if comparison.control:
        test = f"post-hoc on Friedman's ranks against {comparison.reference}"
    else:
        test = "two-sided Wilcoxon signed-rank"
    blocks = max((found.pairs for found in comparison.decisions), default=len(samples.blocks))
    scale = " Differences are in percent of a pair's mean on each instance." * samples.relative
    return (
        f"Test: {test}, paired over {count(blocks, samples.block_name)}, "
        f"Holm-adjusted for {count(tests, 'pair')}, at {comparison.criteria.alpha:g}. "
        f"{'Higher' if samples.metric.maximize else 'Lower'} is better.{scale} "
        "Intervals are not adjusted. No significant difference is not proof of equivalence."
    )
