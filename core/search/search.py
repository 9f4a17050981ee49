"""The referee between an algorithm and a problem."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import replace
from functools import cache, cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import limits
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.box import Box
from surgbench.core.budget import Budget
from surgbench.core.counting.kernels import (
    ASKED,
    BEST,
    BOOKS_WORDS,
    CURVE_POINTS,
    INFEASIBLE,
    LEDGER,
    PATIENCE,
    SIZES,
    Books,
    Meter,
    pay_for,
    pay_for_batch,
)
from surgbench.core.diagnostics import Account, accounted
from surgbench.core.errors import BudgetSpent, InvalidGenomeError
from surgbench.core.jit.calls import address_of
from surgbench.core.jit.clock import wall_seconds
from surgbench.core.problem import CompiledProblem, EncodedProblem, Tables, shown_attribute
from surgbench.core.search import entries, targets
from surgbench.core.search.result import SearchResult
from surgbench.core.search.seeding import ProblemChance
from surgbench.core.search.shortcuts import Function, batch_shortcut, point_shortcut
from surgbench.core.spaces.encoding import Encoding, whole_rows
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import Outputs, repair_of, repaired_outputs, violations_of
from surgbench.core.spaces.space import Genomes

_TICK_SECONDS = 0.001
_FEWEST_BEFORE_CUT = 1000
_NO_TABLES = Tables.of()
_USED, _LIMIT = range(2)  # The ledger's first fields.
_ASKED = list(LEDGER.fields or ()).index("asked")
_BOX_CELLS = 2**18
_deadline: ContextVar[float] = ContextVar("deadline", default=np.inf)


@contextlib.contextmanager
def cut_short(seconds: float) -> Iterator[None]:
    """End searches after so many seconds. Until then they go as with their whole budget."""
    token = _deadline.set(wall_seconds() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


@cache
def _referee(function: Any, *genes: int) -> int:
    return address_of(function, np.zeros(genes, np.int64), 1, np.zeros(1, LEDGER)[0])


class Search:
    """Checks each genome, counts evaluations, and keeps the best genome and the curves.

    An algorithm sees its problem only through this object, so it can neither overspend nor
    misreport. Fitness is minimised, and any feasible genome is better than any infeasible one.
    """

    def __init__(self, problem: Any, budget: Budget, rng: Rng) -> None:
        self.account = Account()
        #: The search space: an `Encoding` for orders, and else a `Vector`.
        self.encoding: Any = space_of(problem).with_account(self.account)
        #: In plain evaluations or seconds.
        self.budget = budget.for_variables(self.encoding.length)
        self.rng = rng
        #: How many inequalities (pymoo's G) and equalities (H) there are.
        self.constraints: tuple[int, int] = problem.n_ieq_constr, problem.n_eq_constr
        self.objectives: int = problem.n_obj
        self._problem, self._chance = problem, ProblemChance()
        self._repair_rng = np.random.default_rng(0) if repair_of(problem) else None
        self._compiled = isinstance(problem, CompiledProblem)
        self._timed = bool(budget.seconds)
        self._optimum = getattr(problem, "known_optimum", None) if problem.n_obj == 1 else None
        self._checkpoints = targets.checkpoints_of(problem, self.budget.evaluations)
        self._callbacks = (self._tick, self._answer, self._answer_points)
        records = np.zeros(1, dtype=LEDGER)
        self._ledger, self._counts = records[0], memoryview(records.view(np.int64))  # type: ignore[arg-type]
        self._books = self._open_books()
        self._pinned = np.zeros(BOOKS_WORDS)
        self._address = self._ledger["books"] = self._pinned.__array_interface__["data"][0]
        entries.pin(self._address, self._books)
        self._shortcut = batch_shortcut(problem, self.encoding, self._chance, self._address)
        self._began, self._deadline = wall_seconds(), _deadline.get()

    def _open_books(self) -> Books:
        ledger, problem, space = self._ledger, self._problem, self.encoding
        ledger["limit"] = self.budget.evaluations or limits.EVALUATIONS
        ledger["best"] = ledger["violation"] = np.inf
        ledger["next_point"] = ledger["next_tick"] = 1
        ledger["tick"], ledger["ask"], ledger["ask_points"] = map(id, self._callbacks)
        ledger["target_from"], ledger["target_to"] = targets.stopping_range(
            self._optimum, self.budget.stop_at_error
        )
        # A plain pymoo problem with an encoding has no rule either.
        rule = getattr(type(problem), "choose", EncodedProblem.choose)
        ledger["dealing"] = rule is EncodedProblem.choose or not getattr(problem, "shares_rule", 1)
        if self._compiled:
            ledger["score"] = problem.decoder.address(problem.decoder.score)
            ledger["complete"] = problem.decoder.address(problem.decoder.complete)
            if problem.decoder.insertions and not space.choices:
                ledger["insertions"] = problem.decoder.address(problem.decoder.insertions)
            if problem.decoder.batch:
                ledger["batch"] = problem.decoder.address(problem.decoder.batch)
                ledger["pay_for_batch"] = _referee(pay_for_batch, 1, 1)
        genes, items, options = np.zeros((4, space.length), np.int64), 0, np.zeros(0, np.int64)
        if isinstance(space, Encoding):
            genes[SIZES], items, options = space.sizes, int(space.items), space.options.copy()
            ledger["pay_for"] = _referee(pay_for, 1)
        curve, trace = np.empty((CURVE_POINTS, 3)), np.empty((targets.IMPROVEMENTS, 2))
        tables = problem.tables if self._compiled else _NO_TABLES
        return Books(Meter(items, options, ledger), genes, curve, trace, tables)

    @property
    def meter(self) -> Meter:
        """The handle for compiled code, which serves orders and one objective."""
        if not self._books.meter.items or self.objectives > 1:
            raise TypeError(
                "the compiled route serves orders with one objective; say runs_on = ORDERS"
            )
        return self._books.meter

    @cached_property
    def box(self) -> Box:
        """The handle for compiled code that moves real points, on any space."""
        lower, upper = (np.array(bound) for bound in self.encoding.box)
        rows = int(np.clip(_BOX_CELLS // len(lower), 1, 1000))
        return Box(lower, upper, np.empty((rows, len(lower))), np.empty(rows), self._ledger)

    @cached_property
    def function(self) -> Function:
        """`function(x)` is the fitness of one point in `encoding.box`, as a float, or of each row
        of a matrix. A point outside the box is clipped to it.
        """
        return point_shortcut(self._problem, self.encoding, self._address, self._function)

    @accounted
    def _function(self, x: Any) -> Any:
        if (fitness := self._shortcut(x)) is not None:
            return fitness
        if np.isscalar(x) and self.encoding.length == 1:
            x = [x]
        fitness = self.evaluate(self.encoding.from_box(x))
        if np.ndim(x) > 1:
            return fitness
        return fitness[0] if self.objectives > 1 else fitness.item()

    @property
    def evaluations(self) -> int:
        """How many evaluations have been spent."""
        return self._counts[_USED]

    @property
    def remaining(self) -> int:
        """Evaluations left. Under a budget in seconds this is an estimate; 0 is always final."""
        if self._timed:
            self._tick()
        left = self._counts[_LIMIT] - self._counts[_USED]
        if self._timed and left:
            share = max(float(self._ledger["time_share"]), 1e-3)
            return max(1, int(self.evaluations * (1 - share) / share))
        return left

    @property
    def progress(self) -> float:
        """The share of the budget spent, from 0 to 1."""
        if self._timed:
            self._tick()
        return max(self.evaluations / self._counts[_LIMIT], float(self._ledger["time_share"]))

    @property
    def has_rule(self) -> bool:
        """Whether `complete` makes choices by a greedy rule. Without one it deals them in turn."""
        return not self._ledger["dealing"]

    @property
    def best_fitness(self) -> float:
        """The least fitness of a whole genome so far; infinite before the first."""
        violation = float(self._ledger["violation"])
        return INFEASIBLE * (1 + violation) if violation else float(self._ledger["best"])

    @property
    def best_genome(self) -> Genomes:
        """A copy of the best genome so far."""
        return self._best()

    def _best(self) -> Genomes:
        if not self._ledger["best_at"]:
            raise RuntimeError("the algorithm has not evaluated a whole genome")
        integral = self._books.meter.items or self.encoding.whole.all()
        return np.array(self._books.genes[BEST]).view(np.int64 if integral else np.float64)

    @cached_property
    def data(self) -> Mapping[str, Any]:
        """Read-only copies of what the problem tells of its instance. Reports say who read them."""
        told: Mapping[str, Any] = getattr(self._problem, "public_data", dict)()
        copies = {name: np.array(values) for name, values in told.items()}
        for array in copies.values():
            array.flags.writeable = False
        return MappingProxyType(copies)

    def attribute(self, name: str) -> Any:
        """A copy of some data of a plain pymoo problem, which pymoo lets its operators read."""
        value = shown_attribute(self._problem, name)
        self.account.read_attributes = True
        return value

    @accounted
    def evaluate(self, genomes: ArrayLike) -> Floats:
        """The fitness of each row, at one evaluation each.

        That of an infeasible genome is 1e100 × (1 + its violation). If the batch does not fit the
        budget, the part that fits is scored and the search ends.
        """
        if not self._compiled:
            quick = self._shortcut(genomes)
            return self._assess(genomes)[0] if quick is None else quick
        rows = whole_rows(genomes)
        fitness = np.empty(len(rows))
        if self._timed:
            self._tick()
        scored = entries.evaluate_rows(self._address, rows, fitness)
        if scored < len(rows) or not scored:
            self.encoding.checked(rows)
            self._end_if_spent()
        return fitness

    @accounted
    def objective(self, keys: ArrayLike) -> float:
        """The fitness of one vector in the unit cube: all that an outside optimiser needs."""
        return float(self.evaluate(self.encoding.from_keys(keys)).item())

    @accounted
    def assess(self, genomes: ArrayLike) -> dict[str, Floats]:
        """As `evaluate`, but with pymoo's `F`, and `G` and `H` where the problem has them."""
        return (
            {"F": self.evaluate(genomes)[:, None]} if self._compiled else self._assess(genomes)[1]
        )

    @accounted
    def complete(self, orders: ArrayLike) -> tuple[Ints, Floats]:
        """Genomes whose choices the problem filled in greedily, and their fitness.

        Each order costs one evaluation. Orders may be partial: the missing items then follow in
        the genome, need not count in the fitness, and the genome cannot become the best.
        """
        rows, items = whole_rows(orders), self.encoding.items
        genomes = np.zeros((len(rows), self.encoding.length), np.int64)
        fitness = np.empty(len(rows))
        if self._timed:
            self._tick()
        scored = entries.complete_rows(self._address, rows, genomes, fitness)
        if scored < len(rows) or not scored:
            if scored == entries.INVALID:
                raise InvalidGenomeError(f"an order holds distinct items from 0 to {items - 1}")
            self._end_if_spent()
        return genomes, fitness

    @accounted
    def insertions(self, order: ArrayLike, item: int) -> Floats:
        """The fitness with `item` put in at each position of an order that lacks it.

        It is `complete` on each of those orders, at one evaluation each, and a problem may have a
        far quicker way to it.
        """
        rows, items = whole_rows(np.append(order, item)), self.encoding.items
        if not self._ledger["insertions"] or self.remaining < rows.size:
            return self.complete([np.insert(rows[0, :-1], at, item) for at in range(rows.size)])[1]
        if rows.min() < 0 or rows.max() >= items or np.bincount(rows[0]).max() > 1:
            raise InvalidGenomeError(f"an order holds distinct items from 0 to {items - 1}")
        fitness, absent = np.empty(rows.size), np.bincount(rows[0], minlength=items) == 0
        entries.insert_last(self._address, np.append(rows, np.flatnonzero(absent)), fitness)
        return fitness

    def result(self) -> SearchResult:
        """The best genome and the curves, up to now."""
        ledger, genome, best = self._ledger, self._best(), float(self._ledger["best"])
        curve = self._books.curve[: ledger["points"]].copy()
        if not ledger["violation"] and (not len(curve) or curve[-1, 0] < self.evaluations):
            count = ledger["window_count"]
            mean = ledger["window_sum"] / count if count else curve[-1, 2]
            curve = np.vstack([curve, [self.evaluations, best, mean]])
        trace = self._books.trace[: ledger["traced"]].copy()
        if self._checkpoints and not self.account.cut_short:
            trace = targets.thinned(trace, self._optimum, self._checkpoints, targets.FEW_BINS)
        reached = not ledger["violation"] and ledger["target_from"] <= best <= ledger["target_to"]
        return SearchResult(
            genome,
            best,
            int(ledger["best_at"]),
            self.evaluations,
            curve,
            int(ledger["completions"]),
            float(ledger["violation"]),
            trace,
            "data" in vars(self) or self.account.read_attributes,
            account=replace(self.account, unspent=1 - self.progress, reached_target=bool(reached)),
        )

    def refusal(self) -> BaseException | None:
        """The first error that the referee raised, whether or not the algorithm caught it."""
        if self.account.error is None and self._ledger["unanswered"]:
            return InvalidGenomeError("the meter refused a genome, or could not score it")
        return self.account.error

    def _assess(self, genomes: ArrayLike) -> tuple[Floats, dict[str, Floats]]:
        rows = self.encoding.checked(genomes)
        self._end_if_spent()
        if not len(rows):
            nothing = np.empty((0, self.objectives))
            return nothing if self.objectives > 1 else nothing[:, 0], {"F": nothing}
        fitting = rows[: self._counts[_LIMIT] - self._counts[_USED]]
        fitting, outputs = self._outputs(fitting)
        fitness = self._record(fitting, outputs["F"], violations_of(outputs))
        if len(fitting) < len(rows):
            raise BudgetSpent
        return fitness, outputs

    def _outputs(self, genomes: Genomes) -> tuple[Genomes, Outputs]:
        return self._chance.call(
            repaired_outputs, self._problem, self.encoding, genomes, self._repair_rng
        )

    def _record(self, genomes: Genomes, values: Floats, violations: Floats) -> Floats:
        fitness = values.flatten()
        # The books keep a real genome's bits, which are only ever copied.
        entries.record_rows(self._address, genomes.view(np.int64), fitness, violations)
        return fitness

    def _end_if_spent(self) -> None:
        if not self.remaining:
            raise BudgetSpent

    @accounted
    def _tick(self) -> None:
        ledger, used = self._ledger, self.evaluations
        if ledger["traced"] == targets.IMPROVEMENTS:
            kept = targets.thinned(self._books.trace, self._optimum, self._checkpoints)
            self._books.trace[: len(kept)], ledger["traced"] = kept, len(kept)
        if ledger["refused"] > PATIENCE:
            raise BudgetSpent
        elapsed = max(wall_seconds() - self._began, 1e-9)
        # However slow the problem is, a replay must get far enough to have something to compare.
        may_cut = min(ledger["limit"] / 10, _FEWEST_BEFORE_CUT) <= used < ledger["limit"]
        if self._began + elapsed > self._deadline and ledger["best_at"] and may_cut:
            ledger["limit"], self.account.cut_short = used, True
        ledger["next_tick"] = used + max(1, min(used, int(used * _TICK_SECONDS / elapsed)))
        if self.budget.seconds:
            ledger["time_share"] = min(1.0, elapsed / self.budget.seconds)
            # However short the time, a search ends with one whole genome.
            if elapsed >= self.budget.seconds and ledger["best_at"]:
                ledger["limit"] = used

    @accounted
    def _answer(self) -> None:
        """Score the genome that compiled code left for a problem written in Python."""
        genome, items = self._books.genes[ASKED], self.encoding.items
        if self._ledger["completing"]:
            genome[items:] = np.ravel(self._problem.choose(genome[:items].copy()))
        genome[:], outputs = self._outputs(genome[None])
        self._ledger["answer"] = outputs["F"].item()
        self._ledger["answer_violation"] = violations_of(outputs)[0]

    def _answer_points(self) -> None:
        """Score the points that compiled code left in the box."""
        box = self.box
        count = min(self._counts[_ASKED], self._counts[_LIMIT] - self._counts[_USED])
        try:  # noqa: SIM105 (this runs once a generation, and `suppress` is slow)
            box.fitness[:count] = self.function(box.points[:count])
        except BudgetSpent:
            pass
