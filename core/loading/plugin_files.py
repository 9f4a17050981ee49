"""Users' plugins as they travel to a worker: a file, a function in a file, or an object."""

import hashlib
import linecache
import pickle
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from surgbench.core.algorithm import Algorithm
from surgbench.core.entrants.function import algorithm_of
from surgbench.core.files.shipped import located
from surgbench.core.files.text import read_bytes
from surgbench.core.fingerprint import (
    Fingerprint,
    fingerprint,
    note_loaded_modules,
    remember,
)
from surgbench.core.loading import user_files
from surgbench.core.loading.hooks import hookimpl
from surgbench.core.loading.pickling import code_of_object, pickled
from surgbench.core.search.seeding import seeded_globals


@dataclass(frozen=True)
class PluginFile:
    """A single-file plugin with its source, so that it can travel to any worker unchanged."""

    path: str
    source: bytes
    #: The study's seed, which fixes whatever the file draws as it is imported.
    seed: int = field(default=0, kw_only=True)

    @classmethod
    def read(cls, path: Path | str, seed: int = 0) -> "PluginFile":
        return cls(str(Path(path).resolve()), read_bytes(Path(path)), seed=seed)

    def load(self) -> ModuleType:
        """Run the source once in this process, as a module of its own."""
        identity = f"{self.seed} {self.path}".encode() + self.source
        name = "surgbench_file_" + hashlib.sha256(identity).hexdigest()[:16]
        path = located(Path(self.path))
        user_files.enter(path.parent)
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path)
            remember(name, self.source)
            note_loaded_modules()
            # Tracebacks show their lines on a worker that lacks the file.
            lines = self.source.decode(errors="replace").splitlines(keepends=True)
            linecache.cache[self.path] = (len(self.source), None, lines, self.path)
            try:
                with seeded_globals("import", self.seed), user_files.recording() as opened:
                    _run_source(compile(self.source, self.path, "exec"), module, path.parent)
                vars(module)["__opened__"] = opened
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    def fingerprint(self, loaded: bool) -> Fingerprint:
        """Of the file and of all that it uses."""
        return fingerprint(self.load().__name__, loaded=loaded)

    def last_edits(self) -> tuple[int, ...]:
        """Of the files that each run reads again."""
        return ()

    def needed_files(self, opened: Iterable[Path] = ()) -> set[Path]:
        """The user's modules and data that it reads as it is imported, and those of `opened`."""
        module = self.load()
        modules = fingerprint(module.__name__, loaded=False)
        loaded = (getattr(sys.modules.get(name), "__file__", None) for name in modules)
        paths = {*module.__opened__, *opened, *map(Path, filter(None, loaded))}
        return user_files.users_files(Path(self.path).parent, paths, modules)


def as_algorithm(thing: Any, name: str) -> type[Algorithm]:
    if isinstance(thing, type) and issubclass(thing, Algorithm):
        return type(name, (thing,), {"name": name, "__module__": __name__})
    return algorithm_of(thing, name)


@dataclass(frozen=True)
class PluginClass(PluginFile):
    """A class or a function from a script or a notebook. `source` is its pickle, and `path` its
    name.
    """

    code: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, algorithm: Callable[..., Any], name: str) -> "PluginClass":
        return cls(name, pickled(algorithm), tuple(code_of_object(algorithm).items()))

    def load(self) -> ModuleType:
        named = as_algorithm(pickle.loads(self.source), self.path)
        module = ModuleType(self.path)
        vars(module)["surgbench_algorithms"] = hookimpl(lambda: [named])
        return module


def _run_source(code: CodeType, module: ModuleType, folder: Path) -> None:
    """A file from someone's repository may import from the folders above its own."""
    above = list(folder.parents)[:2]
    while True:
        try:
            return exec(code, module.__dict__)
        except ModuleNotFoundError as error:
            name = (error.name or "").partition(".")[0]
            roots = [
                own
                for own in above
                if name and ((own / name).is_dir() or (own / f"{name}.py").is_file())
            ]
            if not roots:
                raise
            above.remove(roots[0])
            user_files.enter(roots[0])
            user_files.enter(folder)
