"""The words that tables of results use, and the forms that their cells take."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from surgbench.core.files.cells import Row, spreadsheet_fault
from surgbench.core.files.table import Table, fold, words
from surgbench.core.files.values import parse_number


def _with_suffixes(text: str) -> list[str]:
    suffixes = ("", " name", " id", " index", " idx", " no", " number", " num", " nr", " label")
    return [word + suffix for suffix in suffixes for word in words(text)]


SYNONYMS = {
    "algorithm": _with_suffixes(
        """algorithm, algorithms, method, methods, solver, optimizer, optimiser, classifier, algo,
        alg,
        algoritmo, metodo, heuristic, metaheuristic, approach, technique"""
    ),
    "instance": _with_suffixes(
        """instance, instances, dataset, datasets, problem, problems, function, functions,
        benchmark,
        instancia, problema, func, fun, fn, fid, test function, task"""
    ),
    "replication": _with_suffixes(
        """replication, run, seed, rep, repetition, trial, fold, day, replica, corrida, replicate,
        repeat,
        execution, attempt, random seed"""
    ),
    "value": words(
        """makespan, score, result, fitness, objective, cost, accuracy, valor, resultado, indicator
        value,
        metric value"""
    ),
    "status": [],
    "violations": ["violation", "constraint violation"],
    "feasible": [],
}
#: Headers of a wide table's columns that hold no algorithm's results.
COUNTERS = {
    fold(word) for word in words("id, index, no, row, block, unnamed 0, #, nr, num, number")
}
STEPS = {fold(word) for word in _with_suffixes("iteration, iter, generation, gen, epoch, step")}
DESCRIPTORS = {
    fold(word)
    for word in words(
        """n, m, size, jobs, machines, n jobs, n machines, dim, dims, dimension, dimensions, nodes,
        cities, vertices, edges, items, variables, features, attributes, classes, samples, examples,
        best known, best known solution, bks, bkv, optimum, optimal, opt, fopt, fmin, lower bound,
        upper
        bound,
        lb, ub,
        bound, budget, capacity"""
    )
}
MEASURES = {
    fold(word)
    for word in SYNONYMS["value"]
    + words(
        "value, error, time, seconds, runtime, cpu, cpu time, cpu seconds, "
        "elapsed, evaluations, evals, nfe, gap, rpd, loss"
    )
}

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "–", "—", "failed"}
_INFINITE = re.compile(r"([-+−]?)(inf|infinity|∞)", re.IGNORECASE)
# A mean, then perhaps a deviation, then perhaps a rank and marks of significance.
_DECORATED = re.compile(
    r"(?P<mean>[-+−]?[\d.,]*\d(?:[eE][-+−]?\d+)?) ?%?"
    r"(?P<rest>(?: ?(?:±|\+/?-|\$?\\pm\$?) ?[\d.,]+(?:[eE][-+−]?\d+)? ?%?)?"
    r"(?: ?[(\[] ?±? ?[\d.,]+(?:[eE][-+−]?\d+)? ?%?[)\]])*)(?: ?\(?[-+−=≈~*†‡•◦]{1,3}\)?)?"
)


def is_missing(text: str) -> bool:
    """Also where a deviation follows, as in "nan ± nan"."""
    return all(part.strip() in _MISSING for part in re.split(r"±|\+/-", text.lower()))


def deviation_of(table: Table, row: Row, at: int) -> float:
    """What follows the mean in a cell, or NaN. A whole number in brackets may be a rank."""
    cell = _DECORATED.fullmatch(row.text(at))
    found = re.search(r"[\d.,]+(?:[eE][-+−]?\d+)?", cell["rest"]) if cell else None
    if not cell or not found or re.fullmatch(r" ?[(\[]\d+[)\]]", cell["rest"]):
        return math.nan
    try:
        return parse_number(found[0], table.decimal)
    except ValueError as cause:
        raise table.error(row, at, cause) from None


def is_number(text: str) -> bool:
    return bool(
        _INFINITE.fullmatch(text)
        or _DECORATED.fullmatch(re.sub(r"(?<=\d)[ '’](?=\d{3})", "", text))
    )


def result_of(table: Table, row: Row, at: int) -> float:
    """A cell as a result: NaN if it is missing, and the mean if it has a deviation too."""
    text = row.text(at)
    if is_missing(text):
        return math.nan
    if infinite := _INFINITE.fullmatch(text):
        return -math.inf if infinite[1] in ("-", "−") else math.inf
    decorated = _DECORATED.fullmatch(text) if isinstance(row.cells[at], str) else None
    try:
        value = parse_number(decorated["mean"] if decorated else row.cells[at], table.decimal)
    except ValueError as cause:
        raise table.error(row, at, cause) from None
    if abs(value) > 1e150:
        raise table.error(
            row, at, "too large for statistics. Write inf, or leave a failed run's cell empty"
        )
    return value


def holds_results(table: Table, at: int) -> bool:
    """Mostly numbers or gaps. The rest are then errors, and no reason to drop the column."""
    texts = [text for text in table.texts(at) if not is_missing(text)]
    return 2 * sum(is_number(text) or bool(spreadsheet_fault(text)) for text in texts) >= len(texts)


def whole_numbers(table: Table, at: int) -> list[int]:
    """A column's cells, if all are whole numbers from 0 up."""
    texts = table.texts(at)
    return (
        list(map(int, texts)) if all(re.fullmatch(r"[0-9]{1,15}", text) for text in texts) else []
    )


def counts(table: Table, at: int) -> bool:
    """Whether a column counts 1, 2, 3, and perhaps starts again."""
    numbers = whole_numbers(table, at)
    if len(numbers) < 4 or numbers[0] > 1 or max(numbers) < numbers[0] + 2:
        return False
    levels = list(dict.fromkeys(numbers))
    evenly = len(set(Counter(numbers).values())) == 1
    return evenly and levels == list(range(numbers[0], numbers[0] + len(levels)))


def numbered(names: Sequence[str]) -> bool:
    """Whether names are one stem with numbers, as F1, F2 and F3 are, or are well-known
    functions.
    """
    stems = {
        found and found[1].casefold() for found in (re.fullmatch(r"(\D*)\d+", n) for n in names)
    }
    famous = r"sphere|rastrigin|rosenbrock|ackley|griewank|schwefel|(zdt|dtlz|wfg)\d"
    well_known = sum(bool(re.search(famous, name, re.IGNORECASE)) for name in names)
    return len(names) > 1 and ((len(stems) == 1 and None not in stems) or well_known > 1)
