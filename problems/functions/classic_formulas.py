"""The 23 functions of Yao, Liu and Lin (1999), in the forms that papers' code uses today."""

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.core.jit.compiling import inlined, kernel

_KOWALIK = np.array([
    [0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246],
    [0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16],
])  # fmt: skip
_HARTMAN_DEPTHS = np.array([1, 1.2, 3, 3.2])
#: The widths of four wells, and then their centres.
_HARTMAN_3 = np.array([
    [3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35],
    [0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747],
    [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828],
])  # fmt: skip
_HARTMAN_6 = np.array([
    [10, 3, 17, 3.5, 1.7, 8],
    [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8],
    [17, 8, 0.05, 10, 0.1, 14],
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1415, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
])  # fmt: skip
#: The centre of each well, and then its constant.
_SHEKEL = np.array([
    [4, 4, 4, 4, 0.1], [1, 1, 1, 1, 0.2], [8, 8, 8, 8, 0.2], [6, 6, 6, 6, 0.4], [3, 7, 3, 7, 0.4],
    [2, 9, 2, 9, 0.6], [5, 5, 3, 3, 0.3], [8, 1, 8, 1, 0.7], [6, 2, 6, 2, 0.5],
    [7, 3.6, 7, 3.6, 0.5],
])  # fmt: skip


@kernel
def evaluate(function: int, points: Floats, shift: Floats, moved: Floats, values: Floats) -> None:
    """At each point minus `shift`, and without the noise of f7. `moved` is working space."""
    for row in range(len(points)):
        for at in range(len(moved)):
            moved[at] = points[row, at] - shift[at]
        if function <= 7:
            values[row] = _unimodal(function, moved)
        elif function <= 13:
            values[row] = _multimodal(function, moved)
        else:
            values[row] = _of_fixed_size(function, moved)


@kernel
def _unimodal(function: int, x: Floats) -> float:
    total, product, partial = 0.0, 1.0, 0.0
    for at in range(len(x)):
        if function == 1:  # sphere
            total += x[at] ** 2
        elif function == 2:  # Schwefel 2.22
            total += abs(x[at])
            product *= abs(x[at])
        elif function == 3:  # Schwefel 1.2
            partial += x[at]
            total += partial**2
        elif function == 4:  # Schwefel 2.21
            total = max(total, abs(x[at]))
        elif function == 5 and at:  # Rosenbrock
            total += 100 * (x[at] - x[at - 1] ** 2) ** 2 + (x[at - 1] - 1) ** 2
        elif function == 6:  # step, without its rounding
            total += (x[at] + 0.5) ** 2
        elif function == 7:  # quartic
            total += (at + 1) * x[at] ** 4
    return total + product if function == 2 else total


@kernel
def _multimodal(function: int, x: Floats) -> float:
    if function >= 12:
        return _first_penalised(x) if function == 12 else _second_penalised(x)
    total, squares, product = 0.0, 0.0, 1.0
    for at in range(len(x)):
        squares += x[at] ** 2
        if function == 8:  # Schwefel 2.26
            total -= x[at] * np.sin(np.sqrt(abs(x[at])))
        elif function == 9:  # Rastrigin
            total += x[at] ** 2 - 10 * np.cos(2 * np.pi * x[at]) + 10
        elif function == 10:  # Ackley
            total += np.cos(2 * np.pi * x[at])
        else:  # Griewank
            product *= np.cos(x[at] / np.sqrt(at + 1))
    if function == 10:
        return float(
            20
            - 20 * np.exp(-0.2 * np.sqrt(squares / len(x)))
            + (np.exp(1.0) - np.exp(total / len(x)))
        )
    return squares / 4000 - product + 1 if function == 11 else total


@inlined
def _penalty(x: Floats, limit: float) -> float:
    total = 0.0
    for at in range(len(x)):
        total += 100 * max(abs(x[at]) - limit, 0.0) ** 4
    return total


@kernel
def _first_penalised(x: Floats) -> float:
    total = 10 * np.sin(np.pi * (1 + (x[0] + 1) / 4)) ** 2 + ((x[-1] + 1) / 4) ** 2
    for at in range(1, len(x)):
        total += ((x[at - 1] + 1) / 4) ** 2 * (1 + 10 * np.sin(np.pi * (1 + (x[at] + 1) / 4)) ** 2)
    return float(np.pi / len(x) * total + _penalty(x, 10))


@kernel
def _second_penalised(x: Floats) -> float:
    total = np.sin(3 * np.pi * x[0]) ** 2 + (x[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[-1]) ** 2)
    for at in range(1, len(x)):
        total += (x[at - 1] - 1) ** 2 * (1 + np.sin(3 * np.pi * x[at]) ** 2)
    return float(0.1 * total + _penalty(x, 5))


@kernel
def _of_fixed_size(function: int, x: Floats) -> float:
    a, b = float(x[0]), float(x[1])
    if function == 14:
        return _foxholes(a, b)
    if function == 15:
        return _kowalik(x)
    if function == 16:  # six-hump camel
        return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4
    if function == 17:  # Branin
        valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
        return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10)
    if function == 18:  # Goldstein-Price
        first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
        second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
        return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)
    if function <= 20:
        return _hartman(x, _HARTMAN_3) if function == 19 else _hartman(x, _HARTMAN_6)
    return _shekel(x, 5 if function == 21 else 7 if function == 22 else 10)


@inlined
def _foxholes(a: float, b: float) -> float:
    total = 1 / 500
    for hole in range(25):
        total += 1 / (hole + 1 + (a - 16 * (hole % 5 - 2)) ** 6 + (b - 16 * (hole // 5 - 2)) ** 6)
    return 1 / total


@inlined
def _kowalik(x: Floats) -> float:
    total = 0.0
    for at in range(_KOWALIK.shape[1]):
        b = 1 / _KOWALIK[1, at]
        total += (_KOWALIK[0, at] - x[0] * (b**2 + b * x[1]) / (b**2 + b * x[2] + x[3])) ** 2
    return np.inf if np.isnan(total) else total


@inlined
def _hartman(x: Floats, wells: Floats) -> float:
    total = 0.0
    for well in range(4):
        distance = 0.0
        for at in range(len(x)):
            distance += wells[well, at] * (x[at] - wells[4 + well, at]) ** 2
        total -= _HARTMAN_DEPTHS[well] * np.exp(-distance)
    return total


@inlined
def _shekel(x: Floats, wells: int) -> float:
    total = 0.0
    for well in range(wells):
        distance = _SHEKEL[well, 4]
        for at in range(4):
            distance += (x[at] - _SHEKEL[well, at]) ** 2
        total -= 1 / distance
    return total
