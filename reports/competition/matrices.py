"""One entrant's file: a row for each checkpoint, and a column for each run."""

import re
from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats

#: By a file's rows, the years whose layout it has.
YEARS = {14: frozenset({2014, 2017}), 17: frozenset({2022})}
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_MISSING = ("nan", "na", "n/a", "-")


class Matrix(NamedTuple):
    values: Floats
    #: The budget, if the rows' labels state it.
    budget: int | None = None

    @property
    def holds_checkpoints(self) -> bool:
        """Whether it has several runs whose errors hardly ever rise. The last row may be counts."""
        changes = np.diff(np.nan_to_num(self.values[:-1]), axis=0)
        return min(changes.shape) > 1 and bool((changes > 0).mean() < 0.05)


def read_matrix(data: bytes) -> Matrix:
    """Without its headers. A `ValueError` says why the file is not whole."""
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    rows: list[Any] = []
    label = ""
    for number, line in enumerate(data.decode(encoding, "replace").splitlines(), 1):
        cells = _cells(line)
        values = list(map(_number, cells))
        first = next((at for at, value in enumerate(values) if value is not None), len(values))
        if None in values[first:] and rows:
            raise ValueError(
                f"line {number} has {cells[values.index(None, first)]!r:.30}, no number"
            )
        if values[first:] and None not in values[first:]:
            rows.append(values[first:])
            label = " ".join(cells[:first])
    if not rows:
        raise ValueError("it has no numbers")
    if (len(rows) - 1 in YEARS or len(rows[0]) > 3) and np.array_equal(
        np.diff(rows[0][1:]), np.ones(len(rows[0]) - 2)
    ):
        del rows[0]  # The runs' numbers.
    if len(lengths := set(map(len, rows))) > 1:
        raise ValueError(f"its rows have {min(lengths)} to {max(lengths)} values")
    matrix = np.array(rows, dtype=float)
    is_known_layout = len(matrix) not in YEARS and matrix.shape[1] in YEARS and len(matrix) > 17
    falls_along = Matrix(matrix.T).holds_checkpoints and not Matrix(matrix).holds_checkpoints
    if is_known_layout or (falls_along and len(matrix) not in YEARS):
        matrix = matrix.T
    stated = re.search(r"FEs?\s*=\s*(\d+)", label, re.IGNORECASE)
    budget = int(stated[1]) if stated and len(matrix) == 14 else None
    # An error never rises, so a first column that always does holds the checkpoints.
    if min(matrix.shape) > 1 and (np.diff(matrix[:16, 0]) > 0).all():
        last = matrix[:16, 0][-1]
        matrix, budget = matrix[:, 1:], int(last) if last > 1000 else None
    return Matrix(matrix, budget)


def _cells(line: str) -> list[str]:
    spaced = line.split()
    if ";" in line:
        cells = line.replace(",", ".").split(";")
    elif len(spaced) > 1 and all(map(_DECIMAL_COMMA.fullmatch, spaced)):
        cells = [cell.replace(",", ".") for cell in spaced]
    else:
        cells = line.split(",") if "," in line else line.split("\t") if "=" in line else spaced
    cells = [cell.strip().strip('"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return np.nan if cell.lower() in _MISSING else None
