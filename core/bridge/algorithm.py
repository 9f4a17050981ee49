"""Any pymoo algorithm as a plugin."""

import contextlib
import copy
import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from pymoo.core.problem import Problem
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from surgbench.core import limits
from surgbench.core.algorithm import Algorithm
from surgbench.core.bridge.seeding import seeded
from surgbench.core.bridge.view import SearchView
from surgbench.core.budget import Budget
from surgbench.core.errors import BudgetSpent
from surgbench.core.search.front_search import FrontSearch
from surgbench.core.search.search import Search
from surgbench.core.search.seeding import seeded_globals

# Steps in a row without an evaluation, after which an algorithm has run out of candidates.
_IDLE_STEPS = 3


class PymooAlgorithm(Algorithm):
    """Subclass it with a `name` and a `build`; the budget, seed and best genome are handled here.

    With `view = "keys"` the algorithm moves real vectors: a real problem's own variables, and else
    keys in the unit cube. With `"genomes"` it needs operators that keep genomes valid. Either way
    it sees the problem's constraints. Without a `view`, its own sampling shows which it needs.
    """

    view: ClassVar[Literal["keys", "genomes"]] = "keys"

    def build(self) -> Any:
        """A new pymoo algorithm."""
        raise NotImplementedError(f"{type(self).__name__} must define build or build_for")

    def build_for(self, search: Search) -> Any:
        """In place of `build`, for an algorithm that depends on the space or on the objectives."""
        return self.build()

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        """pymoo's algorithms check a problem as they are set up and make their first points."""
        if reason := self.unfit_for(problem):
            return reason
        kind = FrontSearch if problem.n_obj > 1 else Search
        search = kind(problem, budget, np.random.default_rng(0))
        try:
            algorithm = _own_copy(self.build_for(search))
        except (
            Exception,
            BudgetSpent,
        ):  # The plugin's own fault, which its runs will show in full.
            return None
        try:
            with contextlib.suppress(BudgetSpent):
                self._set_up(algorithm, search, 0).ask()
        except Exception as error:
            return f"pymoo's {type(algorithm).__name__} raised {type(error).__name__}: {error}"
        return None

    def solve(self, search: Search) -> None:
        # pymoo gives up when it has exhausted a tiny space; a restart keeps budgets equal.
        while search.remaining:
            algorithm = _own_copy(self.build_for(search))
            seed, at_start, idle = int(search.rng.integers(2**32)), search.evaluations, 0
            with seeded(seed):
                self._set_up(algorithm, search, seed)
                while algorithm.has_next() and idle < _IDLE_STEPS:
                    before = search.evaluations
                    algorithm.next()
                    _keep_to_the_clock(algorithm, search)
                    idle = idle + 1 if search.evaluations == before else 0
            if search.evaluations == at_start:
                raise RuntimeError("the pymoo algorithm stopped without evaluating anything")

    def _set_up(self, algorithm: Any, search: Search, seed: int) -> Any:
        problem = SearchView(search, keys=False)
        if search.encoding.kind != "real" and self.view == "keys":
            is_stated = any(
                "view" in vars(c) for c in type(self).__mro__ if c is not PymooAlgorithm
            )
            if is_stated or not _samples_genomes(algorithm, problem):
                problem = SearchView(search, keys=True)
        algorithm.setup(problem, termination=_Progress(search), seed=seed)
        return algorithm


def _samples_genomes(algorithm: Any, problem: SearchView) -> bool:
    """Whether an algorithm was given operators for whole numbers, orders or mixed variables."""
    try:
        with seeded_globals("sampling"):
            sampling = copy.deepcopy(algorithm.initialization.sampling)
            first = sampling.do(problem, 2, random_state=np.random.default_rng(0))
        return bool(first.get("X").dtype.kind != "f")
    except Exception:  # It has no sampling, or one that needs real variables.
        return False


def _own_copy(algorithm: Any) -> Any:
    """pymoo shares default operators between algorithms, and some of them keep state.

    A part that cannot be copied, such as a callback with a lock, is the user's own and is kept.
    """
    kept: dict[int, Any] = {}
    for part in vars(algorithm).values():
        try:
            copy.deepcopy(part, {id(algorithm): algorithm})
        except (TypeError, copy.Error):
            kept[id(part)] = part
    return copy.deepcopy(algorithm, kept)


class _Progress(MaximumFunctionCallTermination):  # type: ignore[misc]
    """Tells pymoo the search's budget and progress, which some algorithms adapt to."""

    def __init__(self, search: Search) -> None:
        super().__init__(search.budget.evaluations or limits.EVALUATIONS)
        self._read: Callable[[], float] = lambda: search.progress

    def _update(self, algorithm: Any) -> float:
        return self._read()


def _keep_to_the_clock(algorithm: Any, search: Search) -> None:
    """RVEA turns its budget into generations. With a budget in seconds they are estimated."""
    if search.budget.seconds and hasattr(algorithm.termination, "n_max_gen") and algorithm.n_gen:
        expected = algorithm.n_gen / max(search.progress, 1e-9)
        algorithm.termination.n_max_gen = math.ceil(expected) + 1
