"""What a case list says of surgeons, specialties, rooms, equipment, priorities and hours."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from surgbench.core import InputError
from surgbench.core.errors import abridge, quoted, suggest
from surgbench.core.files.table import Table, fold, same_name
from surgbench.core.naming import natural
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.clock import Clock
from surgbench.problems.surgery.day.list_sessions import (
    Listed,
    read_session,
    time_in,
    with_sessions,
)
from surgbench.problems.surgery.day.names import BETWEEN, lookalikes, spelled_alike, teams

SYNONYMS = {
    "surgeon": headers.SURGEON,
    "assistant": headers.ASSISTANT,
    "specialty": headers.SPECIALTY,
    "room": headers.THEATRE,
    "equipment": headers.EQUIPMENT,
    "earliest": headers.EARLIEST,
    "first": headers.FIRST,
    "session": headers.SESSION,
    "session_start": headers.SESSION_START,
    "session_end": headers.SESSION_END,
}
_NO_EQUIPMENT = ("no", "n", "0", "false", "standard", "notrequired", "notneeded", "nothing")
_COUNTED = r"^\d+ ?[x×] |\s[x×] ?\d+$"


@dataclass(frozen=True)
class ListRules:
    """`keys` has each row's part of a case, and `clock` the day's start that they count from."""

    columns: dict[str, int | None]
    keys: list[dict[str, Any]]
    sessions: list[Listed | None]
    clock: Clock
    remarks: list[str]


def read_rules(
    table: Table, taken: Collection[int | None], clock: Clock, may_start_sooner: bool
) -> ListRules:
    """`taken` are the columns that hold something else."""
    for name in set(table.options.ignore) - {*SYNONYMS, "urgency"}:
        raise InputError(
            f"--ignore: unknown column '{name}'. {suggest(name, [*SYNONYMS, 'urgency'])}"
        )
    columns = {name: table.find(name) for name in SYNONYMS if name not in ("room", "assistant")}
    columns["room"] = next((at for at in table.known("room") if at not in taken), None)
    helpers = [] if "surgeon" in table.options.ignore else table.known("assistant")
    columns |= {f"assistant {n}".removesuffix(" 1"): at for n, at in enumerate(helpers, 1)}
    sessions = [read_session(table, row, columns, clock) for row in table.rows]
    openings = [own.opens for own in sessions if own and own.opens is not None]
    remarks = []
    if may_start_sooner and min(openings, default=clock.start) < clock.start:
        clock = Clock(min(openings))
        remarks.append(f"The day starts with its first session, at {clock(0)} (unless --start).")
    people = _teams(table, [columns["surgeon"], *helpers])
    needs = teams(table.texts(columns["equipment"]), at_commas=True)
    for row, kinds in zip(table.rows, needs, strict=True):
        for kind in (kind for kind in kinds if re.search(_COUNTED, kind, re.IGNORECASE)):
            cause = f"'{kind}' has a count, but a case takes one unit of each kind. Write the name"
            raise table.error(row, columns["equipment"] or 0, cause)
    names = {key: spelled_alike(table.texts(columns[key])) for key in ("specialty", "room")}
    keys: list[dict[str, Any]] = [
        {
            **{key: some[index] for key, some in names.items()},
            "surgeon": people[index],
            "equipment": [name for name in needs[index] if fold(name) not in _NO_EQUIPMENT],
            "earliest": max(
                (time_in(table, row, columns["earliest"], clock) or 0) - clock.start, 0
            ),
            "first": headers.is_first(table, row),
        }
        for index, row in enumerate(table.rows)
    ]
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
    elif ranks := [at for at in table.known("urgency") if any(table.texts(at))]:
        columns["urgency"] = ranks[0]
        remarks.append("No case is urgent or has the top priority (1, high), so none goes first.")
    return ListRules(columns, keys, sessions, clock, [*remarks, *_about_names(people, needs)])


def _about_names(people: list[tuple[str, ...]], needs: list[tuple[str, ...]]) -> Iterator[str]:
    if several := list(dict.fromkeys(BETWEEN.join(team) for team in people if len(team) > 1)):
        yield f"These surgeons operate together: {abridge(several, 5, '; ')}."
    if commas := [name for team in people for name in team if "," in name]:
        yield f"'{commas[0]}' is read as one surgeon. Write / between two."
    for what, cells in (("surgeons", people), ("kinds of equipment", needs)):
        if pairs := lookalikes(name for cell in cells for name in cell):
            yield (
                f"These are read as different {what}, and may be booked at the same time: "
                f"{abridge(pairs, 5, '; ')}. If they are the same, spell them alike."
            )


def _teams(table: Table, columns: Sequence[int | None]) -> list[tuple[str, ...]]:
    """Each row's surgeons, from all the columns that have any."""
    cells, rows = teams([text for at in columns for text in table.texts(at)]), len(table.rows)
    return [
        tuple(dict.fromkeys(name for cell in cells[index::rows] for name in cell))
        for index in range(rows)
    ]


def with_listed(
    data: dict[str, Any],
    sessions: Sequence[Listed | None],
    theatre: int,
    naming: bool,
    place: str,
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
        case["assistants"] = spelled_alike(case["assistants"], known["surgeon"])
    if any(sessions):
        remarks += with_sessions(data, rooms, sessions, place)
        if any(len(room) > 1 for room in rooms):
            stage["rooms"] = rooms
    if not known["specialty"] and any(case["specialty"] and not case["room"] for case in cases):
        remarks.append("Any room takes any specialty. An instance file can give rooms their own.")
    return remarks


def with_equipment(data: dict[str, Any], rows: Sequence[int], place: str) -> list[str]:
    """Match the cases' equipment to the stated units. With none stated, each kind has one."""
    stated, first_rows = data.get("equipment", {}), dict[str, int]()
    for case, row in zip(data["cases"], rows, strict=True):
        case["equipment"] = spelled_alike(case["equipment"], list(stated))
        for name in (name for name in case["equipment"] if name not in stated):
            if stated:
                raise InputError(
                    f"{place}, row {row}: unknown equipment '{name}'. {suggest(name, stated)} "
                    f"State its units with --equipment {quoted(f'{name}=1')}."
                )
            first_rows.setdefault(name, row)
    if not first_rows:
        return []
    data["equipment"] = dict.fromkeys(first_rows, 1)
    kinds = abridge((f"{name} (row {row})" for name, row in first_rows.items()), 10)
    return [
        f"The equipment has unknown numbers of units, so one of each is assumed: {kinds}. State "
        "them with --equipment NAME=UNITS, or give --ignore equipment."
    ]
