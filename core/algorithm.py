"""The contract of an algorithm plugin, and the declaration of what may be tuned."""

import importlib
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar, cast

import numpy as np
from pydantic import Field
from pymoo.core.problem import Problem

from surgbench.core.arrays import Rng
from surgbench.core.budget import Budget
from surgbench.core.errors import BudgetSpent, InputError
from surgbench.core.search.front_search import FrontSearch
from surgbench.core.search.result import SearchResult
from surgbench.core.search.search import Search
from surgbench.core.search.seeding import seeded_globals
from surgbench.core.settings import Settings
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.space import Kind

Choice = bool | int | float | str | None
Value = TypeVar("Value")


@dataclass(frozen=True)
class Range:
    """Where tuning looks for one hyperparameter: between two ends, or among choices.

    An `optional` one may also be None. With `when`, it is tuned only while each parameter named
    there has one of the given values.
    """

    low: float = 0
    high: float = 0
    log: bool = False
    choices: tuple[Choice, ...] = ()
    optional: bool = False
    when: tuple[tuple[str, tuple[Choice, ...]], ...] = ()
    #: Only `low`, `low` + `step` and so on are tried.
    step: float | None = None

    def __post_init__(self) -> None:
        if not self.choices and not self.low < self.high:
            raise ValueError("give 'choices', or a 'low' under 'high'")
        if self.log and self.low <= 0:
            raise ValueError("a log range needs a positive 'low'")
        if self.step is not None and not self.choices and not 0 < self.step <= self.high - self.low:
            raise ValueError("'step' must be over 0, and no more than the range")

    def is_on_a_step(self, value: Any) -> bool:
        if value is None or self.choices or not self.step:
            return True
        steps = (value - self.low) / self.step
        return bool(abs(steps - round(steps)) < 1e-8)

    def __contains__(self, value: Any) -> bool:
        if value is None:
            return self.optional or None in self.choices
        return value in self.choices if self.choices else bool(self.low <= value <= self.high)

    def __str__(self) -> str:
        parts = [" or ".join(map(str, self.choices)) or f"{self.low:g} to {self.high:g}"]
        if self.step:
            parts.append(f"in steps of {self.step:g}")
        elif self.log:
            parts.append("log")
        if self.optional:
            parts.append("or None")
        if self.when:
            needs = (f"{name} is {' or '.join(map(str, some))}" for name, some in self.when)
            parts.append(f"when {' and '.join(needs)}")
        return ", ".join(parts)


def conditions(when: Mapping[str, Any]) -> tuple[tuple[str, tuple[Choice, ...]], ...]:
    """`Range.when`, from a value or a list of them by parameter."""
    return tuple(
        (name, tuple(some) if isinstance(some, list | tuple) else (some,))
        for name, some in when.items()
    )


def tunable(
    default: Value,
    *,
    low: float = 0,
    high: float = 0,
    log: bool = False,
    choices: Sequence[Choice] = (),
    optional: bool = False,
    when: Mapping[str, Any] | None = None,
    step: float | None = None,
    **constraints: Any,
) -> Value:
    """Declare a hyperparameter with its default and the range that tuning searches.

    A study may set values outside the range. Hard limits are pydantic's: `ge=2`, `le=1`.
    With `step`, only `low`, `low + step` and so on are tried, and `log` is not used.
    A bool needs no range. A default of None, or `optional`, lets tuning leave it None, and
    `when={"variant": "a"}` tunes it only under that choice of another.
    """
    if isinstance(default, bool) and not choices:
        choices = (False, True)
    space = Range(
        low,
        high,
        log,
        tuple(choices),
        optional or (default is None and None not in choices),
        conditions(when or {}),
        step,
    )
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
    #: The kinds of space that it can search. If it does not say, it is tried on any.
    runs_on: ClassVar[tuple[Kind, ...] | None] = None
    #: How many objectives it minimises.
    objectives: ClassVar[Literal["one", "several", "any"]] = "one"
    #: Modules that `solve` imports. They are loaded before a search's clock starts.
    late_imports: ClassVar[tuple[str, ...]] = ()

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

    @classmethod
    def unfit_for(cls, problem: Problem) -> str | None:
        """Why it cannot search a pymoo problem, if it cannot."""
        kind = space_of(problem).kind
        if cls.objectives == ("one" if problem.n_obj > 1 else "several"):
            wanted = "one objective" if problem.n_obj > 1 else "several objectives"
            reason = f"it minimises {wanted}, and the problem has {problem.n_obj}"
            if problem.n_obj > 1 and not cls.__module__.startswith("surgbench.plugins"):
                reason += '. If it can handle several, write objectives = "several" in its class'
            return reason
        if cls.runs_on is not None and kind not in cls.runs_on:
            return f"it searches {' and '.join(cls.runs_on)} spaces, and the problem's is {kind}"
        return None

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        """As `unfit_for`, where the answer depends on the settings or on the budget."""
        return self.unfit_for(problem)

    @classmethod
    def load_imports(cls) -> None:
        for module in cls.late_imports:
            importlib.import_module(module)
        if cls.objectives == "several":
            importlib.import_module("moocore")

    def run(self, problem: Problem, budget: Budget, seed: int | Rng = 0) -> SearchResult:
        """One metered search of any pymoo problem."""
        if reason := self.unfit_for(problem):
            raise InputError(f"{type(self).__name__} cannot run: {reason}")
        self.load_imports()
        # SFC64 is NumPy's fastest generator, and random numbers are much of an operator's cost.
        rng = seed if isinstance(seed, Rng) else Rng(np.random.SFC64(seed))
        search = (FrontSearch if problem.n_obj > 1 else Search)(problem, budget, rng)
        with seeded_globals(rng.bit_generator.state) as were_used:
            self._solve_to_the_end(search)
            search.diagnostics.used_global_generators = were_used()
        return search.result()

    def _solve_to_the_end(self, search: Search) -> None:
        """The search's diagnostics say how a search ended. Libraries catch and wrap errors."""
        try:
            self.solve(search)
        except BudgetSpent:
            pass
        except BaseException as error:
            if search.diagnostics.error and search.diagnostics.error is not error:
                raise search.diagnostics.error from error
            if (
                isinstance(error, KeyboardInterrupt)
                or search.refusal()
                or not search.diagnostics.ended
            ):
                raise
        if refusal := search.refusal():
            refusal.add_note("The algorithm caught this error and went on. The run has failed.")
            raise refusal
