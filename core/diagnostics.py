"""The errors, clipped points and unspent budget of a search. A plugin cannot hide them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from surgbench.core.errors import BudgetSpent

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass
class Diagnostics:
    """Kept by a search and its space, and read when the algorithm has returned."""

    #: The first error that the search raised, even if the plugin caught it.
    error: BaseException | None = None
    #: The search told the algorithm that its budget was spent.
    ended: bool = False
    #: How many points lay outside their bounds, and those bounds.
    clipped: int = 0
    bounds: tuple[float, float] = (0.0, 1.0)
    #: The share of the budget that was left.
    unspent: float = 0.0
    used_global_generators: bool = False
    read_attributes: bool = False
    #: It came within `stop_at_error` of the optimum, and ended there.
    reached_target: bool = False
    #: A replay stopped the search before its budget was spent.
    cut_short: bool = False
    #: It handed a solution in after its time and its grace.
    ran_over: bool = False
    #: It evaluated from other threads, so the order of its evaluations may vary.
    used_threads: bool = False
    #: The beginning and the end of what an entrant printed.
    printed: str = ""

    def note(self, raised: BaseException) -> None:
        if isinstance(raised, BudgetSpent):
            self.ended = True
        elif self.error is None:
            self.error = raised


def noting_errors(method: Method) -> Method:
    """Note in the object's `diagnostics` whatever a method raises."""

    @functools.wraps(method)
    def noting(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(self, *arguments, **keywords)
        except BaseException as raised:
            self.diagnostics.note(raised)
            raise

    return cast(Method, noting)
