"""Spreading tasks over this machine's cores or a Dask cluster, with the same results."""

import contextlib
import dataclasses
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import joblib

from surgbench.core import InputError
from surgbench.core.errors import require_extra
from surgbench.core.files.text import notes
from surgbench.studies.execution.worker_process import (
    MachineError,
    Result,
    Task,
    TaskError,
    WorkerDiedError,
    WorkerProcess,
)

SomeTask = TypeVar("SomeTask", bound=Task[Any])


class _Pool:
    """A process for each task that runs. They serve one study, so none holds older code."""

    def __init__(self) -> None:
        self._idle: list[tuple[int, WorkerProcess]] = []
        self._every: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self.closed = threading.Event()

    def perform(self, task: Task[Result], generation: int) -> Result | TaskError:
        """A process serves one `generation` of tasks."""
        with self._lock:
            last, own = self._idle.pop() if self._idle else (generation, None)
        if own and last != generation:
            own.close()
        if not own or last != generation:
            own = WorkerProcess()
            self._every.add(own)
        if self.closed.is_set():
            own.close()
        try:
            # The system may have killed the process. Only a crash that repeats is the task's.
            with contextlib.suppress(WorkerDiedError):
                return own.run(task)
            return own.run(task)
        except TaskError as error:
            return error
        finally:
            self._idle.append((generation, own))

    def close(self) -> None:
        self.closed.set()
        closing = [threading.Thread(target=own.close) for own in list(self._every)]
        for thread in closing:
            thread.start()
        for thread in closing:
            thread.join()


#: On a Dask worker, by the client that they serve and the worker's address.
_on_this_node: dict[tuple[str, str], _Pool] = {}


def _perform_on_node(client: str, task: Task[Result], generation: int) -> Result | TaskError:
    import distributed

    node, new = distributed.get_worker(), _Pool()
    pool = _on_this_node.setdefault((client, node.address), new)
    if pool is new:
        arguments = new, node, distributed.get_client(), client
        threading.Thread(target=_close_when_lost, args=arguments, daemon=True).start()
    return pool.perform(task, generation)


def _close_when_lost(pool: _Pool, node: Any, own_client: Any, client: str) -> None:
    """Stop a study's processes if their Dask worker closes, or if the study was killed."""
    for second in itertools.count(1):
        if pool.closed.wait(1) or node.status.name in ("closing", "closed", "failed"):
            break
        if second % 5 == 0:
            with contextlib.suppress(Exception):  # A lost scheduler closes the worker.
                is_there = lambda dask_scheduler: client in dask_scheduler.clients  # noqa: E731
                if not own_client.run_on_scheduler(is_there):
                    break
    pool.close()


def _leave_node(client: str, dask_worker: Any) -> None:
    """Stop a study's processes. The entry stays, so that a task still queued starts none."""
    _on_this_node.setdefault((client, dask_worker.address), _Pool()).close()


@dataclasses.dataclass
class Workers:
    """Somewhere to run tasks."""

    executor: Executor
    perform: Callable[[Task[Any], int], Any]
    count: Callable[[], int]
    generation: int = 0
    #: So many tasks are handed out for each worker, so that none has to wait for its next.
    depth: int = 4

    def with_one_process(self) -> "Workers":
        return dataclasses.replace(self, count=lambda: 1, depth=1)

    def renew(self) -> None:
        """Run all later tasks in fresh processes."""
        self.generation += 1

    def run(self, tasks: Iterable[SomeTask]) -> Iterator[list[tuple[SomeTask, Any]]]:
        """Yield tasks with their results as they finish. Few are in flight, so memory stays flat.

        A task that gave no result has a `TaskError` in its place.
        """
        waiting = iter(tasks)
        return self.feed(lambda _: next(waiting, None))

    def results(self, tasks: Iterable[Task[Result]]) -> list[Result | TaskError]:
        """Of a few tasks, in their order."""
        tasks = list(tasks)
        found = {id(task): result for some in self.run(tasks) for task, result in some}
        return [found[id(task)] for task in tasks]

    def feed(
        self, source: Callable[[bool], SomeTask | None]
    ) -> Iterator[list[tuple[SomeTask, Any]]]:
        """Run what `source` gives until it has nothing and nothing is running.

        It is asked again after each yield, and told whether a worker would otherwise be idle.
        """
        flying: dict[Future[Any], SomeTask] = {}
        while True:
            workers = self.count()
            while len(flying) < self.depth * workers and (task := source(len(flying) < workers)):
                flying[self.executor.submit(self.perform, task, self.generation)] = task
            if not flying:
                return
            # A timeout keeps Ctrl-C working on Windows, and lets a cluster grow.
            done, _ = wait(flying, timeout=0.5, return_when=FIRST_COMPLETED)
            if tasks := [(flying.pop(future), future) for future in done]:
                yield [(task, _result_of(future)) for task, future in tasks]


@contextlib.contextmanager
def open_workers(jobs: int | None = None, dask: str | None = None) -> Iterator[Workers]:
    """`jobs` local processes, one a core by default, or the Dask cluster at an address."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    with _cluster(dask) if dask else _local(jobs or joblib.cpu_count()) as workers:
        yield workers


@contextlib.contextmanager
def _local(jobs: int) -> Iterator[Workers]:
    pool, threads = _Pool(), ThreadPoolExecutor(jobs)
    try:
        yield Workers(threads, pool.perform, lambda: jobs)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    distributed = require_extra("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    had_workers = True

    def threads() -> int:
        nonlocal had_workers
        if client.status != "running":
            raise ConnectionError(f"the Dask scheduler at {address} has gone")
        count: int = sum(client.nthreads().values())
        if had_workers and not count:
            notes.warning(
                f"The Dask cluster at {address} has no workers, so surgbench is waiting for one. "
                f"Start one with `dask worker {address}`, or press Ctrl-C."
            )
        had_workers = bool(count)
        return max(2, count)

    with client:
        try:
            executor = client.get_executor(pure=False)
            yield Workers(executor, partial(_perform_on_node, client.id), threads)
        finally:
            # Dask cannot stop a running task, but the process that runs it can be ended.
            with contextlib.suppress(Exception):  # The cluster may be what failed.
                client.run(_leave_node, client.id, on_error="ignore", callback_timeout=20)


def _result_of(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except Exception as error:  # The cluster gave up on the task, or a worker could not start.
        return MachineError(f"{type(error).__name__}: {error}")
