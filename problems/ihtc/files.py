"""Reading the competition's JSON files. An error names the file, the key and the cause."""

import csv
import functools
import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from surgbench.core import InputError, limits
from surgbench.core.errors import abridge
from surgbench.core.files.archives import Member, is_archive, visit
from surgbench.core.files.text import decode, locate, read_bytes
from surgbench.core.naming import natural
from surgbench.problems.ihtc.instance import (
    Hospital,
    IhtcInstance,
    Part,
    Solution,
    check_day,
    check_distinct,
    check_known,
)

Parsed = TypeVar("Parsed", bound=Part)


def _parsed(kind: type[Parsed], data: bytes, place: Path) -> Parsed:
    try:
        return kind.model_validate(json.loads(decode(data, place), object_pairs_hook=_once_each))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, line {error.lineno}: it is no valid JSON: {error.msg}"
        ) from None
    except ValidationError as error:
        raise InputError(
            abridge((f"{place}: {_explained(own)}" for own in error.errors()), 3, "\n")
        ) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{place}: {error}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        check_distinct("the keys of one object", (key for key, _ in pairs))
    return found


def _explained(fault: Any) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    # For a value of several types, pydantic ends the place with the type that it tried.
    steps = (own for own in fault["loc"] if isinstance(own, int) or own.isidentifier())
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    given = "" if isinstance(fault["input"], dict | list) else f", and is {fault['input']!r:.40}"
    cause = "this key is missing" if fault["type"] == "missing" else fault["msg"] + given
    return f"{key.lstrip('.') or 'the file'}: {cause}"


def _instance(data: bytes, path: Path) -> IhtcInstance:
    hospital = _parsed(Hospital, data, path)
    return IhtcInstance(
        name=path.stem, hospital=hospital, best_known=_best_known().get(hospital.digest())
    )


@functools.cache
def _best_known() -> dict[str, int]:
    lines = Path(__file__).with_name("best_costs.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["digest"]: int(row["cost"]) for row in rows}


def read_instance(path: str | Path) -> IhtcInstance:
    """An official file gets its best known cost."""
    return _instance(read_bytes(Path(path)), Path(path))


def read_instances(reference: str, folder: Path) -> list[IhtcInstance]:
    """From a file, a pattern such as hidden/*.json, a folder or an archive."""
    path, found = locate(reference, folder), []

    def add(member: Member) -> None:
        name = member.name.rpartition("/")[2]
        if name.endswith(".json") and not name.startswith(("sol_", ".")):
            with member.open() as file:
                found.append(_instance(file.read(limits.FILE_BYTES), path / member.name))

    if path.is_dir() or is_archive(path):
        visit(path, add)
    elif not path.exists() and set(path.name) & set("*?["):
        found += map(read_instance, path.parent.glob(path.name))
    else:
        found.append(read_instance(path))
    if not found:
        raise InputError(
            f"{path}: there is no instance's .json file. docs/ihtc.md says where they "
            f"are published."
        )
    return sorted(found, key=lambda own: natural(own.name))


def read_solution(path: str | Path, hospital: Hospital) -> Solution:
    """It may break rules. What cannot even be scored is an `InputError`."""
    solution = _parsed(Solution, read_bytes(Path(path)), Path(path))
    try:
        _check_admissions(solution, hospital)
        _check_rosters(solution, hospital)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return solution


def _check_admissions(solution: Solution, hospital: Hospital) -> None:
    patients, rooms, theatres = (
        {own.id for own in some}
        for some in (hospital.patients, hospital.rooms, hospital.operating_theaters)
    )
    check_distinct("patients", (own.id for own in solution.patients))
    for own in solution.patients:
        check_known("patients, id", own.id, patients)
        if own.admission_day != "none":
            check_day(f"patients, {own.id}, admission_day", own.admission_day, hospital.days)
            check_known(f"patients, {own.id}, room", own.room, rooms)
            check_known(f"patients, {own.id}, operating_theater", own.operating_theater, theatres)


def _check_rosters(solution: Solution, hospital: Hospital) -> None:
    duties = {own.id: {(s.day, s.shift) for s in own.working_shifts} for own in hospital.nurses}
    rooms, given = {own.id for own in hospital.rooms}, dict[tuple[int, str, str], str]()
    check_distinct("nurses", (own.id for own in solution.nurses))
    for nurse in solution.nurses:
        check_known("nurses, id", nurse.id, duties)
        for own in nurse.assignments:
            place = f"nurses, {nurse.id}, day {own.day} {own.shift}"
            check_day(place, own.day, hospital.days)
            check_known(place, own.shift, hospital.shift_types)
            if own.rooms and (own.day, own.shift) not in duties[nurse.id]:
                raise ValueError(f"{place}: the nurse is off duty then (NursePresence)")
            for room in own.rooms:
                check_known(f"{place}, rooms", room, rooms)
                if other := given.get((own.day, own.shift, room)):
                    cause = "is listed twice" if other == nurse.id else f"is also given to {other}"
                    raise ValueError(f"{place}: the room {room} {cause}")
                given[own.day, own.shift, room] = nurse.id
