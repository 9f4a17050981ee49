"""A hospital's list of cases, as one day's."""

import contextlib
import datetime
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from surgbench.core import InputError, limits
from surgbench.core.errors import abridge, quoted, suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.cells import Cell, Row
from surgbench.core.files.moments import day_comes_first, parse_moment
from surgbench.core.files.reading import meeting, read_table
from surgbench.core.files.summaries import check_last_row
from surgbench.core.files.table import Table, fold
from surgbench.core.files.text import notes
from surgbench.core.naming import natural
from surgbench.problems.surgery.day import headers, list_rules
from surgbench.problems.surgery.day.clock import START, Clock
from surgbench.problems.surgery.day.durations import (
    default_minutes,
    describe_units,
    duration_columns,
)
from surgbench.problems.surgery.day.instance import Case
from surgbench.problems.surgery.day.list_sessions import Listed
from surgbench.problems.surgery.day.unused_columns import doubts

_SYNONYMS = {
    "case": headers.CASE,
    "procedure": headers.PROCEDURE,
    "date": headers.DATE,
    "status": headers.STATUS,
    "urgency": headers.URGENCY,
    "duration": headers.DURATION,
}


class CaseList(NamedTuple):
    """A list's cases, each with its row and its session, and the start that they count from."""

    cases: list[Case]
    rows: list[int]
    sessions: list[Listed | None]
    clock: Clock


def read_cases(
    path: Path, stages: Sequence[str], options: ReadOptions | None = None, start: str = START
) -> list[Case]:
    """Read a case list: a name, perhaps a procedure, and a duration for each of the `stages`.

    `options` may pick a `date`, and give `defaults` for the stages that the list lacks. Times of
    day become minutes from `start`. A case's session becomes its earliest start, if it is not the
    first of the day.
    """
    cases, _, sessions, clock = read_list(path, stages, options, start)
    openings = [(own and own.opens) or math.inf for own in sessions]
    return [
        case.model_copy(update={"earliest": max(case.earliest, opens - clock.start)})
        if min(openings) < opens < math.inf
        else case
        for case, opens in zip(cases, openings, strict=True)
    ]


def read_list(
    path: Path, stages: Sequence[str], options: ReadOptions | None, start: str | None
) -> CaseList:
    """Without a `start`, the day starts at 08:00 or with an earlier session."""
    options = options or ReadOptions()
    for stage in options.defaults.keys() - set(stages):
        raise InputError(f"--default: unknown stage '{stage}'. {suggest(stage, stages)}")
    synonyms = (
        _SYNONYMS
        | list_rules.SYNONYMS
        | {stage: headers.duration_headers(stage) for stage in stages}
    )
    table, remarks = _booked(_one_date(read_table(path, synonyms, options, _sieve)))
    columns = {name: table.find(name) for name in ("case", "procedure", "date", "status")}
    timed = duration_columns(table, stages, {columns["case"]})
    if not timed:
        default_minutes(table, next(filter(headers.is_surgery, stages), stages[0]), set())
    rules = list_rules.read_rules(
        table, {*columns.values(), *timed.values()}, Clock.starting(start or START), not start
    )
    columns |= rules.columns
    taken = {*columns.values(), *timed.values()}
    # The surgery first: the stage without which a list is no list.
    lacking = sorted((s for s in stages if s not in timed), key=headers.is_surgery, reverse=True)
    fixed = {stage: default_minutes(table, stage, taken) for stage in lacking}
    cases = [
        Case(
            name=name,
            procedure=procedure,
            durations=tuple(
                fixed[s] if s in fixed else _duration(table, row, timed[s], s) for s in stages
            ),
            **keys,
        )
        for row, name, procedure, keys in zip(
            table.rows,
            _names(table, columns["case"]),
            _alike_but_for_case(table.texts(columns["procedure"])),
            rules.keys,
            strict=True,
        )
    ]
    listed = [[case.durations[stages.index(stage)] for case in cases] for stage in timed]
    check_last_row(table, columns["case"], listed, means=False)
    remarks += [describe_units(table, list(timed.values()))] if timed else []
    remarks += ["Cases are named by their rows."] * (columns["case"] is None)
    for stage in (stage for stage in stages if stage in fixed):
        source = (
            "as you stated"
            if stage in options.defaults
            else f"as in bai-15 (--default {stage}=MINUTES)"
        )
        remarks.append(
            f"No {stage} times, so every case takes {fixed[stage]:g} minutes there, {source}."
        )
    for stage in (stage for stage in options.defaults if stage in timed):
        empty = table.texts(timed[stage]).count("")
        remarks.append(f"The default for {stage} fills {empty} empty cells.")
    for stage in timed:
        if skipping := [case.name for case in cases if not case.durations[stages.index(stage)]]:
            remarks.append(f"A duration of 0 skips {stage}: case {abridge(skipping, 10)}.")
    table.explain({**columns, **timed}, *remarks, *rules.remarks)
    for doubt in doubts(table, {*taken, *table.known("urgency")}):
        notes.warning(f"{table.place}: {doubt}")
    return CaseList(cases, [row.number for row in table.rows], rules.sessions, rules.clock)


def _alike_but_for_case(texts: Sequence[str]) -> list[str]:
    """Names with those that differ only in case spelled as the first of them is."""
    first: dict[str, str] = {}
    return [first.setdefault(text.casefold(), text) for text in texts]


def _sieve(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """Rows of the wanted date, and one of each other date, since those settle how dates are
    read.
    """
    wanted, date_at = _wanted_date(table), table.find("date")
    if table.options.date and date_at is None:
        date_at = table.require("date")
    others: set[object] = set()
    kept = 0
    readings: tuple[datetime.date, ...] = ()
    for row in meeting(table, rows):
        if wanted and date_at is not None:
            if row.text(date_at):  # An empty cell goes with the date above it.
                readings = _readings(row.cells[date_at])
            if readings and wanted not in readings:
                if readings not in others:
                    others.add(readings)
                    yield row
                continue
        kept += 1
        # Either way of reading a date may be a day's worth, and a few closing rows are totals.
        if kept > (1 + bool(wanted)) * limits.CASES + 10:
            raise _too_many(table)
        yield row


def _too_many(table: Table) -> InputError:
    advice = " Pick one day with --date." * (
        table.find("date") is not None and not table.options.date
    )
    return InputError(f"{table.place}: more than the limit of {limits.CASES:,} cases.{advice}")


def _wanted_date(table: Table) -> datetime.date | None:
    text = table.options.date or ""
    readings = _readings(text)
    order = table.options.dates if len(readings) > 1 else None
    if len(readings) > 1 and not order:
        raise InputError(
            f"--date {text} could be day-first or month-first. Write it as {readings[0]}."
        )
    return readings[0 if order == "day-first" else -1] if readings else None


@functools.lru_cache(maxsize=4096)
def _readings(cell: Cell) -> tuple[datetime.date, ...]:
    """The dates that a cell may be: day-first, and then month-first."""
    found = []
    for day_first in (True, False):
        with contextlib.suppress(ValueError):
            found.append(parse_moment(cell, day_first)[0])
    return tuple(dict.fromkeys(date for date in found if date))


def _one_date(table: Table) -> Table:
    """The rows of one day. A day may also be named by any label, such as Monday."""
    at, stated, wanted = table.find("date"), table.options.date, _wanted_date(table)
    days = table.texts(at)
    if at is not None and (stated or len(set(days)) > 1):
        dates = {_readings(row.cells[at]) for row in table.rows}
        day_first = (len(dates) > 1 or not wanted) and day_comes_first(table, [at])
        for index, row in enumerate(table.rows):
            if readings := _readings(row.cells[at]):
                only = len(dates) == 1 and wanted in readings
                days[index] = str(wanted if only else readings[0 if day_first else -1])
            elif not days[index] and index:
                days[index] = days[index - 1]  # A merged cell, or a date written once.
    known = sorted(set(days) - {""}, key=natural)
    if not stated and len(known) > 1:
        raise InputError(
            f"{table.place}: the list has {len(known)} dates ({abridge(known)}), and a plan is of "
            f"one day. Pick it with --date {quoted(known[0])}."
        )
    chosen = str(wanted or stated)
    for row in table.rows if wanted and at is not None else ():
        if any(map(str.isdigit, row.text(at))) and not _readings(row.cells[at or 0]):
            raise table.error(
                row,
                at or 0,
                f"'{row.text(at)}' cannot be read as a date, so it may or may not be {chosen}. "
                f"Write it as year-month-day, or pick its rows with --date {quoted(row.text(at))}",
            )
    if stated and chosen not in known:
        raise InputError(
            f"{table.place}: no case is on {chosen}. The list has {abridge(known, 8)}."
        )
    rows = [row for row, day in zip(table.rows, days, strict=True) if not stated or day == chosen]
    if len(rows) > limits.CASES:
        raise _too_many(table)
    return replace(table, rows=rows)


def _booked(table: Table) -> tuple[Table, list[str]]:
    """Without the cancelled cases, and what there is to say of them and of emergencies."""
    kept = [row for row in table.rows if not headers.is_cancelled(table, row)]
    if not kept:
        raise InputError(f"{table.place}: every case is cancelled")
    remarks = []
    if len(kept) < len(table.rows):
        rows = (str(row.number) for row in table.rows if headers.is_cancelled(table, row))
        remarks.append(f"Set aside as cancelled: row {abridge(rows, 20)}.")
    statuses = {row.text(at) for at in table.known("status") for row in kept} - {""}
    if statuses:
        remarks.append(f"Planned, with the status: {abridge(sorted(statuses), 10)}.")
    if urgent := [str(row.number) for row in kept if headers.is_emergency(table, row)]:
        remarks.append(f"Urgent, and planned as already here: row {abridge(urgent, 20)}.")
    return replace(table, rows=kept), remarks


def _names(table: Table, at: int | None) -> list[str]:
    if at is None:
        return [f"row {row.number}" for row in table.rows]
    first_row: dict[str, int] = {}
    for row in table.rows:
        name = row.text(at)
        if not name:
            raise table.error(row, at, "the case has no name")
        if first_row.setdefault(name, row.number) != row.number:
            raise table.error(row, at, f"'{name}' is also the case in row {first_row[name]}")
        if fold(name) == "total":
            raise table.error(row, at, "this looks like a total. Remove the row, or rename it")
    return list(first_row)


def _duration(table: Table, row: Row, column: int, stage: str) -> float:
    if not row.text(column):
        if stage in table.options.defaults:
            return table.options.defaults[stage]
        raise table.error(
            row, column, f"the cell is empty. Fill it, or give --default {stage}=MINUTES"
        )
    minutes = table.minutes(row, column)
    if minutes < 0 or (not minutes and headers.is_surgery(stage)):
        raise table.error(row, column, f"a duration must be over 0, not {row.text(column)}")
    if minutes > limits.MINUTES:
        raise table.error(row, column, f"longer than the limit of {limits.MINUTES:,} minutes")
    return minutes
