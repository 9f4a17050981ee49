"""The route through a `Search` that never leaves Numba.

Pass `search.meter` to a `@compiled` function and call `evaluate`, `complete`, `remaining` and
`progress` on it. Checking, counting and record-keeping are the same as in `Search`, which itself
runs on these functions.
"""

from typing import Any, Protocol

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.counting.kernels import AS_GIVEN, INFEASIBLE, fits, record
from surgbench.core.counting.state import Meter, state_at
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.jit.calls import call_batch, call_kernel
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import insert, swap

__all__ = [
    "INFEASIBLE",
    "Meter",
    "complete",
    "evaluate",
    "evaluate_all",
    "insertions",
    "progress",
    "remaining",
]


class _Handle(Protocol):
    """A `Meter`, or the `Box` of an algorithm on real points."""

    @property
    def ledger(self) -> Any:
        """The search's counters."""


@inlined
def remaining(meter: _Handle) -> bool:
    """Whether any budget is left."""
    return bool(meter.ledger.used < meter.ledger.limit)


@kernel
def progress(meter: _Handle) -> float:
    """The share of the budget spent, from 0 to 1."""
    return float(max(meter.ledger.used / meter.ledger.limit, meter.ledger.time_share))


@inlined
def evaluate(meter: Meter, genome: Ints) -> float:
    """The fitness of one genome, at one evaluation. Infinite once the budget is spent."""
    return call_kernel(meter.ledger.count_evaluation, genome, AS_GIVEN, meter.ledger)


@inlined
def complete(meter: Meter, genome: Ints, placed: int) -> float:
    """Fill in a genome's choices greedily and return its fitness, at one evaluation.

    With `placed` under `meter.items` only the first `placed` of the order count, and the genome
    cannot become the search's best. Infinite once the budget is spent.
    """
    if not 1 <= placed <= meter.items:
        meter.ledger.unanswered += 1
        raise InvalidGenomeError("`placed` must lie between 1 and the number of items")
    return call_kernel(meter.ledger.count_evaluation, genome, placed, meter.ledger)


@kernel
def evaluate_all(meter: Meter, genomes: Ints, fitness: Floats) -> None:
    """`evaluate` each row into `fitness`. A problem may score many together far more quickly."""
    if len(fitness) != len(genomes):
        raise ValueError("`fitness` needs one entry a genome")
    counters, row = meter.ledger, 0
    while row < len(genomes):
        scored = 0
        if counters.batch:
            scored = int(call_batch(counters.count_batch, genomes[row:], meter.items, counters))
        for at in range(scored):
            fitness[row + at] = state_at(counters.state).tables.scratch.flat[at]
        if not scored:
            fitness[row], scored = evaluate(meter, genomes[row]), 1
        row += scored


@kernel
def insertions(meter: Meter, genome: Ints, placed: int, fitness: Floats) -> None:
    """`complete` with the last of the `placed` items at each of their positions, into `fitness`.

    Each position costs one evaluation, however fast the problem can score them together. The
    order is left as it was.
    """
    if not 1 <= placed <= min(meter.items, len(fitness)):
        meter.ledger.unanswered += 1
        raise InvalidGenomeError("`placed` must lie between 1 and the length of order and fitness")
    counters, state, whole = meter.ledger, state_at(meter.ledger.state), placed == meter.items
    together = counters.insertions != 0 and counters.used + placed <= counters.limit
    if together and fits(state, genome):
        call_kernel(counters.insertions, genome, placed, state.tables)
        values, total, better = state.tables.scratch.flat, 0.0, 0
        for position in range(placed):
            fitness[position] = values[position]
            total += values[position]
            better += values[position] < counters.best
        point = counters.next_point if whole or counters.window_count else counters.next_tick
        uneventful = counters.used + placed < min(counters.next_tick, point)
        if uneventful and np.isfinite(total) and not (whole and better):
            counters.used += placed
            counters.window_sum += total * whole
            counters.window_count += placed * whole
            return
    else:
        together = False
    if len(genome) < placed:
        meter.ledger.unanswered += 1
        raise InvalidGenomeError("a genome must be a permutation and then choices within range")
    insert(genome, placed - 1, 0)
    for position in range(placed):
        if position:
            swap(genome, position - 1, position)
        if together and remaining(meter):
            fitness[position] = record(state, genome, fitness[position], 0.0, whole)
        else:
            fitness[position] = complete(meter, genome, placed)
