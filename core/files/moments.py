"""Dates and times of day as logs write them. Each `ValueError` is a cause fit to show."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Iterator

from surgbench.core.errors import InputError
from surgbench.core.files.cells import Cell, spreadsheet_fault
from surgbench.core.files.table import Table, fold

#: A date and a time of day; a cell may lack either.
Moment = tuple[datetime.date | None, datetime.timedelta | None]

_NUMERIC = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?![\d:])")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})|(\d{4})(\d\d)(\d\d)(?!\d)")
_WEEKDAY = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?,? (the )?"
    r"|(lunes|martes|mi[eé]rcoles|jueves|viernes|s[aá]bado|domingo),? ",
    re.IGNORECASE,
)
_DAY_OF_MONTH = r"(\d{1,2})(?:st|nd|rd|th|\.)?"
_DAY_NAMED = re.compile(
    _DAY_OF_MONTH + r"(?: de | of |[ /-]?)([^\W\d]{3,})\.?,?(?: de |[ /-]?)(\d{4}|\d{2})",
    re.IGNORECASE,
)
_MONTH_NAMED = re.compile(r"([^\W\d]{3,})\.? " + _DAY_OF_MONTH + r",? (\d{4})", re.IGNORECASE)
_TIME = re.compile(
    r"(\d{1,2}?)(?:[:h.]?(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)?"
    r"(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?",
    re.IGNORECASE,
)
# In English, Spanish, French, German, Italian and Portuguese.
_MONTHS = (
    "january enero janvier januar gennaio janeiro",
    "february febrero fevrier februar febbraio fevereiro",
    "march marzo mars marz marco",
    "april abril avril aprile",
    "may mayo mai maggio maio",
    "june junio juin juni giugno junho",
    "july julio juillet juli luglio julho",
    "august agosto aout",
    "september septiembre setiembre septembre settembre setembro",
    "october octubre octobre oktober ottobre outubro",
    "november noviembre novembre novembro",
    "december diciembre decembre dezember dicembre dezembro",
)
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)


def is_serial(number: float) -> bool:
    """Whether a number is a spreadsheet's count of days, from about 1955 to 2119."""
    return 20_000 < number < 80_000


def day_comes_first(table: Table, columns: Iterable[int]) -> bool:
    """Settle 03/04/2022 from every date in the columns, or ask."""
    proofs: dict[bool, str] = {}
    doubt = None
    for column in columns:
        for row in table.rows:
            if date := _NUMERIC.match(row.text(column)):
                if table.options.dates:
                    return table.options.dates == "day-first"
                first, second = int(date[1]), int(date[2])
                if (first > 12) != (second > 12) and max(first, second) <= 31:
                    proofs.setdefault(first > 12, f"row {row.number} has {date[0]}")
                elif first != second and doubt is None:
                    doubt = (row, column, f"'{date[0]}' could be day-first or month-first")
    advice = "Give --dates day-first or --dates month-first."
    if len(proofs) == 2:
        raise InputError(
            f"{table.place}: dates disagree: {' but '.join(proofs.values())}. {advice}"
        )
    if doubt and not proofs:
        raise table.error(*doubt[:2], f"{doubt[2]}, and no other date settles it. {advice}")
    return True in proofs


def parse_moment(cell: Cell, day_first: bool = False) -> Moment:
    """A date, a time of day or both. Times are taken as the wall clock shows them.

    A number is a spreadsheet's serial date, its fraction of a day, or a time such as 0800.
    """
    if fault := spreadsheet_fault(cell):
        raise ValueError(fault)
    if isinstance(cell, str) and re.fullmatch(r"\d{5}([.,]\d+)?|0[.,]\d{3,}|0[.,]\d", cell):
        cell = float(cell.replace(",", "."))
    if isinstance(cell, float):
        if 0 <= cell < 1 or is_serial(cell):
            since = datetime.timedelta(seconds=round(cell * 86_400))
            cell = since if cell < 1 else _SPREADSHEET_EPOCH + since
        else:
            cell = f"{cell:04.0f}" if cell.is_integer() else f"{cell:.2f}"
    if isinstance(cell, datetime.datetime):
        return cell.date(), cell - datetime.datetime.combine(cell.date(), datetime.time())
    if isinstance(cell, datetime.timedelta):
        return None, cell
    if cell == "":
        raise ValueError("the cell is empty")
    try:
        date, rest = _split_date(str(cell), day_first)
        return date, _parse_time(rest) if rest else None
    except ValueError:
        raise ValueError(f"'{cell}' is not a date or time") from None


def moments_in(table: Table, column: int, *, numbers: bool = False) -> Iterator[Moment]:
    """The cells of a column that can be read as dates or times. A bare number is often a code."""
    for row in table.rows:
        if numbers or not re.fullmatch(r"\d*[.,]?\d*", row.text(column)):
            for day_first in (True, False):
                with contextlib.suppress(ValueError):
                    yield parse_moment(row.cells[column], day_first)
                    break


def _split_date(text: str, day_first: bool) -> tuple[datetime.date | None, str]:
    if weekday := _WEEKDAY.match(text):
        date, rest = _split_date(text[weekday.end() :], day_first)
        return (date, rest) if date else (None, text)
    if found := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _NUMERIC.match(text):
        month, day, year = map(int, found.groups())
        month, day = (day, month) if day_first else (month, day)
    elif found := _DAY_NAMED.match(text):
        day, month, year = int(found[1]), _month(found[2]), int(found[3])
    elif found := _MONTH_NAMED.match(text):
        month, day, year = _month(found[1]), int(found[2]), int(found[3])
    else:
        return None, text
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    return datetime.date(year, month, day), text[found.end() :].lstrip(" T,")


def _month(word: str) -> int:
    """The whole word must fit: the Finnish "marraskuuta" is November, and not March."""
    fitting = [at for at, names in enumerate(_MONTHS, 1) if f" {fold(word)}" in f" {names}"]
    if len(fitting) != 1:
        raise ValueError(word)
    return fitting[0]


def _parse_time(text: str) -> datetime.timedelta:
    found = _TIME.fullmatch(text.zfill(4) if text.isdecimal() and len(text) == 3 else text)
    if not found or not (found[2] or found[4]):
        raise ValueError(text)
    hours, minutes = int(found[1]), int(found[2] or 0)
    seconds = float((found[3] or "0").replace(",", "."))
    if hours > (12 if found[4] else 24) or minutes > 59 or seconds >= 60:
        raise ValueError(text)
    if found[4]:
        hours = hours % 12 + (12 if found[4] in "pP" else 0)
    return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
