"""A case list's theatre sessions, as the hours of its rooms or of its surgeons."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from surgbench.core import InputError
from surgbench.core.files.cells import Row
from surgbench.core.files.moments import parse_moment
from surgbench.core.files.table import Table, fold, same_name, words
from surgbench.problems.surgery.day.clock import DAY, Clock

_MORNING, _AFTERNOON = (8 * 60, 12.5 * 60), (13.5 * 60, 18 * 60)
#: In minutes after midnight, for a session that has a name and no hours.
USUAL_HOURS = (
    dict.fromkeys(words("am, morning, manana"), _MORNING)
    | dict.fromkeys(words("pm, afternoon, tarde"), _AFTERNOON)
    | dict.fromkeys(words("allday, fullday, wholeday, ampm"), (_MORNING[0], _AFTERNOON[1]))
)
# An earlier time in a list is more often of the afternoon, written without its "pm".
_DAWN = 6 * 60
_HOURS = {"room": ("opens", "closes"), "surgeon": ("arrives", "leaves")}


class Listed(NamedTuple):
    """The session in one row. Its times are minutes after midnight."""

    row: int
    opens: float | None
    closes: float | None
    label: str = ""
    is_assumed: bool = False

    @property
    def hours(self) -> str:
        ends = ("" if time is None else Clock(0)(time) for time in (self.opens, self.closes))
        return "–".join(ends)


def time_in(table: Table, row: Row, at: int | None, clock: Clock) -> float | None:
    """A cell's time of day, as minutes after midnight."""
    if at is None or not row.text(at):
        return None
    return _time(table, row, at, row.cells[at], clock)


def _time(table: Table, row: Row, at: int, cell: Any, clock: Clock) -> float:
    text, next_day = str(cell), isinstance(cell, str) and cell.endswith("+1")
    try:
        time = parse_moment(text[:-2] if next_day else cell, True)[1]
    except ValueError:
        time = None
    if time is None:
        example = "08:00" if cell == row.cells[at] else "08:00-12:00"
        raise table.error(row, at, f"'{row.text(at)}' is not a time of day such as {example}")
    minutes, show = time / datetime.timedelta(minutes=1), Clock(0)
    if 0 < minutes < min(_DAWN, clock.start) and not (next_day or "m" in text.lower()):
        raise table.error(
            row,
            at,
            f"'{row.text(at)}' could be in the night or in the afternoon. Write "
            f"{show(minutes + DAY / 2)}, or {show(minutes)} am, or {show(minutes + DAY)} for the "
            "next day",
        )
    return minutes + DAY * next_day


def read_session(
    table: Table, row: Row, columns: Mapping[str, int | None], clock: Clock
) -> Listed | None:
    """From a start and an end, from a cell such as 08:00-12:30, or from a name such as PM."""
    opens, closes = (
        time_in(table, row, columns[name], clock) for name in ("session_start", "session_end")
    )
    at, label, is_assumed = columns["session"], row.text(columns["session"]), False
    if at is not None and label and (opens, closes) == (None, None):
        if span := re.fullmatch(r"(\d.*?) ?(?:-|–|to) ?(\d.*)", label):
            opens, closes = (_time(table, row, at, end, clock) for end in span.groups())
            label = ""
        elif fold(label) in USUAL_HOURS:
            (opens, closes), is_assumed = USUAL_HOURS[fold(label)], True
    if opens is not None and closes is not None and closes <= opens:
        fault = f"the session ends at {Clock(0)(closes)}, which is not after it starts"
        raise table.error(row, columns["session_end"] or at or 0, fault)
    if not label and (opens, closes) == (None, None):
        return None
    return Listed(row.number, opens, closes, label, is_assumed)


def with_sessions(
    data: dict[str, Any],
    rooms: list[dict[str, Any]],
    sessions: Sequence[Listed | None],
    place: str,
) -> list[str]:
    """Give each session to its case's room, or else to its surgeon, or else to all the rooms.

    `data` is an instance's, and `rooms` are its operating rooms. Returns what there is to say.
    """
    clock, cases = Clock.starting(data["start"]), data["cases"]
    people: dict[str, Any] = {
        name: {} for case in cases for name in (case["surgeon"], *case["assistants"])
    }
    surgeons: dict[str, Any] = data.get("surgeons") or people
    surgeons.pop("", None)
    owners = {("room", room["name"]): room for room in rooms}
    owners |= {("surgeon", name): own for name, own in surgeons.items()}
    stated = [own["name"] for one in owners.values() for own in _stated(one) if "name" in own]
    lists: dict[tuple[str, str], list[tuple[dict[str, Any], Listed]]] = defaultdict(list)
    taken = {case["room"] for case, own in zip(cases, sessions, strict=True) if own}
    spare = [("room", room["name"]) for room in rooms if room["name"] not in taken]
    for case, listed in zip(cases, sessions, strict=True):
        if not listed:
            continue
        if named := [name for name in stated if same_name(name) == same_name(listed.label)]:
            case["session"] = named[0]
            continue
        _check_hours(listed, clock, place)
        key = ("room", case["room"]) if case["room"] else ("surgeon", case["surgeon"])
        for holder in [key] if key[1] else spare or [("", "")]:
            lists[holder].append((case, listed))
    remarks = []
    for (kind, name), booked in lists.items():
        owner = owners.get((kind, name))
        if owner is None or _stated(owner) or owner.keys() & set(_HOURS[kind]):
            for case, listed in booked:
                case["earliest"] = max(case["earliest"], (listed.opens or 0) - clock.start)
            whose = f"The instance's hours for {name} prevail" if owner else "A case has no room"
            remarks.append(f"{whose}, so only the start of its listed session is used.")
            continue
        _give_hours(owner, (kind, name), booked, clock, place)
        if kind == "surgeon":
            data["surgeons"] = surgeons
    used = [listed for booked in lists.values() for _, listed in booked]
    if assumed := sorted({f"{own.label} is {own.hours}" for own in used if own.is_assumed}):
        remarks.append(
            f"The sessions have no hours, so it is assumed that {' and '.join(assumed)}. State "
            "them in the columns 'session start' and 'session end'."
        )
    if early := [own for own in used if own.opens is not None and own.opens < clock.start]:
        remarks.append(
            f"The session in row {early[0].row} ({early[0].hours}) opens before the day starts, "
            f"and is cut to {clock(0)}."
        )
    return list(dict.fromkeys(remarks))


def _stated(owner: dict[str, Any]) -> Sequence[dict[str, Any]]:
    return list(owner.get("sessions", ()))


def _check_hours(listed: Listed, clock: Clock, place: str) -> None:
    if (listed.opens, listed.closes) == (None, None):
        raise InputError(
            f"{place}, row {listed.row}: the hours of the session '{listed.label}' are not known. "
            "Write AM, PM or 08:00-12:30, add the columns 'session start' and 'session end', or "
            "give --ignore session."
        )
    if listed.closes is not None and listed.closes <= clock.start:
        raise InputError(
            f"{place}, row {listed.row}: the session ends at {Clock(0)(listed.closes)}, which is "
            f"not after the day starts at {clock(0)}"
        )


def _give_hours(
    owner: dict[str, Any],
    who: tuple[str, str],
    booked: list[tuple[dict[str, Any], Listed]],
    clock: Clock,
    place: str,
) -> None:
    """One span becomes plain hours. Several become sessions, each named by its hours."""
    first_rows = {listed.hours: listed for _, listed in reversed(booked)}
    spans = sorted(first_rows.values(), key=lambda own: (own.opens or own.closes, own.row))
    times = [[own.opens, own.closes] for own in spans]
    for at, (earlier, later) in enumerate(pairwise(spans)):
        # A session without an end lasts until the next, and one without a start follows the last.
        ends = times[at][1] = earlier.closes or later.opens
        begins = times[at + 1][0] = later.opens or earlier.closes
        if not ends or not begins or begins < ends or ends == earlier.opens:
            one, other = sorted((earlier, later))
            raise InputError(
                f"{place}, row {other.row}: {' '.join(who)} has the session {other.hours}, which "
                f"overlaps its session {one.hours} in row {one.row}. Correct one of them, or give "
                "--ignore session,session_start,session_end."
            )

    def minutes(span: list[float | None], keys: Sequence[str]) -> dict[str, float]:
        pairs = zip(keys, span, strict=True)
        return {key: time - clock.start for key, time in pairs if time and time > clock.start}

    # A case with no room and no surgeon finds its rooms by the session's name.
    if len(spans) == 1 and all(case["room"] or case["surgeon"] for case, _ in booked):
        owner |= minutes(times[0], _HOURS[who[0]])
        return
    owner["sessions"] = [
        {"name": own.hours, **minutes(span, _HOURS["room"])}
        for own, span in zip(spans, times, strict=True)
    ]
    for case, listed in booked:
        case["session"] = listed.hours
