"""The referee as compiled code: the route through a `Search` that never leaves Numba.

Pass `search.meter` to a `@compiled` function and call `evaluate`, `complete`, `remaining` and
`progress` on it. Checking, counting and record-keeping are the same as in `Search`, which itself
runs on these functions.
"""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.jit.calls import call_kernel, call_python
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import copy, deal, insert, swap
from surgbench.core.problem import Tables
from surgbench.core.spaces.encoding import is_valid

# Curve points lie a fifth further apart each time, so this many cover any budget.
CURVE_POINTS = 256
# A loop that ignores `remaining` is stopped after this many unanswered requests.
PATIENCE = 1_000_000
#: An infeasible genome's fitness is this, times one plus its violation.
INFEASIBLE = 1e100

LEDGER = np.dtype(
    [
        ("used", np.int64),
        ("limit", np.int64),
        ("refused", np.int64),
        ("time_share", np.float64),
        ("best", np.float64),  # the best genome's objective value, and its violation
        ("violation", np.float64),
        ("traced", np.int64),
        ("best_at", np.int64),
        ("window_sum", np.float64),  # of the whole, feasible genomes since the last curve point
        ("window_count", np.int64),
        ("points", np.int64),
        ("next_point", np.int64),
        ("next_tick", np.int64),
        ("score", np.int64),  # kernel addresses; 0 for a problem written in Python
        ("complete", np.int64),
        ("insertions", np.int64),
        ("dealing", np.int64),  # 1 if the problem has no greedy rule to complete a genome with
        ("completions", np.int64),  # evaluations whose choices that rule made
        ("tick", np.int64),  # ids of Python callables that the Search keeps alive
        ("ask", np.int64),
        ("completing", np.int64),  # the question to a Python problem, and its answer
        ("answer", np.float64),
        ("answer_violation", np.float64),
    ]
)


class Meter(NamedTuple):
    """A search's handle for compiled code. Only `items` and `choices` are public."""

    items: int
    choices: Ints
    ledger: Any
    genes: Ints  # rows: SIZES, SEEN, BEST, ASKED
    curve: Floats
    trace: Floats  # the evaluation and the value of each improvement
    tables: Tables


SIZES, SEEN, BEST, ASKED = range(4)


@inlined
def remaining(meter: Meter) -> bool:
    """Whether any budget is left."""
    return bool(meter.ledger.used < meter.ledger.limit)


@kernel
def progress(meter: Meter) -> float:
    """The share of the budget spent, from 0 to 1."""
    return float(max(meter.ledger.used / meter.ledger.limit, meter.ledger.time_share))


@inlined
def evaluate(meter: Meter, genome: Ints) -> float:
    """The fitness of one genome, at one evaluation. Infinite once the budget is spent."""
    return _pay_for(meter, genome, meter.items, False)


@inlined
def complete(meter: Meter, genome: Ints, placed: int) -> float:
    """Fill in a genome's choices greedily and return its fitness, at one evaluation.

    With `placed` under `meter.items` only the first `placed` of the order count, and the genome
    cannot become the search's best. Infinite once the budget is spent.
    """
    if not 1 <= placed <= meter.items:
        raise InvalidGenomeError("`placed` must lie between 1 and the number of items")
    return _pay_for(meter, genome, placed, True)


@kernel
def evaluate_all(meter: Meter, genomes: Ints, fitness: Floats) -> None:
    """`evaluate` each row into `fitness`."""
    if len(fitness) != len(genomes):
        raise ValueError("`fitness` needs one entry a genome")
    for row in range(len(genomes)):
        fitness[row] = evaluate(meter, genomes[row])


@kernel
def insertions(meter: Meter, genome: Ints, placed: int, fitness: Floats) -> None:
    """`complete` with the last of the `placed` items at each of their positions, into `fitness`.

    Each position costs one evaluation, however fast the problem can score them together. The
    order is left as it was.
    """
    if not 1 <= placed <= min(meter.items, len(fitness)):
        raise InvalidGenomeError("`placed` must lie between 1 and the length of order and fitness")
    ledger, whole = meter.ledger, placed == meter.items
    together = ledger.insertions != 0 and ledger.used + placed <= ledger.limit
    if together and is_valid(genome, meter.genes[SIZES], meter.genes[SEEN][: meter.items]):
        call_kernel(ledger.insertions, genome, placed, meter.tables)
        values, total, better = meter.tables.scratch.flat, 0.0, 0
        for position in range(placed):
            fitness[position] = values[position]
            total += values[position]
            better += values[position] < ledger.best
        point = ledger.next_point if whole or ledger.window_count else ledger.next_tick
        uneventful = ledger.used + placed < min(ledger.next_tick, point)
        if uneventful and np.isfinite(total) and not (whole and better):
            ledger.used += placed
            ledger.window_sum += total * whole
            ledger.window_count += placed * whole
            return
    else:
        together = False
    if len(genome) < placed:
        raise InvalidGenomeError("a genome must be a permutation and then choices within range")
    insert(genome, placed - 1, 0)
    for position in range(placed):
        if position:
            swap(genome, position - 1, position)
        if together and remaining(meter):
            fitness[position] = record(meter, genome, fitness[position], 0.0, whole)
        else:
            fitness[position] = _pay_for(meter, genome, placed, True)


@kernel
def _pay_for(meter: Meter, genome: Ints, placed: int, completing: bool) -> float:
    ledger = meter.ledger
    if ledger.used >= ledger.limit:
        ledger.refused += 1
        if ledger.refused > PATIENCE:
            call_python(ledger.tick)  # It raises BudgetSpent, which Numba cannot.
        return np.inf
    if not is_valid(genome, meter.genes[SIZES], meter.genes[SEEN][: meter.items]):
        raise InvalidGenomeError("a genome must be a permutation and then choices within range")
    if completing and ledger.dealing:
        deal(genome, meter.items, meter.choices)
        completing = False
    ledger.completions += completing and len(meter.choices) > 0
    address = ledger.complete if completing else ledger.score
    if address:
        fitness, violation = call_kernel(address, genome, placed, meter.tables), 0.0
    else:
        copy(genome, meter.genes[ASKED])
        ledger.completing = completing
        call_python(ledger.ask)
        copy(meter.genes[ASKED], genome)
        fitness, violation = ledger.answer, ledger.answer_violation
    return record(meter, genome, fitness, violation, placed == meter.items)


@inlined
def record(meter: Meter, genome: Ints, value: float, violation: float, whole: bool) -> float:
    """Count one evaluation, and return its fitness. For `Search` only."""
    if not (value > -np.inf and violation >= 0):
        raise ArithmeticError(
            "the problem returned NaN or minus infinity, which is not a finite number"
        )
    violation = np.inf if value == np.inf else violation
    ledger = meter.ledger
    ledger.used += 1
    if whole:
        if violation == 0:
            ledger.window_sum += value
            ledger.window_count += 1
        better = (
            value < ledger.best if violation == ledger.violation else violation < ledger.violation
        )
        if better or not ledger.best_at:
            ledger.best, ledger.violation, ledger.best_at = value, violation, ledger.used
            copy(genome, meter.genes[BEST])
            if violation == 0:
                meter.trace[ledger.traced, 0], meter.trace[ledger.traced, 1] = ledger.used, value
                ledger.traced += 1
    if ledger.used >= ledger.next_point and ledger.window_count and ledger.points < CURVE_POINTS:
        point = meter.curve[ledger.points]
        point[0], point[1] = ledger.used, ledger.best
        point[2] = ledger.window_sum / ledger.window_count
        ledger.window_sum, ledger.window_count = 0.0, 0
        ledger.points += 1
        while ledger.next_point <= ledger.used:
            ledger.next_point += 1 + ledger.next_point // 5
    if ledger.used >= ledger.next_tick or ledger.traced == len(meter.trace):
        # Python reads the clock, thins a full trace, and gets its chance to notice Ctrl-C.
        call_python(ledger.tick)
    return INFEASIBLE * (1 + violation) if violation else value
