"""The referee between an algorithm and a problem."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from surgbench.core import limits
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.errors import BudgetSpent, InvalidGenomeError
from surgbench.core.jit.clock import wall_seconds
from surgbench.core.jit.compiling import kernel
from surgbench.core.meter import (
    ASKED,
    BEST,
    CURVE_POINTS,
    LEDGER,
    PATIENCE,
    SIZES,
    Meter,
    complete,
    evaluate_all,
    record,
)
from surgbench.core.problem import CompiledProblem, EncodedProblem, Tables
from surgbench.core.settings import Settings
from surgbench.core.spaces.encoding import Encoding, whole_rows

_TICK_SECONDS = 0.001
_NO_TABLES = Tables.of()


class Budget(Settings):
    """What one optimisation may spend: evaluations, or seconds of wall time."""

    evaluations: Annotated[int | None, Field(ge=1, le=limits.EVALUATIONS)] = None
    seconds: Annotated[float | None, Field(gt=0)] = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.evaluations is None) == (self.seconds is None):
            raise ValueError("give either 'evaluations' or 'seconds'")
        return self

    def __str__(self) -> str:
        return f"{self.seconds:g} s" if self.seconds else f"{self.evaluations:,} evaluations"


@dataclass(frozen=True)
class SearchResult:
    """What the referee saw. `curve` has rows of evaluations, best so far and recent mean."""

    genome: Ints
    fitness: float
    found_at: int
    evaluations: int
    curve: Floats
    #: The evaluations whose choices the problem's greedy rule made.
    completions: int = 0


class Search:
    """Checks each genome, counts evaluations, and keeps the best genome and the curves.

    An algorithm sees its problem only through this object, so it can neither overspend nor
    misreport. Fitness is minimised.
    """

    def __init__(self, problem: EncodedProblem, budget: Budget, rng: Rng) -> None:
        self.encoding: Encoding = problem.encoding
        self.budget = budget
        self.rng = rng
        self._problem = problem
        self._compiled = isinstance(problem, CompiledProblem)
        self._callbacks = (self._tick, self._answer)
        self._ledger = ledger = np.zeros(1, dtype=LEDGER)[0]
        ledger["limit"] = budget.evaluations or limits.EVALUATIONS
        ledger["best"] = np.inf
        ledger["next_point"] = ledger["next_tick"] = 1
        ledger["tick"], ledger["ask"] = map(id, self._callbacks)
        # A plain pymoo problem with an encoding has no rule either.
        rule = getattr(type(problem), "choose", EncodedProblem.choose)
        ledger["dealing"] = rule is EncodedProblem.choose or not getattr(problem, "shares_rule", 1)
        if self._compiled:
            ledger["score"] = problem.decoder.address(problem.decoder.score)
            ledger["complete"] = problem.decoder.address(problem.decoder.complete)
        genes = np.zeros((4, self.encoding.length), dtype=np.int64)
        genes[SIZES] = self.encoding.sizes
        tables = problem.tables if self._compiled else _NO_TABLES
        curve = np.empty((CURVE_POINTS, 3))
        items, options = int(self.encoding.items), self.encoding.options.copy()
        self.meter = Meter(items, options, ledger, genes, curve, tables)
        self._began = wall_seconds()

    @property
    def evaluations(self) -> int:
        """How many evaluations have been spent."""
        return int(self._ledger["used"])

    @property
    def remaining(self) -> int:
        """Evaluations left. Under a budget in seconds this is an estimate; 0 is always final."""
        if self.budget.seconds:
            self._tick()
        left = int(self._ledger["limit"]) - self.evaluations
        if self.budget.seconds and left:
            share = max(float(self._ledger["time_share"]), 1e-3)
            return max(1, int(self.evaluations * (1 - share) / share))
        return left

    @property
    def progress(self) -> float:
        """The share of the budget spent, from 0 to 1."""
        if self.budget.seconds:
            self._tick()
        return max(self.evaluations / int(self._ledger["limit"]), float(self._ledger["time_share"]))

    @property
    def has_rule(self) -> bool:
        """Whether `complete` makes choices by a greedy rule. Without one it deals them in turn."""
        return not self._ledger["dealing"]

    @property
    def best_fitness(self) -> float:
        """The least fitness of a whole genome so far; infinite before the first."""
        return float(self._ledger["best"])

    @property
    def best_genome(self) -> Ints:
        """A copy of the best genome so far."""
        if not self._ledger["best_at"]:
            raise RuntimeError("the algorithm has not evaluated a whole genome")
        return np.array(self.meter.genes[BEST])

    def evaluate(self, genomes: ArrayLike) -> Floats:
        """The fitness of each row, at one evaluation each.

        If the batch does not fit the budget, the part that fits is scored and the search ends.
        """
        rows = self.encoding.checked(genomes)
        before = self._open_batch()
        if self._compiled or not len(rows):
            fitness = np.empty(len(rows))
            evaluate_all(self.meter, rows, fitness)
        else:
            fitting = rows[: int(self._ledger["limit"]) - before]
            fitness = self._ask_problem(fitting)
            _record_all(self.meter, fitting, fitness)
        self._close_batch(before + len(rows))
        return fitness

    def complete(self, orders: ArrayLike) -> tuple[Ints, Floats]:
        """Genomes whose choices the problem filled in greedily, and their fitness.

        Each order costs one evaluation. Orders may be partial: the missing items then follow in
        the genome, need not count in the fitness, and the genome cannot become the best.
        """
        rows, items = whole_rows(orders), self.encoding.items
        present = np.zeros((len(rows), items), dtype=bool)
        in_range = bool(((rows >= 0) & (rows < items)).all())
        if in_range:
            np.put_along_axis(present, rows, True, axis=1)
        if not in_range or not rows.shape[1] or present.sum() != rows.size:
            raise InvalidGenomeError(f"an order holds distinct items from 0 to {items - 1}")
        placed = rows.shape[1]
        genomes = np.zeros((len(rows), self.encoding.length), dtype=np.int64)
        genomes[:, :placed] = rows
        genomes[:, placed:items] = np.nonzero(~present)[1].reshape(len(rows), items - placed)
        fitness = np.empty(len(rows))
        before = self._open_batch()
        _complete_all(self.meter, genomes, placed, fitness)
        self._close_batch(before + len(rows))
        return genomes, fitness

    def result(self) -> SearchResult:
        """The best genome and the curves, up to now."""
        ledger, genome = self._ledger, self.best_genome
        curve = self.meter.curve[: ledger["points"]].copy()
        if curve[-1, 0] < self.evaluations:
            count = ledger["window_count"]
            mean = ledger["window_sum"] / count if count else curve[-1, 2]
            curve = np.vstack([curve, [self.evaluations, self.best_fitness, mean]])
        found_at, completions = int(ledger["best_at"]), int(ledger["completions"])
        return SearchResult(
            genome, self.best_fitness, found_at, self.evaluations, curve, completions
        )

    def _open_batch(self) -> int:
        if not self.remaining:
            raise BudgetSpent
        return self.evaluations

    def _close_batch(self, wanted: int) -> None:
        if self.evaluations < wanted:
            raise BudgetSpent

    def _tick(self) -> None:
        ledger, used = self._ledger, self.evaluations
        if ledger["refused"] > PATIENCE:
            raise BudgetSpent
        elapsed = max(wall_seconds() - self._began, 1e-9)
        ledger["next_tick"] = used + max(1, min(used, int(used * _TICK_SECONDS / elapsed)))
        if self.budget.seconds:
            ledger["time_share"] = min(1.0, elapsed / self.budget.seconds)
            # However short the time, a search ends with one whole genome.
            if elapsed >= self.budget.seconds and ledger["best_at"]:
                ledger["limit"] = used

    def _answer(self) -> None:
        """Score the genome that compiled code left for a problem written in Python."""
        genome, items = self.meter.genes[ASKED], self.encoding.items
        if self._ledger["completing"]:
            genome[items:] = np.ravel(self._problem.choose(genome[:items].copy()))
        self._ledger["answer"] = self._ask_problem(genome[None])[0]

    def _ask_problem(self, genomes: Ints) -> Floats:
        fitness = self._problem.evaluate(genomes.copy(), return_values_of=["F"])
        return np.array(fitness, dtype=np.float64).reshape(len(genomes))


@kernel
def _complete_all(meter: Meter, genomes: Ints, placed: int, fitness: Floats) -> None:
    for row in range(len(genomes)):
        fitness[row] = complete(meter, genomes[row], placed)


@kernel
def _record_all(meter: Meter, genomes: Ints, fitness: Floats) -> None:
    for row in range(len(genomes)):
        if meter.ledger.used < meter.ledger.limit:
            record(meter, genomes[row], fitness[row], True)
