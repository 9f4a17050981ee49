"""Elementary functions as series, to about eight digits.

A loop that calls the C library's cannot be vectorised, and one that uses these can.
"""

from typing import Any

import numpy as np

from surgbench.core.jit.compiling import inlined
from surgbench.core.jit.lanes import each_double

_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))


@inlined
def exp(value: float) -> float:
    """For values between -32 and 32."""
    small, power = value / 128.0, 1.0
    for term in range(8, 0, -1):
        power = 1.0 + power * small * (1.0 / term)
    for _ in range(7):
        power *= power
    return power


@inlined
def exp_of_lanes(values: Any) -> Any:
    """The same, to the bit."""
    small, power = values * each_double(1 / 128), each_double(1.0)
    for term in range(8, 0, -1):
        power = each_double(1.0) + power * small * each_double(1.0 / term)
    for _ in range(7):
        power = power * power
    return power


@inlined
def log(value: float) -> float:
    """For positive values. The exponent's bits leave a factor near 1, which the series takes."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    factor = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio, total = (factor - 1.0) / (factor + 1.0), 0.0
    for odd in range(9, 0, -2):
        total = total * (ratio * ratio) + 2.0 / odd
    return float(total * ratio + exponent * np.log(2.0))


@inlined
def sin(angle: float) -> float:
    """For angles between -π/2 and π/2."""
    total = 1.0
    for even in range(12, 0, -2):
        total = 1.0 - total * (angle * angle * (1.0 / (even * (even + 1))))
    return total * angle
