"""A search with several objectives."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from surgbench.core import limits
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.budget import Budget
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.fronts.frame import Frame
from surgbench.core.fronts.points import knee, non_dominated, thinned
from surgbench.core.meter import INFEASIBLE
from surgbench.core.search.result import Front, SearchResult
from surgbench.core.search.search import Search
from surgbench.core.search.timing import handed_in
from surgbench.core.spaces.encoding import whole_rows
from surgbench.core.spaces.space import Genomes

# Points wait in a list, since one filter of many is far quicker than many filters of few.
_MOST_WAITING = 5000
_MOST_REMEMBERED = 60


class FrontSearch(Search):
    """Keeps the feasible points that nothing evaluated dominates, up to `limits.FRONT` of them.

    `evaluate` returns a row of objectives for each genome. For an infeasible one, each is
    1e100 × (1 + its violation), so that any feasible point dominates it.
    """

    def __init__(self, problem: Problem, budget: Budget, rng: Rng) -> None:
        super().__init__(problem, budget, rng)
        self._frame: Frame = self._traits.frame or Frame.of_sample(problem)
        self._parts: list[tuple[Genomes, Floats, Ints]] = []
        self._waiting, self._next_point, self._thinned = 0, 1, False
        self._curve: list[dict[str, float]] = []
        self._history: dict[int, Floats] = {}

    @property
    def front(self) -> tuple[Genomes, Floats]:
        """Copies of the non-dominated genomes so far, and of their objectives."""
        genomes, values, _ = self._filtered()
        return genomes.copy(), values.copy()

    @property
    def best_fitness(self) -> float:
        raise TypeError("with several objectives there is no best; read search.front")

    @property
    def best_genome(self) -> Genomes:
        raise TypeError("with several objectives there is no best; read search.front")

    @handed_in
    def complete(self, orders: ArrayLike) -> tuple[Ints, Floats]:
        """As for one objective, but of whole orders only."""
        rows, space = whole_rows(orders).copy(), self.encoding
        if rows.shape[1] != space.items:
            raise InvalidGenomeError(
                f"with several objectives an order has all {space.items} items"
            )
        choices = [
            self._problem.choose(row) if self.has_rule else np.argsort(row)[:, None] % space.options
            for row in rows
        ]
        genomes = np.hstack([rows, np.reshape(choices, (len(rows), -1))])
        self._counters["completions"] += min(len(rows), self.remaining) * self.has_rule
        return genomes, self.evaluate(genomes)

    def result(self) -> SearchResult:
        """`genome` is the front's knee, and `fitness` is NaN."""
        self._add_point()
        genomes, values, found_at = self._filtered()
        order = np.argsort(values[:, 0], kind="stable")
        genomes, values, found_at = genomes[order], values[order], found_at[order]
        front = Front(
            genomes, values, found_at, self._frame, self._curve, self._thinned, self._history
        )
        nothing = {"fitness": np.nan, "curve": np.empty((0, 3)), "improvements": np.empty((0, 2))}
        result = replace(super().result(), front=front, **nothing)  # type: ignore[arg-type]
        if not len(values):
            return result
        return replace(result, genome=genomes[knee(values)], found_at=int(found_at.max()))

    def _record(self, genomes: Genomes, values: Floats, violations: Floats) -> Floats:
        undefined = ~(values > -np.inf) & (violations[:, None] == 0)
        if undefined.any():
            raise ArithmeticError(
                f"objective {np.argwhere(undefined)[0, 1] + 1} is NaN or minus infinity, which is "
                "not a finite number, at a feasible point. Return np.inf there, or add a "
                "constraint that rules the point out."
            )
        violations = np.where((values == np.inf).any(axis=1), np.inf, violations)
        before = self.evaluations
        # The meter counts, and keeps the least infeasible genome.
        super()._record(genomes, np.zeros(len(genomes)), violations)
        kept = np.flatnonzero(violations[: self.evaluations - before] == 0)
        self._parts.append((genomes[kept], values[kept], before + 1 + kept))
        self._waiting += len(genomes)
        if self.evaluations >= self._next_point:
            self._add_point()
        elif self._waiting > _MOST_WAITING:
            self._filtered()
        return np.where(violations[:, None] > 0, INFEASIBLE * (1 + violations[:, None]), values)

    def _filtered(self) -> tuple[Genomes, Floats, Ints]:
        if not self._parts:
            return np.empty((0, self.encoding.length)), np.empty((0, self.objectives)), np.arange(0)
        if self._waiting:
            genomes, values, found_at = map(np.concatenate, zip(*self._parts, strict=True))
            kept = non_dominated(values)
            self._thinned |= len(kept) > limits.FRONT
            kept = kept[thinned(values[kept], limits.FRONT)]
            self._parts, self._waiting = [(genomes[kept], values[kept], found_at[kept])], 0
        return self._parts[0]

    def _add_point(self) -> None:
        values, self._next_point = self._filtered()[1], int(1.3 * self.evaluations) + 1
        if len(values) and not (self._curve and self._curve[-1]["evaluations"] == self.evaluations):
            self._curve.append({"evaluations": self.evaluations} | self._frame.indicators(values))
            if self._frame.is_provisional:
                self._history[self.evaluations] = values[thinned(values, _MOST_REMEMBERED)]
