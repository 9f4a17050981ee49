"""Any single-objective pymoo algorithm as a plugin."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal

from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from surgbench.core.algorithm import Algorithm
from surgbench.core.problem import EncodedProblem
from surgbench.core.search import Search

# Steps in a row without an evaluation, after which an algorithm has run out of candidates.
_IDLE_STEPS = 3


class PymooAlgorithm(Algorithm):
    """Subclass it with a `name` and a `build`; the budget, seed and best genome are handled here.

    With `view = "keys"` the algorithm moves real vectors in the unit cube, which
    `Encoding.from_keys` decodes. With `"genomes"` it needs operators that keep genomes valid.
    """

    view: ClassVar[Literal["keys", "genomes"]] = "keys"

    @abstractmethod
    def build(self) -> Any:
        """A new pymoo algorithm."""

    def solve(self, search: Search) -> None:
        problem = _KeyView(search) if self.view == "keys" else _GenomeView(search)
        # pymoo gives up when it has exhausted a tiny space; a restart keeps budgets equal.
        while search.remaining:
            # pymoo shares default operators between algorithms, and some of them keep state.
            algorithm = copy.deepcopy(self.build())
            seed = int(search.rng.integers(2**32))
            algorithm.setup(problem, termination=_Progress(search), seed=seed)
            at_start, idle = search.evaluations, 0
            while algorithm.has_next() and idle < _IDLE_STEPS:
                before = search.evaluations
                algorithm.next()
                idle = idle + 1 if search.evaluations == before else 0
            if search.evaluations == at_start:
                raise RuntimeError("the pymoo algorithm stopped without evaluating anything")


class _Progress(Termination):  # type: ignore[misc]
    """Tells pymoo the search's progress, which some algorithms adapt to."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._read: Callable[[], float] = lambda: search.progress

    def _update(self, algorithm: Any) -> float:
        return self._read()


class _GenomeView(EncodedProblem):
    def __init__(self, search: Search) -> None:
        super().__init__(search.encoding)
        # A function survives pymoo's deep copies as itself; a copied search would not count.
        self._score: Callable[[Any], Any] = lambda genomes: search.evaluate(genomes)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self._score(x)


class _KeyView(Problem):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        super().__init__(n_var=search.encoding.length, n_obj=1, xl=0.0, xu=1.0)
        self._score: Callable[[Any], Any] = lambda keys: search.evaluate(
            search.encoding.from_keys(keys)
        )

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self._score(x)
