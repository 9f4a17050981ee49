"""The modules and data files that lie beside a user's file.

They can be imported from any working folder, and they travel to a worker that lacks them.
"""

import contextlib
import functools
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from surgbench.core.files.cache import cache_folder

_OUR_FOLDERS = ("cli", "core", "plugins", "problems", "reports", "studies")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/usr/local/lib")

#: The folders on the import path, each with its modules that another folder's have displaced.
_folders: dict[Path, dict[str, ModuleType]] = {}
_recordings: list[set[Path]] = []


def enter(folder: Path) -> None:
    """Make a folder's modules importable. Two folders may each have a `helper.py`.

    Installed libraries come first, so a user's `cma.py` may still import the library `cma`.
    """
    if not folder.is_absolute() or (list(_folders)[-1:] == [folder] and str(folder) in sys.path):
        return
    own = _folders.pop(folder, {})
    for name, other in list(_modules_in(*_folders)):
        top = name.partition(".")[0]
        if (folder / f"{top}.py").is_file() or (folder / top).is_dir():
            _folders[other][name] = sys.modules.pop(name)
    sys.modules.update(own)
    entered = set(map(str, _folders))
    others = [at for at, entry in enumerate(sys.path) if entry in entered]
    if str(folder) not in sys.path[: min(others, default=len(sys.path))]:
        sys.path.insert(min(others, default=len(sys.path)), str(folder))
    _folders[folder] = {}


def _modules_in(*folders: Path) -> Iterator[tuple[str, Path]]:
    """The modules that were imported from these folders, each with its folder."""
    starts = {f"{str(folder).rstrip(os.sep)}{os.sep}": folder for folder in folders}
    any_start = tuple(starts)
    for name, module in list(sys.modules.items()):
        own = vars(module) if type(module) is ModuleType else {}
        place = own.get("__file__") or next(iter(own.get("__path__", ())), "")
        if own.get("__spec__") and place.startswith(any_start):
            top = name.partition(".")[0]
            found = (starts[start] for start in starts if place.startswith(start + top))
            if folder := next(found, None):
                yield name, folder


@contextlib.contextmanager
def recording() -> Iterator[set[Path]]:
    """The files that Python opens for reading in this block."""
    _listen()
    _recordings.append(opened := set[Path]())
    try:
        yield opened
    finally:
        _recordings.pop()


@functools.cache
def _listen() -> None:
    def note(event: str, details: tuple[Any, ...]) -> None:
        if _recordings and event == "open" and not isinstance(details[0], int):
            path, _, flags = details
            for opened in _recordings if not flags & (os.O_WRONLY | os.O_RDWR) else ():
                opened.add(Path(os.fsdecode(path)).absolute())

    sys.addaudithook(note)


def users_files(folder: Path, opened: Iterable[Path], modules: Iterable[str] = ()) -> set[Path]:
    """Of the files that were opened, those in or next to a folder, and its modules' files."""
    paths = {*opened}
    for name in (*modules, *dict(_modules_in(folder))):
        stem = folder.joinpath(*name.split("."))
        paths |= {stem.with_suffix(".py"), stem / "__init__.py"}
    # The folder above is often the project's, with its data/. It is never a home or a drive.
    top = folder if folder.parent in (Path.home(), Path(folder.anchor)) else folder.parent
    paths = {Path(os.path.normpath(path)) for path in paths}
    return {path for path in paths if path.is_relative_to(top) and is_users(path)}


def is_users(path: Path) -> bool:
    """Whether a file is neither Python's, a library's, the system's nor a hidden one."""
    ours = [Path(__file__).parents[2] / name for name in _OUR_FOLDERS]
    others = [*map(Path, (sysconfig.get_path("stdlib"), *_SYSTEM)), cache_folder()]
    path = Path(os.path.normpath(path))
    # Only the last parts, since a whole project may lie under a hidden folder.
    is_hidden = any(part.startswith(".") for part in path.parts[-2:])
    return (
        path.is_file()
        and path.suffix != ".pyc"
        and not is_hidden
        and not {"site-packages", "dist-packages", ".config", ".cache"} & set(path.parts)
        and not any(part.endswith((".egg-info", ".dist-info")) for part in path.parts)
        and not any(map(path.is_relative_to, [*ours, *others]))
    )


def imported_files() -> set[Path]:
    """Of the modules that were found beside a user's file."""
    modules = (sys.modules[name] for name, _ in _modules_in(*_folders))
    return {Path(module.__file__) for module in modules if getattr(module, "__file__", None)}  # type: ignore[arg-type]
