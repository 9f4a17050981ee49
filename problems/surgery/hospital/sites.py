"""Tables of several sites, whose rooms may have the same names."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from surgbench.core import InputError
from surgbench.core.errors import abridge, quoted
from surgbench.core.files.cells import Row
from surgbench.core.files.table import Table
from surgbench.core.files.text import quiet_notes

_MOST_SITES, _FEWEST_OVERLAPS = 20, 2


def with_sites(table: Table, overlaps: Callable[[Table], int]) -> Table:
    """With each room's name led by its site. `overlaps` counts those of a table's rooms.

    If no column is named as the site, but one explains nearly all overlaps, it asks.
    """
    if (room := table.find("room")) is None:
        return table
    if (site := table.find("site")) is not None:
        return _led_by(table, site, room) if len(set(table.texts(site))) > 1 else table
    candidates = list(_candidates(table, room))
    with quiet_notes():
        before = overlaps(table) if candidates else 0
        # A few double bookings are a fault of the log. Two sites overlap all day.
        if before < max(_FEWEST_OVERLAPS, len(table.rows) / 20):
            return table
        for at in candidates:
            if overlaps(_led_by(table, at, room)) <= before / 10:
                name = table.label(at)
                raise InputError(
                    f"{table.place}: {before} pairs of cases overlap in a room, but hardly any "
                    f"with the same '{name}' ({abridge(dict.fromkeys(table.texts(at)), 3)}). If "
                    f"that column tells sites apart, give {table.flag('site', at)}. If it does "
                    f"not, give --ignore {quoted(name)}."
                )
    return table


def _candidates(table: Table, room: int) -> Iterator[int]:
    """The unused columns with a few values, of which several stand beside one room's name."""
    used = {at for name in table.synonyms for at in table.known(name)}
    for at in range(len(table.headers)):
        texts, beside = table.texts(at), defaultdict(set)
        for name, text in zip(table.texts(room), texts, strict=True):
            beside[name].add(text)
        has_few = len(set(texts)) <= min(_MOST_SITES, len(texts) / 2) and all(texts)
        is_free = at not in used and not table.is_ignored(at)
        if is_free and has_few and max(map(len, beside.values())) > 1:
            yield at


def _led_by(table: Table, site: int, room: int) -> Table:
    """Cases are led by their site too, if the sites number them alike."""
    columns = [room]
    if (case := table.find("case")) is not None:
        pairs = set(zip(table.texts(case), table.texts(site), strict=True))
        columns += [case] if len(pairs) > len(set(table.texts(case))) else []
    rows = [Row(row.number, list(row.cells)) for row in table.rows]
    for row in rows:
        for at in (at for at in columns if row.text(at)):
            row.cells[at] = f"{row.text(site)} {row.text(at)}".strip()
    return replace(table, rows=rows)
