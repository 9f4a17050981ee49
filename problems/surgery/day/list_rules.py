"""What a case list says of surgeons, specialties, rooms, priorities and hours."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from surgbench.core import InputError
from surgbench.core.errors import abridge, suggest
from surgbench.core.files.cells import Row
from surgbench.core.files.moments import parse_moment
from surgbench.core.files.table import Table, fold, same_name, words
from surgbench.core.naming import natural
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.clock import Clock

SYNONYMS = {
    "surgeon": headers.SURGEON,
    "specialty": headers.SPECIALTY,
    "room": headers.THEATRE,
    "earliest": headers.EARLIEST,
    "first": headers.FIRST,
    "session_start": headers.SESSION_START,
    "session_end": headers.SESSION_END,
}
_NOBODY = words("-, ?, na, none, any, tbc, tbd, tba, unknown, unassigned")


@dataclass(frozen=True)
class ListRules:
    """`keys` has each row's part of a case, and `hours` each room's or else surgeon's session."""

    columns: dict[str, int | None]
    keys: list[dict[str, Any]]
    hours: dict[str, tuple[float, float | None]]
    remarks: list[str]


def read_rules(table: Table, taken: Collection[int | None], clock: Clock) -> ListRules:
    """`taken` are the columns that hold something else."""
    for name in set(table.options.ignore) - {*SYNONYMS, "urgency"}:
        raise InputError(
            f"--ignore: unknown column '{name}'. {suggest(name, [*SYNONYMS, 'urgency'])}"
        )
    columns = {name: table.find(name) for name in SYNONYMS if name != "room"}
    columns["room"] = next((at for at in table.known("room") if at not in taken), None)
    names = {
        key: spelled_alike(table.texts(columns[key])) for key in ("surgeon", "specialty", "room")
    }
    keys = []
    hours: dict[str, tuple[float, float | None]] = {}
    for index, row in enumerate(table.rows):
        own: dict[str, Any] = {key: some[index] for key, some in names.items()}
        earliest, opens, closes = (
            _time(table, row, columns[name], clock)
            for name in ("earliest", "session_start", "session_end")
        )
        if closes is not None and closes <= max(opens or 0, 0):
            fault = f"the session ends at {clock(closes)}, which is not after it or the day starts"
            raise table.error(row, columns["session_end"] or 0, fault)
        owner = own["surgeon" if columns["room"] is None else "room"]
        if owner and (opens, closes) != (None, None):
            since, last = hours.setdefault(owner, (max(opens or 0, 0), closes))
            hours[owner] = min(since, max(opens or 0, 0)), max(last or 0, closes or 0) or None
        own |= {"earliest": max(earliest or 0, 0), "first": headers.is_first(table, row)}
        keys.append(own | {"session": max(opens or 0, 0), "owner": owner})
    for own in keys:
        # A later session of the same room or surgeon binds its own cases.
        if (opens := own.pop("session")) > hours.get(own.pop("owner"), (0,))[0]:
            own["earliest"] = max(own["earliest"], opens)
    remarks = []
    if first := [
        str(row.number) for row, own in zip(table.rows, keys, strict=True) if own["first"]
    ]:
        flags = [name for name in ("first", "urgency") if table.known(name)]
        columns |= {name: table.known(name)[0] for name in flags}
        remarks.append(
            "First in their lists, by a mark, the top priority or urgency: row "
            f"{abridge(first, 20)} "
            f"(unless --ignore {','.join(flags)})."
        )
    if columns["session_end"] is not None and not hours:
        remarks.append("With no room or surgeon, sessions' ends are not used. Give --end.")
    return ListRules(columns, keys, hours, remarks)


def spelled_alike(texts: Sequence[str]) -> list[str]:
    """Each name as it was first spelled. "TBC" is no name."""
    first: dict[str, str] = {}
    return [
        "" if fold(text) in _NOBODY else first.setdefault(same_name(text), text) for text in texts
    ]


def with_listed(
    data: dict[str, Any],
    hours: Mapping[str, tuple[float, float | None]],
    theatre: int,
    naming: bool,
) -> list[str]:
    """Fit an instance's data and its list's cases together, and say what was done.

    With `naming`, the operating rooms become those of the list. The instance's own hours prevail.
    """
    cases, stage, remarks = data["cases"], data["stages"][theatre], []
    listed = sorted({case["room"] for case in cases} - {""}, key=natural)
    if listed and naming:
        stage["rooms"] = listed
    counted = not isinstance(stage["rooms"], list)
    rooms = [
        room if isinstance(room, dict) else {"name": room}
        for room in (
            [f"{stage['name']}_{n + 1}" for n in range(stage["rooms"])]
            if counted
            else stage["rooms"]
        )
    ]
    known = {
        "room": [room["name"] for room in rooms],
        "specialty": [name for room in rooms for name in room.get("specialties", ())],
        "surgeon": list(data.get("surgeons", ())),
    }
    spelling = {(key, same_name(name)): name for key, some in known.items() for name in some}
    if listed and counted and not any(("room", same_name(name)) in spelling for name in listed):
        remarks.append(
            f"Its rooms ({abridge(listed)}) are not used, as the day has {len(rooms)} unnamed "
            "operating rooms. Name them in an instance file, or leave out --rooms."
        )
        for case in cases:
            case["room"] = ""
    elif listed:
        remarks.append("Each case is fixed to its listed room (unless --ignore room).")
    for case in cases:
        case |= {key: spelling.get((key, same_name(case[key])), case[key]) for key in known}
    sessions = {same_name(name): span for name, span in hours.items()}

    def session(name: str, keys: tuple[str, str]) -> dict[str, float]:
        return {k: t for k, t in zip(keys, sessions.get(same_name(name), ()), strict=False) if t}

    if hours and listed:
        stage["rooms"] = [session(room["name"], ("opens", "closes")) | room for room in rooms]
    elif hours:
        team = data.get("surgeons") or {case["surgeon"]: {} for case in cases if case["surgeon"]}
        data["surgeons"] = {n: session(n, ("arrives", "leaves")) | own for n, own in team.items()}
    if not known["specialty"] and any(case["specialty"] and not case["room"] for case in cases):
        remarks.append("Any room takes any specialty. An instance file can give rooms their own.")
    return remarks


def _time(table: Table, row: Row, at: int | None, clock: Clock) -> float | None:
    """A cell's time of day, as minutes into the plan."""
    if at is None or not row.text(at):
        return None
    try:
        time = parse_moment(row.cells[at], True)[1]
    except ValueError:
        time = None
    if time is None:
        raise table.error(row, at, f"'{row.text(at)}' is not a time of day such as 08:00")
    return time / datetime.timedelta(minutes=1) - clock.start
