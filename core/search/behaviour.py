"""How a search moved, measured on a sample of the points that it evaluated."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from numbers import Real
from typing import Any

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.counting.state import SAMPLE_HEAD
from surgbench.core.errors import InputError
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.vectors import Vector

_SAMPLES, _MOST_CELLS = 4000, 2_000_000
_STRETCHES, _FEWEST_IN_STRETCH, _HISTORY = 40, 25, 150
_MOST_SERIES, _MOST_POINTS = 20, 48
_is_on: ContextVar[bool] = ContextVar("behaviour", default=False)
#: By name, each with a value for each row.
Columns = dict[str, list[Any]]


@contextlib.contextmanager
def recording_behaviour(is_on: bool = True) -> Iterator[None]:
    token = _is_on.set(is_on)
    try:
        yield
    finally:
        _is_on.reset(token)


def records_behaviour() -> bool:
    return _is_on.get()


def new_samples(counters: Any, length: int, evaluations: int | None) -> Ints:
    """Room for the samples. There is none, and none is taken, unless behaviour is recorded."""
    rows = int(np.clip(_MOST_CELLS // length, 200, _SAMPLES)) * records_behaviour()
    counters["next_sample"] = 1 if rows else np.iinfo(np.int64).max
    counters["sample_stride"] = math.ceil(1.02 * (evaluations or 1) / (rows or 1))
    return np.empty((rows, SAMPLE_HEAD + length), np.int64)


def behaviour_tables(samples: Ints, space: Encoding | Vector) -> dict[str, Columns]:
    """`behaviour`, and with two variables the `history` of some points.

    Diversity is the mean distance from the median, variable by variable, as a share of its range
    (Hussain et al. 2019). Exploration is the diversity in percent of its greatest value.
    """
    if len(samples) < 2:
        return {}
    stretches = max(1, min(_STRETCHES, len(samples) // _FEWEST_IN_STRETCH))
    size = len(samples) // stretches
    # The few samples that do not fill a stretch are left out evenly.
    samples = samples[np.linspace(0, len(samples) - 1, stretches * size).round().astype(int)]
    is_real = isinstance(space, Vector) and not space.whole.all()
    values = samples[:, 1:].view(np.float64) if is_real else samples[:, 1:].astype(float)
    best, points = values[:, : SAMPLE_HEAD - 1], values[:, SAMPLE_HEAD - 1 :]
    ordered = np.sort(_in_ranges(points, space).T.reshape(-1, stretches, size))
    half = size // 2
    diversity = (ordered[..., -half:].sum(axis=2) - ordered[..., :half].sum(axis=2)).mean(
        axis=0
    ) / size
    ends = slice(size - 1, None, size)
    table = {
        "evaluations": samples[ends, 0].tolist(),
        "diversity": _short(diversity),
        "exploration": _short(100 * diversity / (diversity.max() or 1)),
    }
    if isinstance(space, Encoding):
        return {"behaviour": table}
    table |= {f"x{at + 1}": _short(best[ends, at]) for at in range(min(2, space.length))}
    if space.length != 2:
        return {"behaviour": table}
    some = np.unique(np.linspace(0, len(samples) - 1, _HISTORY).astype(int))
    history = {
        "evaluations": samples[some, 0].tolist(),
        "x1": _short(points[some, 0]),
        "x2": _short(points[some, 1]),
    }
    return {"behaviour": table, "history": history}


def _in_ranges(points: Floats, space: Encoding | Vector) -> Floats:
    """From 0 to 1. An order counts by the position of each item, and its choices do not count."""
    if isinstance(space, Encoding):
        return (np.argsort(points[:, : space.items], axis=1) + 0.5) / space.items
    free = space.upper > space.lower
    scaled: Floats = (points - space.lower) / np.where(free, space.upper - space.lower, 1)
    return scaled[:, free] if free.any() else scaled


def _short(values: Any) -> list[float]:
    return [float(f"{value:.5g}") for value in np.asarray(values).tolist()]


class Observations:
    """An algorithm's own series. A long one is thinned evenly, and keeps its two ends."""

    def __init__(self) -> None:
        self._kept: dict[str, list[tuple[int, float]]] = {}
        self._last: dict[str, tuple[int, float]] = {}
        self._calls: dict[str, int] = {}

    def add(self, evaluations: int, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(
                    f"search.observe: {name} must be one finite number, and is {value!r:.40}"
                )
            if name not in self._kept and len(self._kept) == _MOST_SERIES:
                raise InputError(f"search.observe takes at most {_MOST_SERIES} series")
            kept, calls = self._kept.setdefault(name, []), self._calls.get(name, 0)
            self._last[name], self._calls[name] = (evaluations, float(value)), calls + 1
            if calls % (1 << (calls // _MOST_POINTS).bit_length()) == 0:
                if len(kept) == _MOST_POINTS:
                    del kept[1::2]
                kept.append(self._last[name])

    def tables(self) -> dict[str, Columns]:
        rows = [
            (name, *point)
            for name, kept in self._kept.items()
            for point in dict([*kept, self._last[name]]).items()
        ]
        if not rows:
            return {}
        names, used, values = zip(*rows, strict=True)
        return {
            "observations": {
                "series": list(names),
                "evaluations": list(used),
                "value": _short(values),
            }
        }
