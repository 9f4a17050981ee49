"""One look for every figure, and one colour for each algorithm."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from unicodedata import bidirectional

from matplotlib import get_data_path
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

WIDTH = 8.0
INK, GREY = "#1c2530", "#8a939c"
STYLE: Any = {
    "text.parse_math": False,  # A `$` in a user's label is a dollar sign.
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e7ea",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "hatch.linewidth": 0.6,
}
# Okabe and Ito's colour-blind-safe set, then Paul Tol's muted one.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#AA4499"),
)
_DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2.5, 2.5)))
_MARKERS = "osD^vP<X>*hp"


class Palette:
    """Colours by the order of a study's algorithms. Dashes and markers tell lines apart in grey.

    `order` is how figures and tables list the algorithms.
    """

    def __init__(self, names: Iterable[str], order: Iterable[str] = ()) -> None:
        self._index = {name: index for index, name in enumerate(names)}
        self._order = list(dict.fromkeys([*order, *self._index]))

    def ordered(self, names: Iterable[str]) -> list[str]:
        return sorted(set(names), key=self._order.index)

    def colour(self, name: str) -> str:
        return _COLOURS[self._index[name] % len(_COLOURS)]

    def marker(self, name: str) -> str:
        return _MARKERS[self._index[name] % len(_MARKERS)]

    def line(self, name: str) -> dict[str, Any]:
        index = self._index[name]
        look = {"color": self.colour(name), "linestyle": _DASHES[index % len(_DASHES)]}
        return look | {
            "marker": self.marker(name),
            "markersize": 3.5,
            "markevery": (0.03 * index % 0.25, 0.25),
        }

    def legend(self, figure: Figure, names: Iterable[str]) -> None:
        names = self.ordered(names)
        handles = [Line2D([], [], **self.line(name)) for name in names]
        for handle in handles:
            handle.set_markevery(None)
        figure.legend(handles, list(map(short, names)), loc="outside right upper", handlelength=3.2)


def ink_on(colour: str) -> str:
    """Dark or white, whichever shows on a colour."""
    red, green, blue = to_rgb(colour)
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.55 else "w"


def drawable(text: str) -> bool:
    """Whether the figures' font has every letter, and none is written from the right."""
    font = get_font(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf").as_posix())
    return all(font.get_char_index(ord(c)) and bidirectional(c) not in ("R", "AL") for c in text)


def short(name: str, most: int = 30) -> str:
    """A label cut in the middle, where variants of one name differ least."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def canvas(height: float, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of one row of axes."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(1, columns, squeeze=False, **options)[0])


def panels(titles: Sequence[str], **options: Any) -> tuple[Figure, list[Axes]]:
    """A grid with one titled panel each."""
    rows = math.ceil(len(titles) / 4)
    figure = Figure(figsize=(WIDTH, 0.6 + 1.6 * rows), layout="constrained")
    grid = list(figure.subplots(rows, math.ceil(len(titles) / rows), squeeze=False, **options).flat)
    for axes in grid[len(titles) :]:
        axes.remove()
    for axes, title in zip(grid, titles, strict=False):
        axes.set_title(short(title, 22))
        axes.tick_params(labelbottom=True)
    return figure, grid[: len(titles)]


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, ... from the top down."""
    axes.set_yticks(range(len(names)), list(map(short, names)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="x")


def log_x(axes: Axes) -> None:
    """A log axis with plain labels, since mathtext is switched off."""
    axes.set_xscale("log")
    plain_labels(axes.xaxis)


def plain_labels(axis: Axis) -> None:
    """Short labels for a log axis, and none of its minor ticks, which are slow to draw."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _compact(value)))
    axis.set_minor_locator(NullLocator())


def _compact(value: float) -> str:
    if not value or 0.01 <= abs(value) < 1e3:
        return f"{value:g}"
    if 1e3 <= abs(value) < 1e9:
        return f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{value / 1e3:g}k"
    mantissa, _, power = f"{value:.1e}".partition("e")
    return f"{mantissa.removesuffix('.0')}e{int(power)}"
