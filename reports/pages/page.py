"""Writing a report: one self-contained HTML page, and its figures and tables as files."""

import base64
import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2

from surgbench.core.files.writing import replacing, write_csv, write_text
from surgbench.reports.figures.rendering import as_pdf, as_png, rasterised
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.latex import latex_document, latex_table


def write_page(
    path: Path, title: str, verdict: Verdict, sections: Sequence[Section], files: bool = True
) -> Path:
    """Write the page. With `files`, `figures/` and `tables/` beside it get each part too."""
    earlier = _linked_files(path)
    if files:
        tables = [part for section in sections for part in section.parts if isinstance(part, Table)]
        _write_tables(tables, path.parent / "tables")
    write_text(
        path, page_text(title, verdict, sections, path.parent / "figures" if files else None)
    )
    for obsolete in earlier - _linked_files(path):
        with contextlib.suppress(OSError):  # Gone already, or open in a spreadsheet.
            (path.parent / obsolete).unlink()
    return path


def page_text(
    title: str, verdict: Verdict, sections: Sequence[Section], figures: Path | None = None
) -> str:
    """The page as HTML. With a folder for `figures`, they are saved there too, and linked."""
    sections = [section for section in sections if section.parts]
    plots = [part for section in sections for part in section.parts if isinstance(part, Plot)]
    images = {plot.name: base64.b64encode(render(plot, figures)).decode() for plot in plots}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    content = {"title": title, "verdict": verdict, "sections": sections, "images": images}
    return templates.get_template("page.html").render(**content, files=bool(figures))


def _linked_files(page: Path) -> set[str]:
    """A page links every file that was written with it, and none of the user's."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    linked = set(re.findall(r'<a href="((?:figures|tables)/[\w-]+\.\w+)">', text))
    return linked | ({"tables/all.tex"} if any(".tex" in name for name in linked) else set())


def render(plot: Plot, folder: Path | None = None) -> bytes:
    """The plot as PNG. A `folder` gets that and a PDF."""
    if not folder:
        return as_png(plot.draw)
    png = rasterised(pdf := as_pdf(plot.draw))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{plot.name}.png").write_bytes(png)
    (folder / f"{plot.name}.pdf").write_bytes(pdf)
    return png


def _write_tables(tables: list[Table], folder: Path) -> None:
    for table in tables:
        with replacing(folder / f"{table.name}.csv", or_beside=True) as file:
            write_csv(file, table.headers, table.frame.itertuples(index=False))
        write_text(folder / f"{table.name}.tex", latex_table(table))
    if tables:
        write_text(folder / "all.tex", latex_document(table.name for table in tables))
