"""Finding out which column of a table of results is which."""

from collections.abc import Sequence

import numpy as np

from surgbench.core.errors import abridge
from surgbench.core.files.summaries import MEANS, is_statistic
from surgbench.core.files.table import Table, fold
from surgbench.reports.reading import vocabulary as words
from surgbench.reports.reading.footers import first_footer
from surgbench.reports.reading.layout import ROLES, Layout, NeedlessTransposeError
from surgbench.reports.reading.layout_checks import (
    check_entrants,
    check_not_a_curve,
    check_not_long,
    check_not_progress,
    check_repeats,
    is_measure,
)
from surgbench.reports.reading.vocabulary import holds_results, numbered, result_of, whole_numbers


def find_layout(
    table: Table, spent: set[int], metric: str | None, algorithms: Sequence[str], transpose: bool
) -> Layout:
    roles = {role: _columns_of(table, role) for role in ROLES}
    taken = {table.find("status"), *spent, *(at for some in roles.values() for at in some)}
    marks = (table.find(role) for role in ("violations", "feasible"))
    taken |= {
        at for at in marks if at is not None and fold(table.headers[at]) != fold(metric or "")
    }
    taken |= {at for at in range(len(table.headers)) if table.is_ignored(at)}
    unused = [
        at
        for at, header in enumerate(table.headers)
        if at not in taken and (header or any(table.texts(at)))
    ]
    layout = Layout(table, roles, unused)
    if transpose and not roles["algorithm"]:
        if roles["instance"]:
            roles["algorithm"], roles["instance"] = roles["instance"], []
        elif 0 in unused:
            layout.assign("algorithm", 0)
        else:
            raise layout.ask("--transpose needs a first column that names the algorithms")
    if roles["algorithm"]:
        _row_an_algorithm(layout, metric, transpose)
    else:
        _column_an_algorithm(layout, algorithms)
    layout.unused = [at for at in layout.unused if at not in layout.results]
    check_repeats(layout)
    return layout


def _columns_of(table: Table, role: str) -> list[int]:
    """A stated role may be several columns, as in instance=function+dimension."""
    stated = table.stated(role)
    if stated and stated not in table.headers:
        return [table.named(header.strip()) for header in stated.split("+")]
    return [] if (at := table.find(role)) is None else [at]


def _numeric(layout: Layout) -> list[int]:
    table = layout.table
    return [
        at
        for at in layout.unused
        if holds_results(table, at)
        and fold(table.headers[at]) not in words.COUNTERS | words.STEPS
        and (at or table.headers[at])
    ]


def _row_an_algorithm(layout: Layout, metric: str | None, transpose: bool) -> None:
    table = layout.table
    numeric = [at for at in _numeric(layout) if any(table.texts(at))]
    named = [at for at in layout.unused if metric and fold(table.headers[at]) == fold(metric)]
    exact = [at for at in named if table.headers[at] == metric]
    spread = [at for at in numeric if not is_statistic(table.headers[at])]
    if transpose and len(spread) == 1 and is_measure(table.headers[spread[0]]):
        if layout.roles["instance"] or layout.roles["replication"]:
            raise NeedlessTransposeError(
                f"{table.place}: --transpose has no effect, since each row is one result"
            )
        transpose = (
            False  # It has said that the rows are algorithms. The one column is no instance.
        )
    if transpose or (not named and numbered(layout.headers(spread))):
        stem = fold(layout.headers(spread)[0]).rstrip("0123456789") if spread else ""
        runs = layout.roles["instance"] or stem in map(fold, words.SYNONYMS["replication"])
        layout.results, layout.across = spread, "replication" if runs else "instance"
        if not stem and not transpose and not runs:
            raise layout.ask(
                f"are the columns {abridge(layout.headers(spread))} "
                "instances? If so, give --transpose."
            )
        values = np.array([[result_of(table, row, at) for row in table.rows] for at in spread])
        if footer := first_footer(layout.headers(spread), values, lone=True):
            layout.results = spread[: footer[0]]
        return
    means = [at for at in numeric if fold(table.headers[at]) in MEANS]
    unnamed = [
        at
        for at in numeric
        if not words.counts(table, at) and fold(table.headers[at]) not in words.DESCRIPTORS
    ]
    measures = [at for at in numeric if fold(table.headers[at]) in words.MEASURES]
    # Whole numbers beside a measure may be settings. Fractions are likely measures themselves.
    if any(not whole_numbers(table, at) for at in numeric if at not in measures):
        measures = []
    if metric:
        layout.results = (exact or named)[:1]
    elif (value := table.find("value")) is not None and value in layout.unused:
        layout.results = [value]
    else:
        layout.results = next(
            (some for some in (numeric, means, measures, unnamed) if len(some) == 1), []
        )
    if not layout.results:
        raise layout.ask(
            "name the column to compare with --metric "
            f"({', '.join(layout.headers(numeric)) or 'there is none'})."
            + " If each of them is an instance, give --transpose."
            * (len(numeric) > 1 and not metric and not layout.roles["instance"])
        )


def _column_an_algorithm(layout: Layout, algorithms: Sequence[str]) -> None:
    table, roles = layout.table, layout.roles
    layout.across = "algorithm"
    if algorithms:
        layout.results = [table.named(name) for name in algorithms]
    else:
        layout.results = [
            at
            for at in _numeric(layout)
            if fold(table.headers[at]) not in words.DESCRIPTORS
            and not is_statistic(table.headers[at])
        ]
    labels = [at for at in layout.unused if at not in layout.results and any(table.texts(at))]
    texts = [at for at in labels if not holds_results(table, at)]
    steps = [at for at in labels if fold(table.headers[at]) in words.STEPS]
    if steps and not roles["replication"]:
        check_not_a_curve(layout, steps[0])
        layout.assign("replication", steps[0])
        labels.remove(steps[0])
    if not algorithms:
        check_not_long(layout, texts)
    if labels and not roles["instance"] and not roles["replication"]:
        layout.assign("instance", max(texts or labels, key=lambda at: len(set(table.texts(at)))))
    names = layout.headers(layout.results)
    if not names or "" in names or len(set(names)) < len(names):
        raise layout.ask("expected columns of numbers, each with an algorithm's name of its own")
    if all(map(words.is_number, names)) and not roles["instance"] and not algorithms:
        raise layout.ask("the first row holds numbers. Add a header that names the algorithms.")
    if not algorithms:
        check_not_progress(layout)
        check_entrants(layout)
