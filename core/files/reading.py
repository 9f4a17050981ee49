"""The one reader of users' tables: it finds the header, and the rows that hold data."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from surgbench.core.errors import InputError, abridge, quoted, suggest
from surgbench.core.files.cells import Row
from surgbench.core.files.grids import Grid, read_grids
from surgbench.core.files.options import ReadOptions
from surgbench.core.files.summaries import closing_summaries
from surgbench.core.files.table import Synonyms, Table, fold
from surgbench.core.files.text import notes

#: Given a table that has no rows yet and its rows as they stream in, yields those to keep.
Sieve = Callable[[Table, Iterator[Row]], Iterable[Row]]

_UNIT = re.compile(
    r"[(\[]?(|-|%|min\w{0,4}|h+(:mm)?|h(ou)?rs|horas|s|sec(ond)?s?)[)\]]?", re.IGNORECASE
)
_OTHER_THAN_MINUTES = re.compile(r"^\W?[hs]", re.IGNORECASE)


def read_table(
    path: Path, synonyms: Synonyms, options: ReadOptions | None = None, sieve: Sieve | None = None
) -> Table:
    """Read CSV, TSV or one sheet of a workbook."""
    options = options or ReadOptions()
    table, *rivals = read_tables(read_grids(path, options), str(path), synonyms, options, sieve)
    if rivals:
        sheets = ", ".join(other.sheet for other in [table, *rivals])
        raise InputError(
            f"{path}: sheets {sheets} look alike. Choose with --sheet {quoted(table.sheet)}."
        )
    return table


def read_tables(
    grids: list[Grid],
    source: str,
    synonyms: Synonyms,
    options: ReadOptions,
    sieve: Sieve | None = None,
    any_header: bool = False,
) -> list[Table]:
    """The likeliest grid, or all the sheets that are as likely.

    With `any_header`, columns may have names of their own.
    """
    for ours in options.columns:
        if fold(ours) not in map(fold, synonyms):
            raise InputError(
                f"{source}: no column is called for as '{ours}'. {suggest(ours, synonyms)}"
            )
    known = {fold(word) for word in chain(synonyms, options.columns.values(), *synonyms.values())}
    headed = [(*_find_header(grid, known, any_header), grid) for grid in grids if grid.top]
    if not headed:
        raise InputError(f"{source}: the file is empty")
    best = max(score for score, *_ in headed)
    chosen = [(at, grid) for score, at, grid in headed if score == best]
    if not chosen[0][1].sheet:
        chosen = chosen[:1]
    elif others := [grid.sheet for score, _, grid in headed if score != best]:
        read = abridge(f"'{grid.sheet}'" for _, grid in chosen)
        notes.warning(
            f"{source}: read the sheet {read}, and not {abridge(others)}. "
            "For another, give --sheet."
        )
    tables = []
    for at, grid in chosen:
        place = f"{source}, sheet '{grid.sheet}'" if grid.sheet and len(headed) > 1 else source
        empty = Table(place, [], [], synonyms, options, grid.delimiter, grid.sheet)
        try:
            tables.append(_fill(empty, grid, at, sieve))
        except csv.Error as fault:
            raise InputError(f"{place}, {fault}") from None
    return tables


def _find_header(grid: Grid, known: set[str], any_header: bool) -> tuple[tuple[int, ...], int]:
    """How much a grid looks like the table that we want, and the index of its header row."""
    top = [row.cells for row in grid.top]
    filled = [sum(cell != "" for cell in cells) for cells in top]
    width, agreeing = Counter(len(cells) for cells in top[-10:]).most_common(1)[0]
    hits = [len(known & {fold(cell) for cell in cells if isinstance(cell, str)}) for cells in top]
    if max(hits) > (1 if any_header else 0):
        at = hits.index(max(hits))
    else:
        # The corner cell of a wide table may be empty.
        least = max(min(2, max(filled)), max(filled) - 1)
        at = next(n for n, count in enumerate(filled) if count >= least)
        # A header whose cells are merged over several columns may stand right over the numbers.
        if any_header and at and filled[at - 1] > 1 and _mostly_numbers(grid.top[at]):
            at -= 1
    fits = bool(grid.sheet) or (len(top[at]) == width > 1 and agreeing > 0)
    # Split at its decimal commas, a table keeps its true delimiter inside the cells.
    is_split = not any(re.search(r"[;\t]", str(cell)) for cell in top[at])
    return (hits[at], fits, is_split, filled[at] if any_header else 0), at


def _mostly_numbers(row: Row) -> bool:
    numbers = [re.match(r"[-+−]?\d*[.,]\d|\d+$", row.text(at)) for at in range(len(row.cells))]
    return 2 * sum(map(bool, numbers)) > len(numbers)


def _fill(table: Table, grid: Grid, at: int, sieve: Sieve | None) -> Table:
    place, header = table.place, grid.top[at]
    headers = [header.text(column) for column in range(len(header.cells))]
    if above := [str(row.number) for row in grid.top[:at]]:
        notes.warning(f"{place}: the header is row {header.number}, under row {', '.join(above)}.")
    units = next(iter(grid.top[at + 1 :]), None)
    if units and all(_UNIT.fullmatch(str(cell)) for cell in units.cells):
        notes.warning(f"{place}: row {units.number} gives the columns' units.")
        for column, unit in enumerate(units.cells[: len(headers)]):
            if _OTHER_THAN_MINUTES.search(str(unit)):
                headers[column] += f" ({str(unit).strip('()[]')})"
    else:
        units = None
    table = replace(table, headers=headers, above=grid.top[at - 1] if at else None)
    for name in table.options.ignore:
        if name not in table.synonyms:
            table.named(name)
    body = _body(islice(grid.rows(), at + 1 + bool(units), None), header, place)
    rows = list(sieve(table, body) if sieve else meeting(table, body))
    for row, label in closing_summaries(rows):
        notes.warning(f"{place}: skipped row {row.number}, '{label}', as a summary.")
        rows.pop()
    if not rows:
        raise InputError(f"{place}: there are no rows under the header in row {header.number}")
    return replace(table, rows=rows)


def _body(rows: Iterator[Row], header: Row, place: str) -> Iterator[Row]:
    width = len(header.cells)
    for row in rows:
        if row.cells == header.cells:
            notes.warning(f"{place}: skipped row {row.number}, which repeats the header.")
        elif len(row.cells) == width:
            yield row
        elif any(cell != "" for cell in row.cells[width:]):
            raise InputError(
                f"{place}, row {row.number}: {len(row.cells)} cells under a header of {width}. "
                "Put quotes round any value that holds the delimiter, such as a decimal comma."
            )
        else:
            yield Row(row.number, (row.cells + [""] * width)[:width])


def conditions(table: Table) -> dict[int, tuple[set[str], set[str]]]:
    """By column, the values that `--where` wants and those that it leaves out."""
    found: dict[int, tuple[set[str], set[str]]] = {}
    for condition in table.options.where:
        parts = re.fullmatch(r"\s*(.+?)\s*(!?)=\s*(.*?)\s*", condition)
        if not parts:
            raise InputError(f"--where {condition}: expected COLUMN=VALUE or COLUMN!=VALUE")
        found.setdefault(table.named(parts[1]), (set(), set()))[bool(parts[2])].add(parts[3])
    return found


def meeting(table: Table, rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that meet every `--where`. Several values of one column are alternatives."""
    wanted = conditions(table)
    seen: dict[int, dict[str, None]] = {at: {} for at in wanted}
    for row in rows:
        for at in wanted:
            seen[at][row.text(at)] = None
        if all(
            (not kept or row.text(at) in kept) and row.text(at) not in dropped
            for at, (kept, dropped) in wanted.items()
        ):
            yield row
    for at, (kept, dropped) in wanted.items():
        for value in sorted((kept | dropped) - {"", *seen[at]}):
            raise InputError(
                f"{table.place}: no row has '{value}' under '{table.label(at)}'. "
                f"{suggest(value, seen[at])}"
            )
