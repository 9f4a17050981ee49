"""The one test that a verdict rests on: signed ranks, with Holm's adjustment.

Tests on Friedman's mean ranks depend on who else took part (Benavoli, Corani and Mangili 2016),
so they do not decide.
"""

from dataclasses import dataclass
from typing import Literal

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


def decide(samples: Samples, pairs: pairwise.Pairs, alpha: float) -> list[Decision]:
    """Across instances where they are enough ever to reach significance, and else on the runs."""
    enough = pairwise.fewest_blocks(max(1, len(pairs)), alpha)
    has_runs = samples.has_runs or samples.deviations is not None
    tests: dict[tuple[str, str], tuple[pairwise.Evidence, Scope]] = {}
    for a, b in pairs:
        differences = samples.differences(a, b, samples.relative)
        if samples.several and (len(differences) >= enough or not has_runs):
            tests[a, b] = pairwise.signed_ranks(differences.to_numpy()), "instances like these"
        else:
            found = within.on_instances(samples, a, b, samples.instances, samples.is_paired)
            tests[a, b] = found, "these instances"
    tests = {pair: test for pair, test in tests.items() if test[0].blocks}
    adjusted = pairwise.holm([test.p for test, _ in tests.values()])
    decisions = []
    for ((a, b), (test, scope)), p_holm in zip(tests.items(), adjusted, strict=True):
        winner = better(a, b, test.lean, samples) if p_holm < alpha else None
        needed = (
            None if winner else pairwise.blocks_to_decide(test.p, test.blocks, len(tests), alpha)
        )
        decisions.append(Decision(a, b, test.blocks, p_holm, winner, needed, scope, test.p))
    return decisions


def better(a: str, b: str, lean: float, samples: Samples) -> str:
    """`lean` is positive if `a` has the higher values."""
    return a if (lean > 0) == samples.metric.maximize else b
