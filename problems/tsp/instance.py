"""A travelling salesman's cities as data, and the distances that TSPLIB defines (Reinelt 1991)."""

from typing import Literal

import numpy as np

from surgbench.core import Instance
from surgbench.core.arrays import Floats

Distance = Literal["EXPLICIT", "EUC_2D", "EUC_3D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT", "GEO"]


class TspInstance(Instance):
    """`rows` are the cities' coordinates, or with `EXPLICIT` the distances themselves."""

    distance: Distance
    rows: tuple[tuple[float, ...], ...]
    optimum: float | None = None

    def distances(self) -> Floats:
        """From each city to each other, with 0 from a city to itself."""
        rows = np.array(self.rows)
        if self.distance == "EXPLICIT":
            found = rows
        elif self.distance == "GEO":
            found = _on_the_globe(rows)
        else:
            offsets = [np.abs(axis[:, None] - axis) for axis in rows.T]
            if self.distance in ("MAN_2D", "MAX_2D"):
                exact = np.add(*offsets) if self.distance == "MAN_2D" else np.maximum(*offsets)
            else:
                exact = np.sqrt(
                    sum(offset**2 for offset in offsets) / (10 if self.distance == "ATT" else 1)
                )
            found = np.ceil(exact) if self.distance in ("ATT", "CEIL_2D") else np.floor(exact + 0.5)
        np.fill_diagonal(found, 0)
        return np.asarray(found, dtype=np.float64)


def _on_the_globe(rows: Floats) -> Floats:
    """Coordinates are degrees.minutes. TSPLIB's optima need its short pi, and truncated degrees."""
    degrees = np.trunc(rows)
    latitude, longitude = (3.141592 * (degrees + 5 * (rows - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return np.asarray(np.trunc(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1))
