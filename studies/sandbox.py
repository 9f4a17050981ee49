"""One worker process that runs one task at a time, so that any crash has exactly one culprit."""

import contextlib
import ctypes
import faulthandler
import gc
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, Protocol, TextIO

import filelock
import psutil
from joblib.externals.loky import ProcessPoolExecutor

from surgbench.core.cache import cache_folder
from surgbench.core.jit.clock import CompileListener, wall_seconds

# A worker is one core's worth; threaded libraries would also distort its CPU times.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1


class Task(Protocol):
    """Work for a sandbox. `prepare` does the imports, which the time limit does not count."""

    @property
    def time_limit(self) -> float | None: ...

    def prepare(self) -> None: ...

    def __call__(self) -> Any: ...


class TaskError(Exception):
    """A task raised, exited, crashed its process or ran past its time limit."""


class Sandbox:
    """A joblib worker that is replaced when it dies, and that dies with this process."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self._environment = {**_ONE_THREAD, **(environment or {})}
        self._executor: Any = None
        self._closed = False
        self._guard = threading.Lock()
        handle, name = tempfile.mkstemp(prefix="surgbench-", suffix=".log")
        os.close(handle)
        self._crash_log = Path(name)

    def run(self, task: Task) -> Any:
        """The task's result, or a `TaskError` that tells what became of it."""
        try:
            with self._guard:
                if self._closed:
                    raise TaskError("the run was cancelled")
                self._executor = self._executor or self._start()
                future = self._executor.submit(_attempt, task)
            result, error = future.result()
        except BrokenProcessPool as broken:
            self._stop()
            raise TaskError(self._explain_death(task, broken)) from None
        if error:
            raise TaskError(error)
        return result

    def close(self) -> None:
        """Kill the worker, whatever it is doing."""
        self._closed = True
        self._stop()
        self._crash_log.unlink(missing_ok=True)

    def _start(self) -> Any:
        # Dask's workers are daemons, which may not have children because those would be
        # orphaned. Ours leave with their parent.
        multiprocessing.current_process().daemon = False
        return ProcessPoolExecutor(
            max_workers=1,
            initializer=_enter_worker,
            initargs=(os.getpid(), self._crash_log),
            env=self._environment,
        )

    def _stop(self) -> None:
        with self._guard:
            executor, self._executor = self._executor, None
        if executor:
            # loky's feeder thread frees its semaphores last. If the interpreter exits first,
            # the user is warned of a leak.
            feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
            executor.shutdown(kill_workers=True)
            if feeder:
                feeder.join(1)

    def _explain_death(self, task: Task, broken: Exception) -> str:
        dump = ""
        with contextlib.suppress(OSError):
            dump = self._crash_log.read_text(errors="replace").partition("\nExtension modules")[0]
        if dump.startswith("Timeout"):
            return f"the run passed its time limit of {task.time_limit:g} s\n{dump}"
        codes = re.search(r"exit codes of the workers are \{(.*?)\}", str(broken))
        return f"the worker process died{f' with {codes[1]}' if codes else ''}\n{dump}".strip()


class _Watchdog(CompileListener):
    """Ends a worker at its deadline, from C, so a plugin that hangs cannot prevent it.

    The clock stops while code compiles. Workers also take turns at that, so that the second
    finds the first one's result in the cache.
    """

    def __init__(self, log: TextIO) -> None:
        super().__init__()
        self._log = log
        self._deadline: float | None = None
        self._turn = filelock.FileLock(
            cache_folder() / "code" / "compiling.lock", thread_local=False
        )

    def set(self, seconds: float | None) -> None:
        self._deadline = None if seconds is None else wall_seconds() + seconds
        self._arm()

    def started(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        with contextlib.suppress(OSError, NotImplementedError):  # Unwritable, or held too long.
            self._turn.acquire(timeout=60, poll_interval=0.01)

    def stopped(self) -> None:
        self._turn.release()
        self._arm()

    def _arm(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        if self._deadline is not None:
            left = max(self._deadline - wall_seconds(), 0.001)
            faulthandler.dump_traceback_later(left, file=self._log, exit=True)


_watchdog: _Watchdog


def _enter_worker(parent: int, crash_log: Path) -> None:
    global _watchdog
    gc.set_threshold(50_000, 30, 100)  # Compiling makes many objects, and few are garbage.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    if sys.platform == "linux":  # This works even while a plugin holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    log = crash_log.open("w")
    faulthandler.enable(log, all_threads=False)
    _watchdog = _Watchdog(log)


def _leave_with(parent: int) -> None:
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _attempt(task: Task) -> tuple[Any, str | None]:
    try:
        task.prepare()
        _watchdog.set(task.time_limit)
        return task(), None
    except BaseException as error:  # Even a plugin's sys.exit fails only its own run.
        text = f"{type(error).__name__}: {error}\n{traceback.format_exc(limit=-12)}"
        return None, text[:8000].encode(errors="replace").decode()
    finally:
        _watchdog.set(None)
