"""Reading anyone's table of results, long or wide."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from surgbench.core import InputError, Metric
from surgbench.core.files import ReadOptions
from surgbench.core.files.table import Row, Table, fold, read_table
from surgbench.core.files.text import notes
from surgbench.core.results import KEY
from surgbench.reports.reading.samples import Samples

_SYNONYMS = {
    "algorithm": [
        "method",
        "solver",
        "optimizer",
        "optimiser",
        "classifier",
        "algo",
        "algoritmo",
        "metodo",
    ],
    "instance": ["dataset", "problem", "function", "benchmark", "instancia", "problema"],
    "replication": [
        "run",
        "seed",
        "rep",
        "repetition",
        "trial",
        "fold",
        "day",
        "replica",
        "corrida",
    ],
    "value": [
        "makespan",
        "score",
        "result",
        "fitness",
        "objective",
        "cost",
        "accuracy",
        "valor",
        "resultado",
    ],
    "status": [],
}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "failed"}
_GOOD = {"", "ok", "success", "done", "complete", "completed", "optimal", "feasible"}
_BAD = {"failed", "fail", "error", "crashed", "timeout"}
_COUNTERS = {"id", "index", "no", "n", "row", "block", "unnamed0", "#"}


def read_samples(
    path: str | Path,
    metric: str | None = None,
    maximize: bool = False,
    options: ReadOptions | None = None,
) -> Samples:
    """Long tables have an `algorithm` column, and `metric` names the one with the values.

    Wide tables have a column an algorithm, and a row an instance or a replication.
    """
    options = options or ReadOptions()
    table = read_table(Path(path), _SYNONYMS, options, any_header=True)
    instance_at, replication_at, algorithm_at = (
        table.find(name) for name in ("instance", "replication", "algorithm")
    )
    others = [
        at
        for at in range(len(table.headers))
        if at not in (instance_at, replication_at, algorithm_at)
        and any(row.text(at) for row in table.rows)
    ]
    if algorithm_at is None:
        instance_at, columns = _wide_columns(table, others, instance_at, replication_at)
        cells = [
            (row, table.headers[at], _value(table, row, at)) for row in table.rows for at in columns
        ]
        label = metric or "the results"
    else:
        value_at = _value_column(table, others, metric)
        cells = [
            (row, row.text(algorithm_at), _outcome(table, row, value_at)) for row in table.rows
        ]
        label = table.headers[value_at]
        if instance_at is None and (
            texts := [at for at in others if _looks_like_labels(table, at)]
        ):
            raise InputError(
                f"{table.place}: is '{table.headers[texts[0]]}' the instance? If so, give "
                f"--column instance={table.headers[texts[0]]}. If not, remove that column."
            )
    records: dict[tuple[str, str, str], tuple[int, float]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for row, algorithm, value in cells:
        for at in (instance_at, replication_at, algorithm_at):
            if at is not None and not row.text(at):
                raise table.error(row, at, "the cell is empty")
        instance = row.text(instance_at)
        seen[instance, algorithm] += 1
        key = instance, row.text(replication_at) or str(seen[instance, algorithm]), algorithm
        if key in records:
            raise InputError(
                f"{table.place}, row {row.number}: "
                f"the same run of {algorithm} as in row {records[key][0]}"
            )
        records[key] = row.number, value
    if (
        replication_at is None
        and max(seen.values()) > 1
        and (algorithm_at, instance_at) != (None, None)
    ):
        notes.warning(
            f"{table.place}: no replication column, so repeated rows are paired in their order."
        )
    for kind, names in zip(("instances", "algorithms"), zip(*seen, strict=True), strict=True):
        _note_near_twins(table, kind, names)
    frame = pd.DataFrame(
        [(*key, value) for key, (_, value) in records.items()], columns=[*KEY, "value"]
    )
    return Samples.from_frame(frame, "value", Metric(label=label, maximize=maximize))


def _note_near_twins(table: Table, kind: str, names: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        twin = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), name)
        if twin != name:
            notes.warning(f"{table.place}: '{twin}' and '{name}' are read as two {kind}.")


def _wide_columns(
    table: Table, others: list[int], instance_at: int | None, replication_at: int | None
) -> tuple[int | None, list[int]]:
    """The column that names the rows, and those of the algorithms."""
    labels = [at for at in others if not _is_numeric(table, at) or _is_counter(table, at)]
    columns = [at for at in others if at not in labels]
    if labels and instance_at is None and replication_at is None:
        instance_at = next((at for at in labels if not _is_numeric(table, at)), labels[0])
        labels.remove(instance_at)
        notes.warning(f"{table.place}: column {instance_at + 1} names the instances.")
    if labels:
        listed = ", ".join(table.headers[at] or str(at + 1) for at in labels)
        notes.warning(f"{table.place}: columns not used, as they hold no results: {listed}.")
    names = [table.headers[at] for at in columns]
    if not names or "" in names or len(set(names)) < len(names):
        raise InputError(
            f"{table.place}: expected columns of numbers, each with an algorithm's name of its own"
        )
    if all(_is_number(name) for name in names) and instance_at is None:
        raise InputError(
            f"{table.place}: the first row holds numbers. Add a header that names the algorithms."
        )
    empty = [
        at
        for at, header in enumerate(table.headers)
        if header and not any(row.text(at) for row in table.rows)
    ]
    return instance_at, sorted(columns + empty)


def _value_column(table: Table, others: list[int], metric: str | None) -> int:
    numeric = [at for at in others if _is_numeric(table, at) and not _is_counter(table, at)]
    named = [at for at in others if metric and fold(table.headers[at]) == fold(metric)]
    found = next(iter(named), None) if metric else table.find("value")
    if found is None and (metric or len(numeric) != 1):
        choices = ", ".join(table.headers[at] for at in numeric) or "there is none"
        raise InputError(f"{table.place}: name the column to compare with --metric ({choices})")
    return numeric[0] if found is None else found


def _outcome(table: Table, row: Row, at: int) -> float:
    status_at = table.find("status")
    status = row.text(status_at).lower()
    if status_at is not None and status not in _GOOD | _BAD:
        raise table.error(row, status_at, f"'{status}' is neither 'ok' nor 'failed'")
    return math.nan if status in _BAD else _value(table, row, at)


def _value(table: Table, row: Row, at: int) -> float:
    if row.text(at).lower() in _MISSING:
        return math.nan
    value = table.number(row, at)
    if abs(value) > 1e150:
        raise table.error(row, at, "too large for statistics. Leave a failed run's cell empty")
    return value


def _is_number(text: str) -> bool:
    return text.lstrip("+-−.,")[:1].isdigit() and not any(
        c.isalpha() and c not in "eE" for c in text
    )


def _is_numeric(table: Table, at: int) -> bool:
    """Mostly numbers or gaps. The rest are then errors, and no reason to drop the column."""
    texts = [row.text(at) for row in table.rows if row.text(at).lower() not in _MISSING]
    return 2 * sum(map(_is_number, texts)) >= len(texts)


def _is_counter(table: Table, at: int) -> bool:
    return fold(table.headers[at]) in _COUNTERS or (at == 0 and not table.headers[at])


def _looks_like_labels(table: Table, at: int) -> bool:
    texts = [row.text(at) for row in table.rows]
    varied = all(texts) and 1 < len(set(texts)) < len(texts)
    return varied and not _is_numeric(table, at) and at != table.find("status")
