"""The files of an entrant: a Python function, a MATLAB function or a program."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surgbench.core.algorithm import Algorithm
from surgbench.core.entrants.matlab import matlab_algorithm
from surgbench.core.entrants.matlab_source import used_files
from surgbench.core.entrants.program import program_in
from surgbench.core.errors import InputError, suggest
from surgbench.core.files.shipped import located
from surgbench.core.files.text import read_bytes
from surgbench.core.fingerprint import OWN_FILE, Fingerprint
from surgbench.core.loading.plugin_files import PluginFile, as_algorithm

#: As a study's `use`. In the registry each program has its label after it.
PROGRAM = "program"


@dataclass(frozen=True)
class EntrantFile(PluginFile, ABC):
    """A file that registers nothing, and is entered by a study's `use`."""

    use: str = ""

    @abstractmethod
    def algorithm(self) -> type[Algorithm]: ...

    @abstractmethod
    def table(self, relative_path: str) -> dict[str, str]:
        """The keys that enter it in a study, from whose folder `relative_path` leads to it."""


@dataclass(frozen=True)
class PythonFile(EntrantFile):
    """FILE.py:NAME, for a function or a class."""

    def algorithm(self) -> type[Algorithm]:
        names, name = vars(self.load()), self.use.rpartition(":")[2]
        if name not in names:
            own = [key for key, value in names.items() if callable(value)]
            raise InputError(f"the file has no '{name}'. {suggest(name, own)}")
        return as_algorithm(names[name], self.use)

    def table(self, relative_path: str) -> dict[str, str]:
        return {"use": f"{relative_path}:{self.use.rpartition(':')[2]}"}


@dataclass(frozen=True)
class _OutsideFiles(EntrantFile):
    """Another process reads them from the disk at each run, so they are checked there."""

    #: From the folder of `path`.
    names: tuple[str, ...] = ()

    def needed_files(self, opened: Iterable[Path] = ()) -> set[Path]:
        return {Path(os.path.normpath(Path(self.path).parent / name)) for name in self.names}

    def fingerprint(self, loaded: bool) -> Fingerprint:
        digests = {name: _digest(self._home() / name) for name in self.names}
        return {OWN_FILE: "", **digests}

    def last_edits(self) -> tuple[int, ...]:
        paths = (self._home() / name for name in self.names)
        return tuple(path.stat().st_ctime_ns if path.exists() else 0 for path in paths)

    def _home(self) -> Path:
        return located(Path(self.path)).parent


@dataclass(frozen=True)
class MatlabFile(_OutsideFiles):
    def algorithm(self) -> type[Algorithm]:
        return matlab_algorithm(located(Path(self.path)), self.source, self.use)

    def table(self, relative_path: str) -> dict[str, str]:
        return {"use": relative_path}


@dataclass(frozen=True)
class ProgramFiles(_OutsideFiles):
    """Its `path` is no file. It only says in which folder the command runs."""

    def algorithm(self) -> type[Algorithm]:
        return program_in(self._home(), self.use)

    def table(self, relative_path: str) -> dict[str, str]:
        return {"use": PROGRAM, "folder": Path(relative_path).parent.as_posix()}


def is_entrant(use: str) -> bool:
    return ".py:" in use or use.endswith(".m") or use.startswith(f"{PROGRAM} ")


def file_of(use: str) -> str:
    """The part of a `use` that is a path."""
    if use.startswith(f"{PROGRAM} "):
        return PROGRAM
    return use.rpartition(":")[0] if ".py:" in use else use


def entrant_file(use: str, path: Path, settings: Mapping[str, Any], seed: int) -> EntrantFile:
    path = path.parent.resolve() / path.name if file_of(use) == PROGRAM else path.resolve()
    if file_of(use) == PROGRAM:
        return ProgramFiles(str(path), b"", use, _program_files(path.parent, settings), seed=seed)
    source = read_bytes(path)
    if ".py:" in use:
        return PythonFile(str(path), source, use, seed=seed)
    names = sorted(own.relative_to(path.parent).as_posix() for own in used_files(path))
    return MatlabFile(str(path), source, use, tuple(names), seed=seed)


def _program_files(folder: Path, settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that it lists, and those in or beside its folder that its command names."""

    def texts(key: str) -> list[str]:
        given = settings.get(key)
        return [own for own in given if isinstance(own, str)] if isinstance(given, list) else []

    def is_near(path: Path) -> bool:
        return Path(os.path.normpath(path)).is_relative_to(folder.parent)

    words = [*texts("command"), *(own for own in settings.values() if isinstance(own, str))]
    named = (folder / word for word in words if not Path(word).is_absolute())
    # A link is an interpreter in an environment of its own, which cannot travel.
    paths = {own for own in named if os.path.isfile(own) and not own.is_symlink() and is_near(own)}  # noqa: PTH113
    for name in texts("files"):
        if not (path := folder / name).exists() or not is_near(path):
            raise InputError(f"files: there is no '{name}' in or beside {folder}")
        paths |= {own for own in [path, *path.rglob("*")] if own.is_file() and own.suffix != ".pyc"}
    return tuple(sorted(Path(os.path.relpath(path, folder)).as_posix() for path in paths))


def _digest(path: Path) -> str:
    data = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()[:16]
