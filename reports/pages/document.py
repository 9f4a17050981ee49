"""The parts of a report, before they become HTML, LaTeX, CSV or terminal text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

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

    @property
    def headers(self) -> list[str]:
        return [str(name) for name in self.frame.columns]

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(dtype) for dtype in self.frame.dtypes]

    @property
    def cells(self) -> list[tuple[str, ...]]:
        columns = []
        for (name, column), numeric in zip(self.frame.items(), self.numeric, strict=True):
            show = self.formats.get(name) or (aligned(column.dropna()) if numeric else str)
            columns.append([MISSING if pd.isna(value) else show(value) for value in column])
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when it is written."""

    name: str
    caption: str
    draw: Callable[[], Figure]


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
