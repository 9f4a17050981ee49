"""Time measured without compilation and dry runs, so that a first run is like any other."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil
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
    """The CPU time of this process and its children. It stands still during compilation."""
    return time.process_time() + _children_seconds() - _compiling.cpu


@contextlib.contextmanager
def untimed() -> Iterator[None]:
    """Both clocks stand still during this block."""
    wall, cpu = wall_seconds(), cpu_seconds()
    try:
        yield
    finally:
        _compiling.wall += wall_seconds() - wall
        _compiling.cpu += cpu_seconds() - cpu


def _children_seconds() -> float:
    times = os.times()
    seconds = times.children_user + times.children_system
    for child in psutil.Process().children(recursive=True) if _may_have_children() else ():
        with contextlib.suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def _may_have_children() -> bool:
    """Listing them takes a millisecond, and most runs have none."""
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True
