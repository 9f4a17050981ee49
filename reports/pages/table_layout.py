"""How a table is wrapped and split so that it fits on paper. Lengths are in points."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from surgbench.reports.pages.document import Table

#: The narrowest text among usual classes: elsarticle's page, and IEEEtran's column.
ROOM = {"page": 344, "column": 250}
#: A page of two columns.
WIDE_PAGE = 510
#: Between two columns.
GAP = 6
_HEIGHT, _CAPTION_LINE = 500, 15
_NARROWEST = 52
#: In ems, and a little more than in Computer Modern at 7 points, which is wider than Times.
_LETTERS = dict.fromkeys("ijlf.,:;'![] ", 0.36) | dict.fromkeys("rst()-", 0.46)
_LETTERS |= dict.fromkeys("0123456789aceovxyzgq/_", 0.58) | dict.fromkeys("bdhknpu", 0.64)


@functools.lru_cache(maxsize=100_000)
def _ems(text: str) -> float:
    return sum(_LETTERS.get(letter, 1.1 if letter in "MW∞→…" else 0.92) for letter in text)


@dataclass(frozen=True)
class Layout:
    table: Table
    room: int
    size: int
    widths: list[float]
    headers: list[str]
    numeric: list[bool]

    @classmethod
    def of(cls, table: Table, room: int) -> "Layout":
        """At 8 points if it fits so. Otherwise at 7, with its longest texts wrapped."""
        headers, numeric = table.shown_headers, table.numeric
        bodies = [0.0] * len(headers)
        for row, cells in enumerate(table.cells):
            for column, cell in enumerate(cells):
                bold = 1.15 if (row, column) in table.bold else 1
                bodies[column] = max(bodies[column], bold * _ems(cell))
        whole = [max(body, _ems(header)) for body, header in zip(bodies, headers, strict=True)]
        for size in (8, 7):
            if sum(size * own + GAP for own in whole) <= room:
                return cls(table, room, size, [size * own for own in whole], headers, numeric)
        words = [max(map(_ems, header.split()), default=0) for header in headers]
        widths = [7 * max(body, min(word, 9)) for body, word in zip(bodies, words, strict=True)]
        # Columns of text share what the numbers leave, or else a third if the table must split.
        most = room - GAP
        while (
            most > _NARROWEST
            and sum(
                GAP + (own if is_number else min(own, most))
                for own, is_number in zip(widths, numeric, strict=True)
            )
            > room
        ):
            most -= 2
        most = most if most > _NARROWEST else room // 4
        widths = [
            min(own, room / 2.3 if is_number else most)
            for own, is_number in zip(widths, numeric, strict=True)
        ]
        return cls(table, room, 7, widths, headers, numeric)

    def lines(self, text: str, column: int) -> int:
        share = self.size * _ems(text) / (self.widths[column] + 0.01)
        return 1 if share <= 1 else math.ceil(1.25 * share)

    def parts(self) -> Iterator[tuple[list[int], range]]:
        """The columns and the rows of each float."""
        for columns in self.column_groups():
            caption = _CAPTION_LINE * (2 + len(self.table.caption) // (self.room // 6))
            first, used = 0, caption + self._height(self.headers, columns)
            for row, cells in enumerate(self.table.cells):
                if used + (height := self._height(cells, columns)) > _HEIGHT and row > first:
                    yield columns, range(first, row)
                    first, used = row, 2 * _CAPTION_LINE + self._height(self.headers, columns)
                used += height
            yield columns, range(first, len(self.table.cells))

    def _height(self, cells: "tuple[str, ...] | list[str]", columns: list[int]) -> float:
        return (self.size + 1.5) * max((self.lines(cells[at], at) for at in columns), default=1)

    def column_groups(self) -> list[list[int]]:
        """Each starts with the columns that name a row."""
        keys = (
            [0, 1]
            if self.headers[:2] in (["A", "B"], ["a", "b"], ["Instance", "Algorithm"])
            else [0]
        )
        groups = [keys[: len(self.headers)]]
        for column in range(len(keys), len(self.headers)):
            width = sum(self.widths[own] + GAP for own in [*groups[-1], column])
            if width > self.room and groups[-1] != keys:
                groups.append(list(keys))
            groups[-1] = [*groups[-1], column]
        return groups
