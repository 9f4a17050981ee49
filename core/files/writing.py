"""Writing a file whole or not at all, and CSV that spreadsheets will not run."""

import csv
import errno
import io
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from surgbench.core.errors import InputError
from surgbench.core.files.inputs import is_input
from surgbench.core.files.transaction import before_replacing, make_folder, on_failure

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_file(path: Path, data: bytes | str) -> None:
    """Write a file that the user named. For names that we choose, use `OutputFolder`.

    A link is followed, a pipe or a device is written to, and a file keeps its mode.
    """
    data = data.encode() if isinstance(data, str) else data
    if is_input(path):
        raise InputError(f"{path} is an input of this command. Choose another name for the output.")
    if path.exists() and (not path.is_file() or path.stat().st_nlink > 1 or _is_stream(path)):
        if path.is_file() and not _is_stream(path):  # Its other names must get the data too.
            on_failure(partial(path.write_bytes, path.read_bytes()))
        path.write_bytes(data)
        return
    target = path.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    make_folder(target.parent)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        before_replacing(target)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """As /dev/stdout is, when the shell has sent it to a file."""
    return path.absolute().parts[1] in ("dev", "proc") and path.is_symlink()


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Text that starts like a formula gets an apostrophe, which our readers take off again."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    write_csv(text, header, rows)
    return text.getvalue()


def file_stem(name: str, longest: int = 60) -> str:
    """A name made safe as part of a file name on any system."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_")[:longest] or "_"


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return "'" + cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell
