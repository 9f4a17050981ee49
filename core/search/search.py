"""`Search`: all that an algorithm sees of its problem."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.box import Box
from surgbench.core.budget import Budget
from surgbench.core.counting.kernels import INFEASIBLE, PATIENCE
from surgbench.core.counting.state import ASKED, BEST, COUNTERS, STATE_WORDS, Meter, curve_of
from surgbench.core.diagnostics import Diagnostics, noting_errors
from surgbench.core.errors import BudgetSpent, InvalidGenomeError, OverTimeError
from surgbench.core.problem import shown_attribute
from surgbench.core.search import entries, targets
from surgbench.core.search.behaviour import Observations, behaviour_tables
from surgbench.core.search.initial_state import initial_state
from surgbench.core.search.result import SearchResult
from surgbench.core.search.seeding import ProblemGenerators
from surgbench.core.search.shortcuts import Function, batch_shortcut, point_shortcut
from surgbench.core.search.timing import Timer, handed_in
from surgbench.core.search.walk import Walk, WalkContext
from surgbench.core.search.walks import Walks
from surgbench.core.spaces.encoding import whole_rows
from surgbench.core.spaces.outputs import Outputs, repaired_outputs, violations_of
from surgbench.core.spaces.space import Genomes
from surgbench.core.traits import Traits

_USED, _LIMIT = range(2)  # The first two counters.
_ASKED = list(COUNTERS.fields or ()).index("asked")
_BOX_CELLS = 2**18


class Search:
    """Checks each genome, counts evaluations, and keeps the best genome and the curves.

    An algorithm sees its problem only through this object, so it can neither overspend nor
    misreport. Fitness is minimised, and any feasible genome is better than any infeasible one.
    """

    def __init__(self, problem: Problem, budget: Budget, rng: Rng) -> None:
        self._traits = traits = Traits.of(problem)
        #: `account` is its earlier name.
        self.diagnostics = self.account = Diagnostics()
        #: The search space: an `Encoding` for orders, and else a `Vector`.
        self.encoding: Any = traits.space.with_diagnostics(self.diagnostics)
        #: In plain evaluations or seconds.
        self.budget = budget.for_variables(self.encoding.length)
        self.rng = rng
        #: How many inequalities (pymoo's G) and equalities (H) there are.
        self.constraints: tuple[int, int] = traits.inequalities, traits.equalities
        self.objectives: int = traits.objectives
        self._problem, self._generators = problem, ProblemGenerators()
        self._repair_rng = np.random.default_rng(0) if traits.has_repair else None
        self._compiled, self._timed = traits.is_compiled, bool(budget.seconds)
        self._checkpoints = traits.checkpoints(self.budget.evaluations)
        records = np.zeros(1, dtype=COUNTERS)
        self._counters = counters = records[0]
        self._counts = memoryview(records.view(np.int64))  # type: ignore[arg-type]
        self._callbacks = (self._tick, self._answer, self._answer_points)
        counters["tick"], counters["ask"], counters["ask_points"] = map(id, self._callbacks)
        self._state = initial_state(problem, traits, self.budget, counters)
        self._pinned = np.zeros(STATE_WORDS)
        self._address = counters["state"] = self._pinned.__array_interface__["data"][0]
        entries.pin(self._address, self._state)
        self._shortcut = batch_shortcut(problem, self.encoding, self._generators, self._address)
        #: The series that the algorithm has recorded.
        self.observations = Observations()
        self._walks: Walks | None = None
        self._timer = Timer(counters, self.budget.seconds)

    @property
    def meter(self) -> Meter:
        """The handle for compiled code, which serves orders and one objective."""
        if not self._state.meter.items or self.objectives > 1:
            raise TypeError(
                "the compiled route serves orders with one objective; say runs_on = ORDERS"
            )
        if self._timed:
            self._tick()
        return self._state.meter

    @cached_property
    def box(self) -> Box:
        """The handle for compiled code that moves real points, on any space."""
        lower, upper = (np.array(bound) for bound in self.encoding.box)
        rows = int(np.clip(_BOX_CELLS // len(lower), 1, 1000))
        return Box(lower, upper, np.empty((rows, len(lower))), np.empty(rows), self._counters)

    @cached_property
    def function(self) -> Function:
        """`function(x)` is the fitness of one point in `encoding.box`, as a float, or of each row
        of a matrix. A point outside the box is clipped to it.
        """
        careful = self._function
        quick = point_shortcut(self._problem, self.encoding, self._address, careful)
        if self._timed:
            return lambda x: careful(x) if self._timer.is_late() else quick(x)
        return quick

    @handed_in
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
        """Evaluations left. Under a budget in seconds this is an estimate."""
        if self._timed:
            self._tick()
        left = self._counts[_LIMIT] - self._counts[_USED]
        if self._timed and left:
            share = max(float(self._counters["time_share"]), 1e-3)
            return max(1, int(self.evaluations * (1 - share) / share))
        return left

    @property
    def progress(self) -> float:
        """The share of the budget spent, from 0 to 1."""
        if self._timed:
            self._tick()
        return max(self.evaluations / self._counts[_LIMIT], float(self._counters["time_share"]))

    @property
    def has_rule(self) -> bool:
        """Whether `complete` makes choices by a greedy rule. Without one they go round robin."""
        return self._traits.has_rule

    @property
    def best_fitness(self) -> float:
        """The least fitness of a whole genome so far; infinite before the first."""
        violation = float(self._counters["violation"])
        return INFEASIBLE * (1 + violation) if violation else float(self._counters["best"])

    @property
    def best_genome(self) -> Genomes:
        """A copy of the best genome so far."""
        return self._best()

    def _best(self) -> Genomes:
        if not self._counters["best_at"]:
            raise RuntimeError("the algorithm has not evaluated a whole genome")
        integral = self._state.meter.items or self.encoding.whole.all()
        return np.array(self._state.genes[BEST]).view(np.int64 if integral else np.float64)

    @cached_property
    def data(self) -> Mapping[str, Any]:
        """Read-only copies of what the problem tells of its instance. Reports say who read them."""
        told = self._traits.public_data()
        copies = {name: np.array(values) for name, values in told.items()}
        for array in copies.values():
            array.flags.writeable = False
        return MappingProxyType(copies)

    def observe(self, **values: float) -> None:
        """Record series of the algorithm's own, as in `observe(F=0.5)`. It costs no budget."""
        self.observations.add(self.evaluations, values)

    def attribute(self, name: str) -> Any:
        """A copy of some data of a plain pymoo problem, which pymoo lets its operators read."""
        value = shown_attribute(self._problem, name)
        self.diagnostics.read_attributes = True
        return value

    @handed_in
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

    @handed_in
    def objective(self, keys: ArrayLike) -> float:
        """The fitness of one vector in the unit cube: all that an outside optimiser needs."""
        return float(self.evaluate(self.encoding.from_keys(keys)).item())

    @handed_in
    def assess(self, genomes: ArrayLike) -> dict[str, Floats]:
        """As `evaluate`, but with pymoo's `F`, and `G` and `H` where the problem has them."""
        return (
            {"F": self.evaluate(genomes)[:, None]} if self._compiled else self._assess(genomes)[1]
        )

    @handed_in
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

    @handed_in
    def insertions(self, order: ArrayLike, item: int) -> Floats:
        """The fitness with `item` put in at each position of an order that lacks it.

        It is `complete` on each of those orders, at one evaluation each, and a problem may have a
        far quicker way to it.
        """
        rows, items = whole_rows(np.append(order, item)), self.encoding.items
        if not self._counters["insertions"] or self.remaining < rows.size:
            return self.complete([np.insert(rows[0, :-1], at, item) for at in range(rows.size)])[1]
        if rows.min() < 0 or rows.max() >= items or np.bincount(rows[0]).max() > 1:
            raise InvalidGenomeError(f"an order holds distinct items from 0 to {items - 1}")
        fitness, absent = np.empty(rows.size), np.bincount(rows[0], minlength=items) == 0
        entries.insert_last(self._address, np.append(rows, np.flatnonzero(absent)), fitness)
        return fitness

    def walk(self, genome: ArrayLike | None = None) -> Walk:
        """Start to search by moves, from a genome or else from the problem's own start.

        That costs one evaluation, and ends any earlier walk.
        """
        if self._walks is None:
            shared = WalkContext(
                self.encoding, self._counters, self.rng, self.diagnostics, lambda: self.remaining
            )
            self._walks = Walks(self._problem, self._traits, shared, self.assess)
        return self._walks.start(genome)

    def instance_file(self) -> tuple[str, bytes]:
        """The name and the contents of the problem's own file, for a solver."""
        found: tuple[str, bytes] = self._problem.instance_file()
        return found

    def genome_of_file(self, path: Path) -> Genomes:
        """From a solution file in the problem's own format."""
        return np.asarray(self._problem.genome_of_file(path))

    def result(self) -> SearchResult:
        """The best genome and the curves, up to now."""
        if self._timed and not self._counters["best_at"] and not self.remaining:
            raise OverTimeError(f"the algorithm handed in nothing within its {self.budget}")
        if self._walks:
            self._walks.finish(self._best(), self._state.trace)
        counters, genome = self._counters, self._best()
        best, violation = float(counters["best"]), float(counters["violation"])
        trace = self._state.trace[: counters["traced"]].copy()
        if self._checkpoints and not self._timer.was_cut_short:
            optimum = self._traits.optimum
            trace = targets.thinned(trace, optimum, self._checkpoints, targets.FEW_BINS)
        reached = not violation and counters["target_from"] <= best <= counters["target_to"]
        diagnostics = replace(
            self.diagnostics,
            unspent=1 - self.progress,
            reached_target=bool(reached),
            cut_short=self._timer.was_cut_short,
            ran_over=self._timer.ran_over,
        )
        return SearchResult(
            genome=genome,
            fitness=best,
            found_at=int(counters["best_at"]),
            evaluations=self.evaluations,
            curve=curve_of(self._state),
            completions=int(counters["completions"]),
            violation=violation,
            improvements=trace,
            used_data="data" in vars(self) or diagnostics.read_attributes,
            account=diagnostics,
            tables=self._tables(),
        )

    def _tables(self) -> dict[str, dict[str, list[Any]]]:
        samples = self._state.samples[: self._counters["sampled"]]
        return (
            behaviour_tables(samples, self.encoding)
            | self.observations.tables()
            | (self._walks.tables() if self._walks else {})
        )

    def refusal(self) -> BaseException | None:
        """The first error that the search raised, whether or not the algorithm caught it."""
        if self.diagnostics.error is None and self._counters["unanswered"]:
            return InvalidGenomeError("the meter refused a genome, or could not score it")
        return self.diagnostics.error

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
        return self._generators.call(
            repaired_outputs, self._problem, self.encoding, genomes, self._repair_rng
        )

    def _record(self, genomes: Genomes, values: Floats, violations: Floats) -> Floats:
        fitness = values.flatten()
        # The state keeps a real genome's bits, which are only ever copied.
        entries.record_rows(self._address, genomes.view(np.int64), fitness, violations)
        return fitness

    def _end_if_spent(self) -> None:
        if not self.remaining:
            raise BudgetSpent

    @noting_errors
    def _tick(self) -> None:
        counters, trace = self._counters, self._state.trace
        if counters["traced"] == len(trace):
            kept = targets.thinned(trace, self._traits.optimum, self._checkpoints)
            trace[: len(kept)], counters["traced"] = kept, len(kept)
        if counters["refused"] > PATIENCE:
            raise BudgetSpent
        self._timer.tick(self.evaluations)

    @noting_errors
    def _answer(self) -> None:
        """Score the genome that compiled code left for a problem written in Python."""
        genome, items = self._state.genes[ASKED], self.encoding.items
        if self._counters["completing"]:
            genome[items:] = np.ravel(self._problem.choose(genome[:items].copy()))
        genome[:], outputs = self._outputs(genome[None])
        self._counters["answer"] = outputs["F"].item()
        self._counters["answer_violation"] = violations_of(outputs)[0]

    def _answer_points(self) -> None:
        """Score the points that compiled code left in the box."""
        box = self.box
        count = min(self._counts[_ASKED], self._counts[_LIMIT] - self._counts[_USED])
        try:  # noqa: SIM105 (this runs once a generation, and `suppress` is slow)
            box.fitness[:count] = self.function(box.points[:count])
        except BudgetSpent:
            pass
