"""Numbers and durations as people write them. Each `ValueError` is a cause fit to show."""

import datetime
import math
import re
from collections.abc import Iterable

from surgbench.core.files.cells import Cell, spreadsheet_fault

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_HOURS = r"h|hrs?|hours?|horas?"
_WORDED = re.compile(
    rf"(?:([\d.,]+) ?(?:{_HOURS})\.?)? ?(?:([\d.,]+) ?(?:m|mins?|minutes?|minutos?|')?\.?)?",
    re.IGNORECASE,
)
_UNIT_WORDS = {
    "minutes": r"\b(mins?|minutes?|minutos?|minuten)\b",
    "hours": r"\b(hrs?|hours?|horas|stunden|heures)\b|\W(h|hora)\W*$",
    "seconds": r"\b(secs?|seconds|segundos)\b|[^\w'’]s\W*$",
}
_MINUTES_IN = {"minutes": 1, "hours": 60, "days": 1440}


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """The mark that a table's unambiguous numbers use; None if they are silent or disagree."""
    shown = {mark for text in texts if (mark := _own_mark(text))}
    if not shown and delimiter in (",", "\t", "|"):
        return "?."  # Only a comma would be in doubt.
    return shown.pop() if len(shown) == 1 else None


def parse_number(cell: Cell, decimal: str | None = ".") -> float:
    """A finite number. `decimal` settles 1.234 and 1,234, which cannot settle themselves."""
    if isinstance(cell, float):
        return cell
    if not isinstance(cell, str):
        raise ValueError(f"{cell} is a date or time, not a number")
    if not cell:
        raise ValueError("the cell is empty")
    if fault := spreadsheet_fault(cell):
        raise ValueError(fault)
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", cell.replace("−", "-"))
    mark = _own_mark(text) or "."
    if _AMBIGUOUS.fullmatch(text):
        if decimal is None or (decimal == "?." and "," in text):
            raise ValueError(
                f"'{cell}' could have a decimal mark or a thousands separator. "
                "State the decimal mark with --decimal"
            )
        mark = decimal[-1]
    separator = re.escape("," if mark == "." else ".")
    if re.fullmatch(rf"[+-]?\d{{1,3}}({separator}\d{{3}})+({re.escape(mark)}\d*)?", text):
        text = re.sub(separator, "", text)
    text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"'{cell}' is not a number")
    return float(text)


def unit_of(header: str) -> str | None:
    """The unit of time that a header names, anywhere in it."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header)
    return next((unit for unit, word in _UNIT_WORDS.items() if re.search(word, spaced, re.I)), None)


def parse_minutes(
    cell: Cell, decimal: str | None = ".", header: str = "", unit: str | None = None
) -> float:
    """Minutes from 90, 1:30, 1:30:00, 90 min or 1h 30. The header, or else `unit`, may name
    another.
    """
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60
    if isinstance(cell, str):
        if clock := _CLOCK.fullmatch(cell):
            if re.search(r"(?<!:)\bmm:ss", header, re.IGNORECASE):
                return int(clock[1]) + int(clock[2]) / 60
            return int(clock[1]) * 60 + int(clock[2]) + float(clock[3] or 0) / 60
        worded = _WORDED.fullmatch(cell)
        if worded and re.search(r"[a-zA-Z']", cell):
            hours, minutes = (parse_number(part or "0", decimal) for part in worded.groups())
            return 60 * hours + minutes
    number = parse_number(cell, decimal)
    if re.search(r"h:mm", header, re.IGNORECASE):
        raise ValueError(f"'{cell}' is not written as h:mm, which its header announces")
    unit = unit_of(header) or unit or "minutes"
    return number / 60 if unit == "seconds" else number * _MINUTES_IN[unit]


def _own_mark(text: str) -> str | None:
    """The decimal mark that one number proves by itself."""
    if not re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", text) or _AMBIGUOUS.fullmatch(text):
        return None
    marks = re.findall(r"[.,]", text)
    if not marks:
        return None
    if marks.count(marks[-1]) == 1:
        return str(marks[-1])
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3})+", text)
    return ("." if marks[-1] == "," else ",") if grouped else None
