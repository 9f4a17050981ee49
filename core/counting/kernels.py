"""The kernels that check, score and count a genome. Every evaluation is counted here."""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.counting.state import (
    ASKED,
    BEST,
    CURVE_POINTS,
    SAMPLE_HEAD,
    SEEN,
    SIZES,
    SearchState,
    state_at,
)
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.jit.calls import call_batch, call_kernel, call_python
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.tables import BATCH
from surgbench.core.operators import copy, round_robin
from surgbench.core.spaces.encoding import is_valid

# A loop that ignores `remaining` is stopped after this many unanswered requests.
PATIENCE = 1_000_000
#: An infeasible genome's fitness is this, times one plus its violation.
INFEASIBLE = 1e100
# In place of `placed`: score the whole genome with the choices that it has.
AS_GIVEN = 0
_FEWEST_TOGETHER = 4


@inlined
def fits(state: SearchState, genome: Ints) -> bool:
    return is_valid(genome, state.genes[SIZES], state.genes[SEEN][: state.meter.items])


@kernel
def count_evaluation(genome: Ints, placed: int, counters: Any) -> float:
    """Check, score and count one genome. It is called by address, and so compiled only once."""
    state, completing = state_at(counters.state), placed != AS_GIVEN
    placed = placed if completing else state.meter.items
    if counters.used >= counters.limit:
        counters.refused += 1
        if counters.refused > PATIENCE:
            call_python(counters.tick)  # It raises BudgetSpent, which Numba cannot.
        return np.inf
    counters.unanswered += 1  # It stays so if anything below raises.
    if not fits(state, genome):
        raise InvalidGenomeError("a genome must be a permutation and then choices within range")
    if completing and counters.round_robin:
        round_robin(genome, state.meter.items, state.meter.choices)
        completing = False
    counters.completions += completing and len(state.meter.choices) > 0
    address = counters.complete if completing else counters.score
    if address:
        fitness, violation = call_kernel(address, genome, placed, state.tables), 0.0
    else:
        copy(genome, state.genes[ASKED])
        counters.completing = completing
        call_python(counters.ask)
        if completing:
            copy(state.genes[ASKED][state.meter.items :], genome[state.meter.items :])
        # The problem may have repaired it. No algorithm is told, so that all are treated alike.
        genome = state.genes[ASKED]
        fitness, violation = counters.answer, counters.answer_violation
    counters.unanswered -= 1
    return record(state, genome, fitness, violation, placed == state.meter.items)


@kernel
def count_batch(genomes: Ints, items: int, counters: Any) -> float:
    """Score the first rows together, into the problem's scratch. Returns how many, or 0."""
    state, count = state_at(counters.state), 0
    most = min(len(genomes), BATCH, counters.limit - counters.used)
    while count < most and fits(state, genomes[count]):
        count += 1
    if count < _FEWEST_TOGETHER:
        return 0.0
    counters.unanswered += 1
    call_batch(counters.batch, genomes[:count], items, state.tables)
    counters.unanswered -= 1
    for row in range(count):
        record(state, genomes[row], state.tables.scratch.flat[row], 0.0, True)
        if counters.used >= counters.limit:  # The time may be up.
            break
    return row + 1.0


@kernel
def keep_sample(state: SearchState, genome: Ints) -> None:
    """When the samples are full, every second one is dropped, and they come half as often."""
    counters, samples = state.meter.ledger, state.samples
    if counters.sampled == len(samples):
        counters.sampled //= 2
        counters.sample_stride *= 2
        for row in range(counters.sampled):
            copy(samples[2 * row + 1], samples[row])
    sample, best = samples[counters.sampled], state.genes[BEST]
    sample[0], sample[1], sample[2] = counters.used, best[0], best[min(1, len(best) - 1)]
    copy(genome, sample[SAMPLE_HEAD:])
    counters.sampled += 1
    # Uneven steps, so that no population's size makes us look at one member only.
    share = counters.sampled * 0.618034 % 1
    counters.next_sample = counters.used + 1 + int(share * (2 * counters.sample_stride - 1))


@inlined
def keep_if_best(state: SearchState, genome: Ints, value: float, violation: float) -> None:
    counters = state.meter.ledger
    better = (
        value < counters.best if violation == counters.violation else violation < counters.violation
    )
    if better or not counters.best_at:
        counters.best, counters.violation, counters.best_at = value, violation, counters.used
        copy(genome, state.genes[BEST])
        if violation == 0:
            state.trace[counters.traced, 0], state.trace[counters.traced, 1] = (
                counters.used,
                value,
            )
            counters.traced += 1
            if counters.target_from <= value <= counters.target_to:
                counters.limit = counters.used


@inlined
def record(state: SearchState, genome: Ints, value: float, violation: float, whole: bool) -> float:
    """Count one evaluation, and return its fitness."""
    counters = state.meter.ledger
    violation = np.inf if value == np.inf else violation
    if not value > -np.inf:
        if violation == 0:
            counters.unanswered += 1
            raise ArithmeticError(
                "the problem returned NaN or minus infinity, which is not a finite number, at a "
                "feasible point. Return np.inf there, or add a constraint that rules the point out."
            )
        value = np.inf  # An infeasible point needs no value.
    counters.used += 1
    if whole:
        if violation == 0:
            counters.window_sum += value
            counters.window_count += 1
        keep_if_best(state, genome, value, violation)
        if counters.used >= counters.next_sample:
            keep_sample(state, genome)
    if (
        counters.used >= counters.next_point
        and counters.window_count
        and counters.points < CURVE_POINTS
    ):
        point = state.curve[counters.points]
        point[0], point[1] = counters.used, counters.best
        point[2] = counters.window_sum / counters.window_count
        counters.window_sum, counters.window_count = 0.0, 0
        counters.points += 1
        while counters.next_point <= counters.used:
            counters.next_point += 1 + counters.next_point // 5
    if counters.used >= counters.next_tick or counters.traced == len(state.trace):
        # Python reads the clock, thins a full trace, and gets its chance to notice Ctrl-C.
        call_python(counters.tick)
    return INFEASIBLE * (1 + violation) if violation else value
