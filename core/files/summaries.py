"""Rows that summarise the others, known by their label or by their numbers."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import StatisticsError, fmean, geometric_mean, median

import numpy as np

from surgbench.core.errors import InputError, quoted
from surgbench.core.files.cells import Row
from surgbench.core.files.table import Table, fold, words

_TOTALS = words("total, totals, totales, grandtotal, totalgeneral, subtotal, sum, suma")
MEANS = words("mean, average, avg, ave, aver, promedio, media, meanvalue, averagevalue, μ")
DEVIATIONS = words(
    """sd, std, stdev, stddev, stdv, dev, deviation, standarddeviation, stddeviation, variance,
    stderr, iqr, desviacion, σ"""
)
OTHER_STATISTICS = words(
    """median, mediana, min, max, minimum, maximum, best, worst, mejor, peor, rank, ranking, ranks,
    pvalue, wins, losses, ties, wtl, wlt, wintieloss"""
)
_PLAINLY = {*_TOTALS, *MEANS, *words("averagerank, meanrank, avgrank, overall, friedmanrank")}
_STATISTICS = {*_PLAINLY, *DEVIATIONS, *OTHER_STATISTICS, "finalrank", "overallrank"}
_FORMULAS: Mapping[str, Callable[[Sequence[float]], float]] = {
    "means": fmean,
    "totals": sum,
    "medians": median,
    "standard deviations": lambda values: float(np.std(values, ddof=1)),
    "deviations": lambda values: float(np.std(values)),
    "least values": min,
    "greatest values": max,
    "geometric means": geometric_mean,
}


def is_statistic(label: str) -> bool:
    """Whether a label is a word such as Mean or Best, or a tally such as +/=/-."""
    return fold(label) in _STATISTICS or bool(re.fullmatch(r"[-+=−≈~]( ?/ ?[-+=−≈~]){2}", label))


def closing_summaries(rows: Sequence[Row]) -> list[tuple[Row, str]]:
    """A closing block such as Mean, SD, from its last row up. A lone "Max" may be a patient."""
    block = []
    for row in reversed(rows):
        at = next(at for at, cell in enumerate(row.cells) if cell != "")
        label = row.text(at)
        # A label that stands higher up too is one of a statistic for each instance.
        if not is_statistic(label) or (at and sum(r.text(at) == label for r in rows) > 1):
            break
        block.append((row, label))
    return block if any(fold(label) in _PLAINLY for _, label in block) else []


def check_last_row(
    table: Table, label_at: int | None, columns: Sequence[Sequence[float]], means: bool
) -> None:
    """Ask about a last row whose numbers are the totals, or the `means`, of the rows above."""
    if any(
        c.partition("=")[0].rstrip("! ") == table.label(label_at or 0) for c in table.options.where
    ):
        return
    known = [[value for value in column if math.isfinite(value)] for column in columns]
    varied = [column for column in known if len(column) > 2 and len(set(column)) > 1]
    # A chance match in a few small numbers would be no reason to ask.
    if len(varied) < len(known) or sum(map(len, varied)) < 8:
        return
    for kind in statistics_in_last_row(varied):
        if kind == "totals" or (means and kind == "means"):
            row, column = table.rows[-1], table.label(label_at or 0)
            raise InputError(
                f"{table.place}, row {row.number}: its numbers are the {kind} of the rows above. "
                "If it is a summary, give --where "
                f"{quoted(f'{column}!={row.text(label_at or 0)}')}; "
                f"if not, --where {quoted(f'{column}!=')}."
            )


def statistics_in_last_row(columns: Sequence[Sequence[float]]) -> Iterator[str]:
    """Each statistic that the last value of every column is, of the values above it."""
    for kind, statistic in _FORMULAS.items():
        with contextlib.suppress(StatisticsError, OverflowError):  # As for a geometric mean of 0.
            if all(_rounds_to(statistic(column[:-1]), column) for column in columns):
                yield kind


def _rounds_to(summary: float, column: Sequence[float]) -> bool:
    """Whether the last value is the summary to within rounding, and rounding is a fine sieve."""
    digits = len(f"{column[-1]:.10e}".partition("e")[0].rstrip("0").partition(".")[2])
    step = 10.0 ** (math.floor(math.log10(abs(column[-1]) or 1)) - max(digits, 2))
    return abs(summary - column[-1]) <= min(0.51 * step, 0.005 * (max(column) - min(column)))
