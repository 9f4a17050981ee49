"""Spreading tasks over this machine's cores or a Dask cluster, with the same results."""

import contextlib
import dataclasses
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Protocol, TypeVar

import joblib

from surgbench.core import InputError
from surgbench.core.errors import require_extra
from surgbench.core.files.text import notes
from surgbench.studies.execution import worker_process
from surgbench.studies.execution.worker_process import Sandbox, TaskError
from surgbench.studies.store.outcomes import Key, Outcome


class KeyedTask(worker_process.Task, Protocol):
    """A task whose result is an `Outcome`."""

    @property
    def key(self) -> Key: ...


Task = TypeVar("Task", bound=KeyedTask)


class _Sandboxes:
    """A sandbox for each task that runs. They serve one study, so none holds older code."""

    def __init__(self) -> None:
        self._idle: list[tuple[int, Sandbox]] = []
        self._every: set[Sandbox] = set()
        self._lock = threading.Lock()
        self.closed = threading.Event()

    def perform(self, task: KeyedTask, generation: int) -> Outcome:
        """A process serves one `generation` of tasks."""
        with self._lock:
            last, own = self._idle.pop() if self._idle else (generation, None)
        if own and last != generation:
            own.close()
        if not own or last != generation:
            own = Sandbox()
            self._every.add(own)
        if self.closed.is_set():
            own.close()
        try:
            outcome: Outcome = own.run(task)
        except TaskError as error:
            return Outcome(task.key, str(error))
        finally:
            self._idle.append((generation, own))
        return outcome

    def close(self) -> None:
        self.closed.set()
        closing = [threading.Thread(target=own.close) for own in list(self._every)]
        for thread in closing:
            thread.start()
        for thread in closing:
            thread.join()


#: On a Dask worker, by the client that they serve and the worker's address.
_on_this_node: dict[tuple[str, str], _Sandboxes] = {}


def _perform_on_node(client: str, task: KeyedTask, generation: int) -> Outcome:
    import distributed

    node, new = distributed.get_worker(), _Sandboxes()
    sandboxes = _on_this_node.setdefault((client, node.address), new)
    if sandboxes is new:
        arguments = new, node, distributed.get_client(), client
        threading.Thread(target=_close_when_lost, args=arguments, daemon=True).start()
    return sandboxes.perform(task, generation)


def _close_when_lost(sandboxes: _Sandboxes, node: Any, own_client: Any, client: str) -> None:
    """Stop a study's processes if their Dask worker closes, or if the study was killed."""
    for second in itertools.count(1):
        if sandboxes.closed.wait(1) or node.status.name in ("closing", "closed", "failed"):
            break
        if second % 5 == 0:
            with contextlib.suppress(Exception):  # A lost scheduler closes the worker.
                is_there = lambda dask_scheduler: client in dask_scheduler.clients  # noqa: E731
                if not own_client.run_on_scheduler(is_there):
                    break
    sandboxes.close()


def _leave_node(client: str, dask_worker: Any) -> None:
    """Stop a study's processes. The entry stays, so that a task still queued starts none."""
    _on_this_node.setdefault((client, dask_worker.address), _Sandboxes()).close()


@dataclasses.dataclass
class Workers:
    """Somewhere to run tasks."""

    executor: Executor
    perform: Callable[[KeyedTask, int], Outcome]
    count: Callable[[], int]
    generation: int = 0
    #: So many tasks are handed out for each worker, so that none has to wait for its next.
    depth: int = 4

    def with_one_process(self) -> "Workers":
        return dataclasses.replace(self, count=lambda: 1, depth=1)

    def renew(self) -> None:
        """Run all later tasks in fresh processes."""
        self.generation += 1

    def run(self, tasks: Iterable[KeyedTask]) -> Iterator[list[Outcome]]:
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
            while len(flying) < self.depth * workers and (task := source(len(flying) < workers)):
                flying[self.executor.submit(self.perform, task, self.generation)] = task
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


def _outcome(future: "Future[Outcome]", key: Key) -> Any:
    try:
        return future.result()
    except Exception as error:  # The cluster gave up on the task, or a worker could not start.
        return Outcome(key, f"{type(error).__name__}: {error}")
