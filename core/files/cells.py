"""Cells, and rows of them."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

Cell = str | float | datetime.datetime | datetime.timedelta
#: Stands in for a formula that was saved without its value, as scripts that write workbooks do.
UNSAVED = "#FORMULA!"
_ERROR = re.compile(r"#(N/A|N/[DV]|NV|[¡¿]?[A-Z_/0]{3,}[!?])|Err:\d{3}|#{3,}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True, slots=True)
class Row:
    """A row of cells with its number in the file."""

    number: int
    cells: list[Cell]

    def text(self, column: int | None) -> str:
        """A cell as text; empty for a column that the table lacks."""
        cell = "" if column is None else self.cells[column]
        if isinstance(cell, float):
            return str(int(cell)) if cell.is_integer() else repr(cell)
        if isinstance(cell, datetime.datetime):
            return str(cell).removesuffix(" 00:00:00")
        return str(cell)


def spreadsheet_fault(cell: Cell) -> str | None:
    """Why a cell has no value, if a spreadsheet failed to give it one."""
    if cell == UNSAVED:
        return "a formula with no saved value. Open the workbook in a spreadsheet and save it"
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        return f"{cell} is a spreadsheet error. Mend it, or empty the cell if there is no value"
    return None


def clean(cell: Any) -> Cell:
    """A cell as one of four types, and text without what cannot be seen."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        text = " ".join(cell.split())
        if text.startswith(("'", '="')):  # Two ways to keep a spreadsheet from evaluating text.
            text = re.sub(r"""^'(?='*[=+\-@])|^="(.*)"$""", r"\1", text)
        return str(text)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.time):
        return datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, datetime.datetime | datetime.timedelta):
        return cell
    return datetime.datetime(cell.year, cell.month, cell.day)
