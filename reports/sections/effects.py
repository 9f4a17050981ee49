"""How two algorithms compare, in a sentence that a reader can repeat aloud."""

import math

import numpy as np

from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.deciding import Decision
from surgbench.reports.wording import count, listed, number, p_clause

_FRACTIONS = {2: "half", 3: "a third", 4: "a quarter", 5: "a fifth", 10: "a tenth"}
_FRACTIONS |= {100: "a hundredth", 1000: "a thousandth"}


def describe_pair(comparison: Comparison, first: str, second: str) -> str:
    """Which of two is better, by how much and how surely."""
    samples, decided = comparison.samples, comparison.decision(first, second)
    if decided is None:
        return f"{first} and {second} share no {samples.block_name}, so they cannot be compared."
    if decided.withheld:
        return f"No winner is named between {first} and {second}. {decided.withheld}"
    # The winner comes first, and else the one that the tables list first.
    first, second = sorted(
        [first, second], key=lambda name: (name != decided.winner, comparison.ranked.index(name))
    )
    test = p_clause(decided.p_holm)
    test = f"Holm {test}" if len(comparison.decisions) > 1 else test
    outcome = f"beats {second}" if decided.winner else f"and {second} do not differ significantly"
    size = _across_instances if samples.several else _on_one_instance
    sentences = [
        f"{first} {outcome} ({test}).",
        *size(comparison, first, second, decided),
        *_instance_by_instance(comparison, first, second),
        *_to_decide(comparison, decided),
        *_within_margin(comparison, first, second),
    ]
    return " ".join(sentences)


def _across_instances(
    comparison: Comparison, first: str, second: str, decided: Decision
) -> list[str]:
    samples = comparison.samples
    gains = samples.differences(second, first, False) * (-1 if samples.metric.maximize else 1)
    won, lost, values = int((gains > 0).sum()), int((gains < 0).sum()), f"{samples.average}s"
    if not won and not lost:
        return [f"Their {values if samples.has_runs else 'values'} are equal on every instance."]
    tally = f"all {won} instances" if won == len(gains) else f"{won} of {len(gains)} instances"
    if ties := len(gains) - won - lost:
        tally += f" and worse on {lost}, with {count(ties, 'tie')}"
    sentences = [f"{first} is better on {tally}."]
    own, other = (samples.blocks.loc[gains.index[gains != 0], name] for name in (first, second))
    where = "Where they differ, it" if ties else "It"
    if samples.metric.unit == "%" and np.isfinite(gains).all():
        sentences.append(_in_units(comparison, first, second, float(gains.mean())))
    elif np.isfinite([own, other]).all() and min(own.min(), other.min()) >= 0:
        with np.errstate(divide="ignore"):
            ratio = float(np.median(own.to_numpy() / other.to_numpy()))
        if 0 < ratio < math.inf:
            sentences.append(
                f"{where} typically has {_as_ratio(ratio, _noun(comparison), second)}."
            )
        else:
            sentences.append(
                f"Typically, {_zero(*((second, first) if ratio else (first, second)))}."
            )
    if decided.winner and won <= lost:
        sentences.append("The test also weighs how large the differences are.")
    elif not decided.winner and won < lost:
        sentences.append(f"{first} has the better mean rank only because of the other algorithms.")
    return sentences


def _zero(reaching: str, other: str) -> str:
    return f"{reaching} reaches 0, and {other} does not"


def _noun(comparison: Comparison) -> str:
    label = comparison.samples.metric.label
    return "values" if label == "the results" else label


def _as_ratio(ratio: float, noun: str, other: str) -> str:
    """
    >>> _as_ratio(0.098, "error", "b"), _as_ratio(0.97, "cost", "b")
    ('about a tenth of the error of b', '3% lower cost than b')
    """
    if 0.55 < ratio < 1.5:
        percent = f"{100 * abs(1 - ratio):.2g}"
        amount = "under 0.01" if float(percent) < 0.01 else percent
        return f"{amount}% {'lower' if ratio < 1 else 'higher'} {noun} than {other}"
    for parts, words in _FRACTIONS.items():
        if abs(ratio * parts - 1) < 0.12:
            return f"about {words} of the {noun} of {other}"
    if not 1e-6 < ratio < 1e6:
        return f"{number(ratio, 2)} times the {noun} of {other}"
    if ratio < 0.1:
        return f"about 1/{float(f'{1 / ratio:.2g}'):,.9g} of the {noun} of {other}"
    return f"{float(f'{ratio:.2g}'):,.9g} times the {noun} of {other}"


def _on_one_instance(
    comparison: Comparison, first: str, second: str, decided: Decision
) -> list[str]:
    samples, test = comparison.samples, comparison.pair(first, second)
    runs = samples.blocks[[first, second]]
    with np.errstate(invalid="ignore"):
        own, other = (runs.dropna() if samples.is_paired else runs).mean()
    if not math.isfinite(own + other):
        return ["Infinite results leave no mean difference."]
    sign = 1 if samples.metric.maximize else -1
    if abs(gain := sign * (own - other)) <= max(samples.tolerance, 1e-12 * abs(own)):
        return ["Their means are equal."]
    details = []
    if min(own, other) == 0:
        details.append(_zero(*((second, first) if own else (first, second))))
    elif min(own, other) > 0:
        ahead, behind, name = (own, other, second) if gain > 0 else (other, own, first)
        details.append(_as_ratio(ahead / behind, _noun(comparison), name))
    is_clear = None
    if test and test.low is not None and test.high is not None:
        turn = sign * (1 if (test.a == first) == (gain > 0) else -1)
        low, high = sorted([turn * test.low, turn * test.high])
        level, is_clear = f"{100 * (1 - comparison.criteria.alpha):g}%", low * high > 0
        details.append(f"{level} interval {number(low, 3)} to {number(high, 3)}")
    sentence = _in_units(comparison, first, second, gain)
    sentences = [f"{sentence[:-1]} ({'; '.join(details)})." if details else sentence]
    if gain < 0:
        sentences.append(f"{first} is ahead in more runs, but its losses are larger.")
    elif decided.winner and is_clear is False:
        sentences.append("The ranks decide this, and the size of the gain is uncertain.")
    if not decided.winner and is_clear:
        allows = " and allows for all the pairs" if len(comparison.decisions) > 1 else ""
        sentences.append(f"That interval excludes zero, but the test uses ranks{allows}.")
    return sentences


def _in_units(comparison: Comparison, first: str, second: str, gain: float) -> str:
    ahead = first if gain > 0 else second
    return f"On average {ahead} is better by {number(abs(gain), 3)}{_unit(comparison)}."


def _unit(comparison: Comparison) -> str:
    unit = comparison.samples.metric.unit
    return " points" if unit == "%" else f" {unit}".rstrip()


def _instance_by_instance(comparison: Comparison, first: str, second: str) -> list[str]:
    """For a table of means and deviations, whose reader came for these tests."""
    if comparison.samples.deviations is None or not comparison.samples.several:
        return []
    tests = comparison.instance_tests(first, second)
    kinds = {
        first: "is significantly better",
        second: "is significantly worse",
        None: "is not significantly different",
    }
    named = {
        words: [name for name, own in tests.items() if own.winner == winner]
        for winner, words in kinds.items()
    }
    clauses = [f"{words} on {listed(names, 8)}" for words, names in named.items() if names]
    return (
        [f"By Welch's test on each instance, {first} {'; it '.join(clauses)}."] if clauses else []
    )


def _to_decide(comparison: Comparison, decided: Decision) -> list[str]:
    if not decided.needed:
        return []
    if comparison.samples.several and decided.scope == "these instances":
        tests = comparison.instance_tests(decided.a, decided.b).values()
        if {decided.a, decided.b} <= {own.winner for own in tests}:
            return ["Each is significantly better on some instance."]
    rough = float(f"{decided.needed:.2g}")
    amount = "over 10,000" if rough > 10_000 else f"about {max(rough, decided.pairs + 1):,.0f}"
    unit = "instances" if decided.scope == "instances like these" else "runs of each"
    total = " in all" if comparison.samples.several and decided.scope == "these instances" else ""
    return [f"Deciding it would take {amount} {unit}{total}."]


def _within_margin(comparison: Comparison, first: str, second: str) -> list[str]:
    margin = comparison.criteria.margin
    if not margin or not (raw := comparison.pair(first, second)):
        return []
    sentences, within = [], f"±{margin:g}{_unit(comparison)}"
    if raw.low is not None and raw.high is not None and max(-raw.low, raw.high) < margin:
        sentences.append(f"They are equivalent within {within}.")
    for test in comparison.bayesian:
        if {test.a, test.b} == {first, second}:
            chances = {test.a: test.p_a_better, test.b: test.p_b_better}
            sentences.append(
                f"Beyond {within}, {first} is better with probability {chances[first]:.3f}, "
                f"{second} with {chances[second]:.3f}, and neither with {test.p_equivalent:.3f}."
            )
    return sentences
