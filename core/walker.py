"""The route for a compiled algorithm that searches by moves, on any problem.

Pass `search.walk().walker` to a `@compiled` function, and call `propose`, `accept`, `remaining` and
`progress` on it. A proposal is one evaluation, and the next proposal rejects it unless it was
accepted.
"""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.counting.kernels import PATIENCE, keep_if_best, keep_sample, record
from surgbench.core.counting.state import state_at
from surgbench.core.jit.calls import call_kernel, call_python
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.meter import progress, remaining
from surgbench.core.moves import VIOLATION

__all__ = ["Walker", "accept", "any_kind", "progress", "propose", "reject", "remaining"]

POSITION = np.dtype(
    [
        ("value", np.float64),  # of the current solution
        ("violation", np.float64),
        ("change", np.float64),  # of the last proposal
        ("violation_change", np.float64),
        ("kind", np.int64),
        ("is_pending", np.int64),
        ("next_check", np.int64),
        ("check", np.int64),  # the id of the Python callable that scores the solution in full
        ("propose", np.int64),  # addresses of kernels, or ids of Python callables
        ("accept", np.int64),
        ("reject", np.int64),
        ("is_compiled", np.int64),
        ("is_counted", np.int64),  # the moves evaluate through the search, which counts them
    ]
)
PROPOSED, ACCEPTED, IMPROVED = range(3)
#: Smaller violations are what is left of rounding.
_NO_VIOLATION = 1e-9


class Walker(NamedTuple):
    """A walk's handle for compiled code. `shares`, `now.value` and `now.violation` are public."""

    #: How often the problem suggests each kind. They sum to 1.
    shares: Floats
    now: Any
    move: Ints
    genome: Ints
    tallies: Ints
    ledger: Any  # The search's counters, as in a `Meter`.


@inlined
def any_kind(shares: Floats, rng: Rng) -> int:
    """A kind, drawn by shares that sum to 1."""
    left, kind = rng.random() - shares[0], 0
    while left >= 0 and kind < len(shares) - 1:
        kind += 1
        left -= shares[kind]
    return kind


@inlined
def reject(walker: Walker, rng: Rng) -> None:
    now = walker.now
    if now.is_pending:
        now.is_pending = 0
        if not now.is_compiled:
            call_python(now.reject)
        elif now.reject:
            call_kernel(now.reject, walker.move, now.kind, rng)


@inlined
def propose(walker: Walker, kind: int, rng: Rng) -> tuple[float, float]:
    """The changes in value and in violation of a random move. Infinite once the budget is spent."""
    now, counters = walker.now, walker.ledger
    reject(walker, rng)
    if counters.used >= counters.limit:
        counters.refused += 1
        if counters.refused > PATIENCE:
            call_python(counters.tick)  # It raises BudgetSpent, which Numba cannot.
        return np.inf, np.inf
    counters.unanswered += 1  # It stays so if anything below raises.
    if not 0 <= kind < len(walker.shares):
        raise ValueError("there is no such kind of move")
    if counters.used >= now.next_check:
        call_python(now.check)
    if counters.used >= counters.next_sample and not now.is_counted:
        keep_sample(state_at(counters.state), walker.genome)
    now.kind = kind
    if now.is_compiled:
        walker.move[VIOLATION] = 0
        now.change = call_kernel(now.propose, walker.move, kind, rng)
        now.violation_change = walker.move[VIOLATION]
    else:
        call_python(now.propose)
    counters.unanswered -= 1
    now.is_pending = 1
    walker.tallies[kind, PROPOSED] += 1
    if not now.is_counted:
        if now.violation == 0:
            counters.window_sum += now.value
            counters.window_count += 1
        if counters.used + 1 < min(counters.next_point, counters.next_tick):
            counters.used += 1  # All that `record` would do.
        else:
            _record(counters, walker.genome)
    return now.change, now.violation_change


@inlined
def accept(walker: Walker, rng: Rng) -> None:
    """Make the last proposal the current solution. Without one, it does nothing."""
    now, counters = walker.now, walker.ledger
    if not now.is_pending:
        return
    now.is_pending = 0
    now.value += now.change
    now.violation += now.violation_change
    if now.violation < _NO_VIOLATION and not now.is_counted:
        now.violation = 0.0
    if now.is_compiled:
        call_kernel(now.accept, walker.move, now.kind, rng)
    else:
        call_python(now.accept)
    walker.tallies[now.kind, ACCEPTED] += 1
    if now.violation_change < 0 or (now.violation_change == 0 and now.change < 0):
        walker.tallies[now.kind, IMPROVED] += 1
        if not now.is_counted:
            _keep(counters, walker.genome, now.value, now.violation)


@kernel
def _record(counters: Any, genome: Ints) -> None:
    record(state_at(counters.state), genome, 0.0, 0.0, False)


@kernel
def _keep(counters: Any, genome: Ints, value: float, violation: float) -> None:
    state = state_at(counters.state)
    keep_if_best(state, genome, value, violation)
    if counters.points and state.curve[counters.points - 1, 0] == counters.used:
        state.curve[counters.points - 1, 1] = counters.best
    if counters.traced == len(state.trace):
        call_python(counters.tick)
