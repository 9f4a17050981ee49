"""A plan on disk. `plan.json` is the record; the other files are made from it."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from surgbench.core import InputError
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.text import decode, notes
from surgbench.core.files.writing import csv_text
from surgbench.problems.surgery.day.instance_files import instance_text
from surgbench.problems.surgery.day.names import BETWEEN
from surgbench.problems.surgery.hospital.planning import FORMAT, Plan

PAGE = "gantt.html"
_RECORD, _SCHEDULE, _INSTANCE = "plan.json", "schedule.csv", "instance.toml"


def load_plan(folder: Path) -> Plan:
    """The current plan of a folder."""
    path = folder / _RECORD
    if not path.is_file():
        raise InputError(f"{folder}: no plan here. Make one with `surgbench plan`.")
    try:
        data = json.loads(decode(path.read_bytes(), path))  # A record, and so no input.
        newer = data["format"] > FORMAT
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a saved plan: {error}") from None
    if newer:
        raise InputError(f"{path}: saved by a newer surgbench. Upgrade to open it.")
    # Formats 2 and 3 only add keys, whose defaults are what the earlier ones meant.
    plan = Plan.parse(data | {"format": FORMAT}, str(path))
    if faults := plan.faults()[0]:
        raise InputError(f"{path}: the saved plan is not valid: {faults[0]}")
    table = folder / _SCHEDULE
    if table.is_file() and _cells(table.read_bytes()) != _cells(_as_csv(plan).encode()):
        notes.warning(
            f"{table} was edited. The edits stay under earlier/, but only {_RECORD} is used."
        )
    return plan


def _cells(table: bytes) -> bytes:
    """Earlier releases wrote a whole minute as 30 or as 30.0."""
    return re.sub(rb"\.0(?=[,\r\n])", b"", table)


def save_plan(plan: Plan, folder: Path) -> None:
    """Write a plan. What the folder held is first copied to `earlier/1`, `earlier/2` and so on."""
    with OutputFolder(folder) as output:
        output.refuse_inputs([_RECORD, _SCHEDULE, PAGE])
        if _is_plan(folder / _RECORD):
            names = (_RECORD, _SCHEDULE, _INSTANCE, PAGE)
            present = [name for name in names if (folder / name).is_file()]
            output.archive(present)
            for name in present:
                output.take_over(name)
        # The table goes first: if a spreadsheet has it locked, the record has not moved on yet.
        output.write(_SCHEDULE, _as_csv(plan))
        output.write(_INSTANCE, instance_text(plan.day), or_beside=True)
        output.write(_RECORD, plan.model_dump_json())


def _is_plan(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError, AttributeError):
        return path.is_file() and {"format", "schedule"} <= json.loads(path.read_bytes()).keys()
    return False


def schedule_rows(plan: Plan) -> list[dict[str, Any]]:
    """The operations, with whichever of `surgeon`, `specialty`, `skips` and so on the day has."""
    day = plan.day
    about = {
        case.name: {
            "surgeon": BETWEEN.join(case.surgeons),
            "specialty": case.specialty,
            "skips": ", ".join(
                s.name for s, t in zip(day.stages, case.durations, strict=True) if not t
            ),
            "session": case.session,
            "equipment": BETWEEN.join(case.equipment),
        }
        for case in day.cases
    }
    used = [key for key in about[day.cases[0].name] if any(own[key] for own in about.values())]
    return [
        op._asdict()
        | {"start_clock": plan.clock(op.start), "end_clock": plan.clock(op.end)}
        | {key: about[op.case][key] for key in used}
        for op in plan.schedule
    ]


def _as_csv(plan: Plan) -> str:
    rows = schedule_rows(plan)
    cells = ([round(x, 7) + 0.0 if isinstance(x, float) else x for x in r.values()] for r in rows)
    return csv_text(list(rows[0]), cells)
