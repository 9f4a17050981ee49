"""The registry of plugins: those that are installed, and those in users' files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module, metadata
from operator import attrgetter
from pathlib import Path
from typing import Any, Generic, TypeVar

from surgbench.core.algorithm import Algorithm
from surgbench.core.errors import InputError, suggest
from surgbench.core.fingerprint import (
    Fingerprint,
    digest,
    fingerprint,
    note_loaded_modules,
)
from surgbench.core.loading.entrant_files import EntrantFile, is_entrant
from surgbench.core.loading.hooks import ReportSection, registered, sections_of
from surgbench.core.loading.plugin_files import PluginClass, PluginFile
from surgbench.core.problem_plugin import ProblemPlugin
from surgbench.core.search.seeding import seeded_globals

Plugin = TypeVar("Plugin", Algorithm, ProblemPlugin[Any])
BUILT_IN = "built in"
# A plugin's algorithms, problems and report sections.
_Classes = tuple[list[Any], list[Any], list[type[ReportSection]]]


@dataclass(frozen=True)
class Entry(Generic[Plugin]):
    """A registered class and where it came from."""

    plugin: type[Plugin]
    origin: str
    file: PluginFile | None

    @property
    def summary(self) -> str:
        return (self.plugin.__doc__ or "").strip().partition("\n")[0]

    def code(self, loaded: bool = False) -> Fingerprint:
        """The code behind its runs: as this process has it `loaded`, or as a new one would."""
        if isinstance(self.file, PluginClass):
            modules = [name for name, _ in self.file.code]
            reached = fingerprint("surgbench.core.algorithm", loaded=loaded, imports=modules)
            return dict(self.file.code) | reached
        # A plugin file may register a class of a package, and set it up as it likes.
        own = self.file.fingerprint(loaded) if self.file else {}
        return own | fingerprint(self.plugin.__module__, "surgbench.core.algorithm", loaded=loaded)

    def source_digest(self) -> str:
        """Changes when that code does, but not with line endings."""
        return digest(self.code())


class Registry:
    """Every plugin of the `surgbench` entry-point group, and those in the given files.

    A plugin that fails to load is listed in `failures` and leaves the others working.
    """

    def __init__(self, files: Iterable[PluginFile | Path | str] = ()) -> None:
        self.algorithms: dict[str, list[Entry[Algorithm]]] = {}
        self.problems: dict[str, list[Entry[ProblemPlugin[Any]]]] = {}
        self.sections: list[type[ReportSection]] = []
        self.failures: dict[str, str] = {}
        note_loaded_modules()
        read = (file if isinstance(file, PluginFile) else PluginFile.read(file) for file in files)
        self.files = tuple(dict.fromkeys(read))
        package_of = cache(attrgetter("name"))  # Each reading parses the package's metadata.
        for point in metadata.entry_points(group="surgbench"):
            package = package_of(point.dist) if point.dist else point.name
            origin = BUILT_IN if package == "surgbench" else f"{package} ({point.value})"
            if origin == BUILT_IN:
                self._add(partial(_built_in, point.value), origin, None, point.value)
            else:
                self._add(partial(_classes_of, point.load), origin, None, origin)
        for file in self.files:
            if isinstance(file, EntrantFile):
                self._add_function(file)
            else:
                self._add(partial(_classes_of, file.load), file.path, file, file.path)
        _prefer_users(self.algorithms)
        _prefer_users(self.problems)

    def algorithm(self, name: str) -> Entry[Algorithm]:
        """The one algorithm of this name, or an `InputError`."""
        return self._find("algorithm", name, self.algorithms)

    def problem(self, name: str) -> Entry[ProblemPlugin[Any]]:
        """The one problem of this name, or an `InputError`."""
        return self._find("problem", name, self.problems)

    def _add(
        self, load: Callable[[], _Classes], origin: str, file: PluginFile | None, label: str
    ) -> None:
        try:
            algorithms, problems, sections = load()
        except (Exception, SystemExit) as error:
            self.failures[label] = f"{type(error).__name__}: {error}"
            return
        self.sections += sections
        entry = partial(Entry, origin=origin, file=file)
        for algorithm in algorithms:
            self.algorithms.setdefault(algorithm.name, []).append(entry(algorithm))
        for problem in problems:
            self.problems.setdefault(problem.name, []).append(entry(problem))

    def _add_function(self, file: EntrantFile) -> None:
        try:
            self.algorithms[file.use] = [Entry(file.algorithm(), file.path, file)]
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            self.failures[file.use] = f"{kind}{error}"

    def _find(self, kind: str, name: str, known: dict[str, list[Entry[Plugin]]]) -> Entry[Plugin]:
        entries = known.get(name, [])
        if is_entrant(name) and name in self.failures:
            raise InputError(self.failures[name])
        if len(entries) > 1:
            origins = " and ".join(entry.origin for entry in entries)
            raise InputError(f"more than one {kind} is named '{name}': {origins}. Rename one.")
        if not entries:
            broken = [f"\n{label} failed to load: {why}" for label, why in self.failures.items()]
            raise InputError(f"unknown {kind} '{name}'. {suggest(name, known)}{''.join(broken)}")
        return entries[0]


def _classes_of(load: Callable[[], Any]) -> _Classes:
    with seeded_globals("import", 0):
        module = load()
    algorithms = registered(module, "surgbench_algorithms", Algorithm)
    problems = registered(module, "surgbench_problems", ProblemPlugin)
    sections = sections_of(module)
    if not (algorithms or problems or sections):
        raise TypeError("it registers nothing; add a @hookimpl surgbench_algorithms()")
    return algorithms, problems, sections


@cache
def _built_in(module: str) -> _Classes:
    return _classes_of(partial(import_module, module))


def _prefer_users(known: dict[str, list[Entry[Plugin]]]) -> None:
    """A user's plugin keeps its name when a built-in has the same."""
    for name, entries in known.items():
        users = [entry for entry in entries if entry.origin != BUILT_IN]
        if users:
            known[name] = users
