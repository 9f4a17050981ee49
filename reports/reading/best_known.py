"""A user's table of best known values, joined to a study's runs."""

import math
from dataclasses import replace
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files.reading import read_table
from surgbench.core.files.text import notes
from surgbench.core.naming import without_ending
from surgbench.core.results import Results
from surgbench.reports.reading.vocabulary import result_of

_COLUMNS = {
    "instance": ("instance", "name", "problem"),
    "best_known": ("best known", "bks", "best", "value", "cost"),
}


def with_best_known(results: Results, path: str | Path) -> Results:
    """From a table with the columns `instance` and `best_known`. It replaces the problem's own."""
    table, values = read_table(Path(path), _COLUMNS), dict[str, float]()
    name_at, value_at = map(table.require, _COLUMNS)
    for row in table.rows:
        name, value = without_ending(row.text(name_at)), result_of(table, row, value_at)
        if name in values or math.isinf(value):
            raise table.error(row, name_at, f"'{name}' needs one row, with a finite value")
        values[name] = value
    runs = results.runs
    best = runs["instance"].map(lambda name: values.get(without_ending(name), math.nan))
    if best.isna().all():
        raise InputError(
            f"{path}: it names none of the study's instances, {abridge(results.instances, 4)}"
        )
    best = best.fillna(runs.get("best_known", math.nan))
    if len(lacking := runs.loc[best.isna(), "instance"].unique()):
        notes.warning(f"{path} has no value for {abridge(lacking, 4)}.")
    sign = -1 if results.metric(results.objective).maximize else 1
    gaps = sign * 100 * (runs[results.objective] - best) / best.abs().where(best != 0)
    return replace(results, runs=runs.assign(best_known=best, gap_to_best_known=gaps))
