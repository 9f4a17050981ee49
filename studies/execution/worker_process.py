"""One worker process that runs one task at a time, so that any crash has one cause."""

import contextlib
import errno
import faulthandler
import gc
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
import uuid
from collections.abc import Mapping
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, Protocol, TextIO, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from surgbench.core.jit.clock import CompileListener, wall_seconds
from surgbench.studies.execution import guard

# A worker is one core's worth; threaded libraries would also distort its CPU times.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


Result = TypeVar("Result", covariant=True)


class Task(Protocol[Result]):
    """Work for a worker. `prepare` does the imports, which the time limit does not count."""

    @property
    def time_limit(self) -> float | None: ...

    def prepare(self) -> None: ...

    def __call__(self) -> Result: ...


class TaskError(Exception):
    """A task gave no result. The text has the cause in its first line, and then a traceback."""

    def __init__(self, text: str, raised: type[BaseException] = Exception) -> None:
        super().__init__(text)
        #: The class of the error that the task raised, or its nearest base that is not a user's.
        self.raised = raised
        #: That error's own text.
        self.message = text

    @classmethod
    def of(cls, error: BaseException) -> "TaskError":
        """Call it while the error is being handled."""
        text = f"{type(error).__name__}: {error}\n{traceback.format_exc(limit=-12)}"
        bases = type(error).__mro__
        raised = next(own for own in bases if own.__module__.startswith(("surgbench.", "builtins")))
        is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        kind = MachineError if is_full else cls
        found = kind(text[:8000].encode(errors="replace").decode(), raised)
        found.message = str(error)
        return found

    @property
    def cause(self) -> str:
        return str(self).partition("\n")[0]


class TimeLimitError(TaskError):
    """A task ran past its time limit."""


class WorkerDiedError(TaskError):
    """The process crashed or was killed."""


class MachineError(TaskError):
    """The disk is full, no worker could start, or a cluster lost the task. It is no result."""


class WorkerProcess:
    """A joblib worker that starts with its first task, and again after it has died.

    It and its children end with this process.
    """

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self._environment = {**_ONE_THREAD, **(environment or {})}
        self._executor: Any = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, task: Task[Result]) -> Result:
        """The task's result, or a `TaskError` that tells what became of it."""
        with self._lock:
            if self._closed:
                raise TaskError("the run was cancelled")
            starting = None if self._executor else self._start()
            executor = self._executor
        try:
            if starting:
                with contextlib.suppress(OSError, ValueError):  # It has been stopped meanwhile.
                    self._guard.stdin.write(b"%d\n" % starting.result())
            result: Result | TaskError = executor.submit(_attempt, task).result()
        except BrokenProcessPool as broken:
            error = _explain_death(task, broken, self._crash_report())
            self._stop()
            raise error from None
        if isinstance(result, TaskError):
            raise result
        return result

    def close(self) -> None:
        """Kill the worker, whatever it is doing."""
        self._closed = True
        self._stop()

    def _start(self) -> "Future[int]":
        """Start the process, its guard, and the log that it writes if it crashes."""
        mark = uuid.uuid4().hex
        handle, name = tempfile.mkstemp(prefix="surgbench-", suffix=".log")
        self._log, self._log_path = os.fdopen(handle, errors="replace"), Path(name)
        self._guard: Any = subprocess.Popen(
            [sys.executable, "-P", guard.__file__, mark, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        # Dask's workers are daemons, which may not have children because those would be
        # orphaned. Ours leave with their parent.
        multiprocessing.current_process().daemon = False
        self._executor = ProcessPoolExecutor(
            1,
            env={**self._environment, guard.MARK: mark},
            # Importing and compiling make many objects, and few are garbage.
            initializer=gc.set_threshold,
            initargs=(50_000, 30, 100),
        )
        self._first_call = _FirstCall(self._log_path)
        started: Future[int] = self._executor.submit(self._first_call)
        return started

    def _crash_report(self) -> str:
        with contextlib.suppress(OSError, ValueError):
            return self._log.read().partition("\nExtension modules")[0]
        return ""

    def _stop(self) -> None:
        with self._lock:
            executor, self._executor = self._executor, None
        if not executor:
            return
        self._guard.stdin.close()
        self._guard.wait()
        executor.shutdown(kill_workers=True)
        # loky's sending thread frees its semaphores last. If the interpreter ends first, the
        # user is warned of a leak.
        if self._first_call.sender:
            self._first_call.sender.join(1)
        self._log.close()
        self._log_path.unlink(missing_ok=True)


class _FirstCall:
    """Sets a worker up. loky does not name its sending thread, but that thread pickles this."""

    def __init__(self, crash_log: Path) -> None:
        self._crash_log = crash_log
        self.sender: threading.Thread | None = None

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        self.sender = threading.current_thread()
        return _FirstCall, (self._crash_log,)

    def __call__(self) -> int:
        return _enter_worker(self._crash_log)


def _explain_death(task: Task[Any], broken: Exception, dump: str) -> TaskError:
    if dump.startswith("Timeout"):
        return TimeLimitError(f"the run passed its time limit of {task.time_limit:g} s\n{dump}")
    codes = re.search(r"exit codes of the workers are \{(.*?)\}", str(broken))
    text = f"the worker process died{f' with {codes[1]}' if codes else ''}\n{dump}"
    return WorkerDiedError(text.strip())


class _Watchdog(CompileListener):
    """Ends a worker at its deadline, from C, so a plugin that hangs cannot prevent it.

    The clock stops while code compiles.
    """

    def __init__(self, log: TextIO) -> None:
        super().__init__()
        self._log = log
        self._deadline: float | None = None

    def set(self, seconds: float | None) -> None:
        self._deadline = None if seconds is None else wall_seconds() + seconds
        self._arm()

    def started(self) -> None:
        faulthandler.cancel_dump_traceback_later()

    def stopped(self) -> None:
        self._arm()

    def _arm(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        if self._deadline is not None:
            left = max(self._deadline - wall_seconds(), 0.001)
            faulthandler.dump_traceback_later(left, file=self._log, exit=True)


_watchdog: _Watchdog


def _enter_worker(crash_log: Path) -> int:
    global _watchdog
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    if hasattr(os, "setsid"):  # A group of its own, which its guard can end at once.
        os.setsid()
    log = crash_log.open("w")
    with contextlib.suppress(OSError):  # The parent has it open. Windows keeps it until later.
        crash_log.unlink()
    faulthandler.enable(log, all_threads=False)
    _watchdog = _Watchdog(log)
    return os.getpid()


def _attempt(task: Task[Result]) -> Result | TaskError:
    try:
        task.prepare()
        _watchdog.set(task.time_limit)
        return task()
    except BaseException as error:  # Even a plugin's sys.exit fails only its own run.
        return TaskError.of(error)
    finally:
        _watchdog.set(None)
