"""From a function that draws a figure to the bytes of a file."""

import contextlib
import io
import warnings
from collections.abc import Callable
from typing import Any, Literal

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.transforms import offset_copy

from surgbench.reports.figures.fonts import families
from surgbench.reports.figures.legibility import after_layout, before_layout
from surgbench.reports.figures.style import STYLE

Draw = Callable[[], Figure]
_DPI = 150
# In place of whatever a user's matplotlibrc says.
_DEFAULTS: Any = {
    name: matplotlib.rcParamsDefault[name]
    for name in matplotlib.rcParamsDefault
    if not name.startswith(("backend", "_"))
}


def as_png(draw: Draw) -> bytes:
    return _saved(draw, {}, "ignore", format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})


def as_pdf(draw: Draw) -> bytes:
    """In the light font alone if that has every letter, since a second font slows each label."""
    options = {"format": "pdf", "metadata": {"CreationDate": None}}
    try:
        return _saved(draw, {"font.family": families()[:1]}, "error", **options)
    except UserWarning:
        return _saved(draw, {"font.family": families()}, "ignore", **options)


def rasterised(pdf: bytes) -> bytes:
    """A PDF as PNG. PDFium takes a tenth of the time in which Matplotlib would draw it again."""
    import pypdfium2

    with contextlib.closing(pypdfium2.PdfDocument(pdf)) as document:
        pixels = document[0].render(_DPI / 72, rev_byteorder=True).to_numpy()
    file = io.BytesIO()
    imsave(file, pixels, origin="upper", format="png", dpi=_DPI, pil_kwargs={"compress_level": 2})
    return file.getvalue()


def _saved(draw: Draw, font: Any, lacking: Literal["error", "ignore"], **options: Any) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context(_DEFAULTS | STYLE | font), warnings.catch_warnings():
        # If ignored, letters that the font lacks are drawn as boxes; the tables still show them.
        warnings.filterwarnings(lacking, "Glyph .* missing")
        figure = draw()
        _lay_out(figure)
        figure.savefig(file, **options)
    return file.getvalue()


class _Ruler(FigureCanvasAgg):
    """Measures text with one renderer for all figures, which remembers the labels that recur."""

    _shared = RendererAgg(1, 1, _DPI)  # type: ignore[no-untyped-call]

    def get_renderer(self) -> RendererAgg:
        return self._shared


def _lay_out(figure: Figure) -> None:
    """Saving would otherwise draw the figure twice."""
    figure.set_dpi(_DPI)
    _Ruler(figure)
    before_layout(figure)
    for axes in figure.axes:
        # Placing a spine, or even an empty label, measures every tick again.
        for spine in axes.spines.values():
            spine.set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
        if axes.get_xlabel():
            _place_under_one_line(axes.xaxis, figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    after_layout(figure)
    FigureCanvasAgg(figure)


def _place_under_one_line(axis: Axis, figure: Figure) -> None:
    tick: Any = axis.majorTicks[0]
    if tick.label1.get_visible() and not tick.label1.get_rotation():
        points = tick.get_tick_padding() + tick.get_pad() + tick.label1.get_size() + axis.labelpad
        under = offset_copy(axis.axes.transAxes, figure, 0, -points, "points")
        axis.set_label_coords(0.5, 0, under)
