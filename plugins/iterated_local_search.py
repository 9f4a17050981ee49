"""Iterated local search (Lourenço, Martin and Stützle 2003) on any problem's moves."""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, tunable
from surgbench.core.arrays import Floats, Rng
from surgbench.core.walker import Walker, accept, any_kind, propose, remaining
from surgbench.plugins.common.walking import (
    is_no_worse,
    learn_shares,
    measure_scale,
)


class IteratedLocalSearch(Algorithm):
    """Iterated local search: kick by random moves, descend, and keep the result if it is good."""

    name = "iterated-local-search"
    runs_on = KINDS
    #: The moves of one kick, which are accepted whatever they cost.
    kick: int = tunable(3, low=1, high=30, log=True, ge=1, le=10**6)
    #: A descent ends after this many moves without a gain, for each gene.
    patience: float = tunable(10.0, low=1.0, high=200.0, log=True, gt=0, le=10**6)
    #: A new local optimum is kept if it is worse by at most this share of the mean rise.
    tolerance: float = tunable(0.2, low=0.0, high=3.0, ge=0)
    #: How strongly the kinds that pay are favoured.
    learning: float = tunable(0.3, low=0.0, high=1.0, ge=0, le=2)

    def solve(self, search: Search) -> None:
        walk, rng = search.walk(), search.rng
        scale, patience = (
            measure_scale(walk.walker, rng),
            1 + int(self.patience * search.encoding.length),
        )
        learnt = np.array([walk.walker.shares, *np.zeros((2, len(walk.kinds)))])
        while search.remaining:
            kept, value, violation = walk.genome(), walk.value, walk.violation
            _kick_and_descend(walk.walker, rng, self.kick, patience, learnt, self.learning)
            allowed = self.tolerance * scale.mean * (1 - search.progress)
            if (walk.violation, walk.value) > (violation, value + allowed) and search.remaining:
                walk = search.walk(kept)


@compiled
def _kick_and_descend(
    walker: Walker, rng: Rng, kick: int, patience: int, learnt: Floats, learning: float
) -> None:
    shares, gains, tries = learnt[0], learnt[1], learnt[2]
    for _ in range(kick):
        propose(walker, any_kind(walker.shares, rng), rng)
        accept(walker, rng)
    idle = 0
    while idle < patience and remaining(walker):
        kind = any_kind(shares, rng)
        change, violation = propose(walker, kind, rng)
        idle += 1
        tries[kind] += 1
        if is_no_worse(change, violation):
            accept(walker, rng)
            gains[kind] += max(-change, 0.0)
            idle = 0 if change or violation else idle
    learn_shares(walker, gains, tries, shares, learning)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [IteratedLocalSearch]
