"""Axes that stay readable when values span decades, or when a few lie far out."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator
from numpy.typing import ArrayLike

from surgbench.core.arrays import Floats
from surgbench.reports.figures.style import plain_labels

# Values over this many times the spread of the middle 80% beyond it are drawn at the edge.
_FAR = 4
_DECADES = 1000


@dataclass(frozen=True)
class Scale:
    """What an axis shows. With a `threshold` it is logarithmic beyond that distance from 0."""

    low: float
    high: float
    threshold: float | None
    beyond: int

    @classmethod
    def of(cls, values: ArrayLike, clipping: bool = True) -> "Scale":
        every = np.asarray(values, dtype=float).ravel()
        finite = every[np.isfinite(every)]
        shown, threshold = (finite if len(finite) else np.zeros(1)), None
        sizes = np.abs(shown[shown != 0])
        small, large = np.quantile(sizes, [0.1, 0.9], method="nearest") if len(sizes) else (1, 1)
        if large > _DECADES * small:
            threshold = float(10 ** np.floor(np.log10(max(sizes.min(), small * 1e-3))))
        elif clipping:
            first, last = np.quantile(shown, [0.1, 0.9], method="nearest")
            reach = _FAR * (last - first) or np.inf
            shown = shown[(shown >= first - reach) & (shown <= last + reach)]
        low, high = float(shown.min()), float(shown.max())
        return cls(low, high, threshold, int(((every < low) | (every > high)).sum()))

    def clip(self, values: ArrayLike) -> Floats:
        """Values as they are drawn: those beyond the scale lie just past its ends."""
        margin = 0.04 * (self.high - self.low) or 0.5
        above = self.high + (abs(self.high) + self.threshold if self.threshold else margin)
        below = self.low - (abs(self.low) / 2 if self.threshold else margin)
        numbers = np.asarray(values, dtype=float)
        return np.where(numbers > self.high, above, np.where(numbers < self.low, below, numbers))

    def note(self, label: str) -> str:
        """An axis label that says what was done."""
        notes = ["log scale"] * bool(self.threshold)
        notes += [f"{self.beyond} beyond it, drawn at the edge"] * bool(self.beyond)
        return f"{label} [{'; '.join(notes)}]" if notes else label

    def apply(self, axes: Axes, which: str = "x", ticks: int = 8) -> None:
        if not self.threshold:
            return
        axis = getattr(axes, f"{which}axis")
        getattr(axes, f"set_{which}scale")("symlog", linthresh=self.threshold)
        axes.autoscale(axis=which)  # type: ignore[arg-type]
        top = np.log10(max(abs(self.low), abs(self.high)))
        powers = 10 ** np.arange(round(np.log10(self.threshold)), top + 1)
        marks = np.concatenate([-powers[::-1], [0], powers])
        marks = marks[(marks >= self.low) & (marks <= self.high)]
        step = -(-len(marks) // ticks) or 1
        axis.set_major_locator(FixedLocator(marks[np.argmin(abs(marks)) % step :: step].tolist()))
        plain_labels(axis)
