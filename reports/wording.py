"""Numbers as a reader wants them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from surgbench.core.presentation import current_form


def number(value: float, digits: int = 4) -> str:
    """About `digits` significant digits, and never fewer than the whole part has."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - _magnitude(value))}f}" if value else "0"


@dataclass(frozen=True)
class Notation:
    """How a table prints numbers. A value that is not zero never prints as zero."""

    #: After the point.
    places: int
    is_scientific: bool = False

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            return number(value)
        if self.is_scientific:
            return f"{value + 0:.{self.places}e}"
        is_hidden = 0 < abs(value) < 10.0 ** (1 - self.places) and value != round(
            value, self.places
        )
        return f"{value:.1e}" if is_hidden else f"{value + 0:.{self.places}f}"

    @classmethod
    def of(
        cls, values: Iterable[float], digits: int, apart: Iterable[tuple[float, float]] = ()
    ) -> "Notation":
        """With `digits` significant ones, or as many as it takes to tell each pair `apart`."""
        sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
        is_plain = max(sizes) < 1e7 and min(sizes) >= max(0.001, 1e-4 * max(sizes))
        pairs = [(a, b) for a, b in apart if a != b and math.isfinite(a - b)]
        for more in range(13):
            notation = cls(2 + more, is_scientific=True)
            if is_plain and current_form().numbers == "auto":
                places = max(0, digits - 1 - _magnitude(max(sizes)), 1 - _magnitude(min(sizes)))
                notation = cls(places + more)
            if all(notation(a) != notation(b) for a, b in pairs):
                break
        return notation


def aligned(values: Iterable[float]) -> Callable[[float], str]:
    """One format for a whole column, so that its decimal points line up."""
    finite = sorted({float(value) for value in values if math.isfinite(value)})
    if all(value.is_integer() and abs(value) < 1e9 for value in finite):
        return Notation(0)
    # The best of a column lies at one of its ends.
    ends = [(finite[0], finite[1]), (finite[-2], finite[-1])] if len(finite) > 1 else []
    notation = Notation.of(
        finite, 3, [pair for pair in ends if not math.isclose(*pair, rel_tol=1e-11)]
    )
    return notation if notation.is_scientific else Notation(max(2, notation.places))


def two_places(value: float) -> str:
    return f"{value:.2f}" if abs(value) >= 0.005 or not value else number(value, 1)


def mean_and_deviation(
    means: Iterable[float], apart: Iterable[tuple[float, float]] = ()
) -> Callable[[float, float], str]:
    """One format for a row of `mean ± SD`."""
    notation = Notation.of(means, 4, apart)
    of_deviation = Notation(1, is_scientific=True) if notation.is_scientific else notation
    if current_form().numbers == "scientific":
        of_deviation = Notation(2, is_scientific=True)

    def show(mean: float, deviation: float) -> str:
        has_both = math.isfinite(mean) and math.isfinite(deviation)
        return f"{notation(mean)} ± {of_deviation(deviation)}" if has_both else notation(mean)

    return show


def p_value(p: float) -> str:
    """A p-value in a table; one too small to compute is shown as a bound."""
    return "<1e-15" if p < 1e-15 else f"{p:.1e}" if p < 1e-3 else _below_level(p, 4)


def p_clause(p: float) -> str:
    """A p-value in a sentence."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}" if p < 0.01 else f"p = {_below_level(p, 3)}"


def _below_level(p: float, places: int) -> str:
    """With more places if it would round up to a usual level of significance."""
    while places < 9 and p < round(p, places) and round(p, places) in (0.01, 0.05, 0.1):
        places += 1
    return f"{p:.{places}f}"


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
