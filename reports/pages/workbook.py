"""All tables as one workbook, for those who write in Word. Text stays text."""

import datetime
import functools
import io
import math
import re
import zipfile
from collections.abc import Sequence
from numbers import Real
from typing import Any

from surgbench.reports.pages.document import Table

_LONGEST_NAME, _HEADER_ROW = 31, 2


def workbook(tables: Sequence[Table]) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same bytes each time.
        style = functools.cache(lambda **keys: book.add_format(keys))
        taken = {"history"}  # Excel keeps this name for itself.
        for at, table in enumerate(tables, 1):
            name = re.sub(r"[^\w -]", "-", table.name)
            if len(name) > _LONGEST_NAME or name.lower() in taken:
                name = f"{name[: _LONGEST_NAME - 5]}~{at}"
            taken.add(name.lower())
            _fill(book.add_worksheet(name), table, style)
    return file.getvalue()


def is_our_workbook(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book, book.open("docProps/core.xml") as facts:
            return facts.read(5000).count(b"2000-01-01T00:00:00Z") == 2
    except (zipfile.BadZipFile, KeyError):
        return False


def _fill(sheet: Any, table: Table, style: Any) -> None:
    sheet.write_string(0, 0, table.caption)
    for column, (header, is_numeric) in enumerate(
        zip(table.shown_headers, table.numeric, strict=True)
    ):
        align, texts = "right" if is_numeric else "left", [row[column] for row in table.cells]
        sheet.set_column(column, column, min(60, 2 + max(map(len, [header, *texts]))))
        sheet.write_string(
            _HEADER_ROW, column, header, style(bold=True, top=1, bottom=1, align=align)
        )
        values = table.frame.iloc[:, column].tolist()
        for row, (value, text) in enumerate(zip(values, texts, strict=True)):
            look, place = (
                {"bold": (row, column) in table.bold, "align": align},
                _HEADER_ROW + 1 + row,
            )
            number = isinstance(value, Real) and math.isfinite(value) and _number_format(text)
            if number:
                sheet.write_number(place, column, value, style(num_format=number, **look))
            else:
                sheet.write_string(place, column, text, style(**look))


def _number_format(text: str) -> str | None:
    """Excel's format that shows a number as we print it."""
    if not (found := re.fullmatch(r"-?[\d,]+(\.\d+)?(e[-+]\d+)?", text)):
        return None
    return "0" + re.sub(r"\d", "0", found[1] or "") + "E+00" * bool(found[2])
