"""Numbers as a reader wants them."""

import math
from collections.abc import Callable, Iterable


def number(value: float, digits: int = 4) -> str:
    """About `digits` significant digits, and never fewer than the whole part has."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - _magnitude(value))}f}" if value else "0"


def aligned(values: Iterable[float]) -> Callable[[float], str]:
    """One format for a whole column, so that its decimal points line up."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if sizes and not (max(sizes) < 1e9 and min(sizes) > 1e-4 * min(1, max(sizes)) > 1e-7):
        return number
    places = max(2, 2 - _magnitude(max(sizes, default=1)))
    whole = all(size.is_integer() for size in map(float, sizes))
    places = 0 if whole else places
    return lambda value: f"{value + 0:.{places}f}" if math.isfinite(value) else number(value)


def mean_and_deviation(means: Iterable[float]) -> Callable[[float, float], str]:
    """One format for a row of `mean ± SD`, with digits enough to tell its first two means apart."""
    finite = list(dict.fromkeys(mean for mean in means if math.isfinite(mean)))
    sizes = [abs(mean) for mean in finite if mean] or [1.0]
    plain = max(sizes) < 1e7 and min(sizes) >= max(0.01, 1e-3 * max(sizes))
    for digits in range(3, 9):
        form = f".{max(0, digits - _magnitude(max(sizes)))}f" if plain else f".{digits - 1}e"
        if len({format(mean, form) for mean in finite[:2]}) == len(finite[:2]):
            break

    def show(mean: float, deviation: float) -> str:
        if not math.isfinite(mean):
            return number(mean)
        spread = f" ± {deviation:{form if plain else '.1e'}}" if math.isfinite(deviation) else ""
        return format(mean, form) + spread

    return show


def p_value(p: float) -> str:
    """A p-value in a table; one too small to matter, or to compute, is shown as a bound."""
    return "<0.0001" if p < 1e-4 else f"{p:.4f}"


def p_clause(p: float) -> str:
    """A p-value in a sentence."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}" if p < 0.01 else f"p = {p:.3f}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listed(names: Iterable[str], most: int = 4) -> str:
    """a, b and c."""
    *others, last = names
    if len(others) >= most:
        return f"{', '.join(others[: most - 1])} and {len(others) + 2 - most} others"
    return f"{', '.join(others)} and {last}" if others else last


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))
