"""The parts of a report, before they become HTML, LaTeX, CSV or terminal text."""

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from surgbench.reports.figures.rendering import as_png
from surgbench.reports.wording import aligned

MISSING = "–"


@dataclass(frozen=True)
class Table:
    """`name` is its file's stem. CSV gets the numbers in full; other forms get `cells`."""

    name: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    folded: bool = False
    #: Cells to set in bold, as (row, column).
    bold: frozenset[tuple[int, int]] = frozenset()
    #: Every column but the first holds figures, though as text.
    figures: bool = False

    @property
    def headers(self) -> list[str]:
        return [str(name) for name in self.frame.columns]

    @property
    def numeric(self) -> list[bool]:
        kinds = map(pd.api.types.is_numeric_dtype, self.frame.dtypes)
        return [number or (self.figures and at > 0) for at, number in enumerate(kinds)]

    @cached_property
    def cells(self) -> list[tuple[str, ...]]:
        columns = []
        for name, column in self.frame.items():
            numeric = pd.api.types.is_numeric_dtype(column)
            show = self.formats.get(name) or (aligned(column.dropna()) if numeric else str)
            columns.append([MISSING if pd.isna(value) else show(value) for value in column])
        return list(zip(*columns, strict=True))

    def _repr_html_(self) -> str:
        shown = pd.DataFrame(self.cells, columns=self.headers).to_html(index=False)
        return f"<p>{html.escape(self.caption)}</p>{shown}"


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when it is written."""

    name: str
    caption: str
    draw: Callable[[], Figure]

    def _repr_png_(self) -> bytes:
        return as_png(self.draw)


Parts = Iterator[str | Table | Plot]


@dataclass(frozen=True)
class Section:
    """A heading, then paragraphs, tables and plots."""

    title: str
    parts: Sequence[str | Table | Plot]


@dataclass(frozen=True)
class Verdict:
    """What a page opens with: a headline, its findings, how they were reached, and cautions."""

    headline: str
    findings: list[str]
    method: str
    warnings: list[str]
    #: The verdict on what the algorithms optimised, where that is not the outcome itself.
    optimised: str = ""
