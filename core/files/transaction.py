"""A command that writes several files changes all of them or none.

Each change first notes how to undo it. Undoing only renames and removes files, so it works on a
full disk too.
"""

import contextlib
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path


@dataclass
class _Transaction:
    undo_steps: list[Callable[[], object]] = field(default_factory=list)
    backups: list[Path] = field(default_factory=list)


_current: ContextVar[_Transaction | None] = ContextVar("transaction", default=None)


@contextlib.contextmanager
def all_or_nothing() -> Iterator[None]:
    """If the block fails or is interrupted, its files are put back. Inner blocks join it."""
    if _current.get():
        yield
        return
    token = _current.set(transaction := _Transaction())
    try:
        yield
        transaction.undo_steps.clear()
    finally:
        _current.reset(token)
        removals = [backup.unlink for backup in transaction.backups]
        with _without_ctrl_c():
            for step in [*reversed(transaction.undo_steps), *removals]:
                with contextlib.suppress(OSError):  # The change itself may never have happened.
                    step()


def on_failure(step: Callable[[], object]) -> None:
    """Call it before the change that `step` undoes."""
    if transaction := _current.get():
        transaction.undo_steps.append(step)


def before_replacing(path: Path) -> None:
    """Call it before a file is made, removed, or replaced by renaming another."""
    if not (transaction := _current.get()):
        return
    if not path.exists():
        on_failure(path.unlink)
        return
    backup = path.with_name(f".{uuid.uuid4().hex}.old")
    transaction.backups.append(backup)
    try:
        os.link(path, backup)
    except OSError:  # The file system has no links.
        shutil.copy2(path, backup)
    on_failure(partial(backup.replace, path))


def make_folder(path: Path) -> None:
    for folder in [*reversed(path.parents), path]:
        if not folder.is_dir():
            on_failure(folder.rmdir)
            folder.mkdir(exist_ok=True)


@contextlib.contextmanager
def _without_ctrl_c() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
