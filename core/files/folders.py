"""The one way into a user's folder. It replaces or removes only what surgbench wrote there.

A list in the folder holds the digest of each such file. Anything else that is in the way, and any
of our files that was edited, is set aside under a new name.
"""

import contextlib
import hashlib
import itertools
import json
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Self

import filelock

from surgbench.core.errors import InputError
from surgbench.core.files.inputs import is_input
from surgbench.core.files.text import notes
from surgbench.core.files.transaction import (
    all_or_nothing,
    before_replacing,
    make_folder,
    on_failure,
)
from surgbench.core.files.writing import write_file

LIST = ".surgbench-files"
_HEADING = "# The files that surgbench wrote in this folder. It replaces no others.\n"
_LOCK = ".lock"
# Where the file system has no locks, filelock writes its process number and its host.
_LOCK_MARKER = re.compile(rb"\d+\n.*\n[^\0]{0,200}")


class OutputFolder:
    """A `with` block makes all its changes or none. Names are relative, with forward slashes."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, not a folder")
        self.path = path
        self._listed = self._read_list()
        self._changed = False

    def __enter__(self) -> Self:
        self._transaction = all_or_nothing()
        self._transaction.__enter__()
        return self

    def __exit__(self, *raised: Any) -> None:
        self._transaction.__exit__(*raised)
        if not raised[0]:
            self.shorten_list()

    def shorten_list(self) -> None:
        """To the files that are still there."""
        if self._changed:
            with contextlib.suppress(OSError):
                self._listed = self._read_list()
                lines = [self._line(name, self._listed[name][-1]) for name in self.names()]
                write_file(self.path / LIST, _HEADING + "".join(lines))

    def names(self) -> list[str]:
        """The files that surgbench wrote here, edited or not."""
        return sorted(name for name in self._listed if (self.path / name).is_file())

    def is_ours(self, name: str) -> bool:
        """Whether a file is there just as surgbench wrote it."""
        data = self._contents(name) if name in self._listed else None
        return data is not None and _digest(data) in self._listed[name]

    def recognise(self, name: str, is_ours: Callable[[bytes], bool]) -> None:
        """List a file by its contents, since earlier releases kept no list."""
        if (
            name not in self._listed
            and (data := self._contents(name)) is not None
            and is_ours(data)
        ):
            self._list(name, data)

    def refuse_inputs(self, names: Iterable[str]) -> None:
        """Raise `InputError` if the command has read one of the files that it is to write."""
        for name in filter(self._is_input, names):
            raise InputError(
                f"{self.path / name} is an input of this command, and also the name of one of its "
                "results. Choose another --out, or rename the file."
            )

    def write(self, name: str, data: bytes | str, or_beside: bool = False) -> Path:
        """Write a whole file, and return its path.

        With `or_beside`, an input or a file that a spreadsheet holds open stays, and the new file
        lies beside it as NAME.new.
        """
        data = data.encode() if isinstance(data, str) else data
        path = self.path / name
        beside = Path(name).with_stem(f"{path.stem}.new").as_posix()
        if or_beside and (self._is_input(name) or path.is_dir()):
            cause = "it is a folder" if path.is_dir() else "it is an input of this command"
            return self._write_beside(path, beside, data, cause)
        self.refuse_inputs([name])
        try:
            if not self.is_ours(name) and self._contents(name) != data:
                self.clear(name)
            self._list(name, data)  # First, so that a killed process leaves no file unlisted.
            self.subfolder(Path(name).parent.as_posix())
            write_file(path, data)
        except PermissionError as error:
            if not or_beside:
                raise
            return self._write_beside(path, beside, data, error.strerror or "")
        if or_beside:
            self.remove([beside])
        return path

    def log(self, name: str, is_ours: Callable[[bytes], bool]) -> Path:
        """The path of a file that grows in place, and so is known by its contents alone."""
        self.refuse_inputs([name])
        if (data := self._contents(name)) is None or not is_ours(data):
            self.clear(name)
        return self.path / name

    def subfolder(self, name: str) -> Path:
        """A folder inside this one. A file that has its name is set aside."""
        for part in [*reversed(Path(name).parents), Path(name)]:
            if part != Path() and not (self.path / part).is_dir():
                self.refuse_inputs([part.as_posix()])
                self.clear(part.as_posix())
            make_folder(self.path / part)
        return self.path / name

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of the files that are ours and unchanged."""
        for name in names:
            if self.is_ours(name) and not self._is_input(name):
                self._changed = True
                with contextlib.suppress(OSError):  # It is open in a spreadsheet.
                    before_replacing(self.path / name)
                    (self.path / name).unlink()

    def archive(self, names: Iterable[str]) -> Path:
        """Copy files to `earlier/1`, or to the next number that is free, and return that folder."""
        earlier = self.subfolder("earlier")
        taken = (int(path.name) for path in earlier.iterdir() if path.name.isdecimal())
        target = earlier / str(max(taken, default=0) + 1)
        make_folder(target)
        for name in names:
            on_failure((target / name).unlink)
            shutil.copy2(self.path / name, target)
        return target

    def take_over(self, name: str) -> None:
        """List a file whose contents the caller has just archived."""
        if (data := self._contents(name)) is not None:
            self._list(name, data)

    def clear(self, name: str) -> None:
        """Set aside whatever has this name."""
        path = self.path / name
        if not os.path.lexists(path):
            return
        marks = itertools.chain(["kept"], (f"kept-{number}" for number in itertools.count(2)))
        names = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
        aside = next(free for free in names if not os.path.lexists(free))
        on_failure(partial(aside.rename, path))
        path.rename(aside)
        cause = "was edited" if name in self._listed else "was not written by surgbench"
        notes.warning(f"{path} {cause}, so it is kept as {aside.name}.")

    def _write_beside(self, path: Path, beside: str, data: bytes, cause: str) -> Path:
        written = self.write(beside, data)
        notes.warning(f"{path} was not replaced ({cause}). See {written.name}.")
        return written

    def _is_input(self, name: str) -> bool:
        return is_input(self.path / name)

    def _contents(self, name: str) -> bytes | None:
        """None for anything but a plain file. A link is always the user's."""
        path = self.path / name
        try:
            return path.read_bytes() if path.is_file() and not path.is_symlink() else None
        except OSError:
            return None

    def _has_list(self) -> bool:
        path = self.path / LIST
        with contextlib.suppress(OSError):
            if path.is_file() and not path.is_symlink():
                with path.open("rb") as file:
                    return file.read(len(_HEADING)) == _HEADING.encode()
        return False

    def _read_list(self) -> dict[str, list[str]]:
        listed = defaultdict(list)
        data = self._contents(LIST) if self._has_list() else None
        for line in (data or b"").splitlines():
            with contextlib.suppress(ValueError, TypeError):  # The heading, or half a line.
                name, digest = json.loads(line)
                if not Path(name).is_absolute() and ".." not in Path(name).parts:
                    listed[name].append(digest)
        return dict(listed)

    def _list(self, name: str, data: bytes) -> None:
        if not self._has_list():
            make_folder(self.path)
            self.clear(LIST)
            write_file(self.path / LIST, _HEADING)
        on_failure(partial(os.truncate, self.path / LIST, (self.path / LIST).stat().st_size))
        with (self.path / LIST).open("a", encoding="utf-8", newline="") as file:
            file.write(self._line(name, _digest(data)))
        self._listed.setdefault(name, []).append(_digest(data))
        self._changed = True

    def _line(self, name: str, digest: str) -> str:
        return json.dumps([name, digest]) + "\n"


@contextlib.contextmanager
def sole_writer(path: Path, create: bool = True) -> Iterator[OutputFolder]:
    """Hold a folder against other processes. The system frees it if this one dies.

    What is written meanwhile stays, also after an error, so that a study can resume.
    """
    if not create and not path.exists():
        raise InputError(f"{path}: no such folder")
    folder = OutputFolder(path)
    path.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(path / _LOCK) and not _is_lock(path / _LOCK):
        folder.clear(_LOCK)
    lock = filelock.FileLock(path / _LOCK)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{path}: another surgbench process is writing here. "
            "Wait for it to end, or choose another --out."
        ) from None
    try:
        yield folder
    finally:
        folder.shorten_list()
        lock.release()


def _is_lock(file: Path) -> bool:
    if file.is_symlink() or not file.is_file():
        return False
    # Opening an empty lock would free it, if this process holds it.
    size = file.stat().st_size
    return not size or (size < 1000 and bool(_LOCK_MARKER.fullmatch(file.read_bytes())))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
