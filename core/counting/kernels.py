"""A search's books, and the kernels that keep them. Every evaluation is counted here."""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.jit.calls import call_batch, call_kernel, call_python, loader_of
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.operators import copy, deal
from surgbench.core.problem import BATCH, Tables
from surgbench.core.spaces.encoding import is_valid

# Curve points lie a fifth further apart each time, so this many cover any budget.
CURVE_POINTS = 256
# A loop that ignores `remaining` is stopped after this many unanswered requests.
PATIENCE = 1_000_000
#: An infeasible genome's fitness is this, times one plus its violation.
INFEASIBLE = 1e100
# In place of `placed`: score the whole genome with the choices that it has.
AS_GIVEN = 0
_FEWEST_TOGETHER = 4

LEDGER = np.dtype(
    [
        ("used", np.int64),
        ("limit", np.int64),
        ("refused", np.int64),  # requests after the budget was spent
        ("unanswered", np.int64),  # requests that ended in an error
        ("time_share", np.float64),
        ("best", np.float64),  # the best genome's objective value, and its violation
        ("violation", np.float64),
        ("target_from", np.float64),  # a feasible value between these two ends the search
        ("target_to", np.float64),
        ("traced", np.int64),
        ("best_at", np.int64),
        ("window_sum", np.float64),  # of the whole, feasible genomes since the last curve point
        ("window_count", np.int64),
        ("points", np.int64),
        ("next_point", np.int64),
        ("next_tick", np.int64),
        ("books", np.int64),  # addresses: of the books, and of two functions below
        ("pay_for", np.int64),
        ("pay_for_batch", np.int64),
        ("score", np.int64),  # those of a problem's kernels; 0 if it is written in Python
        ("complete", np.int64),
        ("insertions", np.int64),
        ("batch", np.int64),
        ("dealing", np.int64),  # 1 if the problem has no greedy rule to complete a genome with
        ("completions", np.int64),  # evaluations whose choices that rule made
        ("tick", np.int64),  # ids of Python callables that the Search keeps alive
        ("ask", np.int64),
        ("completing", np.int64),  # the question to a Python problem, and its answer
        ("answer", np.float64),
        ("answer_violation", np.float64),
        ("ask_points", np.int64),  # the callable that scores the first `asked` points of a Box
        ("asked", np.int64),
    ]
)


class Meter(NamedTuple):
    """A search's handle for compiled code. Only `items` and `choices` are public."""

    items: int
    choices: Ints
    ledger: Any


class Books(NamedTuple):
    """All that is kept of a search. Kernels find it at `ledger.books`."""

    meter: Meter
    genes: Ints  # rows: SIZES, SEEN, BEST, ASKED
    curve: Floats
    trace: Floats  # the evaluation and the value of each improvement
    tables: Tables


SIZES, SEEN, BEST, ASKED = range(4)
#: Ample for the books' fields.
BOOKS_WORDS = 256


def _example() -> Books:
    ints, floats = np.zeros((1, 1), np.int64), np.zeros((1, 1))
    return Books(Meter(0, ints[0], np.zeros(1, LEDGER)[0]), ints, floats, floats, Tables.of())


books_at = loader_of(_example)


@inlined
def fits(books: Books, genome: Ints) -> bool:
    return is_valid(genome, books.genes[SIZES], books.genes[SEEN][: books.meter.items])


@kernel
def pay_for(genome: Ints, placed: int, ledger: Any) -> float:
    """Check, score and count one genome. It is called by address, and so compiled only once."""
    books, completing = books_at(ledger.books), placed != AS_GIVEN
    placed = placed if completing else books.meter.items
    if ledger.used >= ledger.limit:
        ledger.refused += 1
        if ledger.refused > PATIENCE:
            call_python(ledger.tick)  # It raises BudgetSpent, which Numba cannot.
        return np.inf
    ledger.unanswered += 1  # It stays so if anything below raises.
    if not fits(books, genome):
        raise InvalidGenomeError("a genome must be a permutation and then choices within range")
    if completing and ledger.dealing:
        deal(genome, books.meter.items, books.meter.choices)
        completing = False
    ledger.completions += completing and len(books.meter.choices) > 0
    address = ledger.complete if completing else ledger.score
    if address:
        fitness, violation = call_kernel(address, genome, placed, books.tables), 0.0
    else:
        copy(genome, books.genes[ASKED])
        ledger.completing = completing
        call_python(ledger.ask)
        if completing:
            copy(books.genes[ASKED][books.meter.items :], genome[books.meter.items :])
        # The problem may have repaired it. No algorithm is told, so that all are treated alike.
        genome = books.genes[ASKED]
        fitness, violation = ledger.answer, ledger.answer_violation
    ledger.unanswered -= 1
    return record(books, genome, fitness, violation, placed == books.meter.items)


@kernel
def pay_for_batch(genomes: Ints, items: int, ledger: Any) -> float:
    """Score the first rows together, into the problem's scratch. Returns how many, or 0."""
    books, count = books_at(ledger.books), 0
    most = min(len(genomes), BATCH, ledger.limit - ledger.used)
    while count < most and fits(books, genomes[count]):
        count += 1
    if count < _FEWEST_TOGETHER:
        return 0.0
    ledger.unanswered += 1
    call_batch(ledger.batch, genomes[:count], items, books.tables)
    ledger.unanswered -= 1
    for row in range(count):
        record(books, genomes[row], books.tables.scratch.flat[row], 0.0, True)
        if ledger.used >= ledger.limit:  # The time may be up.
            break
    return row + 1.0


@inlined
def record(books: Books, genome: Ints, value: float, violation: float, whole: bool) -> float:
    """Count one evaluation, and return its fitness."""
    ledger = books.meter.ledger
    violation = np.inf if value == np.inf else violation
    if not value > -np.inf:
        if violation == 0:
            ledger.unanswered += 1
            raise ArithmeticError(
                "the problem returned NaN or minus infinity, which is not a finite number, at a "
                "feasible point. Return np.inf there, or add a constraint that rules the point out."
            )
        value = np.inf  # An infeasible point needs no value.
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
            copy(genome, books.genes[BEST])
            if violation == 0:
                books.trace[ledger.traced, 0], books.trace[ledger.traced, 1] = ledger.used, value
                ledger.traced += 1
                if ledger.target_from <= value <= ledger.target_to:
                    ledger.limit = ledger.used
    if ledger.used >= ledger.next_point and ledger.window_count and ledger.points < CURVE_POINTS:
        point = books.curve[ledger.points]
        point[0], point[1] = ledger.used, ledger.best
        point[2] = ledger.window_sum / ledger.window_count
        ledger.window_sum, ledger.window_count = 0.0, 0
        ledger.points += 1
        while ledger.next_point <= ledger.used:
            ledger.next_point += 1 + ledger.next_point // 5
    if ledger.used >= ledger.next_tick or ledger.traced == len(books.trace):
        # Python reads the clock, thins a full trace, and gets its chance to notice Ctrl-C.
        call_python(ledger.tick)
    return INFEASIBLE * (1 + violation) if violation else value
