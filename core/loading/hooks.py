"""The pluggy hooks, and the classes that a plugin's module registers through them."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import pluggy

from surgbench.core.results import Results

hookimpl = pluggy.HookimplMarker("surgbench")
_hookspec = pluggy.HookspecMarker("surgbench")


class ReportSection(ABC):
    """A section of a study's report. It appears if the study has all that it `needs`."""

    title: ClassVar[str]
    #: Columns by table, as in {"runs": ["value"]}. Each table must have a row.
    needs: ClassVar[Mapping[str, Sequence[str]]] = {}

    @abstractmethod
    def parts(self, study: Any) -> Iterable[Any]:
        """Paragraphs as text, `Table`s and `Plot`s. `study` is a `reports.StudyView`."""

    def warnings(self, results: Results) -> Iterable[str]:
        """Optional: sentences to show beside the verdict."""
        return ()


class _Hooks:
    @_hookspec
    def surgbench_algorithms(self) -> Any:
        """A list of the `Algorithm` classes that a plugin adds."""

    @_hookspec
    def surgbench_problems(self) -> Any:
        """A list of its `ProblemPlugin` classes."""

    @_hookspec
    def surgbench_report_sections(self) -> Any:
        """A list of its `ReportSection` classes."""


def registered(module: Any, hook: str, base: type) -> list[Any]:
    """The classes that a module gives for a hook. A `TypeError` says what is wrong with one."""
    # One manager a plugin, so that a broken hook is traced to its owner.
    manager = pluggy.PluginManager("surgbench")
    manager.add_hookspecs(_Hooks)
    manager.register(module)
    manager.check_pending()
    classes = [plugin for answer in getattr(manager.hook, hook)() for plugin in answer]
    for plugin in classes:
        if not (isinstance(plugin, type) and issubclass(plugin, base)):
            raise TypeError(f"its hook returned {plugin!r}, not a subclass of {base.__name__}")
        if base is ReportSection and not hasattr(plugin, "title"):
            raise TypeError(f"{plugin.__name__} needs a `title`")
        if base is not ReportSection and not re.fullmatch(
            r"[^\s,]+", str(getattr(plugin, "name", ""))
        ):
            raise TypeError(f"{plugin.__name__} needs a `name` without spaces or commas")
        if inspect.isabstract(plugin):
            missing = ", ".join(sorted(plugin.__abstractmethods__))  # type: ignore[attr-defined]
            raise TypeError(f"{plugin.__name__} must define {missing}")
    return classes


def sections_of(module: Any) -> list[type[ReportSection]]:
    return registered(module, "surgbench_report_sections", ReportSection)
