"""A user's table: its columns by their names, and its cells as numbers."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from surgbench.core.errors import InputError, abridge, quoted, suggest
from surgbench.core.files import values
from surgbench.core.files.cells import Row
from surgbench.core.files.options import ReadOptions
from surgbench.core.files.text import notes

#: Our name for each column, and the headers that may stand for it, best first.
Synonyms = Mapping[str, Sequence[str]]

_FILLER = set(
    """min mins minutes minutos h hr hrs hours horas mm hh ss s sec secs seconds segundos
    de del en la of""".split()  # noqa: SIM905
)


def words(text: str) -> list[str]:
    """The entries of a comma-separated list."""
    return re.split(r",\s*", text.strip())


@functools.lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """A header or name without case, accents, spacing, punctuation or units."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    parts = re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?]", " ", plain).casefold())
    return "".join([word for word in parts if word not in _FILLER] or parts) or text


def same_name(text: str) -> str:
    """What the spellings of one name share: "OR 1" and "or-1", or "Dr. Öz" and "dr oz"."""
    return re.sub(r"(?<=\D)[ _.,-]+|[ _.,-]+(?=\D)", "", _unaccented(text).casefold())


def _unaccented(text: str) -> str:
    """Only Latin and Greek accents go. In other scripts such marks tell letters apart."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


@dataclass(frozen=True)
class Table:
    """A header and rows of equal width. Its errors name the file, row, column and cause."""

    place: str
    headers: list[str]
    rows: list[Row]
    synonyms: Synonyms
    options: ReadOptions
    delimiter: str
    sheet: str = ""
    #: The row just over the header, which may be the upper half of it.
    above: Row | None = None

    def stated(self, name: str) -> str | None:
        """The header that the user gave for one of our names."""
        return {fold(ours): theirs for ours, theirs in self.options.columns.items()}.get(fold(name))

    def named(self, header: str) -> int:
        """The column with this header, or with this number counted from 1."""
        for same in (str, str.casefold, fold):
            found = [at for at, own in enumerate(self.headers) if same(own) == same(header)]
            if len(found) == 1:
                return found[0]
        if header.isdecimal() and 1 <= int(header) <= len(self.headers):
            return int(header) - 1
        if found:
            raise InputError(
                f"{self.place}: several columns are '{header}'. Give the column's number."
            )
        raise InputError(f"{self.place}: no column '{header}'. {suggest(header, self.headers)}")

    def known(self, name: str) -> list[int]:
        """Every column that may stand for one of our names, the likeliest first."""
        if name not in self._known:
            self._known[name] = self._candidates(name)
        return self._known[name]

    @cached_property
    def _known(self) -> dict[str, list[int]]:
        return {}

    def _candidates(self, name: str) -> list[int]:
        if name in self.options.ignore:
            return []
        if header := self.stated(name):
            return [self.named(header)]
        taken = {fold(header) for header in self.options.columns.values()}
        wanted = dict.fromkeys(map(fold, [name, *self.synonyms.get(name, ())]))
        folded = list(enumerate(map(fold, self.headers)))
        found = [at for word in wanted if word not in taken for at, own in folded if own == word]
        return [at for at in found if not self.is_ignored(at)]

    def is_ignored(self, column: int) -> bool:
        return fold(self.label(column)) in map(fold, self.options.ignore)

    def find(self, name: str) -> int | None:
        """The column that stands for one of our names, if there is one."""
        found = self.known(name)
        if len(found) > 1 and fold(self.headers[found[0]]) == fold(self.headers[found[1]]):
            raise self.rivalry(name, found[:2])
        return found[0] if found else None

    def rivalry(self, name: str, columns: Iterable[int]) -> InputError:
        """An error that asks which of several columns stands for one of our names."""
        rivals = " and ".join(f"'{self.headers[at]}' (column {at + 1})" for at in columns)
        flags = " or ".join(self.flag(name, at) for at in columns)
        return InputError(f"{self.place}: {rivals} could each be '{name}'. Choose with {flags}.")

    def flag(self, name: str, *columns: int) -> str:
        """The option that makes a column stand for one of our names, ready to paste."""
        return "--column " + quoted(f"{name}={'+'.join(map(self.label, columns))}")

    def label(self, column: int) -> str:
        """What a user can call a column: its header, or its number if that is no name."""
        header = self.headers[column]
        return header if header and self.headers.count(header) == 1 else str(column + 1)

    def texts(self, column: int | None) -> list[str]:
        return [row.text(column) for row in self.rows]

    def explain(self, columns: Mapping[str, int | None], *remarks: str) -> None:
        """Say how the file was understood, and what was left aside."""
        read = [f"{name} = '{self.label(at)}'" for name, at in columns.items() if at is not None]
        left = [h for at, h in enumerate(self.headers) if h and at not in columns.values()]
        unused = [f"Columns not used: {abridge(left, 20)}."] if left else []
        notes.warning(" ".join([f"{self.place}: read {', '.join(read)}.", *remarks, *unused]))

    def require(self, name: str) -> int:
        """As `find`, for a column that must be there."""
        column = self.find(name)
        if column is None:
            raise InputError(
                f"{self.place}: no column for '{name}' among: "
                f"{', '.join(filter(None, self.headers))}. "
                f"Name it with --column {name}=HEADER."
            )
        return column

    def error(self, row: Row, column: int, cause: object) -> InputError:
        """An error about one cell."""
        header = f"'{self.headers[column]}'" if self.headers[column] else column + 1
        return InputError(f"{self.place}, row {row.number}, column {header}: {cause}")

    def number(self, row: Row, column: int) -> float:
        """A cell as a finite number."""
        try:
            return values.parse_number(row.cells[column], self.decimal)
        except ValueError as cause:
            raise self.error(row, column, cause) from None

    def minutes(self, row: Row, column: int) -> float:
        """A cell as a duration: minutes, h:mm, or a number in the unit that its header names."""
        try:
            header, unit = self.headers[column], self.options.unit
            return values.parse_minutes(row.cells[column], self.decimal, header, unit)
        except ValueError as cause:
            raise self.error(row, column, cause) from None

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if it is stated or the file shows it."""
        cells = (cell for row in self.rows for cell in row.cells if isinstance(cell, str))
        texts = (part.strip(" )%") for cell in cells for part in re.split("[±(]", cell))
        return self.options.decimal or values.decimal_mark(texts, self.delimiter)
