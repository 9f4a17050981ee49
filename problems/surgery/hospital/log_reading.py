"""A theatre log's rows as cases with dates and durations."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files import ReadOptions
from surgbench.core.files.cells import Row
from surgbench.core.files.moments import day_comes_first, moments_in, parse_moment
from surgbench.core.files.reading import read_table
from surgbench.core.files.table import Table, same_name, words
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.durations import describe_units
from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.day.names import BETWEEN, spelled_alike, teams
from surgbench.problems.surgery.hospital.sites import with_sites

Span = tuple[datetime.datetime, datetime.datetime]

_DAY = datetime.timedelta(days=1)
#: The date of a log that has none, and so is of one day.
UNDATED = datetime.date(1900, 1, 1)
_ENDS = {
    "in": words(
        "{} in, in {}, entrada {}, ingreso {}, arrive at {}, {} start, {} start time, inicio {}"
    ),
    "out": words(
        "{} out, out {}, salida {}, egreso {}, depart from {}, {} "
        "end, {} end time, fin {}, termino {}"
    ),
}
SYNONYMS = {
    "case": headers.CASE,
    "procedure": headers.PROCEDURE,
    "date": headers.DATE,
    "room": headers.THEATRE,
    "site": [],
    "surgeon": headers.SURGEON,
    "specialty": headers.SPECIALTY,
    "status": headers.STATUS,
    "urgency": headers.URGENCY,
    # What was booked or estimated is not what happened.
    "duration": words(
        """actual duration, case duration, surgery duration, operation duration, OR duration,
        procedure duration, case length, length, minutes, duracion"""
    ),
} | {
    f"{stage}_{end}": [form.format(word) for form in forms for word in headers.stage_words(stage)]
    for stage in STAGES
    for end, forms in _ENDS.items()
}
# The time in the room comes before the narrower time of the procedure itself.
SYNONYMS["OR_in"] = [
    *words("wheels in, in room, room in, patient in, time in"),
    *SYNONYMS["OR_in"],
    *words("entrada, hora entrada, start time, start, hora inicio, inicio"),
]
SYNONYMS["OR_out"] = [
    *words("wheels out, out room, room out, patient out, time out"),
    *SYNONYMS["OR_out"],
    *words("salida, hora salida, end time, end, hora fin, hora termino, fin"),
]


@dataclass(frozen=True)
class LoggedCase:
    """One usable row. `spans` has the times in and out of each stage that the log records."""

    row: int
    name: str
    procedure: str
    room: str
    date: datetime.date
    spans: dict[str, Span]
    emergency: bool = False
    surgeon: str = ""
    specialty: str = ""

    @property
    def day(self) -> str:
        return "day" if self.date == UNDATED else self.date.isoformat()

    @property
    def surgeons(self) -> list[str]:
        return self.surgeon.split(BETWEEN)

    def minutes(self, stage: str) -> float:
        entered, left = self.spans[stage]
        return round((left - entered).total_seconds() / 60, 4)


@dataclass(frozen=True)
class Log:
    """Every row of a log is in `cases` or, with its number and the reason, in one of the lists."""

    stages: list[str]
    cases: list[LoggedCase]
    rejected: list[tuple[int, str]]
    set_aside: list[tuple[int, str]]

    def lists(self, resource: str = "room") -> Iterator[list[LoggedCase]]:
        """The cases of each room, in turn."""
        held = defaultdict(list)
        for case in sorted(self.cases, key=lambda case: case.spans["OR"]):
            for name in case.surgeons if resource == "surgeon" else [getattr(case, resource)]:
                held[name].append(case)
        return (cases for name, cases in held.items() if name)

    def overlaps(self, resource: str = "room") -> Iterator[tuple[LoggedCase, LoggedCase]]:
        """Every case that enters a room before an earlier one has left, with that one."""
        for cases in self.lists(resource):
            inside: list[LoggedCase] = []
            for case in cases:
                inside = [other for other in inside if other.spans["OR"][1] > case.spans["OR"][0]]
                yield from ((other, case) for other in inside)
                inside.append(case)

    def out_of_order(self) -> list[tuple[LoggedCase, str, str]]:
        """The cases that enter a stage before they leave the one before."""
        return [
            (case, earlier, later)
            for case in self.cases
            for earlier, later in pairwise(self.stages)
            if case.spans[earlier][1] > case.spans[later][0]
        ]


def read_log(path: Path, options: ReadOptions | None = None) -> Log:
    """Read a log with times in and out of the OR, and perhaps of preparation and recovery."""
    return log_of(read_table(path, SYNONYMS, options))


def log_of(table: Table) -> Log:
    return _log_of(with_sites(table, lambda own: len(list(_log_of(own).overlaps()))))


def _log_of(table: Table) -> Log:
    others = {
        name: table.find(name)
        for name in ("case", "procedure", "room", "site", "date", "surgeon", "specialty")
    }
    surgeons = [BETWEEN.join(team) for team in teams(table.texts(others["surgeon"]))]
    people = surgeons, spelled_alike(table.texts(others["specialty"]))
    stamps, remarks = {"OR": _theatre_columns(table)}, []
    if stamps["OR"][1] in table.known("duration"):
        remarks += ["The time out is the time in and the duration."]
        remarks += [describe_units(table, stamps["OR"][1:])]
    undated = others["date"] is None and _is_of_one_day(table, stamps["OR"][0])
    if undated:
        remarks.append("It has no dates, so all its rows are taken as one day.")
    for stage in (stage for stage in STAGES if stage != "OR"):
        ends = [table.find(f"{stage}_{end}") for end in _ENDS]
        if None not in ends or any(table.stated(f"{stage}_{end}") for end in _ENDS):
            stamps[stage] = [table.require(f"{stage}_{end}") for end in _ENDS]
    dated = [at for at in chain(*stamps.values(), [others["date"]]) if at is not None]
    day_first = day_comes_first(table, dated)
    for stage in [stage for stage in stamps if stage != "OR"]:
        if _runs_alongside(table, stamps[stage], stamps["OR"], others["date"], day_first):
            first, last = (table.label(at) for at in stamps.pop(stage))
            remarks.append(
                f"'{first}' to '{last}' overlaps the time in the OR, so it is no stage of its own "
                f"and is not taken as {stage}."
            )
    stamps = {stage: stamps[stage] for stage in STAGES if stage in stamps}
    used = {
        f"{stage}_{end}": at
        for stage in stamps
        for end, at in zip(_ENDS, stamps[stage], strict=True)
    }
    marks = {name: next(iter(table.known(name)), None) for name in ("status", "urgency")}
    table.explain(others | marks | used, *remarks, "Change any with --column NAME=HEADER.")
    log = Log(list(stamps), [], [], [])
    rows_of: dict[tuple[datetime.date, str], int] = {}
    spelling: dict[tuple[str, str], str] = {}
    for row, *who in zip(table.rows, *people, strict=True):
        if headers.is_cancelled(table, row):
            log.set_aside.append((row.number, "cancelled"))
            continue
        try:
            date, times = _read_times(table, row, list(used.values()), others["date"], day_first)
            if date == UNDATED and not undated:
                cause = "a time without a date. Name the dates with --column date=HEADER"
                raise table.error(row, stamps["OR"][0], cause)
            for at in (others["case"], others["room"]):
                if at is not None and not row.text(at):
                    raise table.error(row, at, "the cell is empty")
            name = row.text(others["case"]) or f"row {row.number}"
            if (twin := rows_of.setdefault((date, name), row.number)) != row.number:
                raise table.error(
                    row, others["case"] or 0, f"'{name}' is also the case in row {twin}"
                )
        except InputError as error:
            reason = str(error).removeprefix(f"{table.place}, row {row.number}, ")
            log.rejected.append((row.number, reason))
            continue
        procedure, room = (
            spelling.setdefault((key, same_name(row.text(others[key]))), row.text(others[key]))
            for key in ("procedure", "room")
        )
        spans = dict(zip(stamps, zip(times[::2], times[1::2], strict=True), strict=True))
        urgent = headers.is_emergency(table, row)
        # Without procedures, a specialty is the finest group that durations can be told by.
        log.cases.append(
            LoggedCase(row.number, name, procedure or who[1], room, date, spans, urgent, *who)
        )
    hours = [(case.row, case.spans["OR"][0].hour) for case in log.cases] if undated else []
    if night := [str(row) for row, hour in hours if hour < 6]:
        notes.warning(
            f"{table.place}: row {abridge(night)} begins in the night, and is taken to be before "
            "the other rows. If it is after them, add a column of dates."
        )
    if not log.cases:
        number, reason = (log.rejected or log.set_aside)[0]
        raise InputError(f"{table.place}: no row can be used. Row {number}, {reason}")
    return log


def _theatre_columns(table: Table) -> list[int]:
    """The time in, and the time out or the duration. Two lone timestamps need no headers."""
    if all(table.known(f"OR_{end}") for end in _ENDS):
        return [table.require(f"OR_{end}") for end in _ENDS]
    if table.known("OR_in") and (lasting := table.find("duration")) is not None:
        return [table.require("OR_in"), lasting]
    times = {at: [_stamp(row, at) for row in table.rows[:200]] for at in range(len(table.headers))}
    timed = [at for at, some in times.items() if 2 * sum(map(bool, some)) > len(some)]
    if len(timed) == 2:
        pairs = [pair for pair in zip(*(times[at] for at in timed), strict=True) if all(pair)]
        found = timed if 2 * sum(str(a) < str(b) for a, b in pairs) > len(pairs) else timed[::-1]
        if all(
            table.known(f"OR_{end}")[:1] in ([], [at]) for end, at in zip(_ENDS, found, strict=True)
        ):
            return found
    return [table.require(f"OR_{end}") for end in _ENDS]


def _is_of_one_day(table: Table, time_in: int) -> bool:
    """For a log without a column that is known to have dates. One that may have is asked about."""
    if any(date for date, _ in moments_in(table, time_in, numbers=True)):
        return False
    for at in range(len(table.headers)):
        if len({date for date, _ in moments_in(table, at) if date}) > 1:
            raise InputError(
                f"{table.place}: '{table.label(at)}' looks like dates. If they are the days of "
                f"surgery, give {table.flag('date', at)}. If not, remove that column."
            )
    return True


def _stamp(row: Row, at: int) -> str | None:
    """A cell that is plainly a time, in a form that sorts."""
    try:
        date, time = parse_moment(row.cells[at]) if ":" in row.text(at) else (None, None)
    except ValueError:
        return None
    return f"{date} {time.total_seconds():09.0f}" if time else None


def _runs_alongside(
    table: Table, own: list[int], theatre: list[int], date_at: int | None, day_first: bool
) -> bool:
    """Whether, in most rows, most of a stage lies within the time in the OR, or the other way."""
    verdicts = []
    for row in table.rows:
        try:
            (a, b), (c, d) = (
                _read_times(table, row, some, date_at, day_first)[1] for some in (own, theatre)
            )
        except InputError:
            continue
        verdicts.append(min(b, d) - max(a, c) > min(b - a, d - c) / 2)
    return 2 * sum(verdicts) > len(verdicts)


def _read_times(
    table: Table, row: Row, columns: list[int], date_at: int | None, day_first: bool
) -> tuple[datetime.date, list[datetime.datetime]]:
    """The case's day, and its times in and out, stage by stage."""
    moments, lasting = {}, table.known("duration")
    for at in columns if date_at is None else [date_at, *columns]:
        if at in lasting:
            continue
        try:
            moments[at] = parse_moment(row.cells[at], day_first)
        except ValueError as cause:
            raise table.error(row, at, cause) from None
    day = next((date for date, _ in moments.values() if date), UNDATED)
    times: list[datetime.datetime] = []
    for at in columns:
        if at in lasting:
            if not 0 < (minutes := table.minutes(row, at)) <= 24 * 60:
                raise table.error(row, at, f"{minutes:g} minutes is no duration of a surgery")
            times.append(times[-1] + datetime.timedelta(minutes=minutes))
            continue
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
            form = "%H:%M" if day == UNDATED else "%Y-%m-%d %H:%M"
            raise table.error(row, at, f"{stamp:{form}} {fault} the time in, {times[-1]:{form}}")
        times.append(stamp)
    return day, times
