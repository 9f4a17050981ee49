"""From a CSV, TSV or spreadsheet file to the grids of cells that it might be."""

import contextlib
import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

from surgbench.core import limits
from surgbench.core.files.cells import Row, clean
from surgbench.core.files.options import ReadOptions
from surgbench.core.files.text import decode, read_bytes
from surgbench.core.files.workbooks import OLD_EXCEL, ZIP, read_sheets

_HEADER_WITHIN = 50


@dataclass(frozen=True)
class Grid:
    """One reading of a file: a sheet, or the text split at one delimiter.

    `rows()` streams those that are not empty, so that a file past a limit is never held as cells.
    It raises `csv.Error` where the reading breaks down.
    """

    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    delimiter: str = ""

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which the header must be."""
        found: list[Row] = []
        with contextlib.suppress(csv.Error):
            found.extend(islice(self.rows(), _HEADER_WITHIN))
        return found


def read_grids(path: Path, options: ReadOptions) -> list[Grid]:
    """Every sheet of a workbook, or a text file under every usual delimiter."""
    data = read_bytes(path)
    if data.startswith((ZIP, OLD_EXCEL)):
        return [
            grid_of(rows, name) for name, rows in read_sheets(data, path, options.sheet).items()
        ]
    text = decode(data, path, options.encoding)
    if declared := re.match(r'"?sep=(.)"?[^\n\w]*\n', text, re.IGNORECASE):
        text, delimiters = "\n" + text[declared.end() :], [declared[1]]
    else:
        delimiters = [mark for mark in ",;\t|" if mark in text] or [","]
    return [Grid(partial(_split, text, mark), delimiter=mark) for mark in delimiters]


def grid_of(rows: Sequence[Iterable[Any]], sheet: str) -> Grid:
    """A grid of values that are in memory."""

    def filled() -> Iterator[Row]:
        cleaned = (Row(number, list(map(clean, raw))) for number, raw in enumerate(rows, 1))
        return (row for row in cleaned if any(cell != "" for cell in row.cells))

    return Grid(filled, sheet=sheet)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n?", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, width, is_too_large = 1, 0, _has_too_many_cells(text, delimiter)
    try:
        for raw in reader:
            # The first rows are still given, since they show whether this is the right delimiter.
            if is_too_large and (
                line > _HEADER_WITHIN or len(raw) > limits.TABLE_CELLS / _HEADER_WITHIN
            ):
                raise csv.Error(f"more than the limit of {limits.TABLE_CELLS:,} cells")
            # A quote left open swallows the rows below it.
            if reader.line_num > line and any(
                "\n" in x and x.count(delimiter) >= width > 1 for x in raw
            ):
                raise csv.Error("a quotation mark opens here and is not closed")
            row = list(map(clean, raw))
            if any(row):
                width = len(row)
                yield Row(line, row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"row {line}: {error}") from None


def _has_too_many_cells(text: str, delimiter: str) -> bool:
    def cells(own: str) -> int:
        return own.count(delimiter) + own.count("\n")

    limit = limits.TABLE_CELLS
    return cells(text) > limit and cells(re.sub(r'"[^"]*"', "", text)) > limit
