"""Spreading tasks over this machine's cores or a Dask cluster, with the same results."""

import atexit
import contextlib
import dataclasses
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import joblib

from surgbench.core import InputError
from surgbench.core.errors import require_extra
from surgbench.studies.outcomes import Key, Outcome
from surgbench.studies.sandbox import Sandbox, TaskError
from surgbench.studies.tasks import BoundTask, RunTask

Task = TypeVar("Task", bound=RunTask | BoundTask)


class _Sandboxes:
    """A sandbox for each thread that asks. They serve one study, so none holds older code."""

    def __init__(self) -> None:
        self._by_thread: dict[int, Sandbox] = {}
        self._closed = False

    def perform(self, task: RunTask | BoundTask) -> Outcome:
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = Sandbox()
        if self._closed:
            self._by_thread[thread].close()
        try:
            outcome: Outcome = self._by_thread[thread].run(task)
        except TaskError as error:
            return Outcome(task.key, str(error))
        return outcome

    def close(self) -> None:
        self._closed = True
        for sandbox in list(self._by_thread.values()):
            sandbox.close()


#: On a Dask worker, by the study that they serve.
_on_this_node: dict[str, _Sandboxes] = {}


def _perform_on_node(study: str, task: RunTask | BoundTask) -> Outcome:
    return _on_this_node.setdefault(study, _Sandboxes()).perform(task)


def _leave_node(study: str) -> None:
    """Stop a study's processes. The entry stays, so that a task still queued starts none."""
    _on_this_node.setdefault(study, _Sandboxes()).close()


@atexit.register
def _leave_with_the_worker() -> None:
    for study in list(_on_this_node):
        _leave_node(study)


@dataclasses.dataclass(frozen=True)
class Workers:
    """Somewhere to run tasks."""

    executor: Executor
    perform: Callable[[RunTask | BoundTask], Outcome]
    count: Callable[[], int]

    def run(self, tasks: Iterable[RunTask | BoundTask]) -> Iterator[list[Outcome]]:
        """Yield outcomes as they finish. Few tasks are in flight, so memory stays flat."""
        waiting = iter(tasks)
        for finished in self.feed(lambda _: next(waiting, None)):
            yield [outcome for _, outcome in finished]

    def feed(self, source: Callable[[bool], Task | None]) -> Iterator[list[tuple[Task, Outcome]]]:
        """Run what `source` gives until it has nothing and nothing is running.

        It is asked again after each yield, and told whether a worker would otherwise be idle.
        """
        flying: dict[Future[Outcome], Task] = {}
        while True:
            workers = self.count()
            while len(flying) < 4 * workers and (task := source(len(flying) < workers)):
                flying[self.executor.submit(self.perform, task)] = task
            if not flying:
                return
            # A timeout keeps Ctrl-C working on Windows, and lets a cluster grow.
            done, _ = wait(flying, timeout=0.5, return_when=FIRST_COMPLETED)
            if tasks := [(flying.pop(future), future) for future in done]:
                yield [(task, _outcome(future, task.key)) for task, future in tasks]


@contextlib.contextmanager
def open_workers(jobs: int | None = None, dask: str | None = None) -> Iterator[Workers]:
    """`jobs` local processes, one a core by default, or the Dask cluster at an address."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    with _cluster(dask) if dask else _local(jobs or joblib.cpu_count()) as workers:
        yield workers


@contextlib.contextmanager
def _local(jobs: int) -> Iterator[Workers]:
    sandboxes, threads = _Sandboxes(), ThreadPoolExecutor(jobs)
    try:
        yield Workers(threads, sandboxes.perform, lambda: jobs)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        sandboxes.close()
        threads.shutdown()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    distributed = require_extra("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def threads() -> int:
        if client.status != "running":
            raise ConnectionError(f"the Dask scheduler at {address} has gone")
        return max(2, sum(client.nthreads().values()))

    study = uuid.uuid4().hex
    with client:
        try:
            yield Workers(
                client.get_executor(pure=False), partial(_perform_on_node, study), threads
            )
        finally:
            # Dask cannot stop a running task, but the process that runs it can be ended.
            with contextlib.suppress(Exception):  # The cluster may be what failed.
                client.run(_leave_node, study, on_error="ignore", callback_timeout=20)


def _outcome(future: "Future[Outcome]", key: Key) -> Any:
    try:
        return future.result()
    except Exception as error:  # The cluster gave up on the task, or a worker could not start.
        return Outcome(key, f"{type(error).__name__}: {error}")
