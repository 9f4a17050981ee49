"""Any pymoo algorithm as a plugin."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, Literal

from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from surgbench.core.algorithm import Algorithm
from surgbench.core.bridge.seeding import seeded
from surgbench.core.search import Search
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.vectors import Mixed

# Steps in a row without an evaluation, after which an algorithm has run out of candidates.
_IDLE_STEPS = 3


class PymooAlgorithm(Algorithm):
    """Subclass it with a `name` and a `build`; the budget, seed and best genome are handled here.

    With `view = "keys"` the algorithm moves real vectors: a real problem's own variables, and else
    keys in the unit cube. With `"genomes"` it needs operators that keep genomes valid. Either way
    it sees the problem's constraints.
    """

    view: ClassVar[Literal["keys", "genomes"]] = "keys"

    def build(self) -> Any:
        """A new pymoo algorithm."""
        raise NotImplementedError(f"{type(self).__name__} must define build or build_for")

    def build_for(self, search: Search) -> Any:
        """In place of `build`, for an algorithm that depends on the space or on the objectives."""
        return self.build()

    def solve(self, search: Search) -> None:
        problem = _View(search, self.view == "keys" and search.encoding.kind != "real")
        # pymoo gives up when it has exhausted a tiny space; a restart keeps budgets equal.
        while search.remaining:
            algorithm = _own_copy(self.build_for(search))
            seed, at_start, idle = int(search.rng.integers(2**32)), search.evaluations, 0
            with seeded(seed):
                algorithm.setup(problem, termination=_Progress(search), seed=seed)
                while algorithm.has_next() and idle < _IDLE_STEPS:
                    before = search.evaluations
                    algorithm.next()
                    idle = idle + 1 if search.evaluations == before else 0
            if search.evaluations == at_start:
                raise RuntimeError("the pymoo algorithm stopped without evaluating anything")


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


class _Progress(Termination):  # type: ignore[misc]
    """Tells pymoo the search's progress, which some algorithms adapt to."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._read: Callable[[], float] = lambda: search.progress

    def _update(self, algorithm: Any) -> float:
        return self._read()


class _View(Problem):  # type: ignore[misc]
    """A search as a pymoo problem, over keys or over its genomes."""

    def __init__(self, search: Search, keys: bool) -> None:
        space = self.encoding = search.encoding
        variables: dict[str, Any] = {"n_var": space.length}
        if keys:
            variables, decode = variables | {"xl": 0.0, "xu": 1.0}, space.from_keys
        elif isinstance(space, Mixed):
            variables, decode = {"vars": space.named}, space.genomes
        elif isinstance(space, Encoding):
            variables, decode = (
                variables | {"xl": 0, "xu": space.sizes - 1, "vtype": int},
                space.as_rows,
            )
        else:
            kind = {"binary": bool, "integer": int}.get(space.kind, float)
            variables |= {"xl": space.lower.copy(), "xu": space.upper.copy(), "vtype": kind}
            decode = space.from_box if space.kind == "real" else space.repair
        inequalities, equalities = search.constraints
        super().__init__(
            n_obj=search.objectives, n_ieq_constr=inequalities, n_eq_constr=equalities, **variables
        )
        # A function survives pymoo's deep copies as itself; a copied search would not count.
        self._assess: Callable[[Any], Any] = lambda x: search.assess(decode(x))

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        found = self._assess(x)
        out.update({name: found[name] for name in "FGH" if name in found})
