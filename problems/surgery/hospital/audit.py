"""Auditing a schedule file from any tool."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files import ReadOptions
from surgbench.core.files.moments import day_comes_first, parse_moment
from surgbench.core.files.table import Row, Table, fold, read_table
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.headers import words
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import TIMES, Operation
from surgbench.problems.surgery.hospital.clock import DAY, Clock
from surgbench.problems.surgery.strict.validator import Violation, validate

_SYNONYMS = {
    "case": headers.CASE,
    "stage": words("step, phase, operation, etapa, fase"),
    "room": [*headers.ROOM, "quirofano", "pabellon"],
    "staff": words("staff member, team, personnel, personal, equipo"),
    "arrival": words("arrival time, llegada"),
    "setup_start": words("setup begins, inicio preparacion"),
    "start": words("start time, begin, inicio, hora inicio"),
    "end": words("end time, finish, fin, termino, hora fin"),
    "leave": words("leave time, departure, salida"),
    "release": words("release time, cleanup end, liberacion"),
    "date": ["fecha"],
    "instance": [],
    "replication": [],
    "algorithm": [],
}
_MINUTE = datetime.timedelta(minutes=1)


@dataclass(frozen=True)
class Audit:
    """The violations of one schedule. `label` tells apart the runs of an exported table."""

    label: str
    operations: int
    violations: list[Violation]


def audit_file(
    path: Path,
    instance: SurgeryInstance | None = None,
    options: ReadOptions | None = None,
    *,
    start: str | None = None,
    tolerance: float = 0.02,
) -> list[Audit]:
    """Check a table with `case`, `stage`, `room`, `start`, `end` and any other `Operation` field.

    Times are minutes, times of day or timestamps. `start` is the time of day of minute 0.
    """
    if not 0 <= tolerance < DAY:
        raise InputError(f"--tolerance must be some minutes from 0 up, not {tolerance}")
    table = read_table(path, _SYNONYMS, options)
    columns = {name: table.find(name) for name in _SYNONYMS}
    columns |= {name: table.require(name) for name in ("case", "stage", "room", "start", "end")}
    if absent := [name for name in ("staff", *TIMES) if columns[name] is None]:
        source = "the instance and the other times" if instance else "the other times"
        notes.warning(
            f"{table.place}: no column {', '.join(absent)}. Missing times follow from {source}."
        )
    if not instance:
        notes.warning(
            "Without --instance, lengths, the holding limit and room counts go unchecked."
        )
    _note_shared_names(table, columns)
    times, show = _read_times(table, columns, Clock.starting(start) if start else None, instance)
    runs: dict[str, list[tuple[Row, dict[str, float]]]] = defaultdict(list)
    for row, found in zip(table.rows, times, strict=True):
        parts = (row.text(columns[name]) for name in ("instance", "replication", "algorithm"))
        runs[" ".join(filter(None, parts))].append((row, found))
    audits = []
    for label, rows in runs.items():
        schedule = list(_operations(table, columns, rows, instance))
        audits.append(
            Audit(label, len(schedule), validate(schedule, instance, tolerance=tolerance, **show))
        )
    return audits


def _note_shared_names(table: Table, columns: dict[str, int | None]) -> None:
    for kind in ("room", "staff"):
        pairs = {(row.text(columns[kind]), fold(row.text(columns["stage"]))) for row in table.rows}
        stages = Counter(name for name, _ in pairs if name)
        if shared := sorted(name for name, count in stages.items() if count > 1):
            notes.warning(
                f"{table.place}: {kind} {abridge(shared)} appears at several stages. Each stage "
                "has its own rooms and staff, so clashes are checked within a stage only."
            )


def _read_times(
    table: Table,
    columns: dict[str, int | None],
    clock: Clock | None,
    instance: SurgeryInstance | None,
) -> tuple[list[dict[str, float]], dict[str, Callable[[float], str]]]:
    """Each row's times in minutes, and how to show them again."""
    timed = {name: at for name in ("arrival", *TIMES) if (at := columns[name]) is not None}
    cells = [
        {
            name: at
            for name, at in timed.items()
            if name != "arrival" or row.text(at).lower() not in ("", "na", "nan", "-")
        }
        for row in table.rows
    ]
    first = table.rows[0].cells[timed["start"]]
    if isinstance(first, float) or (isinstance(first, str) and ":" not in first):
        plain = [
            {name: table.number(row, at) for name, at in some.items()}
            for row, some in zip(table.rows, cells, strict=True)
        ]
        return plain, {"show": clock} if clock else {}
    date_at = columns["date"]
    day_first = day_comes_first(table, [*timed.values(), *([] if date_at is None else [date_at])])

    def minutes(row: Row, at: int) -> float:
        try:
            date, time = parse_moment(row.cells[at], day_first)
            if date is None and date_at is not None:
                date, _ = parse_moment(row.cells[date_at], day_first)
        except ValueError as cause:
            raise table.error(row, at, cause) from None
        return DAY * (date.toordinal() if date else 0) + (time / _MINUTE if time else 0)

    times = [
        {name: minutes(row, at) for name, at in some.items()}
        for row, some in zip(table.rows, cells, strict=True)
    ]
    for row, found in zip(table.rows, times, strict=True):
        if max(found.values()) - min(found.values()) > DAY / 2 and max(found.values()) < 2 * DAY:
            raise table.error(
                row, timed["end"], "these times seem to cross midnight. Write them with dates"
            )
    if not clock and instance and any(case.arrival is not None for case in instance.cases):
        raise InputError(
            f"{table.place}: give --start, to set the instance's arrivals on the clock"
        )
    origin = min(min(found.values()) for found in times) // DAY * DAY + (
        clock.start if clock else 0
    )
    return [{name: time - origin for name, time in found.items()} for found in times], {
        "show": clock or Clock(0)
    }


def _operations(
    table: Table,
    columns: dict[str, int | None],
    rows: list[tuple[Row, dict[str, float]]],
    instance: SurgeryInstance | None,
) -> Iterator[Operation]:
    stages = (
        {fold(word): s for s in instance.stages for word in headers.stage_words(s.name)}
        if instance
        else {}
    )
    stages |= {fold(stage.name): stage for stage in instance.stages} if instance else {}
    cases = {case.name: case for case in instance.cases} if instance else {}
    starts = defaultdict(list)
    for row, times in rows:
        starts[row.text(columns["case"])].append(times["start"])
    spellings: dict[tuple[str, str], str] = {}
    for row, times in rows:
        names = {}
        for key in ("case", "stage", "room", "staff"):
            text, at = row.text(columns[key]), columns[key]
            if not text and at is not None and key != "staff":
                raise table.error(row, at, "the cell is empty")
            # "OR 1" and "or 1" are one room.
            names[key] = (
                text if key == "case" else spellings.setdefault((key, text.casefold()), text)
            )
        case, stage = cases.get(names["case"]), stages.get(fold(names["stage"]))
        setup, cleanup = (
            instance.turnover(case, stage) if instance and case and stage else (0.0, 0.0)
        )
        later = [start for start in starts[names["case"]] if start > times["start"]]
        leave = times.get("leave", min(later, default=times["end"]))
        yield Operation(
            names["case"],
            times.get("arrival"),
            stage.name if stage else names["stage"],
            names["room"],
            names["staff"],
            times.get("setup_start", times["start"] - setup),
            times["start"],
            times["end"],
            leave,
            times.get("release", leave + cleanup),
        )
