"""The walks of one search: starting each, and confirming the best solution at the end."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats
from surgbench.core.errors import WrongMoveError
from surgbench.core.search.usual_moves import UsualMoves
from surgbench.core.search.walk import Walk, WalkContext, full_score
from surgbench.core.spaces.outputs import Outputs, violations_of
from surgbench.core.spaces.space import Genomes
from surgbench.core.traits import Traits

_HUGE = 1e30
_COLUMNS = "kind", "proposals", "acceptances", "improvements", "scored_in_full"


class Walks:
    """`assess` is the search's, which counts an evaluation."""

    def __init__(
        self,
        problem: Problem,
        traits: Traits,
        shared: WalkContext,
        assess: Callable[[Genomes], Outputs],
    ) -> None:
        if traits.objectives > 1:
            raise TypeError("a walk needs a problem with one objective")
        self._problem, self._has_moves = problem, traits.has_moves
        self._shared, self._assess = shared, assess
        self._latest: Walk | None = None

    def start(self, genome: ArrayLike | None) -> Walk:
        space, rng = self._shared.space, self._shared.rng
        if self._latest:
            self._latest.check()
        if genome is None:
            own = getattr(self._problem, "starting_genome", None)
            genome = own(rng) if own else space.sample(1, rng)
        first = space.checked(genome)[0].copy()
        scored = self._score(first)
        if self._has_moves:
            moves = self._problem.neighbourhood(first)
        else:
            moves = UsualMoves(space, first, self._score, scored)
        self._latest = Walk(self._problem, moves, scored, self._shared)
        return self._latest

    def finish(self, best: Genomes, trace: Floats) -> None:
        """A walk knows its best solution by a sum of changes. The full score replaces that."""
        if not self._latest or not self._has_moves:
            return
        self._latest.check()
        counters, true = self._shared.counters, full_score(self._problem, best)
        if not np.allclose(true, [counters["best"], counters["violation"]], 1e-6, 1e-6):
            raise WrongMoveError(
                f"the moves gave the best solution the value {counters['best']:.12g}, and its full "
                f"score is {true[0]:.12g} with a violation of {true[1]:.12g}"
            )
        counters["best"], counters["violation"] = true
        trace[: counters["traced"]][-1:, 1] = true[0]

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        rows = [
            (kind, *counts, not self._has_moves)
            for kinds, own in self._shared.tallies.items()
            for kind, counts in zip(kinds, own.tolist(), strict=True)
        ]
        return {"moves": {name: [row[at] for row in rows] for at, name in enumerate(_COLUMNS)}}

    def _score(self, genome: Genomes) -> tuple[float, float]:
        """A finite value and violation, so that two of them have a difference."""
        outputs = self._assess(genome[None])
        value, violation = outputs["F"].item(), violations_of(outputs).item()
        return (value, min(violation, _HUGE)) if np.isfinite(value) else (0.0, _HUGE)
