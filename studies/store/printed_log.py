"""The log of what entrants printed, in a study's folder."""

from functools import cached_property
from pathlib import Path

from surgbench.core.files.folders import OutputFolder
from surgbench.studies.store.outcomes import Outcome

FILE_NAME = "printed.log"
_MARK = "=== "


class PrintedLog:
    """The file is made when a run first prints something."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder = folder

    @cached_property
    def _path(self) -> Path:
        return self._folder.log(FILE_NAME, lambda data: data.startswith(_MARK.encode()))

    def add(self, run: Outcome) -> None:
        if run.printed:
            instance, replication, algorithm = run.key
            with self._path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(f"{_MARK}{algorithm} on {instance}, replication {replication}\n")
                file.write(f"{run.printed.rstrip()}\n")
