"""One entry of the problem `pymoo`, from which each run makes its own problem."""

import contextlib
import copy
import inspect
import pickle
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from pydantic import Field
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from surgbench.core import Frame, InputError, Instance
from surgbench.core.errors import suggest
from surgbench.core.files.shipped import located
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.core.search.seeding import building, study_seed
from surgbench.core.settings import added
from surgbench.core.spaces.inference import space_of
from surgbench.problems.functions.catalogue import from_catalogue


class PymooInstance(Instance):
    """How to make a problem. Of an object, only the digests in `code` are stored."""

    target: str = ""
    arguments: dict[str, Any] = Field(default_factory=dict)
    space: str | None = None
    #: The text of a user's file, which workers run.
    source: str = ""
    code: dict[str, str] = Field(default_factory=dict)
    optimum: float | None = None
    #: With several objectives.
    frame: Frame | None = added(None)
    label: str | None = added(None)
    #: The name of a pymoo `Repair` in the user's file.
    repair: str | None = added(None)
    #: It opens files by paths that start from its own file's folder.
    runs_beside: bool = added(False)
    #: Why the optimum or the front that it states is not used.
    doubt: str | None = added(None)

    def problem(self) -> Any:
        """A new object each time, so that no run sees another's state."""
        with building(study_seed(), self.name), self.working_folder():
            made = self._made()
            if not isinstance(made, Problem):
                raise InputError(f"it is a {type(made).__name__}, and no pymoo Problem")
            if self.repair:
                made.repair = self._named(self.repair)
            _check_repair(made, self.repair)
        if self.space:
            made.encoding = space_of(made, self.space)
        made.known_optimum = self.optimum
        if self.frame:
            made.frame = self.frame
        return made

    def file(self) -> PluginFile:
        path = self._shipped.file if self._shipped else f"<the file of {self.target}>"
        return PluginFile(path, self.source.encode(), seed=study_seed())

    def module(self) -> Any:
        with self.working_folder():
            return self.file().load()

    def working_folder(self) -> AbstractContextManager[Any]:
        if self.runs_beside:
            return contextlib.chdir(located(Path(self.file().path)).parent)
        return contextlib.nullcontext()

    def _made(self) -> Any:
        if self._attachment:
            return pickle.loads(self._attachment)  # Pickled a moment ago by `adopt`.
        if not self.source:
            return from_catalogue(self.target, self.arguments)
        maker = self._named(self.target)
        if isinstance(maker, Problem) and not self.arguments:
            return copy.deepcopy(maker)
        # Before a label named the instance, it was an argument like any other.
        if self.label and "label" in inspect.signature(maker).parameters:
            return maker(**self.arguments, label=self.label)
        return maker(**self.arguments)

    def _named(self, name: str) -> Any:
        names = vars(self.module()) if self.source else {}
        if name not in names:
            raise InputError(f"the file has no '{name}'. {suggest(name, names)}")
        return names[name]


def _check_repair(problem: Problem, stated: str | None) -> None:
    repair = getattr(problem, "repair", None)
    if isinstance(repair, type) and issubclass(repair, Repair):
        problem.repair = repair()
    elif stated and not isinstance(repair, Repair):
        raise InputError(f"'{stated}' is not a pymoo Repair")
