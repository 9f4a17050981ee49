"""`Walk`: a search by moves, counted and checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import walker as kernels
from surgbench.core.arrays import Ints, Rng
from surgbench.core.diagnostics import Diagnostics, noting_errors
from surgbench.core.errors import BudgetSpent, WrongMoveError, suggest
from surgbench.core.moves import CompiledNeighbourhood, Neighbourhood
from surgbench.core.search.usual_moves import UsualMoves
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import outputs_of, violations_of
from surgbench.core.spaces.space import Genomes
from surgbench.core.walker import ACCEPTED, POSITION, Walker

# The full score is checked after a third more evaluations each time, and at least so often.
_LONGEST_UNCHECKED = 1_000_000
_TOLERANCE, _TRIALS = 1e-7, 3000


def full_score(problem: Problem, genome: Genomes) -> tuple[float, float]:
    """A genome's value and violation, outside the budget."""
    space = space_of(problem)
    outputs = outputs_of(problem, space, space.checked(genome))
    return float(outputs["F"].item()), float(violations_of(outputs).item())


def _agree(first: tuple[float, float], second: tuple[float, float], size: float) -> bool:
    """`size` is that of the largest value on the way, whose rounding errors remain."""
    return all(
        abs(a - b) <= _TOLERANCE * max(abs(a), abs(b)) + 1e-10 * size
        for a, b in zip(first, second, strict=True)
    )


class Walk:
    """One solution that changes by moves. `search.walk()` starts it."""

    def __init__(
        self,
        problem: Problem,
        moves: Neighbourhood,
        scored: tuple[float, float],
        search: "WalkContext",
    ) -> None:
        #: The names of the kinds of move.
        self.kinds = tuple(moves.kinds)
        self.diagnostics, self._rng = search.diagnostics, search.rng
        self._problem, self._moves, self._search = problem, moves, search
        self._now = now = np.zeros(1, POSITION)[0]
        self._size = 1 + abs(scored[0])
        now["value"], now["violation"] = scored
        now["is_counted"] = isinstance(moves, UsualMoves)
        self._callbacks = self._propose, self._accept, moves.reject, self.check
        now["propose"], now["accept"], now["reject"], now["check"] = map(id, self._callbacks)
        move = np.zeros(1, np.int64)
        genome = _bits(search.space.checked(moves.genome())[0]).copy()
        if isinstance(moves, CompiledNeighbourhood):
            now["propose"], now["accept"], now["reject"] = moves.addresses()
            now["is_compiled"], move, genome = 1, moves.move, moves.data.genome
        shares = np.array(getattr(moves, "shares", None) or [1.0] * len(self.kinds), float)
        tallies = search.tallies.setdefault(self.kinds, np.zeros((len(self.kinds), 3), np.int64))
        #: The handle for compiled code.
        self.walker = Walker(shares / shares.sum(), now, move, genome, tallies, search.counters)
        self._checked = tallies[:, ACCEPTED].copy()

    @property
    def value(self) -> float:
        """Of the current solution."""
        return float(self._now["value"])

    @property
    def violation(self) -> float:
        return float(self._now["violation"])

    @noting_errors
    def propose(self, kind: str | None = None) -> tuple[float, float]:
        """The changes in value and in violation of a random move, at one evaluation."""
        if kind is not None and kind not in self.kinds:
            raise ValueError(f"there is no kind of move '{kind}'. {suggest(str(kind), self.kinds)}")
        if not self._search.remaining():
            raise BudgetSpent
        at = (
            kernels.any_kind(self.walker.shares, self._rng)
            if kind is None
            else self.kinds.index(kind)
        )
        return kernels.propose(self.walker, at, self._rng)

    @noting_errors
    def accept(self) -> None:
        """Make the last proposal the current solution."""
        kernels.accept(self.walker, self._rng)

    def reject(self) -> None:
        """The next proposal does this too."""
        kernels.reject(self.walker, self._rng)

    def genome(self) -> Genomes:
        """A copy of the current solution. A proposal that is still open is rejected."""
        self.reject()
        return np.array(self._moves.genome())

    @noting_errors
    def check(self) -> None:
        """Raise `WrongMoveError` unless the changes so far add up to the full score."""
        now, used = self._now, int(self._search.counters["used"])
        now["next_check"] = used + min(1 + used // 3, _LONGEST_UNCHECKED)
        if now["is_counted"]:
            return
        true = full_score(self._problem, self.genome())
        accepted = self.walker.tallies[:, ACCEPTED]
        self._size = max(self._size, abs(true[0]))
        if not _agree(true, (self.value, self.violation), self._size):
            kinds = [
                own for own, more in zip(self.kinds, accepted > self._checked, strict=True) if more
            ]
            raise WrongMoveError(
                f"the changes of the move '{self._wrong_kind(kinds)}' do not add up. They give "
                f"the value {self.value:.12g} with a violation of {self.violation:.12g}, and the "
                f"full score is {true[0]:.12g} with {true[1]:.12g}."
            )
        now["value"], now["violation"] = true
        self._checked = accepted.copy()

    def _wrong_kind(self, suspects: list[str]) -> str:
        """Found by making moves again, with a full score after each."""
        suspects = suspects or list(self.kinds)
        moves, rng = self._problem.neighbourhood(self.genome()), np.random.default_rng(0)
        before = full_score(self._problem, moves.genome())
        for trial in range(_TRIALS * (len(suspects) > 1)):
            kind = suspects[trial % len(suspects)]
            change, violation = moves.propose(kind, rng)
            if rng.random() < 0.2:
                moves.reject()
                change = violation = 0.0
            else:
                moves.accept()
            after = full_score(self._problem, moves.genome())
            if not _agree(after, (before[0] + change, before[1] + violation), self._size):
                return kind
            before = after
        return "' or '".join(suspects)

    @noting_errors
    def _propose(self) -> None:
        kind = self.kinds[self._now["kind"]]
        change, violation = self._moves.propose(kind, self._rng)
        if not math.isfinite(change + violation):
            raise WrongMoveError(
                f"the move '{kind}' gave {change} and {violation}, and not finite changes"
            )
        self._now["change"], self._now["violation_change"] = change, violation

    @noting_errors
    def _accept(self) -> None:
        self._moves.accept()
        if isinstance(self._moves, UsualMoves):
            # Sums would drift, and a huge value would stay in them.
            self._now["value"], self._now["violation"] = self._moves.scored
        else:
            self.walker.genome[:] = _bits(self._search.space.checked(self._moves.genome())[0])


def _bits(genome: Genomes) -> Ints:
    """A search keeps a real genome's bits."""
    return np.ascontiguousarray(genome).view(np.int64)


@dataclass(frozen=True)
class WalkContext:
    """What the walks of one search share."""

    space: Any
    counters: Any
    rng: Rng
    diagnostics: Diagnostics
    remaining: Callable[[], int]
    #: By the kinds of move: their proposals, acceptances and improvements.
    tallies: dict[tuple[str, ...], Ints] = field(default_factory=dict)
