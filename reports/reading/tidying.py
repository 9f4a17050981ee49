"""From a table as a paper or a tool lays it out to one with a plain header and a result a cell.

Each step returns a table, and adds to `remarks` what it did.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from surgbench.core import InputError
from surgbench.core.errors import abridge, quoted
from surgbench.core.files.cells import Row
from surgbench.core.files.reading import conditions
from surgbench.core.files.summaries import DEVIATIONS, MEANS, is_statistic
from surgbench.core.files.table import Table, fold
from surgbench.reports.reading.footers import first_footer
from surgbench.reports.reading.vocabulary import (
    MEASURES,
    holds_results,
    is_missing,
    is_number,
    numbered,
    result_of,
)

_CENTRES = [*MEANS, "median"]
# Between the two halves of a header. No cell has it, since cells are cleaned of line ends.
_JOINT = "\n"
_MEAN, _SD = (
    re.compile(rf"(?<![^\W_])({words})(?![^\W_])", re.IGNORECASE)
    for words in (
        "mean|average|avg|ave|promedio|media|μ",
        r"st(andar)?d[ _.]*dev\w*|stdev|std|sd|σ",
    )
)


def join_sheets(tables: list[Table], source: str, remarks: list[str]) -> Table:
    """Sheets that look alike as one table, with a column `sheet` for algorithms or for
    instances.
    """
    first, names = tables[0], [table.sheet for table in tables]
    stated = {
        ours for ours, theirs in first.options.columns.items() if "sheet" in theirs.split("+")
    }
    if len(tables) == 1 and not stated:
        return first
    alike = all(sorted(table.headers) == sorted(first.headers) for table in tables)
    roles = {
        name: first.find(name)
        for name in ("algorithm", "instance", "replication")
        if name not in stated
    }
    results = [
        h
        for at, h in enumerate(first.headers)
        if at not in roles.values() and holds_results(first, at)
    ]
    measured = all(fold(header) in MEASURES or is_statistic(header) for header in results)
    role = None
    if (
        alike
        and not stated
        and not any(re.match(r"sheet|hoja|tabelle|feuil", n, re.I) for n in names)
    ):
        if numbered(names) and roles["instance"] is None and not numbered(results):
            role = "instance"
        elif not numbered(names) and roles["algorithm"] is None and (measured or numbered(results)):
            role = "algorithm"
    if not alike or not (role or stated):
        every = (
            " If each is an algorithm or an instance, give --column "
            "algorithm=sheet or --column instance=sheet."
        )
        raise InputError(
            f"{source}: sheets {abridge(names)} look alike. Choose with "
            f"--sheet {quoted(names[0])}.{every * alike}"
        )
    rows = [
        Row(row.number, [*(row.cells[at] for at in _matching(table, first)), table.sheet])
        for table in tables
        for row in table.rows
    ]
    remarks.append(f"Its {len(tables)} sheets are joined.")
    columns = first.options.columns | ({role: "sheet"} if role else {})
    options = first.options.model_copy(update={"columns": columns})
    return replace(
        first, place=source, headers=[*first.headers, "sheet"], rows=rows, options=options
    )


def _matching(table: Table, first: Table) -> list[int]:
    if table.headers == first.headers:
        return list(range(len(first.headers)))
    return [table.named(header) for header in first.headers]


def one_header(table: Table, metric: str | None, remarks: list[str]) -> Table:
    """Where each algorithm has several columns, such as Mean and Std, keep one and name it
    plainly.
    """
    table = _join_header_rows(table)
    pairs = {
        at: pair
        for at, header in enumerate(table.headers)
        if (pair := _split(header)) and holds_results(table, at)
    }
    kinds = list(dict.fromkeys(kind for _, kind in pairs.values()))
    owners = Counter(owner for owner, _ in pairs.values())
    plain = [header.replace(_JOINT, " ") for header in table.headers]
    # alpha, alpha_std, beta, beta_std: the means go without a word.
    beside = all(fold(kind) in DEVIATIONS for kind in kinds) and all(
        owner in plain for owner in owners
    )
    if (
        not pairs
        or table.find("algorithm") is not None
        or not (beside or (len(owners) > 1 and max(owners.values()) > 1))
    ):
        return replace(table, headers=plain)
    chosen = [kind for kind in kinds if metric and fold(kind) == fold(metric)]
    chosen = chosen or [kind for centre in _CENTRES for kind in kinds if fold(kind) == centre]
    if not chosen and not beside:
        flags = " or ".join(f"--metric {quoted(kind)}" for kind in kinds)
        raise InputError(
            f"{table.place}: each algorithm has a column for {abridge(kinds)}. Choose with {flags}."
        )
    wanted = fold(chosen[0]) if chosen else None
    kept = [at for at in range(len(plain)) if at not in pairs or fold(pairs[at][1]) == wanted]
    remarks.append(
        f"The {f'{chosen[0]!r} columns' if chosen else 'means'} are compared; "
        f"{abridge(k for k in kinds if fold(k) != wanted)} is set aside."
    )
    return replace(
        table,
        headers=[pairs[at][0] if at in pairs else plain[at] for at in kept],
        rows=[Row(row.number, [row.cells[at] for at in kept]) for row in table.rows],
    )


def _join_header_rows(table: Table) -> Table:
    first, width = table.rows[0], len(table.headers)
    below = [first.text(at) for at in range(width)]
    named = [header for header in table.headers if header]
    if (
        len(table.rows) > 1
        and not any(map(is_number, below))
        and len(set(filter(None, below))) < sum(map(bool, below))
        and len(set(named)) < width
    ):
        upper, lower, rows = table.headers, below, table.rows[1:]
    elif table.above and len(set(named)) < len(named):
        padded = Row(0, (table.above.cells + [""] * width)[:width])
        upper, lower, rows = [padded.text(at) for at in range(width)], table.headers, table.rows
    else:
        return table
    spread = [next(filter(None, upper[at::-1]), "") for at in range(width)]
    headers = [
        f"{over}{_JOINT}{under}" if over and under and lower.count(under) > 1 else under or own
        for own, over, under in zip(upper, spread, lower, strict=True)
    ]
    return replace(table, headers=headers, rows=rows)


def _split(header: str) -> tuple[str, str] | None:
    """An algorithm's name, and which of its columns this is."""
    upper, joint, lower = header.partition(_JOINT)
    splits = [(upper, lower), (lower, upper)] if joint else []
    for pattern in (
        r"(?P<owner>.+?)[ _.(/-]+(?P<kind>[^\W_]+(?:[ _.]*dev\w*)?)[.)]*",
        r"(?P<kind>[^\W_]+)[ _.(/-]+(?P<owner>.+?)\)?",
    ):
        if not joint and (found := re.fullmatch(pattern, header, re.IGNORECASE)):
            splits.append((found["owner"], found["kind"]))
    known = (
        pair
        for pair in splits
        if is_statistic(pair[1]) or fold(pair[1]) in {*MEASURES, "se", "sem", "var"}
    )
    return next(known, splits[0] if joint else None)


def fill_merged(table: Table) -> Table:
    """Repeat a label that was written once over a group of rows, as a merged cell is."""
    rows = [Row(row.number, list(row.cells)) for row in table.rows]
    for at in range(len(table.headers)):
        filled = [index for index, text in enumerate(table.texts(at)) if text]
        sizes = Counter(after - before for before, after in pairwise([*filled, len(rows)]))
        labels = at == 0 or not holds_results(table, at)
        # Closing rows of totals may break the rhythm.
        if labels and filled and filled[0] == 0 and (size := sizes.most_common(1)[0][0]) > 1:
            for index in filled:
                for row in rows[index + 1 : index + size]:
                    row.cells[at] = row.cells[at] if row.text(at) else rows[index].cells[at]
    return replace(table, rows=rows)


def one_statistic(table: Table, remarks: list[str]) -> tuple[Table, set[int]]:
    """Without rows of Best, Worst or Std. Also gives the columns that said which row is which."""
    rows, spent = table.rows, set()
    for at in range(len(table.headers)):
        labels = Counter(row.text(at) for row in rows if row.text(at))
        statistics = [label for label in labels if is_statistic(label)]
        if not statistics or at in conditions(table) or at == table.find("algorithm"):
            continue
        if 2 * len(statistics) > len(labels) and max(labels.values()) > 1 and len(labels) > 1:
            centres = [label for centre in _CENTRES for label in labels if fold(label) == centre]
            if not centres:
                flags = " or ".join(
                    f"--where {quoted(f'{table.label(at)}={label}')}" for label in labels
                )
                raise InputError(
                    f"{table.place}: its rows are of {abridge(labels)}. Choose with {flags}."
                )
            rows = [row for row in rows if row.text(at) == centres[0]]
            spent.add(at)
            others = abridge(label for label in labels if label != centres[0])
            remarks.append(f"The '{centres[0]}' rows are compared; {others} is set aside.")
        elif len(statistics) < len(labels) and at < 3 and _stand_apart(rows, at, statistics):
            rows = [row for row in rows if row.text(at) not in statistics]
            remarks.append(f"Rows set aside as summaries: {abridge(statistics, 8)}.")
    return replace(table, rows=rows), spent


def _stand_apart(rows: list[Row], at: int, statistics: list[str]) -> bool:
    """Among names of all kinds, "Max" may be an instance: summaries come last, or among numbers."""
    summary = [row.text(at) in statistics for row in rows]
    others = [row.text(at) for row in rows if row.text(at) not in statistics]
    return summary == sorted(summary) or numbered(others)


def without_footers(table: Table, remarks: list[str]) -> Table:
    """For a table with a column an algorithm: without closing rows that summarise the others."""
    columns = [at for at in range(1, len(table.headers)) if holds_results(table, at)]
    is_plain = all(is_number(x) or is_missing(x) for at in columns for x in table.texts(at))
    if table.find("algorithm") is not None or not columns or not is_plain or conditions(table):
        return table
    values = np.array([[result_of(table, row, at) for at in columns] for row in table.rows])
    if (footer := first_footer(table.texts(0), values)) is None:
        return table
    labels = abridge(table.texts(0)[footer[0] :], 8)
    remarks.append(
        f"Set aside as {footer[1]} of the rows above: {labels}. To keep them, give --where "
        f"{quoted(f'{table.label(0)}!=')}."
    )
    return replace(table, rows=table.rows[: footer[0]])


def deviations_as_means(table: Table) -> Table | None:
    """With the words for mean and standard deviation swapped, or None if it lacks one of them."""
    rows = [Row(row.number, list(row.cells)) for row in table.rows]
    texts = {*table.headers, *(cell for row in rows for cell in row.cells if isinstance(cell, str))}
    found = [[own[0] for text in texts if (own := word.search(text))] for word in (_MEAN, _SD)]
    if not all(found):
        return None
    mean, deviation = map(min, found)

    def swapped(text: str) -> str:
        return _SD.sub(mean, text) if _SD.search(text) else _MEAN.sub(deviation, text)

    for row in rows:
        row.cells[:] = [swapped(cell) if isinstance(cell, str) else cell for cell in row.cells]
    return replace(table, headers=list(map(swapped, table.headers)), rows=rows)
