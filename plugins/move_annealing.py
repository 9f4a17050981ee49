"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) on any problem's moves."""

import numpy as np

from surgbench.core import KINDS, Algorithm, Search, compiled, hookimpl, inlined, tunable
from surgbench.core.arrays import Rng
from surgbench.core.walker import Walker, accept, any_kind, progress, propose, remaining
from surgbench.plugins.common.walking import (
    Scale,
    adapted_penalty,
    block_length,
    learn_shares,
    measure_scale,
)


class MoveAnnealing(Algorithm):
    """Simulated annealing by moves, with one cooling over the whole budget.

    A move that raises the value plus a penalty on violation by Δ is accepted with the chance
    exp(−Δ / T). T falls geometrically, between temperatures that a short descent measures.
    """

    name = "move-annealing"
    runs_on = KINDS
    #: The first temperature, as a share of the mean rise.
    hot: float = tunable(2.0, low=0.02, high=10.0, log=True, gt=0)
    #: The last temperature, as a share of a small rise.
    cold: float = tunable(0.16, low=0.02, high=1.0, log=True, gt=0)
    #: How strongly the kinds that pay are favoured. With 0, the problem's own shares stay.
    learning: float = tunable(0.0, low=0.0, high=1.0, ge=0, le=2)

    def solve(self, search: Search) -> None:
        walker = search.walk().walker
        scale = measure_scale(walker, search.rng)
        cold = self.cold * scale.small
        _anneal(walker, search.rng, scale, max(self.hot * scale.mean, cold), cold, self.learning)


@inlined
def _is_lucky(excess: float, rng: Rng) -> bool:
    """True with the chance exp(−excess). Two bounds on that mostly spare the exponential."""
    draw = rng.random()
    if draw * (1 + excess * (1 + excess * (0.5 + excess / 6))) >= 1:
        return False
    return bool(draw < 1 - excess or draw < np.exp(-excess))


@compiled
def _anneal(
    walker: Walker, rng: Rng, scale: Scale, hot: float, cold: float, learning: float
) -> None:
    shares, penalty = walker.shares.copy(), 10 * scale.mean
    gains, tries = np.zeros(len(shares)), np.zeros(len(shares))
    while remaining(walker):
        temperature = hot * (cold / hot) ** progress(walker)
        for _ in range(block_length(walker)):
            kind = any_kind(shares, rng)
            change, violation = propose(walker, kind, rng)
            rise = change + penalty * violation
            tries[kind] += 1
            if rise <= 0 or (rise < 12 * temperature and _is_lucky(rise / temperature, rng)):
                accept(walker, rng)
                gains[kind] += max(-change, 0.0)
        penalty = adapted_penalty(walker, penalty, scale)
        learn_shares(walker, gains, tries, shares, learning)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [MoveAnnealing]
