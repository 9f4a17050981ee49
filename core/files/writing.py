"""Writing files whole or not at all, and CSV that spreadsheets will not run."""

import contextlib
import csv
import math
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import filelock

from surgbench.core.errors import InputError
from surgbench.core.files.text import notes

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextlib.contextmanager
def replacing(path: Path, or_beside: bool = False) -> Iterator[TextIO]:
    """Open a UTF-8 file that takes the place of `path` only once it is complete.

    With `or_beside`, a file that a spreadsheet holds open stays, and the new one lies beside it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        beside = path.with_stem(f"{path.stem}.new")
        try:
            draft.replace(path)
        except OSError as error:
            if not or_beside:
                raise
            draft.replace(beside)
            notes.warning(
                f"{path} could not be replaced ({error.strerror}), so "
                f"it is out of date. See {beside.name}."
            )
        else:
            if or_beside:
                with contextlib.suppress(OSError):
                    beside.unlink(missing_ok=True)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a whole text file."""
    with replacing(path) as file:
        file.write(text)


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Text that starts like a formula gets an apostrophe, which our readers take off again."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)


def archive(paths: Iterable[Path], folder: Path) -> Path:
    """Copy files to `earlier/1`, or to the next number that is free, and return that folder."""
    taken = (int(path.name) for path in (folder / "earlier").glob("*") if path.name.isdecimal())
    target = folder / "earlier" / str(max(taken, default=0) + 1)
    target.mkdir(parents=True)
    for path in paths:
        shutil.copy2(path, target)
    return target


def file_stem(name: str) -> str:
    """A name made safe as part of a file name on any system."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_")[:60] or "_"


@contextlib.contextmanager
def sole_writer(folder: Path, create: bool = True) -> Iterator[None]:
    """Hold a folder against other processes. The system frees it if this one dies."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder")
    if not create and not folder.exists():
        raise InputError(f"{folder}: no such folder")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another surgbench process is writing here. "
            "Wait for it to end, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return "'" + cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell
