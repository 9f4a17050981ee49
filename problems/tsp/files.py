"""TSPLIB's files of instances and of tours."""

import math
import re
from pathlib import Path

import numpy as np

from surgbench.core import InputError, limits
from surgbench.core.arrays import Floats
from surgbench.core.errors import suggest
from surgbench.core.files.text import read_text
from surgbench.problems.tsp.instance import TspInstance

# By format: whether it lists the upper triangle row by row, and how far from the diagonal.
_TRIANGLES = {
    f"{side}_{diagonal}{way}": ((side == "UPPER") == (way == "ROW"), int(not diagonal))
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "DIAG_")
    for way in ("ROW", "COL")
}


def read_tsplib(path: Path, optimum: float | None = None) -> TspInstance:
    """A `.tsp` or `.atsp` file. The optimum is that of `NAME.opt.tour`, if one lies beside it."""
    keys, sections = _parse(path)
    if keys.get("TYPE", "TSP").split()[0] not in ("TSP", "ATSP"):
        raise InputError(f"{path}: its TYPE is {keys['TYPE']}, and only TSP and ATSP are read")
    if "FIXED_EDGES_SECTION" in sections:
        raise InputError(f"{path}: fixed edges are not supported")
    size, distance = keys.get("DIMENSION", ""), keys.get("EDGE_WEIGHT_TYPE")
    if not size.isdecimal() or not 1 <= int(size) <= limits.CASES:
        raise InputError(f"{path}: DIMENSION must be from 1 to {limits.CASES:,}")
    if distance == "EXPLICIT":
        rows = _matrix(path, keys.get("EDGE_WEIGHT_FORMAT", ""), sections, int(size))
    else:
        width = 4 if str(distance).endswith("3D") else 3
        listed = _section(path, sections, "NODE_COORD_SECTION", int(size) * width).reshape(
            -1, width
        )
        if sorted(listed[:, 0]) != list(range(1, int(size) + 1)):
            raise InputError(f"{path}: the cities are not numbered from 1 to {size}")
        rows = listed[np.argsort(listed[:, 0]), 1:]
    data = {"name": path.stem, "distance": distance, "rows": rows.tolist(), "optimum": optimum}
    instance = TspInstance.parse(data, str(path))
    if optimum is None and (beside := path.with_suffix(".opt.tour")).is_file():
        tour = read_tour(beside, int(size))
        length = instance.distances()[tour, np.roll(tour, -1)].sum()
        return instance.model_copy(update={"optimum": float(length)})
    return instance


def read_tour(path: Path, cities: int) -> list[int]:
    """Its cities, counted from 0."""
    tour = [int(city) - 1 for city in _parse(path)[1].get("TOUR_SECTION", []) if city != -1]
    if sorted(tour) != list(range(cities)):
        raise InputError(f"{path}: the tour does not visit each of {cities} cities once")
    return tour


def _parse(path: Path) -> tuple[dict[str, str], dict[str, list[float]]]:
    keys: dict[str, str] = {}
    sections: dict[str, list[float]] = {}
    numbers = None
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        if section := re.fullmatch(r"(\w+_SECTION)\s*:?", line, re.IGNORECASE):
            numbers = sections.setdefault(section[1].upper(), [])
        elif entry := re.fullmatch(r"(\w+)\s*:\s*(.+)", line):
            keys[entry[1].upper()] = entry[2].upper()
        elif line.upper() == "EOF":
            break
        elif line and numbers is not None:
            try:
                values = [float(word) for word in line.split()]
            except ValueError:
                values = [math.nan]
            if not all(map(math.isfinite, values)):
                raise InputError(f"{path}, line {number}: expected numbers, not '{line[:40]}'")
            numbers += values
    return keys, sections


def _section(path: Path, sections: dict[str, list[float]], name: str, count: int) -> Floats:
    if len(found := sections.get(name, [])) != count:
        raise InputError(
            f"{path}: {name} has {len(found):,} numbers, and its DIMENSION needs {count:,}"
        )
    return np.array(found)


def _matrix(path: Path, form: str, sections: dict[str, list[float]], size: int) -> Floats:
    if form == "FULL_MATRIX":
        return _section(path, sections, "EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    if form not in _TRIANGLES:
        raise InputError(
            f"{path}: unknown EDGE_WEIGHT_FORMAT '{form}'. "
            f"{suggest(form, ['FULL_MATRIX', *_TRIANGLES])}"
        )
    upper, offset = _TRIANGLES[form]
    cells = np.triu_indices(size, offset) if upper else np.tril_indices(size, -offset)
    matrix = np.zeros((size, size))
    matrix[cells] = matrix[cells[::-1]] = _section(
        path, sections, "EDGE_WEIGHT_SECTION", len(cells[0])
    )
    return matrix
