"""A verdict is computed again under each other reasonable choice."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surgbench.reports.reading.samples import Samples
from surgbench.reports.statistics import pairwise
from surgbench.reports.statistics.deciding import Decision, decide
from surgbench.reports.wording import p_clause

#: Competitions count an error under this as zero.
ROUND_OFF = 1e-8


class _Choice(NamedTuple):
    words: str
    samples: Samples
    flags: str
    #: A winner that needs the first choice is no winner.
    is_required: bool = False


def stressed(
    decisions: list[Decision], samples: Samples, alpha: float, stated: set[str]
) -> list[Decision]:
    """With the choices that lose each winner. If one gives the opposite winner, none is named.

    `stated` are the choices that the user has made: `tolerance` and `average`.
    """
    pairs = [(own.a, own.b) for own in decisions]
    found = {(own.a, own.b): own for own in _without_one_instance(decisions, samples, alpha)}
    for choice in _other_choices(decisions, samples, stated):
        for other in decide(choice.samples, pairs, alpha):
            found[other.a, other.b] = _confronted(found[other.a, other.b], other, choice)
    return list(found.values())


def _confronted(first: Decision, other: Decision, choice: _Choice) -> Decision:
    if first.withheld or other.winner == first.winner:
        return first
    if first.winner and not other.winner and not choice.is_required:
        return replace(first, lost_under=(*first.lost_under, choice.words))
    if not first.winner and not choice.is_required:
        return first
    outcome = (
        f"{other.winner} is better{_tally(other, choice.samples)}"
        if other.winner
        else "neither is better"
    )
    plain = f"{first.winner} is better" if first.winner else "neither is better"
    withheld = (
        f"As the values stand, {plain} ({p_clause(first.p_holm)}). But {choice.words}, {outcome} "
        f"({p_clause(other.p_holm)}). Choose {choice.flags}."
    )
    return replace(first, winner=None, needed=None, lost_under=(), withheld=withheld)


def _tally(decision: Decision, samples: Samples) -> str:
    if not samples.several:
        return ""
    loser = decision.b if decision.winner == decision.a else decision.a
    gains = samples.differences(loser, str(decision.winner), False)
    gains = -gains if samples.metric.maximize else gains
    return f", by {(gains > 0).sum()} to {(gains < 0).sum()} with {(gains == 0).sum()} ties"


def _other_choices(
    decisions: list[Decision], samples: Samples, stated: set[str]
) -> Iterator[_Choice]:
    if "tolerance" not in stated and _has_round_off(samples):
        flags = "with --tolerance 1e-8 or --tolerance 0"
        yield _Choice("with errors under 1e-8 as zero", samples.within(ROUND_OFF), flags, True)
    if not any(own.winner for own in decisions):
        return
    if samples.several and all(own.scope == "these instances" for own in decisions):
        for name in samples.instances:
            fewer = replace(samples, values=samples.values.drop(index=name, level="instance"))
            if fewer.algorithms == samples.algorithms:
                yield _Choice(f"without {name}", fewer, "the instances that matter to you")
    if not samples.has_runs:
        return
    if "average" not in stated and any(own.scope == "instances like these" for own in decisions):
        flags = "with --average mean or --average median"
        yield _Choice("on the instances' medians", replace(samples, average="median"), flags)
    # Sorted runs, and runs with seeds of their own, cannot reasonably be paired.
    if samples.paired is None and "sorted" not in samples.why_unpaired:
        words = "if the runs are not paired" if samples.is_paired else "if the runs are paired"
        yield _Choice(
            words, replace(samples, paired=not samples.is_paired), "with --paired or --unpaired"
        )


def _has_round_off(samples: Samples) -> bool:
    """Whether two values on an instance differ, but by less than round-off can."""
    for runs in samples.by_instance.values():
        values = np.concatenate([[0.0], *runs.values()])
        if (np.diff(np.unique(values[np.isfinite(values)])) < 0.999 * ROUND_OFF).any():
            return True
    return False


def _without_one_instance(
    decisions: list[Decision], samples: Samples, alpha: float
) -> list[Decision]:
    if not samples.several or not any(own.winner for own in decisions):
        return decisions
    every = samples.independent_differences([(d.a, d.b) for d in decisions], samples.relative)
    # With one instance fewer than significance needs, every winner would be lost.
    if (count := len(every)) <= pairwise.fewest_blocks(len(decisions), alpha):
        return decisions
    p_values = np.array([[own.p] * count for own in decisions])
    for row, own, differences in zip(
        p_values, decisions, every.fillna(0).to_numpy().T, strict=True
    ):
        if own.scope == "instances like these":
            row[differences != 0] = pairwise.signed_ranks_without_each(differences)
    adjusted = pairwise.holm(p_values.T).T
    found = []
    for own, row in zip(decisions, adjusted, strict=True):
        if own.winner and (lost := int((row >= alpha).sum())):
            words = f"without {every.index[row.argmax()]}"
            if lost > 1:
                words = f"if one instance is left out (true for {lost} of the {count})"
            own = replace(own, lost_under=(words,))
        found.append(own)
    return found
