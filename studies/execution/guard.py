"""A small process that ends a worker and all that the worker started. It imports nothing of ours.

It acts when the worker dies, or when its own standard input closes, as it does when the parent
has finished with the worker or is killed.
"""

import contextlib
import os
import signal
import sys
import threading
import time
from pathlib import Path

import psutil

#: A worker has this in its environment, and passes it on to its children.
MARK = "SURGBENCH_WORKER"


def guard(mark: str, log: Path) -> None:
    """The worker's process id comes as a line on standard input."""
    parent, began, released = psutil.Process().parent(), time.time(), threading.Event()
    worker = None
    with contextlib.suppress(ValueError, psutil.Error):
        worker = psutil.Process(int(sys.stdin.readline()))

    def wait_for_release() -> None:
        os.read(sys.stdin.fileno(), 1)
        released.set()

    threading.Thread(target=wait_for_release, daemon=True).start()
    while _is_alive(worker) and _is_alive(parent) and not released.wait(0.1):
        pass
    if worker and hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(worker.pid, signal.SIGKILL)
    # A child may have left the worker's group, and Windows has no groups.
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.create_time() > began - 60 and process.environ().get(MARK) == mark:
                process.kill()
    with contextlib.suppress(OSError):
        log.unlink()


def _is_alive(process: psutil.Process | None) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


if __name__ == "__main__":
    for ignored in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ignored, signal.SIG_IGN)
    guard(sys.argv[1], Path(sys.argv[2]))
