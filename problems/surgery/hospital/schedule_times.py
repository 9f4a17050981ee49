"""The times of a schedule table: minutes, times of day or timestamps, on one day or on several."""

import datetime
import re
from typing import NamedTuple

from surgbench.core import InputError
from surgbench.core.files.cells import Row
from surgbench.core.files.moments import Moment, day_comes_first, is_serial, parse_moment
from surgbench.core.files.table import Table
from surgbench.core.files.values import parse_number
from surgbench.problems.surgery.day.clock import DAY

_MINUTE = datetime.timedelta(minutes=1)


class Timed(NamedTuple):
    """A row with its day, and its times in minutes: from that day's midnight, or from minute 0."""

    row: Row
    day: datetime.date | str
    times: dict[str, float]


def on_the_clock(table: Table, columns: list[int]) -> bool:
    """Whether times are of the day, and not minutes into it. Numbers such as 930 are asked
    about.
    """
    if table.options.times:
        return table.options.times == "clock"
    texts = [text for at in columns for text in table.texts(at) if text]
    try:
        numbers = [parse_number(text, table.decimal or ".") for text in texts]
    except ValueError:
        return any(re.search(r"\d[:h]\d|\d ?[ap]\.?m", text, re.IGNORECASE) for text in texts)
    if all(map(is_serial, numbers)) or all(0 <= number < 1 for number in numbers):
        return True
    if all(re.fullmatch(r"([01]?\d|2[0-4])[0-5]\d", text) for text in texts):
        if any(text.startswith("0") for text in texts):
            return True
        doubtful = min(numbers) >= 600
    else:
        doubtful = (
            all(re.fullmatch(r"([01]?\d|2[0-3])([.,][0-5]\d?)?", t) for t in texts)
            and min(numbers) >= 6
            and any(n % 1 for n in numbers)
        )
    if doubtful:
        raise InputError(
            f"{table.place}: a time such as {texts[0]} could be minutes into the day or a time of "
            "day. Give --times minutes or --times clock."
        )
    return False


def read_times(table: Table, timed: dict[str, int], clock: bool) -> list[Timed]:
    date_at, case_at = table.find("date"), table.require("case")
    day_first = day_comes_first(table, [*timed.values(), *([] if date_at is None else [date_at])])

    def moment(row: Row, at: int) -> Moment:
        try:
            return parse_moment(row.cells[at], day_first)
        except ValueError as cause:
            raise table.error(row, at, cause) from None

    def day_of(row: Row) -> datetime.date | str:
        """A day may also be a label, such as Monday or 3."""
        text = row.text(date_at)
        dated = date_at is not None and re.search(r"\d.*\d.*\d", text)
        return (dated and date_at is not None and moment(row, date_at)[0]) or text

    found = []
    for row in table.rows:
        cells = {
            name: at
            for name, at in timed.items()
            if name != "arrival" or row.text(at).lower() not in ("", "na", "nan", "-")
        }
        day = day_of(row)
        if not clock:
            found.append(
                Timed(row, day, {name: table.number(row, at) for name, at in cells.items()})
            )
            continue
        moments = {name: moment(row, at) for name, at in cells.items()}
        day = day or moments["start"][0] or ""
        times = {
            name: (time / _MINUTE if time else 0)
            + (DAY * (date - day).days if date and isinstance(day, datetime.date) else 0)
            for name, (date, time) in moments.items()
        }
        if not moments["end"][0] and max(times.values()) - min(times.values()) > DAY / 2:
            raise table.error(
                row, timed["end"], "these times seem to cross midnight. Write them with dates"
            )
        found.append(Timed(row, day, times))
    return _by_first_stage(found, case_at) if clock else found


def _by_first_stage(rows: list[Timed], case_at: int) -> list[Timed]:
    """A case that runs past midnight stays with the day on which it began."""
    last: dict[str, tuple[datetime.date, float]] = {}
    moved = {}
    for row, day, times in sorted(rows, key=lambda timed: (str(timed.day), timed.times["start"])):
        if isinstance(day, datetime.date):
            began, ended = last.get(row.text(case_at), (day, 0))
            shift = DAY * (day - began).days
            if shift and times["start"] + shift - ended < DAY / 4:
                day, times = began, {name: time + shift for name, time in times.items()}
            last[row.text(case_at)] = day, times["end"]
        moved[row.number] = Timed(row, day, times)
    return [moved[timed.row.number] for timed in rows]
