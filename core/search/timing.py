"""A search's clock: budgets in seconds, and replays that are cut short."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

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
    """Ends a search in time, by lowering the limit in its counters."""

    def __init__(self, counters: Any, seconds: float | None) -> None:
        self._counters, self._seconds = counters, seconds
        self._began, self._deadline = wall_seconds(), _deadline.get()
        self.was_cut_short = False

    def tick(self, used: int) -> None:
        counters = self._counters
        elapsed = max(wall_seconds() - self._began, 1e-9)
        # However slow the problem is, a replay must get far enough to have something to compare.
        may_cut = min(counters["limit"] / 10, _FEWEST_BEFORE_CUT) <= used < counters["limit"]
        if self._began + elapsed > self._deadline and counters["best_at"] and may_cut:
            counters["limit"], self.was_cut_short = used, True
        counters["next_tick"] = used + max(1, min(used, int(used * _TICK_SECONDS / elapsed)))
        if self._seconds:
            counters["time_share"] = min(1.0, elapsed / self._seconds)
            # However short the time, a search ends with one whole genome.
            if elapsed >= self._seconds and counters["best_at"]:
                counters["limit"] = used
