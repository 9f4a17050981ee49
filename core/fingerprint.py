"""The code behind a run. The compile cache, the store, tuning and workers all ask here.

It is a module's source, the local modules that its imports reach, the parts of surgbench that
decide results, and the versions of the libraries among those imports.
"""

import contextlib
import functools
import hashlib
import importlib.util
import json
import re
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import psutil

#: A digest for each module, and a version for each library.
Fingerprint = dict[str, str]
OWN_FILE = "the plugin's file"

# These only read, store or show things. Instances are compared by their contents.
_NO_BEARING = re.compile(
    r"surgbench\.(cli|reports|studies(?!\.(tasks|optimiser))|core\.(files|inputs|cache|results|errors|naming|registry|fingerprint|objects))\b"
)
_OUR_LIBRARIES = {"numpy", "numba", "pymoo", "scipy", "cma", "ioh", "moocore"}
_ALWAYS_LOADED = {"numpy", "numba", "pymoo"}
_IMPORT = re.compile(
    r"(?:^|[;:])[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|(?:\\\n|[^\n#;])+)", re.M
)


class _Source(NamedTuple):
    digest: str
    imports: tuple[str, ...]
    #: It imports by a name that only running it would show.
    dynamic: bool = False


class _ImportClock:
    """An import hook that finds nothing, and notes when each module is loaded."""

    def __init__(self) -> None:
        began, now = int(psutil.Process().create_time() * 1e9), time.time_ns()
        self.times = {name: now if name.startswith("surgbench.") else began for name in sys.modules}
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: object) -> None:
        self.times[name] = time.time_ns()


_clock = _ImportClock()
_as_loaded: dict[tuple[str, int], _Source] = {}
_in_memory: dict[str, _Source] = {}


def remember(module: str, source: bytes) -> None:
    """Note the source of a module that no import can find."""
    _in_memory[module] = _parse(source, "")


def loaded_at(module: str) -> int:
    """When a module was last loaded, which a reload changes."""
    return _clock.times.get(module, 0)


def fingerprint(*modules: str, loaded: bool, imports: Iterable[str] = ()) -> Fingerprint:
    """Of the code that this process has `loaded`, or else of what a new process would load.

    `imports` are further modules, which may be libraries.
    """
    own = {name.partition(".")[0] for name in modules} | {"surgbench"}
    found: Fingerprint = {}
    waiting, seen = [(name, True) for name in (*modules, *imports)], set()
    while waiting:
        name, theirs = entry = waiting.pop()
        top = name.partition(".")[0]
        if entry in seen or top in sys.stdlib_module_names or _NO_BEARING.match(name):
            continue
        seen.add(entry)
        if not (theirs or top in own or top in _OUR_LIBRARIES):
            continue
        if top not in own and _is_library(top):
            found[top] = _version(top)
        elif source := _source(name, loaded):
            found[OWN_FILE if name in _in_memory else name] = source.digest
            reached = [*source.imports, name.rpartition(".")[0] or name]
            reached += _whole_package(top) if source.dynamic and top != "surgbench" else []
            waiting += [(other, top != "surgbench") for other in reached]
    return dict(sorted(found.items()))


def digest(parts: Mapping[str, str]) -> str:
    """A fingerprint in sixteen characters."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def is_installed(module: str) -> bool:
    """Whether any process can import a module: it is Python's, a library's or ours."""
    top = module.partition(".")[0]
    return top in sys.stdlib_module_names or top == "surgbench" or _is_library(top)


def _is_library(top: str) -> bool:
    """Installed as a package. A lone module, or a package that is being edited, is local."""
    spec = _locate(top)
    places = list(spec.submodule_search_locations or ()) if spec else []
    return any({"site-packages", "dist-packages"} & set(Path(place).parts) for place in places)


@functools.cache
def _installed(top: str) -> str:
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(top)
    names = sorted(set(metadata.packages_distributions().get(top, ())))
    return ", ".join(map(metadata.version, names)) or "of no known version"


def _version(top: str) -> str:
    installed = _installed(top)
    running = (
        getattr(sys.modules.get(top), "__version__", installed)
        if top in _ALWAYS_LOADED
        else installed
    )
    return f"version {installed}" + f", loaded as {running}" * (running != installed)


def _locate(name: str) -> ModuleSpec | None:
    """Where a module is, without importing anything."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent, _, last = name.rpartition(".")
    if parent and parent not in sys.modules:
        above = _locate(parent)
        places = above.submodule_search_locations if above else None
        return PathFinder.find_spec(last, list(places)) if places else None
    if parent and not isinstance(vars(sys.modules[parent]).get(last, sys), ModuleType):
        return None  # A name in the parent, and no module.
    with contextlib.suppress(ImportError, ValueError):
        return importlib.util.find_spec(name)
    return None


def _whole_package(top: str) -> Iterator[str]:
    spec = _locate(top)
    for folder in map(Path, spec.submodule_search_locations or () if spec else ()):
        for path in folder.rglob("*.py"):
            yield ".".join([top, *path.relative_to(folder).with_suffix("").parts]).removesuffix(
                ".__init__"
            )


def _source(name: str, loaded: bool) -> _Source | None:
    if name in _in_memory:
        return _in_memory[name]
    since = _clock.times.get(name) if loaded and name in sys.modules else None
    if since and (name, since) in _as_loaded:
        return _as_loaded[name, since]
    spec = _locate(name)
    if not spec or not spec.origin or not (path := Path(spec.origin)).is_file():
        return None
    status = path.stat()
    edited = max(status.st_mtime_ns, status.st_ctime_ns)
    package = name if spec.submodule_search_locations else name.rpartition(".")[0]
    source, stale = _read(path, package, edited), _drop_stale_bytecode(spec, path)
    if since:
        # What was loaded is gone from the disk, so it equals nothing else.
        if stale or since < edited <= time.time_ns():
            source = source._replace(digest=uuid.uuid4().hex[:16])
        _as_loaded[name, since] = source
    return source


def _drop_stale_bytecode(spec: ModuleSpec, path: Path) -> bool:
    """Python trusts its bytecode after an edit that keeps the size and the second."""
    with contextlib.suppress(OSError):
        cached, status = Path(spec.cached or path), path.stat()
        if cached.stat().st_mtime_ns < status.st_mtime_ns:
            stamp = (int(status.st_mtime) % 2**32 + (status.st_size << 32)).to_bytes(8, "little")
            if cached.read_bytes()[8:16] == stamp:
                cached.unlink()
                return True
    return False


@functools.lru_cache(maxsize=4096)
def _read(path: Path, package: str, _edited: int) -> _Source:
    data = path.read_bytes()
    return _parse(data, package) if path.suffix == ".py" else _Source(_hash(data), ())


def _parse(data: bytes, package: str) -> _Source:
    text = data.decode(errors="replace").replace("\r\n", "\n")
    imports: list[str] = []
    for origin, listed in _IMPORT.findall(text):
        names = re.findall(r"(?:^|,)[\s(\\]*(\w[\w.]*)", re.sub(r"#.*", "", listed))
        if origin.startswith("."):
            try:
                origin = importlib.util.resolve_name(origin, package)
            except ImportError:
                continue
        imports += [origin, *(f"{origin}.{name}" for name in names)] if origin else names
    dynamic = bool(re.search(r"import_module|__import__", text))
    return _Source(_hash(data.replace(b"\r\n", b"\n")), tuple(imports), dynamic)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
