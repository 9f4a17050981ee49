"""The protocols of the CEC competitions on bound-constrained problems.

The figures are from the organisers' technical reports: Liang, Qu and Suganthan (2013), Awad et al.
(2016), and Kumar et al. (2021).
"""

from collections.abc import Mapping
from dataclasses import dataclass

#: A run ends at this error, which counts as 0.
SOLVED = 1e-8
BOUND = 100.0
#: The organisers time an algorithm over so many evaluations.
TIMED_EVALUATIONS = 200_000
NUMBERING_2017 = (
    "The functions have the numbers of the organisers' C code and of the entrants' files: 1 to 30, "
    "without the withdrawn f2. The revised report counts from 1 to 29, so its F4 is f5 here."
)
_PERCENTS = (1, 2, 3, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)


@dataclass(frozen=True)
class Protocol:
    year: int
    #: Each function's least value, by its number.
    optima: Mapping[int, float]
    #: Evaluations by dimension.
    budgets: Mapping[int, int]
    runs: int
    #: The function on which an algorithm's complexity is measured, and the rounds of the loop T0.
    timed_function: int
    timed_rounds: int

    def checkpoints(self, dimension: int, budget: int) -> list[int]:
        """The evaluations at which the error is recorded.

        >>> PROTOCOLS[2022].checkpoints(10, 200_000)[:6]
        [200, 316, 502, 796, 1261, 2000]
        """
        if self.year == 2022:
            # The small addend keeps a product such as 0.01 × 200,000 from rounding down.
            return [max(1, int(dimension ** (k / 5 - 3) * budget + 1e-6)) for k in range(16)]
        return [max(1, budget * percent // 100) for percent in _PERCENTS]


_PER_VARIABLE = {dimension: 10_000 * dimension for dimension in (10, 30, 50, 100)}
_OPTIMA_2022 = (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700)
PROTOCOLS = {
    2014: Protocol(2014, {n: 100 * n for n in range(1, 31)}, _PER_VARIABLE, 51, 18, 10**6),
    2017: Protocol(
        2017, {n: 100 * n for n in range(1, 31) if n != 2}, _PER_VARIABLE, 51, 18, 10**6
    ),
    2022: Protocol(
        2022, dict(enumerate(_OPTIMA_2022, 1)), {10: 200_000, 20: 1_000_000}, 30, 1, 200_000
    ),
}
