"""A plan on disk. `plan.json` is the record; the other files are made from it."""

import io
import json
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.files.text import notes, read_text
from surgbench.core.files.writing import archive, write_csv, write_text
from surgbench.problems.surgery.day.instance_files import write_instance
from surgbench.problems.surgery.day.schedule import Operation
from surgbench.problems.surgery.hospital.planning import FORMAT, Plan
from surgbench.problems.surgery.strict.validator import validate

PAGE = "gantt.html"
_RECORD, _SCHEDULE, _INSTANCE = "plan.json", "schedule.csv", "instance.toml"


def load_plan(folder: Path) -> Plan:
    """The current plan of a folder."""
    path = folder / _RECORD
    if not path.is_file():
        raise InputError(f"{folder}: no plan here. Make one with `surgbench plan`.")
    try:
        data = json.loads(read_text(path))
        newer = data["format"] > FORMAT
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a saved plan: {error}") from None
    if newer:
        raise InputError(f"{path}: saved by a newer surgbench. Upgrade to open it.")
    plan = Plan.parse(data, str(path))
    if faults := validate(plan.schedule, plan.day):
        raise InputError(f"{path}: the saved plan is not valid: {faults[0]}")
    table = folder / _SCHEDULE
    if table.is_file() and table.read_bytes() != _as_csv(plan).encode():
        notes.warning(
            f"{table} was edited. The edits stay under earlier/, but only {_RECORD} is used."
        )
    return plan


def save_plan(plan: Plan, folder: Path) -> None:
    """Write a plan. What the folder held is first copied to `earlier/1`, `earlier/2` and so on."""
    present = [
        folder / name for name in (_RECORD, _SCHEDULE, _INSTANCE, PAGE) if (folder / name).exists()
    ]
    if present:
        archive(present, folder)
    # The table goes first: if a spreadsheet has it locked, the record has not moved on yet.
    write_text(folder / _SCHEDULE, _as_csv(plan))
    write_instance(plan.day, folder / _INSTANCE)
    write_text(folder / _RECORD, plan.model_dump_json())


def _as_csv(plan: Plan) -> str:
    text = io.StringIO()
    rows = (
        [
            *(round(x, 7) + 0.0 if isinstance(x, float) else x for x in op),
            plan.clock(op.start),
            plan.clock(op.end),
        ]
        for op in plan.schedule
    )
    write_csv(text, [*Operation._fields, "start_clock", "end_clock"], rows)
    return text.getvalue()
