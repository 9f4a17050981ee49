"""The sections that plugins add to a study's report."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import metadata
from typing import Any

from matplotlib.figure import Figure

from surgbench.core.files.text import notes
from surgbench.core.files.writing import file_stem
from surgbench.core.loading.hooks import ReportSection, sections_of
from surgbench.core.results import KEY, Results
from surgbench.reports.figures.style import Palette, canvas
from surgbench.reports.pages.document import Plot, Section, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.statistics.comparison import Comparison


@dataclass(frozen=True)
class StudyView:
    """What a section is given: the results, the metric that is compared, and the colours."""

    results: Results
    samples: Samples
    palette: Palette
    #: The statistics behind the verdict.
    comparison: Comparison | None = None

    @cached_property
    def one_replication(self) -> dict[str, dict[str, Any]]:
        """The key of each algorithm's run on the first replication that most of them completed."""
        values = self.samples.values[self.palette.ordered(self.samples.algorithms)]
        if values.empty:
            return {}
        where = values.count(axis=1).idxmax()
        names = values.loc[where].dropna().index
        return {name: dict(zip(KEY, (*where, name), strict=True)) for name in names}


def installed_sections() -> Iterator[type[ReportSection]]:
    """Ours, and those of other packages. Our algorithms and problems would only load Numba."""
    ours = metadata.entry_points(group="surgbench.reports")
    plugins = metadata.entry_points(group="surgbench")
    for point in [*ours, *(own for own in plugins if not own.value.startswith("surgbench."))]:
        try:
            yield from sections_of(point.load())
        except Exception as error:  # A report needs none of the plugins that made its results.
            notes.warning(f"{point.value} failed to load: {type(error).__name__}: {error}")


def plugged_sections(
    kinds: Iterable[type[ReportSection]], study: StudyView, taken: Iterable[Section]
) -> tuple[list[Section], list[str]]:
    """The sections, and their warnings. One that fails is named, and costs no other."""
    sections: list[Section] = []
    warnings: list[str] = []
    names = {
        _file(part) for section in taken for part in section.parts if not isinstance(part, str)
    }
    for kind in dict.fromkeys(kinds):
        if all(study.results.has(table, columns) for table, columns in kind.needs.items()):
            try:
                section = kind()
                parts = [_checked(part, names) for part in section.parts(study)]
                warnings += section.warnings(study.results)
                sections.append(Section(kind.title, parts))
            except Exception as error:
                warnings.append(
                    f"The section '{kind.title}' failed: {type(error).__name__}: {error}"
                )
    return sections, warnings


def left_out(kinds: Iterable[type[ReportSection]], results: Results) -> Iterator[str]:
    """For sections that the user asked for: a slip in `needs` would otherwise go unseen."""
    for kind in kinds:
        for table, columns in kind.needs.items():
            if not results.has(table, columns):
                wanted = f" with {', '.join(columns)}" if columns else ""
                yield f"The section '{kind.title}' is left out: it needs '{table}'{wanted}."


def _file(part: Table | Plot) -> tuple[type, str]:
    return type(part), part.name.casefold()


def _checked(part: Any, names: set[tuple[type, str]]) -> str | Table | Plot:
    """With a name that is safe as a file's, and that no other part has."""
    if isinstance(part, str):
        return part
    if not isinstance(part, Table | Plot):
        raise TypeError(f"a part is a text, a Table or a Plot, and no {type(part).__name__}")
    if isinstance(part, Table) and any(part.frame.index.names):
        part = replace(part, frame=part.frame.reset_index(allow_duplicates=True))
    if part.name != file_stem(part.name, 200):
        part = replace(part, name=file_stem(part.name))
    while _file(part) in names or part.name == "all":
        part = replace(part, name=f"{part.name}-2")
    names.add(_file(part))
    return replace(part, draw=partial(_drawn, part)) if isinstance(part, Plot) else part


def _drawn(plot: Plot) -> Figure:
    try:
        if isinstance(figure := plot.draw(), Figure):
            return figure
        cause = "its function returned no Figure"
    except UserWarning:  # The report then draws it again, in a fuller font.
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
    notes.warning(f"The figure '{plot.name}' failed: {cause}")
    figure, (axes,) = canvas(0.6)
    axes.set_axis_off()
    axes.text(0, 0.5, f"This figure failed: {cause}"[:140])
    return figure
