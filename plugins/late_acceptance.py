"""Late acceptance hill climbing (Burke and Bykov 2017) on any problem's moves."""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, tunable
from surgbench.core.arrays import Rng
from surgbench.core.walker import Walker, accept, any_kind, propose, remaining
from surgbench.plugins.common.walking import (
    Scale,
    adapted_penalty,
    block_length,
    learn_shares,
    measure_scale,
)

# A longer history keeps one entry for several moves, so memory does not grow with the budget.
_MOST_ENTRIES = 10_000


class LateAcceptance(Algorithm):
    """Late acceptance: a move is accepted if it is no worse than now, or than some time ago."""

    name = "late-acceptance"
    runs_on = KINDS
    #: How often the history is gone through in the whole budget. That sets its length.
    passes: int = tunable(1000, low=30, high=30_000, log=True, ge=1, le=10**9)
    #: The history starts this many mean rises above the first local optimum.
    slack: float = tunable(20.0, low=0.5, high=300.0, log=True, ge=0)
    #: How strongly the kinds that pay are favoured.
    learning: float = tunable(0.3, low=0.0, high=1.0, ge=0, le=2)

    def solve(self, search: Search) -> None:
        walker = search.walk().walker
        scale = measure_scale(walker, search.rng)
        length = max(1, search.remaining // self.passes)
        _climb(walker, search.rng, scale, length, self.slack, self.learning)


@compiled
def _climb(
    walker: Walker, rng: Rng, scale: Scale, length: int, slack: float, learning: float
) -> None:
    shares, penalty, now = walker.shares.copy(), 10 * scale.mean, walker.now
    gains, tries = np.zeros(len(shares)), np.zeros(len(shares))
    stride, step = 1 + length // _MOST_ENTRIES, 0
    values = np.full(max(1, length // stride), now.value + slack * scale.mean)
    violations = np.full(len(values), now.violation)
    while remaining(walker):
        for _ in range(block_length(walker)):
            kind, entry = any_kind(shares, rng), step // stride % len(values)
            change, violation = propose(walker, kind, rng)
            room = values[entry] - now.value + penalty * (violations[entry] - now.violation)
            tries[kind] += 1
            if change + penalty * violation <= max(room, 0.0):
                accept(walker, rng)
                gains[kind] += max(-change, 0.0)
            step += 1
            if step % stride == 0:
                values[entry], violations[entry] = now.value, now.violation
        penalty = adapted_penalty(walker, penalty, scale)
        learn_shares(walker, gains, tries, shares, learning)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [LateAcceptance]
