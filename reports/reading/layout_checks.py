"""Signs that a table means something else than its layout says. Each raises a question."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.core.errors import abridge, quoted
from surgbench.core.files.table import Table, fold
from surgbench.reports.reading import vocabulary as words
from surgbench.reports.reading.directions import are_opposed, is_higher_better
from surgbench.reports.reading.layout import Layout, is_our_runs_table
from surgbench.reports.reading.vocabulary import holds_results, numbered, result_of, whole_numbers


def is_measure(header: str) -> bool:
    return fold(header) in words.MEASURES or is_higher_better(header) is not None


def _is_guessed(table: Table) -> bool:
    """Whether neither a flag nor a header says which column names the instances."""
    return not table.stated("instance") and not table.known("instance")


def _entrants(layout: Layout, without: Sequence[int] = ()) -> str:
    names = layout.headers([at for at in layout.results if at not in without])
    return f"--algorithms {quoted(','.join(names))}"


def check_not_a_curve(layout: Layout, at: int) -> None:
    table = layout.table
    changes = np.diff(
        [[result_of(table, row, column) for column in layout.results] for row in table.rows], axis=0
    )
    if len(changes) > 5 and ((changes <= 0).all() or (changes >= 0).all()):
        raise layout.ask(
            f"the results only ever improve along '{table.headers[at]}', "
            "as in one run's curve, whose "
            "rows are no samples. If each row is a run of its own, "
            f"give {table.flag('replication', at)}."
        )


def check_not_progress(layout: Layout) -> None:
    """Numbered columns that only fall, down the rows or along them, are one search's progress."""
    table, columns = layout.table, [at for at in layout.results if at]
    names = layout.headers(columns)
    values = np.array([[result_of(table, row, at) for at in columns] for row in table.rows])
    if min(values.shape) < 3 or layout.roles["replication"]:
        return
    steps = [float(text) for text in table.texts(0) if text.isdecimal()]
    is_counted = len(steps) == len(values) > 5 and (np.diff(steps) > 0).all()
    falls_down = is_counted and _is_guessed(table) and _only_falls(values)
    falls_along = (numbered(names) or all(map(words.is_number, names))) and _only_falls(values.T)
    if falls_down or (falls_along and 0 not in layout.results):
        flags = f"{table.flag('instance', 0)} {_entrants(layout, [0])}"
        raise layout.ask(
            f"the results never rise {'down the columns' if falls_down else 'along the rows'}, as "
            "the checkpoints of one algorithm do. Checkpoints cannot be compared as algorithms. "
            f"If the columns really are algorithms, give {flags}."
        )


def _only_falls(values: Floats) -> bool:
    changes = np.diff(values, axis=0)
    return bool((changes <= 0).all() and (changes < 0).any())


def check_not_long(layout: Layout, texts: list[int]) -> None:
    """A long table whose column of algorithms has a name that we do not know."""
    table, roles = layout.table, layout.roles
    if (
        texts
        and [*map(is_measure, layout.headers(layout.results))] == [True]
        and not any(roles.values())
    ):
        flags = " or ".join(table.flag("algorithm", at) for at in texts)
        raise layout.ask(f"which column names the algorithms? Give {flags}.")
    repeating = [at for at in texts if 1 < len(set(table.texts(at))) < len(table.rows)]
    keyed = [
        *roles["instance"],
        *roles["replication"],
        *(at for at in texts if at not in repeating),
    ]
    told_apart = len(set(zip(*map(table.texts, keyed), strict=True))) == len(table.rows)
    measures = [at for at in layout.results if fold(table.headers[at]) in words.MEASURES]
    if (
        repeating
        and not told_apart
        and (measures or len(layout.results) == 1 or (len(repeating) > 1 and not keyed))
    ):
        flags = " or ".join(table.flag("algorithm", at) for at in repeating)
        raise layout.ask(
            f"which column names the algorithms? Give {flags}. If the columns of numbers are the "
            "algorithms, name them with --algorithms."
        )


def check_entrants(layout: Layout) -> None:
    """Columns of numbers that may describe the instances, or summarise the other columns."""
    table, columns = layout.table, layout.results
    values = np.array([[result_of(table, row, at) for at in columns] for row in table.rows])
    doubts = {}
    for place, at in enumerate(columns):
        own, others = values[:, place], np.delete(values, place, axis=1)
        if words.counts(table, at) and not layout.roles["replication"]:
            doubts[at] = "counts 1, 2, 3"
        elif fold(table.headers[at]) in words.MEASURES and len(columns) > 1:
            doubts[at] = "is the name of a measure"
        elif (
            len(own) > 1
            and layout.roles["instance"]
            and min(whole_numbers(table, at), default=0) > 1
            and not np.ptp(own)
            and np.ptp(others, axis=0).all()
            and len(columns) > 2
        ):
            doubts[at] = "is one whole number throughout, as a setting is"
        elif others.shape[1] < 2 or len(own) < 3 or not np.isfinite(values).all():
            continue
        elif (
            min(whole_numbers(table, at), default=0) > 0
            and (5 * own <= np.sort(others)[:, -2]).all()
        ):
            doubts[at] = "holds small whole numbers, as a size does"
        elif at == columns[-1] and _summarises(own, others):
            doubts[at] = "summarises the other columns"
    if doubts:
        why = "; ".join(f"'{table.headers[at]}' {doubt}" for at, doubt in doubts.items())
        fewer = f"{_entrants(layout, list(doubts))}, or else " * (len(doubts) < len(columns))
        raise layout.ask(
            f"not every column may be an algorithm: {why}. Give {fewer}{_entrants(layout)}."
        )
    first = layout.roles["instance"][:1]
    guessed = first and _is_guessed(table)
    if (
        guessed
        and len(columns) > 2
        and numbered(layout.headers(columns))
        and not numbered(table.texts(first[0]))
    ):
        raise layout.ask(
            f"{abridge(layout.headers(columns), 3)} look like "
            "instances. If each row is an algorithm, "
            f"give --transpose. If not, give {table.flag('instance', *first)}."
        )


def _summarises(own: Floats, others: Floats) -> bool:
    spread = np.ptp(others, axis=1)
    if (abs(own - others.mean(axis=1)) <= 0.02 * spread).all() and spread.any():
        return True
    # Always equal to the best of the others, though no one of them always is the best.
    ends = (others.min(axis=1), others.max(axis=1))
    return any(
        (own == end).all() and not (others == end[:, None]).all(axis=0).any() for end in ends
    )


def check_repeats(layout: Layout) -> None:
    """Rows of one algorithm and instance that an unused column tells apart may be no
    replications.
    """
    table, roles = layout.table, layout.roles
    groups = defaultdict(list)
    for row in table.rows:
        groups[tuple(row.text(at) for at in roles["instance"] + roles["algorithm"])].append(row)
    # Our own runs.csv has many columns of outcomes, and none of factors.
    if max(map(len, groups.values())) == 1 or is_our_runs_table(table):
        return
    runs = [
        {tuple(row.text(at) for at in roles["replication"]) for row in rows}
        for rows in groups.values()
    ]
    distinct = bool(roles["replication"]) and sum(map(len, runs)) == len(table.rows)
    for at in list(layout.unused):
        tallies = [Counter(row.text(at) for row in rows) for rows in groups.values()]
        levels, textual = set(table.texts(at)), not holds_results(table, at)
        crossed = all(set(t) == levels and len(set(t.values())) == 1 for t in tallies)
        repeated = fmean(map(len, tallies)) < fmean(map(len, groups.values()))
        splits = len(levels) < len(table.rows) and max(map(len, tallies)) > 1 and "" not in levels
        if not splits or not (crossed or (textual and not (distinct and roles["instance"]))):
            continue
        if not (repeated or textual) and distinct:
            continue
        counter = not textual and not repeated and not roles["replication"]
        if counter and (
            fold(table.headers[at]) in words.COUNTERS | words.STEPS
            or (roles["instance"] and words.counts(table, at))
        ):
            layout.assign("replication", at)
            check_repeats(layout)
            return
        name, first = table.label(at), table.rows[0].text(at)
        as_instances = table.flag("instance", *roles["instance"], at)
        question = (
            f"'{name}' ({abridge(sorted(levels), 4)}) tells apart rows that would be pooled. "
            f"Compare one of them with --where {quoted(f'{name}={first}')}"
        )
        if are_opposed(levels):
            raise layout.ask(f"{question}.")
        question += f", or all as instances with {as_instances}."
        if not repeated or roles["replication"]:
            as_replications = table.flag("replication", *roles["replication"], at)
            question += f" If they are replications, give {as_replications}."
        raise layout.ask(question)
