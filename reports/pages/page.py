"""Writing a report: one self-contained HTML page, and its figures and tables as files."""

import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2

from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.writing import csv_text
from surgbench.reports.figures.rendering import as_pdf, as_png, rasterised
from surgbench.reports.pages.document import Plot, Section, Table, Verdict, overview
from surgbench.reports.pages.earlier_pages import recognise_report
from surgbench.reports.pages.latex import latex_document, latex_table
from surgbench.reports.pages.workbook import workbook

#: Contents by name, relative to the page.
Files = dict[str, bytes | str]


def write_page(
    path: Path, title: str, verdict: Verdict, sections: Sequence[Section], files: bool = True
) -> Path:
    """Write the page. With `files`, `figures/` and `tables/` beside it get each part too."""
    parts = _table_files(sections) if files else None
    page = page_text(title, verdict, sections, parts)
    outputs = (parts or {}) | {path.name: page}
    with OutputFolder(path.parent) as folder:
        folder.refuse_inputs(outputs)
        recognise_report(folder, path.name)
        earlier = [name for name in folder.names() if name.startswith(("figures/", "tables/"))]
        if files:
            folder.remove(name for name in earlier if name not in outputs)
        for name, data in outputs.items():
            folder.write(name, data, or_beside=name.endswith((".csv", ".xlsx")))
    return path


def page_text(
    title: str, verdict: Verdict, sections: Sequence[Section], files: Files | None = None
) -> str:
    """The page as HTML. With `files`, its figures are added to those, and it links them all."""
    sections = [section for section in sections if section.parts]
    plots = [part for section in sections for part in section.parts if isinstance(part, Plot)]
    images = {plot.name: base64.b64encode(render(plot, files)).decode() for plot in plots}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    content = {"title": title, "verdict": verdict, "sections": sections, "images": images}
    return templates.get_template("page.html").render(
        **content, overview=overview(sections), files=files is not None
    )


def render(plot: Plot, files: Files | None = None) -> bytes:
    """The plot as PNG. `files` gets that and a PDF."""
    if files is None:
        return as_png(plot.draw)
    pdf = files[f"figures/{plot.name}.pdf"] = as_pdf(plot.draw)
    png = files[f"figures/{plot.name}.png"] = rasterised(pdf)
    return png


def _table_files(sections: Sequence[Section]) -> Files:
    tables = [part for section in sections for part in section.parts if isinstance(part, Table)]
    files: Files = {}
    for table in tables:
        rows = table.frame.itertuples(index=False)
        files[f"tables/{table.name}.csv"] = csv_text(table.headers, rows)
        files[f"tables/{table.name}.tex"] = latex_table(table)
    if tables:
        files["tables/all.xlsx"] = workbook(tables)
        files["tables/all.tex"] = latex_document(table.name for table in tables)
    return files
