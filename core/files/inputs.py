"""The files that a command has read, so that none of them becomes one of its outputs."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_read: ContextVar[set[tuple[int, int]] | None] = ContextVar("read", default=None)


@contextlib.contextmanager
def one_command() -> Iterator[None]:
    """Remember what is read in this block. Inside another such block it changes nothing."""
    outer = _read.get()
    token = _read.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _read.reset(token)


def note_input(path: Path) -> None:
    if (read := _read.get()) is not None and (identity := _identity(path)):
        read.add(identity)


def is_input(path: Path) -> bool:
    """Whether a file has been read, under this name or under another that links to it."""
    return _identity(path) in (_read.get() or ())


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network drives do not number their files.
    return (status.st_dev, status.st_ino or hash(path.resolve())) if path.is_file() else None
