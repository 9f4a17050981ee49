"""From a name in a study or a command to instances: built in, generated or from a file."""

from pathlib import Path

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.text import locate
from surgbench.problems.surgery.day.generator import (
    RULES_SUITE,
    SESSIONS_SUITE,
    SUITE,
    suite_instance,
)
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.instance_files import read_instance

_SUITES = {"suite": list(SUITE), "rules": list(RULES_SUITE), "sessions": list(SESSIONS_SUITE)}
_GENERATED = [name for names in _SUITES.values() for name in names]


def load_instance(
    reference: str | Path,
    folder: Path = Path(),
    options: ReadOptions | None = None,
    start: str | None = None,
) -> SurgeryInstance:
    """`bai-15`, an instance of the suite such as `gen-50-or`, or a TOML file."""
    name = str(reference)
    if name == "bai-15":
        return read_instance(Path(__file__).with_name("bai-15.toml"))
    if name in _GENERATED:
        return suite_instance(name)
    path = locate(name, folder)
    if not path.suffix and not path.exists():
        raise InputError(
            f"unknown instance '{name}'. {suggest(name, ['bai-15', *_SUITES, *_GENERATED])}"
        )
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(
            f'{path}: an instance is a TOML file with `stages` and `cases = "{path.name}"`'
        )
    return read_instance(path, options, start=start)


def load_instances(reference: str, folder: Path = Path()) -> list[SurgeryInstance]:
    """As `load_instance`; `suite`, `rules` and `sessions` each stand for a generated suite."""
    return [load_instance(name, folder) for name in _SUITES.get(reference, [reference])]
