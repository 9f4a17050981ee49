"""A theatre log's rows as cases with dates and durations."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.files import ReadOptions
from surgbench.core.files.moments import day_comes_first, parse_moment
from surgbench.core.files.table import Row, Table, read_table
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.day.headers import words

_DAY = datetime.timedelta(days=1)
_ENDS = {
    "in": words("{} in, in {}, entrada {}, ingreso {}, {} start, {} start time, inicio {}"),
    "out": words("{} out, out {}, salida {}, egreso {}, {} end, {} end time, fin {}, termino {}"),
}
_SYNONYMS = {
    "case": headers.CASE,
    "procedure": headers.PROCEDURE,
    "date": words("surgery date, case date, day, fecha, fecha cirugia, dia"),
    "room": [*headers.ROOM, *words("OR, operating room, theatre, theater, quirofano, pabellon")],
} | {
    f"{stage}_{end}": [form.format(word) for form in forms for word in headers.stage_words(stage)]
    for stage in STAGES
    for end, forms in _ENDS.items()
}
# The time in the room comes before the narrower time of the procedure itself.
_SYNONYMS["OR_in"] = [
    *words("wheels in, in room, room in, patient in, time in"),
    *_SYNONYMS["OR_in"],
]
_SYNONYMS["OR_in"] += words("entrada, hora entrada, start time, start, hora inicio, inicio")
_SYNONYMS["OR_out"] = [
    *words("wheels out, out room, room out, patient out, time out"),
    *_SYNONYMS["OR_out"],
]
_SYNONYMS["OR_out"] += words("salida, hora salida, end time, end, hora fin, hora termino, fin")


@dataclass(frozen=True)
class LoggedCase:
    """One usable row. `spans` has the times in and out of each stage that the log records."""

    row: int
    name: str
    procedure: str
    room: str
    date: datetime.date
    spans: dict[str, tuple[datetime.datetime, datetime.datetime]]

    def minutes(self, stage: str) -> float:
        entered, left = self.spans[stage]
        return round((left - entered).total_seconds() / 60, 4)


@dataclass(frozen=True)
class Log:
    """Every row of a log is in `cases` or, with its number and the reason, in `rejected`."""

    stages: list[str]
    cases: list[LoggedCase]
    rejected: list[tuple[int, str]]


def read_log(path: Path, options: ReadOptions | None = None) -> Log:
    """Read a log with times in and out of the OR, and perhaps of preparation and recovery."""
    table = read_table(path, _SYNONYMS, options)
    logged = [
        s for s in STAGES if s == "OR" or any(table.find(f"{s}_{end}") is not None for end in _ENDS)
    ]
    stamps = {
        f"{stage}_{end}": table.require(f"{stage}_{end}") for stage in logged for end in _ENDS
    }
    others = {
        name: at
        for name in ("case", "procedure", "room", "date")
        if (at := table.find(name)) is not None
    }
    used = ", ".join(f"{name} = '{table.headers[at]}'" for name, at in (others | stamps).items())
    notes.warning(f"{table.place}: read {used}. Change any with --column NAME=HEADER.")
    dated = [*stamps.values(), *([others["date"]] if "date" in others else [])]
    day_first = day_comes_first(table, dated)
    cases: dict[tuple[datetime.date, str], LoggedCase] = {}
    spelling: dict[str, str] = {}
    rejected = []
    for row in table.rows:
        try:
            date, times = _read_times(
                table, row, list(stamps.values()), others.get("date"), day_first
            )
            for name in ("case", "room"):
                if name in others and not row.text(others[name]):
                    raise table.error(row, others[name], "the cell is empty")
            name = row.text(others.get("case")) or f"row {row.number}"
            if twin := cases.get((date, name)):
                raise table.error(
                    row, others["case"], f"'{name}' is also the case in row {twin.row}"
                )
        except InputError as error:
            rejected.append(
                (row.number, str(error).removeprefix(f"{table.place}, row {row.number}, "))
            )
            continue
        procedure = row.text(others.get("procedure"))
        procedure = spelling.setdefault(procedure.casefold(), procedure)
        spans = dict(zip(logged, zip(times[::2], times[1::2], strict=True), strict=True))
        room = row.text(others.get("room")).casefold()
        cases[date, name] = LoggedCase(row.number, name, procedure, room, date, spans)
    if not cases:
        raise InputError(
            f"{table.place}: no row can be used. Row {rejected[0][0]}, {rejected[0][1]}"
        )
    return Log(logged, list(cases.values()), rejected)


def _read_times(
    table: Table, row: Row, columns: list[int], date_at: int | None, day_first: bool
) -> tuple[datetime.date, list[datetime.datetime]]:
    """The case's day, and its times in and out, stage by stage."""
    moments = {}
    for at in columns if date_at is None else [date_at, *columns]:
        try:
            moments[at] = parse_moment(row.cells[at], day_first)
        except ValueError as cause:
            raise table.error(row, at, cause) from None
    day = next((date for date, _ in moments.values() if date), None)
    if day is None:
        raise table.error(
            row, columns[0], "a time without a date. Name the dates with --column date=HEADER"
        )
    times: list[datetime.datetime] = []
    for at in columns:
        date, time = moments[at]
        if time is None:
            raise table.error(row, at, "a date without a time")
        stamp = (
            datetime.datetime.combine(date or (times[-1].date() if times else day), datetime.time())
            + time
        )
        # Going back by over twelve hours is midnight; by less, it is a slip.
        if date is None and times and times[-1] - stamp > _DAY / 2:
            stamp += _DAY
        if len(times) % 2 and not datetime.timedelta() < stamp - times[-1] <= _DAY:
            fault = "is not after" if stamp <= times[-1] else "is over a day after"
            raise table.error(
                row, at, f"{stamp:%Y-%m-%d %H:%M} {fault} the time in, {times[-1]:%Y-%m-%d %H:%M}"
            )
        times.append(stamp)
    return day, times
