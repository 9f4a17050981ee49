"""A search's clock: budgets in seconds, and replays that are cut short."""

import contextlib
import functools
import math
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, cast

from surgbench.core import limits
from surgbench.core.budget import grace_for
from surgbench.core.diagnostics import Method
from surgbench.core.jit.clock import wall_seconds

# Compiled code returns to Python about this often.
_TICK_SECONDS = 0.001
_FEWEST_BEFORE_CUT = 1000
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextlib.contextmanager
def cut_short(seconds: float) -> Iterator[None]:
    """End searches after so many seconds. Until then they go as with their whole budget."""
    token = _deadline.set(wall_seconds() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


class Timer:
    """Ends a search in time, by lowering the limit in its counters.

    When the time is up, one more call still counts if it comes within the grace.
    """

    def __init__(self, counters: Any, seconds: float | None) -> None:
        self._counters, self._seconds = counters, seconds
        self._began, self._deadline = wall_seconds(), _deadline.get()
        self._ends = self._began + (seconds or math.inf)
        self._grace_ends = self._ends + grace_for(seconds or 0.0)
        self._is_up = self._had_late_call = self._is_in_late_call = False
        self.was_cut_short = False
        #: It handed something in after the grace.
        self.ran_over = False

    def is_late(self) -> bool:
        return wall_seconds() >= self._ends and not self._is_in_late_call

    @contextlib.contextmanager
    def late_call(self) -> Iterator[None]:
        counters = self._counters
        was_open = counters["used"] < counters["limit"]
        if wall_seconds() > self._grace_ends:
            self.ran_over |= bool(was_open)
            self._close()
        elif not self._had_late_call and (was_open or self._is_up):
            counters["limit"] = limits.EVALUATIONS
        self._is_in_late_call = True
        try:
            yield
        finally:
            self._is_in_late_call = False
            if counters["best_at"]:  # Parts of an order may come before the first whole one.
                self._had_late_call = True
                self._close()

    def tick(self, used: int) -> None:
        counters, now = self._counters, wall_seconds()
        elapsed = max(now - self._began, 1e-9)
        # However slow the problem is, a replay must get far enough to have something to compare.
        may_cut = min(counters["limit"] / 10, _FEWEST_BEFORE_CUT) <= used < counters["limit"]
        if now > self._deadline and counters["best_at"] and may_cut:
            counters["limit"], self.was_cut_short = used, True
        counters["next_tick"] = used + max(1, min(used, int(used * _TICK_SECONDS / elapsed)))
        if self._seconds:
            counters["time_share"] = min(1.0, elapsed / self._seconds)
            may_go_on = self._is_in_late_call or not counters["best_at"]
            if now >= (self._grace_ends if may_go_on else self._ends):
                self._close()

    def _close(self) -> None:
        counters = self._counters
        self._is_up |= bool(counters["used"] < counters["limit"])
        counters["limit"] = counters["used"]


def handed_in(method: Method) -> Method:
    """For a method of `Search` that takes solutions. It also notes whatever the method raises."""

    @functools.wraps(method)
    def timed(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            if self._timed and self._timer.is_late():
                with self._timer.late_call():
                    return method(self, *arguments, **keywords)
            return method(self, *arguments, **keywords)
        except BaseException as raised:
            self.diagnostics.note(raised)
            raise

    return cast(Method, timed)
