"""The parts of a report, before they become HTML, LaTeX, CSV or terminal text."""

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from surgbench.core.presentation import Form, current_form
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
    form: Form = field(default_factory=current_form)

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
            with self.form.applied():
                usual = aligned(column.dropna()) if numeric else self._text
            show = self.formats.get(name) or usual
            columns.append([MISSING if pd.isna(value) else show(value) for value in column])
        return list(zip(*columns, strict=True))

    @property
    def shown_headers(self) -> list[str]:
        return list(map(self._text, self.headers))

    def _text(self, value: object) -> str:
        return self.form.short_labels.get(str(value), str(value))

    def _repr_html_(self) -> str:
        shown = pd.DataFrame(self.cells, columns=self.shown_headers).to_html(index=False)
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


def overview(sections: Sequence[Section], most: int = 8) -> Table | None:
    """The summary with at most so many rows: the leaders, and the one in bold."""
    tables = (part for own in sections for part in own.parts if isinstance(part, Table))
    summary = next((table for table in tables if table.name == "summary"), None)
    if summary is None or len(summary.frame) <= most:
        return summary
    frame, bold = summary.frame, [row for row, _ in summary.bold]
    rows = list(dict.fromkeys([*bold, *frame["Rank"].sort_values(kind="stable").index]))[:most]
    caption = f"{summary.caption} These are {most} of the {len(frame)} algorithms."
    return replace(summary, caption=caption, frame=frame.loc[sorted(rows)], bold=frozenset())
