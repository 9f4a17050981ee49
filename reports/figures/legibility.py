"""What every figure gets after it is drawn: readable type, and ticks that can be told apart."""

import textwrap
from itertools import pairwise

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator

from surgbench.reports.wording import Notation

SMALLEST_TYPE = 7
#: The width of a usual letter, as a share of the type's size.
_LETTER = 0.62


def before_layout(figure: Figure) -> None:
    """No label is longer than its figure, and each scale has two labelled ticks or more."""
    across, up = (72 * size / (8 * _LETTER) for size in figure.get_size_inches())
    for text in figure.texts:
        text.set_text(textwrap.fill(text.get_text(), int(up if text.get_rotation() else across)))
    for axes in figure.axes:
        for text in axes.texts:
            text.set_fontsize(max(SMALLEST_TYPE, float(text.get_fontsize())))
        for axis, room in ((axes.xaxis, 0.75 * across), (axes.yaxis, 0.85 * up)):
            if label := axis.get_label_text():
                axis.set_label_text(textwrap.fill(label, max(12, int(room))))
            if axes.axison and _is_scale(axis) and len(_ticks(axis)) < 2:
                _give_ticks(axis)


def after_layout(figure: Figure) -> None:
    """Leave out ticks whose labels would overprint."""
    for axes in figure.axes:
        for index, axis in enumerate((axes.xaxis, axes.yaxis)):
            if not _is_scale(axis) or len(ticks := _ticks(axis)) < 3:
                continue
            labels = axis.get_major_formatter().format_ticks(ticks)
            sizes = [1 + _LETTER * len(own) if index == 0 else 1.1 for own in labels]
            ends = axis.get_transform().transform(np.array([*axis.get_view_interval(), *ticks]))
            length = axes.bbox.size[index] * 72 / figure.dpi / SMALLEST_TYPE
            places = ends[2:] / abs(ends[1] - ends[0]) * length
            for step in range(1, len(ticks)):
                kept = pairwise(range(0, len(ticks), step))
                if all(abs(places[b] - places[a]) >= (sizes[a] + sizes[b]) / 2 for a, b in kept):
                    break
            if step > 1:
                _fix(axis, ticks[::step], labels[::step], axis.get_major_formatter().get_offset())


def _is_scale(axis: Axis) -> bool:
    """False for an axis of names, or one without ticks."""
    locator = axis.get_major_locator()
    is_set_by_hand = isinstance(locator, FixedLocator) and axis.get_scale() == "linear"
    return not is_set_by_hand and not isinstance(locator, NullLocator)


def _ticks(axis: Axis) -> list[float]:
    low, high = sorted(axis.get_view_interval())
    return [own for own in axis.get_major_locator()() if low <= own <= high]


def _give_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    ticks = [
        own for own in MaxNLocator(3, min_n_ticks=2).tick_values(low, high) if low <= own <= high
    ]
    if axis.get_scale() != "linear" and high > 3 * low:
        scale = axis.get_transform()
        first, last = scale.transform(np.array([low, high]))
        inner = scale.inverted().transform(first + np.array([0.2, 0.8]) * (last - first))
        ticks = [float(f"{own:.0e}") for own in inner]
        ticks = (
            ticks if low <= ticks[0] < ticks[1] <= high else [float(f"{own:.1e}") for own in inner]
        )
    ends = ticks[:: max(1, len(ticks) - 1)]
    labels = [f"{own:.6g}" for own in ends]
    if len(set(labels)) < len(labels):
        labels = list(map(Notation.of(ends, 2, pairwise(ends)), ends))
    _fix(axis, ends, labels)


def _fix(axis: Axis, ticks: list[float], labels: list[str], factor: str = "") -> None:
    axis.set_major_locator(FixedLocator(ticks))
    formatter = FixedFormatter(labels)
    formatter.set_offset_string(factor)
    axis.set_major_formatter(formatter)
