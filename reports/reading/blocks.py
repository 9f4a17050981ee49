"""A table that is several tables, stacked under each other with a header each."""

import csv
from dataclasses import replace

from surgbench.core.files.cells import Row
from surgbench.core.files.grids import Grid
from surgbench.reports.reading.vocabulary import is_number

#: The column that says which block a row was in.
PART = "part"


def with_blocks_named(grid: Grid) -> Grid:
    """As one table, with a column that holds each block's title.

    The checks of the layout then weigh that column as they do any other.
    """
    try:
        rows = list(grid.rows())
    except csv.Error:  # The reader reports it, if this is the grid that it takes.
        return grid
    starts = _headers(rows)
    if len(starts) < 2:
        return grid
    width = max(len(row.cells) for row in rows)
    titled = {at - 1 for at in starts if at and _is_title(rows[at - 1])}

    def extended(row: Row, text: str) -> Row:
        return Row(row.number, [*row.cells, *[""] * (width - len(row.cells)), text])

    joined = [*rows[: starts[0]], extended(rows[starts[0]], PART)]
    titles = _shortened([_title(rows, start, starts) for start in starts])
    for start, end, title in zip(starts, [*starts[1:], len(rows)], titles, strict=True):
        name = title if titles.count(title) == 1 else f"{title} from row {rows[start].number}"
        joined += [
            extended(rows[at], name.strip()) for at in range(start + 1, end) if at not in titled
        ]
    return replace(grid, rows=lambda: iter(joined))


def _headers(rows: list[Row]) -> list[int]:
    """The first row of names over numbers, and the rows that have those names again."""
    for at, row in enumerate(rows[:50]):
        names = _names(row)
        below = rows[at + 1 : at + 2]
        if (
            names
            and not any(map(is_number, names))
            and any(map(is_number, _names(*below or [row])))
        ):
            corner = row.cells[0]
            alike = [n for n, other in enumerate(rows) if _names(other) == names and n >= at]
            return [n for n in alike if len(names) > 1 or rows[n].cells[0] == corner]
    return []


def _names(row: Row) -> list[str]:
    """Without the corner cell, which may hold the block's title."""
    return [row.text(at) for at in range(1, len(row.cells)) if row.cells[at] != ""]


def _is_title(row: Row) -> bool:
    return sum(cell != "" for cell in row.cells) == 1


def _title(rows: list[Row], start: int, starts: list[int]) -> str:
    if start and _is_title(above := rows[start - 1]):
        return next(above.text(at) for at, cell in enumerate(above.cells) if cell != "")
    has_own_corner = len({rows[at].text(0) for at in starts}) > 1
    return rows[start].text(0) if has_own_corner else ""


def _shortened(titles: list[str]) -> list[str]:
    """Without the words that all have."""
    shared = set.intersection(*(set(title.split()) for title in titles))
    short = [" ".join(word for word in title.split() if word not in shared) for title in titles]
    # A column of bare numbers would look like one more algorithm's results.
    return titles if any(map(is_number, short)) else short
