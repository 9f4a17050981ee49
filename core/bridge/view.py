"""A search as a pymoo problem, which is all that a pymoo algorithm is shown."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.search.search import Search
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.vectors import Mixed, Vector

Decode = Callable[[Any], Any]


class SearchView(Problem):  # type: ignore[misc]
    """Over keys in the unit cube, or over the search's own genomes."""

    def __init__(self, search: Search, keys: bool) -> None:
        self.encoding = search.encoding
        variables, decode = _variables(search.encoding, keys)
        inequalities, equalities = search.constraints
        super().__init__(
            n_obj=search.objectives, n_ieq_constr=inequalities, n_eq_constr=equalities, **variables
        )
        # A function survives pymoo's deep copies as itself; a copied search would not count.
        self._assess: Decode = lambda x: search.assess(decode(x))
        self._attribute: Decode = lambda name: search.attribute(name)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out.update(self._assess(x))

    def __getattr__(self, name: str) -> Any:
        """A user's operator may read the problem's data, such as a knapsack's weights."""
        if name.startswith("_") or "_attribute" not in vars(self):
            raise AttributeError(name)
        value = self._attribute(name)
        setattr(self, name, value)
        return value


def _variables(space: Any, keys: bool) -> tuple[dict[str, Any], Decode]:
    """pymoo's description of the variables, and the way from its points to genomes."""
    size = {"n_var": space.length}
    if keys:
        return size | {"xl": 0.0, "xu": 1.0}, space.from_keys
    if isinstance(space, Mixed):
        shown = space.indexed()
        return {"vars": shown.named}, shown.genomes
    if isinstance(space, Encoding):
        return size | {"xl": 0, "xu": space.sizes - 1, "vtype": int}, space.as_rows
    if space.kind == "real":
        return _real_variables(space)
    kind = {"binary": bool, "integer": int}.get(space.kind, float)
    return size | {"xl": space.lower.copy(), "xu": space.upper.copy(), "vtype": kind}, space.repair


def _real_variables(space: Vector) -> tuple[dict[str, Any], Decode]:
    """Some algorithms divide by a variable's range, so a fixed one is shown with a tiny range."""
    fixed = space.lower == space.upper
    upper = space.upper + fixed * 1e-9 * np.maximum(1, np.abs(space.upper))
    variables = {"n_var": space.length, "xl": space.lower.copy(), "xu": upper, "vtype": float}
    if fixed.any():
        return variables, lambda points: space.from_box(np.where(fixed, space.lower, points))
    return variables, space.from_box
