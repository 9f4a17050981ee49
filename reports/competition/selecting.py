"""`--where` and `--dimension` for sources that are no tables: studies and competition files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from surgbench.core import InputError
from surgbench.core.files import ReadOptions
from surgbench.core.files.cells import Row
from surgbench.core.files.reading import meeting
from surgbench.core.files.table import Table
from surgbench.core.results import KEY
from surgbench.reports.competition.source import Source

Labels = Mapping[str, Mapping[str, str]]


def dimension_of(instance: str) -> str | None:
    """From a name such as f5-d10, or one with n_var=10."""
    found = re.search(r"(?:-d|\bn_var=)(\d+)\b", instance)
    return found[1] if found else None


def meets(keys: pd.DataFrame, labels: Labels, where: Sequence[str], place: str) -> pd.Series:
    """Which runs meet the conditions, on their keys and on their instances' labels."""
    described = {
        name: _described(name) | dict(labels.get(name, {})) for name in keys["instance"].unique()
    }
    extra = list(dict.fromkeys(label for own in described.values() for label in own))
    rows = [
        Row(at, [*map(str, key), *(described[key[0]].get(label, "") for label in extra)])
        for at, key in enumerate(keys[KEY].itertuples(index=False))
    ]
    table = Table(place, [*KEY, *extra], rows, {}, ReadOptions(where=tuple(where)), "")
    kept = {row.number for row in meeting(table, rows)}
    if not kept:
        raise InputError(f"{place}: no run meets every --where")
    return pd.Series([row.number in kept for row in rows], keys.index)


def _described(instance: str) -> dict[str, str]:
    function = re.match(r"f\d+(?=-d\d)", instance)
    found = {"function": function and function[0], "dimension": dimension_of(instance)}
    return {label: value for label, value in found.items() if value}


def selected(source: Source, labels: Labels, where: Sequence[str], dimension: int | None) -> Source:
    where = [*where, *([] if dimension is None else [f"dimension={dimension}"])]
    if not where:
        return source
    values = source.samples.values
    cells = values.stack(future_stack=True).rename_axis(KEY)
    is_kept = meets(cells.index.to_frame(), labels, where, source.name).unstack("algorithm")
    is_kept = is_kept.reindex_like(values).astype(bool)
    kept = values.where(is_kept).loc[is_kept.any(axis=1), is_kept.any()]
    samples = source.samples.on(list(kept.index.unique("instance"))).of(list(kept))
    spent = None if source.evaluations is None else source.evaluations.reindex_like(kept)
    return replace(source, samples=replace(samples, values=kept), evaluations=spent)
