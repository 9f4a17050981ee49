"""One look for every figure, and one colour for each algorithm."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from unicodedata import bidirectional

import numpy as np
from matplotlib import get_data_path
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from surgbench.core.arrays import Floats
from surgbench.core.presentation import current_form

#: In inches, as a journal prints a figure.
_WIDTHS, MOST_HEIGHT = {"page": 7.0, "column": 3.45}, 9.0
_MOST_DRAWN = 14
INK, GREY = "#1c2530", "#8a939c"
STYLE: Any = {
    "text.parse_math": False,  # A `$` in a user's label is a dollar sign.
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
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

    `order` is how figures and tables list the algorithms. If they are too many for a figure, it
    shows those that come `first`.
    """

    def __init__(
        self, names: Iterable[str], order: Iterable[str] = (), first: Iterable[str] = ()
    ) -> None:
        self._index = {name: index for index, name in enumerate(names)}
        self._order = list(dict.fromkeys([*order, *self._index]))
        self._first = list(dict.fromkeys([*first, *self._order]))
        if len(self._index) > _MOST_DRAWN:  # No two that are drawn may look alike.
            self._index = {name: index for index, name in enumerate(self._first)}

    def ordered(self, names: Iterable[str]) -> list[str]:
        return sorted(set(names), key=self._order.index)

    def drawn(self, names: Iterable[str]) -> list[str]:
        """Those that a figure shows, in order."""
        return self.ordered(sorted(set(names), key=self._first.index)[:_MOST_DRAWN])

    @property
    def note(self) -> str:
        """For the caption of a figure that leaves some out."""
        if len(self._index) <= _MOST_DRAWN:
            return ""
        return (
            f" It shows {_MOST_DRAWN} of the {len(self._index)} algorithms: the leaders, and the "
            f"control if there is one."
        )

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
        names = self.drawn(names)
        handles = [Line2D([], [], **self.line(name)) for name in names]
        for handle in handles:
            handle.set_markevery(None)
        labels = labels_of(names)
        widest = 0.6 + 0.065 * max(map(len, labels), default=0)
        columns = max(1, min(len(labels), int(width() / widest)))
        figure.set_figheight(figure.get_figheight() + 0.15 * math.ceil(len(labels) / columns))
        figure.legend(
            handles,
            labels,
            loc="outside upper center",
            ncols=columns,
            handlelength=3,
            columnspacing=1,
        )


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


def labels_of(names: Iterable[str], most: int = 30) -> list[str]:
    """Short labels. They are cut less if two would otherwise look alike."""
    texts = [current_form().short_labels.get(name, name) for name in names]
    while len({short(text, most) for text in texts}) < len(set(texts)):
        most += 4
    return [short(text, most) for text in texts]


def width() -> float:
    return _WIDTHS[current_form().width]


def panel_columns(panels: int) -> int:
    return 2 if current_form().width == "column" else 5 if panels > 24 else 4


def most_panels() -> int:
    """Those that fit on a page."""
    return 6 * panel_columns(30)


def batches(names: Sequence[str], most: int) -> list[Sequence[str]]:
    """As few as possible, of about equal sizes."""
    size = math.ceil(len(names) / math.ceil(len(names) / most)) if names else 1
    return [names[first : first + size] for first in range(0, len(names), size)]


def canvas(height: float, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of one row of axes."""
    figure = Figure(figsize=(width(), height), layout="constrained")
    return figure, list(figure.subplots(1, columns, squeeze=False, **options)[0])


def panels(titles: Sequence[str], height: float = 1.3, **options: Any) -> tuple[Figure, list[Axes]]:
    """A grid with one titled panel each."""
    rows = math.ceil(len(titles) / panel_columns(len(titles)))
    figure = Figure(figsize=(width(), 0.5 + height * rows), layout="constrained")
    grid = list(figure.subplots(rows, math.ceil(len(titles) / rows), squeeze=False, **options).flat)
    for axes in grid[len(titles) :]:
        axes.remove()
    for axes, title in zip(grid, labels_of(titles, 22), strict=False):
        axes.set_title(textwrap.fill(title, 24))
        axes.tick_params(labelbottom=True)
    return figure, grid[: len(titles)]


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, ... from the top down."""
    axes.set_yticks(range(len(names)), [textwrap.fill(own, 34) for own in labels_of(names)])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="x")


def log_x(axes: Axes) -> None:
    """A log axis with plain labels, since mathtext is switched off."""
    axes.set_xscale("log")
    plain_labels(axes.xaxis)


def evaluation_axis(axes: Axes, ticks: int) -> None:
    if current_form().axis == "log":
        log_x(axes)
        axes.xaxis.set_major_locator(LogLocator(numticks=ticks))
    else:
        axes.set_xlim(0, None)
        axes.xaxis.set_major_locator(MaxNLocator(ticks - 1))
        plain_labels(axes.xaxis)


def evaluation_marks(last: float, count: int) -> Floats:
    """Evenly spaced on the axis of evaluations."""
    spaced = np.geomspace if current_form().axis == "log" else np.linspace
    return np.unique(spaced(1, last, count).round())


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
