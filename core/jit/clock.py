"""Time measured without compilation, so that a first run is judged like any other."""

import threading
import time
from typing import Any

from numba.core import event


class CompileListener(event.Listener):  # type: ignore[misc]
    """Hears when this process starts and stops compiling, or loading compiled code."""

    def __init__(self) -> None:
        self._depth = 0
        self._guard = threading.Lock()
        event.register("numba:compiler_lock", self)

    def started(self) -> None:
        raise NotImplementedError

    def stopped(self) -> None:
        raise NotImplementedError

    def on_start(self, _: Any) -> None:
        with self._guard:
            self._depth += 1
            if self._depth == 1:
                self.started()

    def on_end(self, _: Any) -> None:
        with self._guard:
            self._depth -= 1
            if self._depth == 0:
                self.stopped()


class _CompileTime(CompileListener):
    wall = cpu = 0.0

    def started(self) -> None:
        self._began = time.perf_counter(), time.process_time()

    def stopped(self) -> None:
        self.wall += time.perf_counter() - self._began[0]
        self.cpu += time.process_time() - self._began[1]


_compiling = _CompileTime()


def wall_seconds() -> float:
    """A wall clock that stands still during compilation."""
    return time.perf_counter() - _compiling.wall


def cpu_seconds() -> float:
    """A CPU clock that stands still during compilation."""
    return time.process_time() - _compiling.cpu
