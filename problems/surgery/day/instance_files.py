"""Instance files: reading and writing."""

import copy
from collections.abc import Mapping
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
from surgbench.problems.surgery.day.list_rules import with_equipment, with_listed
from surgbench.problems.surgery.day.measures import overlong
from surgbench.problems.surgery.day.names import spelled_alike, teams


def read_instance(
    path: Path,
    options: ReadOptions | None = None,
    cases: Path | None = None,
    start: str | None = None,
    equipment: Mapping[str, int] | None = None,
) -> SurgeryInstance:
    """Read a TOML instance, whose `cases` are listed in it or name a CSV file or spreadsheet.

    A `cases` file given here takes their place. `start` serves a file that states none, and
    `equipment` adds to the file's own or changes its numbers.
    """
    data = {"name": path.stem, **({"start": start} if start else {}), **read_toml(path)}
    if equipment and isinstance(own_units := data.get("equipment", {}), dict):
        kinds = spelled_alike(list(equipment), list(own_units))
        data["equipment"] = own_units | dict(zip(kinds, equipment.values(), strict=True))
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
        instance = SurgeryInstance.parse(_with_teams(data), str(path))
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


def _with_teams(data: dict[str, Any]) -> dict[str, Any]:
    """A case's surgeons, read as in a list: "S1 / s2" is S1 and S2. Faults are left to `parse`."""
    cases, known = data.get("cases"), data.get("surgeons", {})
    if not isinstance(cases, list) or not isinstance(known, dict):
        return data
    named = [c for c in cases if isinstance(c, dict) and isinstance(c.get("surgeon"), str)]
    for case, team in zip(named, teams([c["surgeon"] for c in named], list(known)), strict=True):
        case["surgeon"] = team
    lists = [
        (case, key)
        for case in cases
        for key in ("surgeon", "assistants")
        if isinstance(case, dict) and isinstance(case.get(key), list | tuple)
        if all(isinstance(name, str) for name in case[key])
    ]
    spelled = iter(spelled_alike([name for case, key in lists for name in case[key]], list(known)))
    for case, key in lists:
        case[key] = list(filter(None, [next(spelled) for _ in case[key]]))
    return data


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
    # The theatre's own hours count from its start, which a session may then not move.
    is_fixed = theatre.has_hours() or any(room.opens for room in theatre.rooms())
    start = theatre.start or (START if is_fixed or theatre.surgeons else None)
    cases, rows, sessions, clock = read_list(source, stages, options, start)
    day = SurgeryInstance.model_construct(**dict(theatre), cases=cases)
    data = copy.deepcopy(data) | {"cases": [dict(case) for case in cases]}
    if any(sessions) or any(case.earliest for case in cases):
        data["start"] = clock(0)
    naming = rooms in (None, len({case.room for case in cases} - {""}))
    remarks = with_listed(
        data, sessions, stages.index(day.theatre_stage().name), naming, str(source)
    )
    if remarks := remarks + with_equipment(data, rows, str(source)):
        notes.warning(" ".join([f"{source}:", *remarks]))
    day = SurgeryInstance.parse(data, place if place == str(source) else f"{place} and {source}")
    row_of = {case.name: row for case, row in zip(cases, rows, strict=True)}
    for case, cause, is_of_sessions in overlong(day):
        if is_of_sessions:
            raise InputError(f"{source}, row {row_of[case.name]}: {cause}")
        notes.warning(f"{source}, row {row_of[case.name]}: {cause}.")
    return day


def write_instance(instance: SurgeryInstance, path: Path) -> None:
    """Write a TOML file that holds its cases, and that `read_instance` reads back the same."""
    write_file(path, instance_text(instance))


def instance_text(instance: SurgeryInstance) -> str:
    return tomli_w.dumps(instance.model_dump(exclude_none=True))
