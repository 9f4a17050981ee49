"""The sheets of a workbook as raw rows, with its errors kept as errors."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from surgbench.core import limits
from surgbench.core.errors import InputError, suggest
from surgbench.core.files.cells import UNSAVED
from surgbench.core.files.text import notes

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(
    rb'<(?:\w+:)?c (?P<tag>[^>]*?\br="(?P<column>[A-Z]+)(?P<row>\d+)"[^>]*)(?<!/)>'
    rb"(?P<body>.*?)</(?:\w+:)?c>",
    re.DOTALL,
)
_VALUE = re.compile(rb"<(?:\w+:)?v[^>]*>([^<]+)")


def read_sheets(data: bytes, path: Path, wanted: str | None) -> dict[str, list[list[Any]]]:
    """Every sheet, or the one that is wanted."""
    from python_calamine import CalamineWorkbook

    try:
        faults = _inspect(data, path) if data.startswith(ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted and wanted not in book.sheet_names:
            raise InputError(f"{path}: no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
        sheets = {}
        for name in [wanted] if wanted else book.sheet_names:
            try:
                sheets[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            except (OverflowError, ValueError) as error:
                raise InputError(
                    f"{path}, sheet '{name}': a cell is formatted as a date or time and lies out "
                    f"of range ({error}). Format it as a number, or save the sheet as CSV."
                ) from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can end in any error, or in a panic of Rust's.
        raise InputError(
            f"{path}: cannot be read as a spreadsheet, and may be damaged ({error}). Open it and "
            "save it again, or save it as CSV."
        ) from None
    for name, rows in sheets.items():
        for row, column, text in (faults or {}).get(name, ()):
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = text
        if faults is None and any("" in row and any(row) for row in rows):
            notes.warning(
                f"{path}: in this format an error cell, such as #N/A, cannot be told from an "
                "empty one. If the sheet has any, save it as .xlsx or CSV."
            )
    return sheets


def _inspect(data: bytes, path: Path) -> dict[str, list[tuple[int, int, str]]] | None:
    """Refuse a workbook that is too large. By sheet, the cells that calamine would read as
    empty.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            megabytes = limits.UNPACKED_BYTES // 10**6
            raise InputError(f"{path}: unpacks to more than the limit of {megabytes} MB")
        members = archive.namelist()
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(members):
            return None
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if (member := f"xl/worksheets/{files.get(link)}") in members:
                found[sheet.get("name", "")] = list(_faults(archive.read(member), path))
        return found


def _faults(sheet: bytes, path: Path) -> Iterator[tuple[int, int, str]]:
    height = width = 0
    for cell in _CELL.finditer(sheet):
        row, column = int(cell["row"]), 0
        for letter in cell["column"]:
            column = 26 * column + letter - 64
        height, width = max(height, row), max(width, column)
        # A sheet is loaded as a full rectangle, so one far cell can take all the memory.
        if height * width > limits.TABLE_CELLS:
            raise InputError(
                f"{path}: a sheet spans more than the limit of {limits.TABLE_CELLS:,} cells"
            )
        if b't="e"' in cell["tag"]:
            value = _VALUE.search(cell["body"])
            yield row, column, value[1].decode(errors="replace") if value else UNSAVED
        elif (
            re.match(rb"\s*<(\w+:)?f\b", cell["body"])
            and b't="str"' not in cell["tag"]
            and not _VALUE.search(cell["body"])
        ):
            yield row, column, UNSAVED
