"""The files of a folder, a .zip or a .tar.gz. Nothing is unpacked to the disk."""

import gzip
import io
import os
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from surgbench.core import limits
from surgbench.core.errors import InputError
from surgbench.core.files.inputs import note_input

_CHUNK = 2**20
_DAMAGED = (
    zipfile.BadZipFile,
    tarfile.TarError,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RecursionError,
)


class Member(NamedTuple):
    """`open` works until the next member is taken."""

    name: str
    size: int
    open: Callable[[], Any]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((".zip", ".tar.gz", ".tgz", ".tar"))


def visit(
    path: Path, use: Callable[[Member], None], most_bytes: int = limits.UNPACKED_BYTES
) -> None:
    """Call `use` on each file. An archive that is unsafe, damaged or too large is refused."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    note_input(path)
    reader = _of_folder if path.is_dir() else _of_zip if path.suffix.lower() == ".zip" else _of_tar
    total = 0
    try:
        for count, member in enumerate(reader(path), 1):
            total += 0 if path.is_dir() else member.size
            _check_size(path, count, total, most_bytes)
            if not member.name.endswith("/"):
                use(member)
    except _DAMAGED as error:
        raise InputError(f"{path}: the archive is damaged: {error}") from None


def _check_size(path: Path, count: int, size: int = 0, most_bytes: int = 0) -> None:
    if count > limits.ARCHIVE_FILES:
        raise InputError(f"{path}: it has more files than the limit of {limits.ARCHIVE_FILES:,}")
    if size > most_bytes:
        raise InputError(f"{path}: unpacked, it is larger than the limit of {most_bytes:,} bytes")


def _checked_name(path: Path, name: str, is_link: bool) -> str:
    plain = name.replace("\\", "/")
    if re.match(r"/|[A-Za-z]:", plain) or ".." in plain.split("/"):
        raise InputError(f"{path}: the path {name!r:.200} leaves the archive's folder")
    if is_link:
        raise InputError(f"{path}: {name!r:.200} is a link or a device, which is not allowed")
    return plain.removeprefix("./")


def _of_folder(path: Path) -> Iterator[Member]:
    for folder, inner, names in os.walk(path):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        for file in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if file.is_file():
                yield Member(
                    file.relative_to(path).as_posix(), file.stat().st_size, partial(_open, file)
                )


def _open(file: Path) -> IO[bytes]:
    note_input(file)
    return file.open("rb")


def _of_zip(path: Path) -> Iterator[Member]:
    with path.open("rb") as file:  # Its list of files is read whole, so that is counted first.
        chunks = iter(partial(file.read, _CHUNK), b"")
        _check_size(path, sum(chunk.count(b"PK\x01\x02") for chunk in chunks))
    with zipfile.ZipFile(path) as archive:
        members = []
        for entry in archive.infolist():
            name = _checked_name(path, entry.filename, stat.S_ISLNK(entry.external_attr >> 16))
            if entry.flag_bits & 1:
                raise InputError(f"{path}: {name} has a password. Unpack the archive yourself.")
            # Other methods are unpacked without a limit on the memory that they take.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{path}: {name} is packed by a rare method. Unpack it yourself.")
            members.append(Member(name, entry.file_size, partial(archive.open, entry)))
        yield from members


class _Bounded(io.BufferedReader):
    """A tar header may claim a name of any length, and `tarfile` would read it all."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= 4 * _CHUNK or self.tell() > 2 * limits.UNPACKED_BYTES:
            raise tarfile.TarError("a header is larger than the limit")
        return super().read(size)


def _of_tar(path: Path) -> Iterator[Member]:
    opener: Any = open if path.suffix.lower() == ".tar" else gzip.open
    with _Bounded(opener(path, "rb")) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for entry in archive:
            name = _checked_name(path, entry.name, not (entry.isfile() or entry.isdir()))
            if entry.isdir():
                name += "/"
            yield Member(name, entry.size, partial(archive.extractfile, entry))
