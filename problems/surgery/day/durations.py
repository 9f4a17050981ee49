"""Which column of a case list holds a stage's durations, judged by header and by values."""

import datetime
import re
from collections.abc import Sequence
from statistics import median

from surgbench.core import InputError
from surgbench.core.files.table import Table, fold
from surgbench.core.files.values import parse_minutes, unit_of
from surgbench.problems.surgery.day import headers

#: Minutes for a stage that a file lacks: the medians of the 15 published cases of `bai-15`.
DEFAULT_MINUTES = {"APR": 65.0, "ARR": 50.0}


def duration_columns(table: Table, stages: Sequence[str], taken: set[int | None]) -> dict[str, int]:
    """The column of each stage that has one. `taken` are those that hold something else."""
    found: dict[str, int] = {}
    for stage in stages:
        candidates = table.known(stage)
        if table.stated(stage):
            found[stage] = candidates[0]
            continue
        doubts = {at: _doubt(table, at) for at in candidates}
        sound = [at for at in candidates if not doubts[at]]
        if not sound and (headers.is_surgery(stage) or len(stages) == 1):
            doubts |= {at: _doubt(table, at) for at in table.known("duration")}
            sound = [at for at, doubt in doubts.items() if not doubt]
        if len(sound) > 1 and len({tuple(table.texts(at)) for at in sound}) > 1:
            raise table.rivalry(stage, sound)
        if sound:
            found[stage] = sound[0]
        elif stage not in table.options.defaults and (
            asked := [at for at in doubts if _numbers(table, at)]
        ):
            raise InputError(
                f"{table.place}: '{table.headers[asked[0]]}' looks like "
                f"{doubts[asked[0]]}. If it holds "
                f"durations, give {table.flag(stage, asked[0])}. If "
                "not, name the column that does with "
                f"--column {stage}=HEADER, or give --default {stage}=MINUTES."
            )
    for at in found.values():
        if [*taken, *found.values()].count(at) > 1:
            raise InputError(
                f"{table.place}: column '{table.headers[at]}' would be read twice. "
                "Name each stage's column with --column STAGE=HEADER."
            )
    return found


def default_minutes(table: Table, stage: str, taken: set[int | None]) -> float:
    """For a stage without a column. Ours is used only if no other column could be meant."""
    if stage in table.options.defaults:
        return table.options.defaults[stage]
    usual = [
        minutes for name, minutes in DEFAULT_MINUTES.items() if name in headers.stage_words(stage)
    ]
    spare = [
        at
        for at in range(len(table.headers))
        if at not in taken
        and _numbers(table, at)
        and not _doubt(table, at)
        and not _is_code(table, at)
        and not _has_other_unit(table, at, taken)
    ]
    if usual and not spare:
        return usual[0]
    example = f", as in {table.flag(stage, spare[0])}" if spare else ""
    raise InputError(
        f"{table.place}: no column for '{stage}' among: {', '.join(filter(None, table.headers))}. "
        f"Name it with --column {stage}=HEADER{example}, or give every case the same time with "
        f"--default {stage}={(usual or [60])[0]:g}."
    )


def describe_units(table: Table, columns: Sequence[int]) -> str:
    """The units that the durations are read in. Small fractions without a unit are asked about."""
    units = {unit_of(table.headers[at]) or table.options.unit or "minutes" for at in columns}
    bare = [at for at in columns if not unit_of(table.headers[at]) and not table.options.unit]
    plain = [value for at in bare for value in _numbers(table, at)]
    if plain and max(plain) <= 12 and any(value % 1 for value in plain):
        likely = "days" if max(plain) < 0.5 else "hours"
        raise InputError(
            f"{table.place}: no duration is over {max(plain):g}, so they look like {likely}. "
            f"Give --unit {likely} or --unit minutes."
        )
    advice = " If they are hours, give --unit hours." if plain and max(plain) <= 12 else ""
    return f"Durations are in {' and '.join(sorted(units))}.{advice}"


def _numbers(table: Table, at: int) -> list[float]:
    """A column's cells as plain minutes, if most of them can be read so."""
    found = []
    for row in table.rows:
        try:
            found.append(parse_minutes(row.cells[at], table.decimal or "."))
        except ValueError:
            continue
    return found if 2 * len(found) >= sum(map(bool, table.texts(at))) else []


def _doubt(table: Table, at: int) -> str | None:
    """What a column looks like, if not durations."""
    header, texts = table.headers[at], [text for text in table.texts(at) if text]
    if unit_of(header) or re.search(r"dura|length|mm:ss", header, re.IGNORECASE):
        return None
    values = _numbers(table, at)
    on_clock = [
        re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?|0\d{3}", text, re.I) for text in texts
    ]
    dated = any(isinstance(row.cells[at], datetime.datetime) for row in table.rows)
    if dated or (texts and all(on_clock) and (not values or median(values) >= 7 * 60)):
        return "times of day"
    if values and min(values) >= 600 and all(value % 100 < 60 and value < 2400 for value in values):
        return "times of day"
    if fold(header) in map(fold, headers.THEATRE) and texts:
        if not values and len(texts) > 1 and all(re.search(r"\d|^\w$", text) for text in texts):
            return "names of rooms"
        others = [
            v for other in range(len(table.headers)) if other != at for v in _numbers(table, other)
        ]
        small = values and 0 < min(values) <= max(values) <= 20 and max(others, default=99) > 20
        floors = len(set(values)) > 1 and all(
            value > 100 and 0 < value % 100 < 15 for value in values
        )
        if (small or (floors and any(value + 1 in values for value in values))) and not any(
            v % 1 for v in values
        ):
            return "room numbers"
    return None


def _has_other_unit(table: Table, at: int, taken: set[int | None]) -> bool:
    """A unit that is not of time, or none in a list whose durations name theirs."""
    header = table.headers[at].replace("_", " ")
    if re.search(r"\b(ml|cc|kg|mg|cm|usd|eur|gbp|cost|price|score)\b|[%$€£]", header, re.I):
        return True
    is_timed = unit_of(header) or re.search(r"time|dura|length|tiempo", header, re.I)
    return not is_timed and any(unit_of(table.headers[own]) for own in taken if own is not None)


def _is_code(table: Table, at: int) -> bool:
    """Numbers that no stage could take: counters, codes, ages and the like."""
    values = _numbers(table, at)
    named = re.search(
        r"\b(age|edad|id|code|no|number|index|asa|bmi|weight)\b",
        table.headers[at].replace("_", " "),
        re.I,
    )
    return bool(named) or not table.headers[at] or not 10 <= median(values) <= 600
