"""Instance files: reading and writing."""

import copy
from pathlib import Path
from typing import Any

import tomli_w

from surgbench.core import InputError
from surgbench.core.errors import abridge, suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.text import locate, notes, read_toml
from surgbench.core.files.writing import write_file
from surgbench.problems.surgery.day.case_lists import read_list
from surgbench.problems.surgery.day.clock import START, Clock, doubtful_times
from surgbench.problems.surgery.day.instance import SurgeryInstance, Theatre
from surgbench.problems.surgery.day.list_rules import with_listed


def read_instance(
    path: Path,
    options: ReadOptions | None = None,
    cases: Path | None = None,
    start: str | None = None,
) -> SurgeryInstance:
    """Read a TOML instance, whose `cases` are listed in it or name a CSV file or spreadsheet.

    A `cases` file given here takes their place. `start` serves a file that states none.
    """
    data = {"name": path.stem, **({"start": start} if start else {}), **read_toml(path)}
    reading = ReadOptions.parse(data.pop("read", {}), f"{path}: read")
    if cases or isinstance(data.get("cases"), str):
        own = data.pop("cases", "")
        stated = options.model_dump(exclude_defaults=True) if options else {}
        source = cases or locate(own, path.parent)
        instance = with_case_list(data, str(path), source, reading.model_copy(update=stated))
    elif options and (options.date or options.defaults or options.where or options.ignore):
        raise InputError(
            f"{path}: it lists its own cases, so --date, --default, --where and --ignore do not "
            "apply"
        )
    else:
        instance = SurgeryInstance.parse(data, str(path))
    if doubtful := doubtful_times(data, Clock.starting(instance.start or START)):
        notes.warning(
            f"{path}: a number is minutes from the start, so this reads "
            f"{abridge(doubtful, 3, '; ')}. A time of day in quotes leaves no doubt."
        )
    listed = {case.procedure for case in instance.cases}
    listed |= {model.procedure for model in instance.emergency_models}
    for name in instance.procedures.keys() - listed:
        notes.warning(f"{path}: no case has the procedure '{name}'. {suggest(name, listed)}")
    return instance


def with_case_list(
    data: dict[str, Any],
    place: str,
    source: Path,
    options: ReadOptions | None,
    rooms: int | None = 0,
) -> SurgeryInstance:
    """An instance from the data of a theatre and a case list.

    The list's own operating rooms are used if there are as many as `rooms`, or if that is None.
    """
    theatre = Theatre.parse(data, place)
    stages = [stage.name for stage in theatre.stages]
    cases, hours = read_list(source, stages, options, theatre.start or START)
    day = SurgeryInstance.model_construct(**dict(theatre), cases=cases)
    data = copy.deepcopy(data) | {"cases": [dict(case) for case in cases]}
    if hours or any(case.earliest for case in cases):
        data.setdefault("start", START)
    naming = rooms in (None, len({case.room for case in cases} - {""}))
    if remarks := with_listed(data, hours, stages.index(day.theatre_stage().name), naming):
        notes.warning(" ".join([f"{source}:", *remarks]))
    return SurgeryInstance.parse(data, place if place == str(source) else f"{place} and {source}")


def write_instance(instance: SurgeryInstance, path: Path) -> None:
    """Write a TOML file that holds its cases, and that `read_instance` reads back the same."""
    write_file(path, instance_text(instance))


def instance_text(instance: SurgeryInstance) -> str:
    return tomli_w.dumps(instance.model_dump(exclude_none=True))
