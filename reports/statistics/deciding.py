"""The one test that a verdict rests on: signed ranks, with Holm's adjustment.

Tests on Friedman's mean ranks depend on who else took part (Benavoli, Corani and Mangili 2016),
so they do not decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from surgbench.reports.reading.samples import Samples
from surgbench.reports.statistics import pairwise, within

Scope = Literal["instances like these", "these instances"]


@dataclass(frozen=True)
class Decision:
    """The verdict on one pair. `needed` is about how many blocks would decide an undecided one."""

    a: str
    b: str
    pairs: int
    p_holm: float
    winner: str | None
    needed: int | None
    scope: Scope = "these instances"
    p: float = 1.0
    #: The other reasonable choices under which the winner is lost.
    lost_under: tuple[str, ...] = ()
    #: Why no winner is named although the test found one, and the flag that settles it.
    withheld: str = ""
    #: Of a signed-rank test: the sums of the ranks where `a` is better, and where `b` is.
    r_plus: float | None = None
    r_minus: float | None = None


def decide(samples: Samples, pairs: pairwise.Pairs, alpha: float) -> list[Decision]:
    """Across instances where they are enough ever to reach significance, and else on the runs."""
    if not pairs:
        return []
    enough = pairwise.fewest_blocks(len(pairs), alpha)
    has_runs = samples.has_runs or samples.deviations is not None
    tests: dict[tuple[str, str], tuple[pairwise.Evidence, Scope]] = {}
    if samples.several:
        every = samples.independent_differences(pairs, samples.relative).to_numpy().T
        for pair, column in zip(pairs, every, strict=True):
            if len(shared := column[~np.isnan(column)]) >= enough or not has_runs:
                tests[pair] = pairwise.signed_ranks(shared), "instances like these"
    rest = [pair for pair in pairs if pair not in tests]
    for pair, found in zip(rest, within.on_all_instances(samples, rest), strict=True):
        tests[pair] = found, "these instances"
    tests = {pair: tests[pair] for pair in pairs if tests[pair][0].blocks}
    adjusted = pairwise.holm([test.p for test, _ in tests.values()])
    decisions = []
    for ((a, b), (test, scope)), p_holm in zip(tests.items(), adjusted, strict=True):
        winner = better(a, b, test.lean, samples) if p_holm < alpha else None
        needed = (
            None if winner else pairwise.blocks_to_decide(test.p, test.blocks, len(tests), alpha)
        )
        decision = Decision(a, b, test.blocks, p_holm, winner, needed, scope, test.p)
        if test.rank_total is not None:
            gain = test.lean if samples.metric.maximize else -test.lean
            plus, minus = (test.rank_total + gain) / 2, (test.rank_total - gain) / 2
            decision = replace(decision, r_plus=plus, r_minus=minus)
        decisions.append(decision)
    return decisions


def ranked_differences(samples: Samples, decisions: Sequence[Decision]) -> pd.DataFrame:
    """The very numbers that each signed-rank test ranks: `a`, `b`, `block` and `difference`."""
    pairs = [(own.a, own.b) for own in decisions if own.r_plus is not None]
    rows: list[tuple[str, str, object, float]] = []
    if samples.several:
        every = samples.independent_differences(pairs, samples.relative)
        blocks, columns = every.index, list(every.to_numpy().T)
    else:
        (runs,) = samples.by_instance.values()
        blocks = samples.values.index.get_level_values("replication")
        columns = [within.subtracted(runs[a], runs[b], samples.tolerance) for a, b in pairs]
    for pair, column in zip(pairs, columns, strict=True):
        ranked = zip(blocks, pairwise.as_ranked(column), strict=True)
        rows += [(*pair, block, value) for block, value in ranked if not np.isnan(value)]
    return pd.DataFrame(rows, columns=["a", "b", "block", "difference"])


def better(a: str, b: str, lean: float, samples: Samples) -> str:
    """`lean` is positive if `a` has the higher values."""
    return a if (lean > 0) == samples.metric.maximize else b
