"""Loading a study. With a time limit, a worker first tries the user's own problems."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from surgbench.core import (
    Registry,
)
from surgbench.core.errors import RunError, abridge
from surgbench.core.files.text import locate, read_toml
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.studies.definition.study import (
    Study,
    entrant_files,
    find_study,
    resolve_problem,
    resolve_study,
)
from surgbench.studies.definition.study_file import (
    StudyFile,
)
from surgbench.studies.execution.worker_process import TaskError, TimeLimitError, WorkerProcess

_LEAST_TO_LOAD = 10.0


def load_study(
    study: str | Path,
    *,
    replications: int | None = None,
    algorithms: Sequence[str] | None = None,
    plugins: Sequence[str | Path] = (),
    time_limit: float | None = None,
    control: str | None = None,
) -> Study:
    """Read a study file or a preset by name. The other arguments override or add to it.

    >>> list(load_study("paper").contenders)
    ['ga', 'dpso', 'sboa', 'dmshoa']
    """
    path = find_study(study)
    overrides = {"replications": replications, "time_limit": time_limit, "control": control}
    data = read_toml(path) | {key: value for key, value in overrides.items() if value is not None}
    file = StudyFile.parse(data, str(study))
    files = [*(locate(name, path.parent) for name in file.plugins), *map(Path, plugins)]
    functions = entrant_files(file, path.parent, str(study), algorithms or ())
    registry = Registry([*(PluginFile.read(plugin, file.seed) for plugin in files), *functions])
    try_loading(file, registry, path.parent, str(study))
    return resolve_study(file, registry, path, str(study), algorithms, control)


@dataclass(frozen=True)
class _Loading:
    """Loading a study's problem, as a task for a worker."""

    file: StudyFile
    plugins: tuple[PluginFile, ...]
    folder: Path
    time_limit: float

    def prepare(self) -> None:
        Registry(self.plugins)

    def __call__(self) -> None:
        resolve_problem(self.file.problem, Registry(self.plugins), self.folder, "", self.file.seed)


def try_loading(file: StudyFile, registry: Registry, folder: Path, source: str) -> None:
    """Loading tries a user's problem at a few points. Only a worker can be stopped at that."""
    own = [name for name in file.problem.instances if ".py:" in name]
    if not own or not file.time_limit:
        return
    seconds = len(own) * max(_LEAST_TO_LOAD, 2 * file.time_limit)
    # Any other error is met again when this process loads the problem.
    with contextlib.closing(WorkerProcess()) as worker, contextlib.suppress(TaskError):
        try:
            worker.run(_Loading(file, registry.files, folder, seconds))
        except TimeLimitError as error:
            place = str(error).partition("\n")[2]
            raise RunError(
                f"{source}: building and trying {abridge(own)} took over {seconds:g} s, so "
                f"no run could keep the time limit. It was stopped here:\n{place}"
            ) from None
