"""What the algorithms that search by moves share. None of it knows any problem."""

from typing import NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Rng
from surgbench.core.jit.compiling import compiled, inlined, kernel
from surgbench.core.walker import Walker, accept, any_kind, progress, propose, remaining

_RISES, _SHARE_TO_MEASURE, _MOST_TO_MEASURE = 2000, 0.03, 50_000
# A learnt share stays within this factor of the problem's own.
_MOST_LEARNT = 5.0
_FADING = 0.97


class Scale(NamedTuple):
    """Of the rises in value that moves give near a local optimum."""

    small: float
    mean: float


@inlined
def is_no_worse(change: float, violation: float) -> bool:
    return violation < 0 or (violation == 0 and change <= 0)


@compiled
def measure_scale(walker: Walker, rng: Rng) -> Scale:
    """Descend for a small part of the budget, and look at the latest rises."""
    rises, count = np.empty(_RISES), 0
    for _ in range(_MOST_TO_MEASURE):
        if not remaining(walker) or (count >= 10 and progress(walker) > _SHARE_TO_MEASURE):
            break
        change, violation = propose(walker, any_kind(walker.shares, rng), rng)
        if is_no_worse(change, violation):
            accept(walker, rng)
        elif violation == 0 and change < np.inf:
            rises[count % _RISES] = change
            count += 1
    if not count:
        return Scale(1.0, 1.0)
    ordered = np.sort(rises[: min(count, _RISES)])
    # Where nearly all moves are bad, as in a tour, only the very smallest rises matter at the end.
    return Scale(min(ordered[len(ordered) // 25], 10 * ordered[0]), ordered.mean())


@inlined
def block_length(walker: Walker) -> int:
    """The moves after which temperatures, penalties and shares are set again."""
    return int(min(1000, 5 + walker.ledger.used // 100))


@inlined
def adapted_penalty(walker: Walker, penalty: float, scale: Scale) -> float:
    """The price of a unit of violation rises while the solution is infeasible, and else falls."""
    return (
        min(penalty * 1.05, 1e12 * scale.mean)
        if walker.now.violation
        else max(penalty / 1.01, scale.mean)
    )


@kernel
def learn_shares(
    walker: Walker, gains: Floats, tries: Floats, shares: Floats, power: float
) -> None:
    """Favour the kinds that have lately gained the most for each try."""
    usual = gains.sum() / max(tries.sum(), 1.0)
    for kind in range(len(shares)):
        ratio = (gains[kind] + usual) / (tries[kind] + 1) / usual if usual else 1.0
        shares[kind] = walker.shares[kind] * min(max(ratio**power, 1 / _MOST_LEARNT), _MOST_LEARNT)
        gains[kind] *= _FADING
        tries[kind] *= _FADING
    total = shares.sum()
    for kind in range(len(shares)):
        shares[kind] /= total
