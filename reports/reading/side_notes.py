"""Cells that lie outside a table's rectangle."""

import csv
from collections import Counter
from itertools import groupby

from surgbench.core.files.cells import Row
from surgbench.core.files.grids import Grid
from surgbench.reports.reading.vocabulary import is_missing, is_number


def without_side_notes(grid: Grid) -> tuple[Grid, list[int]]:
    """The grid without the columns that hold only notes, and those columns' numbers from 1."""
    try:
        rows = list(grid.rows())
    except csv.Error:  # The reader reports it, if this is the grid that it takes.
        return grid, []
    filled: dict[int, set[int]] = {}
    for at, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            if cell != "":
                filled.setdefault(column, set()).add(at)
    if len(filled) < 3:
        return grid, []
    # Blocks of columns, with an empty column between each two.
    runs = groupby(range(max(filled) + 1), filled.__contains__)
    blocks = [list(columns) for is_filled, columns in runs if is_filled]
    main = max(blocks, key=lambda block: (max(len(filled[c]) for c in block[:3]) // 2, -block[0]))
    counts = Counter(at for column in main for at in filled[column])
    body = {at for at, count in counts.items() if count > 1}
    if len(body) < 3:
        return grid, []
    width = Counter(counts[at] for at in body).most_common(1)[0][0]
    header = min(at for at in body if counts[at] >= min(width - 1, max(2, width // 2)))

    def is_note(column: int) -> bool:
        below = [rows[at].text(column) for at in filled[column] if at > header]
        if header in filled[column] and all(is_number(x) or is_missing(x) for x in below):
            return not below and column not in main
        is_named = header in filled[column] or header + 1 in filled[column]
        share = len(filled[column] & body) / len(body)
        return share < 0.9 and not (is_named and column in main)

    notes = {c for block in blocks if block is not main and any(map(is_note, block)) for c in block}
    for column in reversed(main[2:]):  # Notes may also touch the table's right edge.
        if not is_note(column):
            break
        notes.add(column)
    if not notes:
        return grid, []
    kept = [column for column in sorted(filled) if column not in notes]
    cropped = [
        Row(row.number, [row.cells[c] if c < len(row.cells) else "" for c in kept]) for row in rows
    ]
    cropped = [row for row in cropped if any(cell != "" for cell in row.cells)]
    return Grid(lambda: iter(cropped), delimiter=grid.delimiter, sheet=grid.sheet), sorted(
        c + 1 for c in notes
    )
