"""The code behind a run. The compile cache, the store, tuning and workers all ask here.

It is a module's source, the local modules that its imports reach, the parts of surgbench that
decide results, and the versions of the libraries among those imports.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import json
import py_compile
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
_NO_BEARING = (
    *(f"surgbench.{name}." for name in ("cli", "reports", "studies")),
    *(f"surgbench.core.{name}." for name in ("files", "loading", "results", "errors")),
    *(f"surgbench.core.{name}." for name in ("naming", "fingerprint")),
)
_BUT_THESE = tuple(
    f"surgbench.studies.execution.{name}" for name in ("tasks", "problem_spec", "optimiser")
)
_OUR_LIBRARIES = {"numpy", "numba", "pymoo", "scipy", "cma", "ioh", "minionpy", "moocore"}
_ALWAYS_LOADED = {"numpy", "numba", "pymoo"}


class _Source(NamedTuple):
    digest: str
    imports: tuple[str, ...]
    #: It imports by a name that only running it would show.
    dynamic: bool = False


_in_memory: dict[str, _Source] = {}
# By module: its spec, which a reload replaces, and the last time at which it was not yet loaded.
_loadings: dict[str, tuple[object, int]] = {}
# Those that are looked at again for a reload. Looking at every library's would be slow.
_watched: set[str] = set()
_last_look = int(psutil.Process().create_time() * 1e9)
_as_loaded: dict[tuple[str, int], _Source] = {}


def remember(module: str, source: bytes) -> None:
    """Note the source of a module that no import can find."""
    _in_memory[module] = _parse(source, "")


def note_loaded_modules() -> None:
    """Call it before importing users' code. A file that is edited after it is not trusted."""
    global _last_look
    loaded = sys.modules.copy().keys()
    for name in (loaded & _watched) | (loaded - _loadings.keys()):
        spec = _spec_of(name)
        if name not in _loadings or _loadings[name][0] is not spec:
            _loadings[name] = spec, _last_look
            if _may_be_edited(name, spec):
                _watched.add(name)
    _last_look = time.time_ns()


def fingerprint(*modules: str, loaded: bool, imports: Iterable[str] = ()) -> Fingerprint:
    """Of the code that this process has `loaded`, or else of what a new process would load.

    `imports` are further modules, which may be libraries.
    """
    note_loaded_modules()
    own = {name.partition(".")[0] for name in modules} | {"surgbench"}
    found: Fingerprint = {}
    waiting, seen = [(name, True) for name in (*modules, *imports)], set()
    libraries: set[str] = set()
    while waiting:
        name, from_users_code = entry = waiting.pop()
        top = name.partition(".")[0]
        if entry in seen or top in sys.stdlib_module_names or not _has_bearing(name):
            continue
        seen.add(entry)
        if not (from_users_code or top in own or top in _OUR_LIBRARIES):
            continue
        if top not in own and (top in libraries or _is_library(top)):
            libraries.add(top)
            found[top] = _version(top)
        elif source := _source(name, loaded):
            found[OWN_FILE if name in _in_memory else name] = source.digest
            reached = [*source.imports, name.rpartition(".")[0] or name]
            if source.dynamic and top != "surgbench":
                reached += _whole_package(top)
            waiting += [(other, top != "surgbench") for other in reached]
    return dict(sorted(found.items()))


def digest(parts: Mapping[str, str]) -> str:
    """A fingerprint in sixteen characters."""
    return _hash(json.dumps(parts, sort_keys=True).encode())


def is_installed(module: str) -> bool:
    """Whether any process can import a module: it is Python's, a library's or ours."""
    top = module.partition(".")[0]
    return top in sys.stdlib_module_names or top == "surgbench" or _is_library(top)


def _spec_of(name: str) -> object:
    """It does not wake a lazy module."""
    module = sys.modules.get(name)
    return vars(module).get("__spec__") if type(module) is ModuleType else None


def _may_be_edited(name: str, spec: object) -> bool:
    is_part_of_library = "." in name and "-packages" in str(getattr(spec, "origin", ""))
    return not is_part_of_library and name.partition(".")[0] not in sys.stdlib_module_names


@functools.cache
def _has_bearing(name: str) -> bool:
    return name in _BUT_THESE or not f"{name}.".startswith(_NO_BEARING)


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
    running = getattr(sys.modules.get(top), "__version__", installed)
    if top in _ALWAYS_LOADED and running != installed:
        return f"version {installed}, loaded as {running}"
    return f"version {installed}"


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


# Our own modules stay where they are, and every compiled one asks for most of the others.
_locate_ours = functools.cache(_locate)


def _whole_package(top: str) -> Iterator[str]:
    spec = _locate(top)
    for folder in map(Path, spec.submodule_search_locations or () if spec else ()):
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder).with_suffix("").parts
            yield ".".join([top, *parts]).removesuffix(".__init__")


def _source(name: str, loaded: bool) -> _Source | None:
    if name in _in_memory:
        return _in_memory[name]
    if name in _loadings and name not in _watched:
        _watched.add(name)
        _loadings[name] = _spec_of(name), _loadings[name][1]
    since = _loadings[name][1] if loaded and name in _loadings and name in sys.modules else None
    if since and (name, since) in _as_loaded:
        return _as_loaded[name, since]
    spec = _locate_ours(name) if name.startswith("surgbench.") else _locate(name)
    if not spec or not spec.origin or not (path := Path(spec.origin)).is_file():
        return None
    status = path.stat()
    edited = max(status.st_mtime_ns, status.st_ctime_ns)
    package = name if spec.submodule_search_locations else name.rpartition(".")[0]
    source, was_stale = _read(path, package, edited), _renew_stale_bytecode(spec, path)
    if since:
        # What was loaded may be gone from the disk, so it equals nothing else.
        if was_stale or since < edited <= time.time_ns():
            source = source._replace(digest=uuid.uuid4().hex[:16])
        _as_loaded[name, since] = source
    return source


def _renew_stale_bytecode(spec: ModuleSpec, path: Path) -> bool:
    """Python trusts its bytecode after an edit that keeps the size and the second."""
    with contextlib.suppress(OSError):
        cached, status = Path(spec.cached or path), path.stat()
        if cached.stat().st_mtime_ns < status.st_mtime_ns:
            stamp = (int(status.st_mtime) % 2**32 + (status.st_size << 32)).to_bytes(8, "little")
            if (before := cached.read_bytes())[8:16] == stamp:
                py_compile.compile(str(path), str(cached), quiet=2)
                return cached.read_bytes() != before
    return False


@functools.lru_cache(maxsize=4096)
def _read(path: Path, package: str, _edited: int) -> _Source:
    data, stub = path.read_bytes(), path.with_suffix(".pyi")
    if path.suffix != ".py":
        return _Source(_hash(data), ())
    # A lazy package has its imports in its stub.
    return _parse(data + b"\n" + stub.read_bytes() if stub.is_file() else data, package)


def _parse(data: bytes, package: str) -> _Source:
    imports: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError):  # Importing it will say what is wrong.
        for statement in _statements(_as_far_as_imports_go(data)):
            if isinstance(statement, ast.Import):
                imports += [alias.name for alias in statement.names]
            elif isinstance(statement, ast.ImportFrom) and (package or not statement.level):
                relative = "." * statement.level + (statement.module or "")
                with contextlib.suppress(ImportError):
                    origin = importlib.util.resolve_name(relative, package)
                    imports += [origin, *(f"{origin}.{alias.name}" for alias in statement.names)]
    dynamic = b"import_module" in data or b"__import__" in data
    return _Source(_hash(data.replace(b"\r\n", b"\n")), tuple(imports), dynamic)


def _as_far_as_imports_go(data: bytes) -> ast.Module:
    """Every process parses over a hundred files, and most have their imports at the top."""
    blank_line = data.find(b"\n\n", max(data.rfind(b"import"), 0))
    if blank_line > 0:
        with contextlib.suppress(SyntaxError):  # The blank line lies within a statement.
            return ast.parse(data[:blank_line])
    return ast.parse(data)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, but many times as fast, since no import lies within an expression."""
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, part, ()):
            yield statement
            yield from _statements(statement)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
