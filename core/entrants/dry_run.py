"""The dry run: calling an entrant on a cheap function, to settle what its names cannot."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Rng
from surgbench.core.entrants.printing import Printed
from surgbench.core.errors import BudgetSpent, InputError, InvalidGenomeError
from surgbench.core.search.seeding import seeded_globals

#: How an entrant wants its bounds.
Form = Literal["arrays", "lists", "numbers"]
_MOST_EVALUATIONS, _MOST_SECONDS = 60_000, 0.5
_FEW_ITERATIONS, _MORE_ITERATIONS = (2, 4, 6), 24
# An entrant whose evaluations vary gets this many more iterations, so that it spends its budget.
_MARGIN = 1.05


@dataclass
class Call:
    """All that an entrant is given for one search."""

    function: Callable[[Any], Any]
    lower: Floats
    upper: Floats
    rng: Rng
    printed: Printed
    budget: int
    #: The value of the parameter that sets the length of the schedule, in place of the usual one.
    length: int | None = None
    form: Form = "arrays"
    #: In a square matrix, the points are the columns. An entrant in MATLAB sets it as it goes.
    by_columns: bool | None = None
    used_threads: bool = False

    def bounds(self) -> tuple[Any, Any]:
        if self.form == "numbers":
            return float(self.lower[0]), float(self.upper[0])
        if self.form == "lists":
            return self.lower.tolist(), self.upper.tolist()
        return self.lower.copy(), self.upper.copy()


class Schedule(NamedTuple):
    """A schedule of some length takes `first + each × length` evaluations."""

    first: float
    each: float
    varies: bool = False

    def evaluations(self, length: float) -> float:
        return self.first + self.each * length

    def length_for(self, budget: int) -> int:
        """The least that spends a budget."""
        exact = (budget - self.first) / self.each
        return max(1, math.ceil(exact * (_MARGIN if self.varies else 1) - 1e-9))


class DryRun:
    """Calls one entrant within the bounds of a problem. It draws the same numbers every time."""

    def __init__(self, invoke: Callable[[Call], None], lower: Floats, upper: Floats) -> None:
        self._invoke, self._lower, self._upper = invoke, lower, upper
        self.form: Form = "arrays"
        self.by_columns: bool | None = None

    def count(
        self, length: int | None, most: int = _MOST_EVALUATIONS, timed: bool = False
    ) -> int | None:
        """Its evaluations, or None if it goes on past `most`, or if `timed` past a short time."""
        lower, upper, used = self._lower, self._upper, 0
        optimum, scale = lower + 0.37 * (upper - lower), np.where(upper > lower, upper - lower, 1)
        deadline = time.perf_counter() + (_MOST_SECONDS if timed else math.inf)

        def function(x: Any) -> Any:
            nonlocal used
            points = np.asarray(x, dtype=float)
            if points.shape[-1:] != lower.shape and (points.size, len(lower)) != (1, 1):
                raise InvalidGenomeError(f"a point has {len(lower)} variables here")
            used += points.size // len(lower)
            if used > most or time.perf_counter() > deadline:
                raise BudgetSpent
            # Ripples let some steps fail, as they do on a real problem.
            offsets = np.nan_to_num((points - optimum) / scale).clip(-1, 1)
            return 1 + (100 * offsets**2 + 1 - np.cos(30 * offsets)).sum(axis=-1)

        rng = np.random.default_rng(0)
        call = Call(function, lower, upper, rng, Printed(), length or most, length, self.form)
        call.by_columns = self.by_columns
        try:
            with seeded_globals("dry run"):
                self._invoke(call)
        except (Exception, BudgetSpent):
            if used <= most and time.perf_counter() <= deadline:
                raise
        self.by_columns = call.by_columns
        return used if used <= most and time.perf_counter() <= deadline else None

    def find_form(
        self, forms: list[Form], work: Callable[["DryRun"], Schedule | None]
    ) -> Schedule | None:
        """Do some work with the first form of bounds that suits, or raise the first error."""
        errors: list[Exception] = []
        are_shared = not np.ptp(self._lower) and not np.ptp(self._upper)
        for form in forms:
            self.form = form
            try:
                found = work(self)
            except Exception as error:
                errors.append(error)
                continue
            if self.form == "numbers" and not are_shared:
                self.form = forms[0]
                raise InputError(
                    "it works only with one number for each bound, and this problem's variables "
                    f"have different bounds. With a bound for each variable: {errors[0]}"
                )
            return found
        self.form = forms[0]
        raise errors[0]

    def iterations(self, name: str) -> Schedule:
        """How its evaluations grow with the parameter of this name, which counts iterations."""
        # A population of the problem's own size could hide that bounds or points are transposed.
        wider = DryRun(
            self._invoke,
            np.append(self._lower, self._lower[-1]),
            np.append(self._upper, self._upper[-1]),
        )
        wider.form = self.form
        with contextlib.suppress(InvalidGenomeError):  # It is written for one size.
            wider.count(_FEW_ITERATIONS[0], most=500)
        self.by_columns = wider.by_columns
        few, more, most = counts = [self._ending(length, name) for length in _FEW_ITERATIONS]
        each = (most - few) / (_FEW_ITERATIONS[2] - _FEW_ITERATIONS[0])
        schedule = Schedule(few - each * _FEW_ITERATIONS[0], each)
        if more - few == most - more > 0:
            return schedule
        many = self._ending(_MORE_ITERATIONS, name)
        if many <= few:  # It counts evaluations, and its first population takes more than these.
            counts = [self._ending(length, name) for length in (400, 800)]
            if counts[1] > counts[0]:
                each = (counts[1] - counts[0]) / 400
                return Schedule(counts[0] - 400 * each, each, varies=each != 1)
            raise InputError(
                f"its evaluations do not grow with '{name}', so that counts no iterations. Give it "
                'a value, and name the right parameter with roles = { iterations = "NAME" }.'
            )
        if many > 2 * _MORE_ITERATIONS * most / _FEW_ITERATIONS[2]:
            raise InputError(f"its evaluations grow faster than '{name}'. Give that a value.")
        each = (many - few) / (_MORE_ITERATIONS - _FEW_ITERATIONS[0])
        return Schedule(few - each * _FEW_ITERATIONS[0], each, varies=True)

    def proportion(self, length: int) -> Schedule | None:
        """From a length and its double. None if the entrant does not end by itself."""
        few = self.count(length, timed=True)
        more = self.count(2 * length, timed=True) if few is not None else None
        if few is None or more is None:
            return None
        return Schedule(2 * few - more, (more - few) / length)

    def _ending(self, length: int, name: str) -> int:
        if (count := self.count(length, most=50 * _MOST_EVALUATIONS)) is None:
            raise InputError(f"it does not end when '{name}' is {length}. Give that a value.")
        return count
