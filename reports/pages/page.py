"""Writing a report: one self-contained HTML page, and its figures and tables as files."""

import base64
import contextlib
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from surgbench.core.files.writing import replacing, write_csv, write_text
from surgbench.reports.figures.fonts import families
from surgbench.reports.figures.style import STYLE
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.latex import latex_document, latex_table

_DPI = 150
_QUICKLY = {"compress_level": 3}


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
    png = io.BytesIO()
    style = STYLE | ({"font.family": families()} if folder else {})
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes; the tables still show it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = plot.draw()
        _lay_out(figure)
        if not folder:
            figure.savefig(png, format="png", dpi=_DPI, pil_kwargs=_QUICKLY)
            return png.getvalue()
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    _rasterise(pdf.getvalue(), png)
    folder.mkdir(parents=True, exist_ok=True)
    for suffix, drawn in (("png", png), ("pdf", pdf)):
        (folder / f"{plot.name}.{suffix}").write_bytes(drawn.getvalue())
    return png.getvalue()


def _rasterise(pdf: bytes, png: io.BytesIO) -> None:
    """PDFium takes a tenth of the time in which Matplotlib would draw the figure again."""
    import pypdfium2

    with contextlib.closing(pypdfium2.PdfDocument(pdf)) as document:
        image = document[0].render(_DPI / 72, rev_byteorder=True).to_pil()
        image.save(png, "png", dpi=(_DPI, _DPI), **_QUICKLY)


def _lay_out(figure: Figure) -> None:
    """Saving would otherwise draw the figure twice."""
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)
    for axes in figure.axes:
        # Placing a spine, or even an empty label, measures every tick again.
        for spine in axes.spines.values():
            spine.set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _write_tables(tables: list[Table], folder: Path) -> None:
    for table in tables:
        with replacing(folder / f"{table.name}.csv", or_beside=True) as file:
            write_csv(file, table.headers, table.frame.itertuples(index=False))
        write_text(folder / f"{table.name}.tex", latex_table(table))
    if tables:
        write_text(folder / "all.tex", latex_document(table.name for table in tables))
