"""The contract of an algorithm plugin, and the declaration of what may be tuned."""

import contextlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from pydantic import Field

from surgbench.core.arrays import Rng
from surgbench.core.errors import BudgetSpent
from surgbench.core.problem import EncodedProblem
from surgbench.core.search import Budget, Search, SearchResult
from surgbench.core.settings import Settings

Choice = bool | int | float | str
Value = TypeVar("Value")


@dataclass(frozen=True)
class Range:
    """Where tuning looks for one hyperparameter: between two ends, or among choices."""

    low: float = 0
    high: float = 0
    log: bool = False
    choices: tuple[Choice, ...] = ()

    def __post_init__(self) -> None:
        if not self.choices and not self.low < self.high:
            raise ValueError("give 'choices', or a 'low' under 'high'")
        if self.log and self.low <= 0:
            raise ValueError("a log range needs a positive 'low'")

    def __contains__(self, value: Any) -> bool:
        return value in self.choices if self.choices else bool(self.low <= value <= self.high)

    def __str__(self) -> str:
        if self.choices:
            return " or ".join(map(str, self.choices))
        return f"{self.low:g} to {self.high:g}{', log' if self.log else ''}"


def tunable(
    default: Value,
    *,
    low: float = 0,
    high: float = 0,
    log: bool = False,
    choices: Sequence[Choice] = (),
    **constraints: Any,
) -> Value:
    """Declare a hyperparameter with its default and the range that tuning searches.

    A study may set values outside the range. Hard limits are pydantic's: `ge=2`, `le=1`.
    A bool needs no range.
    """
    if isinstance(default, bool) and not choices:
        choices = (False, True)
    space = Range(low, high, log, tuple(choices))
    if default not in space:
        raise ValueError(f"the default {default!r} lies outside its tunable range, {space}")
    field = Field(default, **constraints)
    field.metadata.append(space)
    return cast(Value, field)


class Algorithm(Settings):
    """A metaheuristic. Its fields are its hyperparameters, and its docstring is its summary."""

    name: ClassVar[str]
    #: False for a method that draws nothing, so that every seed gives the same search.
    uses_chance: ClassVar[bool] = True

    @abstractmethod
    def solve(self, search: Search) -> None:
        """Spend the search's budget. The search keeps the best genome, so nothing is returned."""

    @classmethod
    def ranges(cls) -> dict[str, Range]:
        """The tunable fields and their ranges."""
        return {
            name: entry
            for name, field in cls.model_fields.items()
            for entry in field.metadata
            if isinstance(entry, Range)
        }

    def run(self, problem: EncodedProblem, budget: Budget, seed: int | Rng = 0) -> SearchResult:
        """One metered search."""
        # SFC64 is NumPy's fastest generator, and random numbers are much of an operator's cost.
        rng = seed if isinstance(seed, Rng) else Rng(np.random.SFC64(seed))
        search = Search(problem, budget, rng)
        with contextlib.suppress(BudgetSpent):
            self.solve(search)
        return search.result()
