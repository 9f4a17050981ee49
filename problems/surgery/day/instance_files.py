"""Instance files: reading and writing."""

from pathlib import Path

import tomli_w

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.text import locate, notes, read_toml
from surgbench.core.files.writing import write_text
from surgbench.problems.surgery.day.case_lists import read_cases
from surgbench.problems.surgery.day.instance import SurgeryInstance, Theatre


def read_instance(
    path: Path, options: ReadOptions | None = None, cases: Path | None = None
) -> SurgeryInstance:
    """Read a TOML instance, whose `cases` are listed in it or name a CSV file or spreadsheet.

    A `cases` file given here takes their place.
    """
    data = {"name": path.stem, **read_toml(path)}
    reading = ReadOptions.parse(data.pop("read", {}), f"{path}: read")
    if cases or isinstance(data.get("cases"), str):
        own = data.pop("cases", "")
        source = cases or locate(own, path.parent)
        stages = [stage.name for stage in Theatre.parse(data, str(path)).stages]
        stated = options.model_dump(exclude_defaults=True) if options else {}
        data["cases"] = read_cases(source, stages, reading.model_copy(update=stated))
    elif options and (options.date or options.defaults or options.where):
        raise InputError(
            f"{path}: it lists its own cases, so --date, --default and --where do not apply"
        )
    instance = SurgeryInstance.parse(data, str(path))
    listed = {case.procedure for case in instance.cases}
    for name in instance.procedures.keys() - listed:
        notes.warning(f"{path}: no case has the procedure '{name}'. {suggest(name, listed)}")
    return instance


def write_instance(instance: SurgeryInstance, path: Path) -> None:
    """Write a TOML file that holds its cases, and that `read_instance` reads back the same."""
    write_text(path, tomli_w.dumps(instance.model_dump(exclude_none=True)))
