"""The ways in which a table marks infeasible runs: a column, or one huge value."""

import math
import re
from collections import Counter

import numpy as np
import pandas as pd

from surgbench.core.errors import quoted
from surgbench.core.files.cells import Row
from surgbench.core.files.table import Table
from surgbench.reports.reading import vocabulary
from surgbench.reports.reading.layout import Layout, is_our_runs_table

ROLES = ("violations", "feasible")
_TRUTH = {"true": 1.0, "yes": 1.0, "✓": 1.0, "false": 0.0, "no": 0.0, "none": 0.0, "✗": 0.0}
# A marker is at least so many times as large as any other value.
_FAR = 100
_MOST_REMARKS = 4


def is_marked(table: Table, row: Row, compared: int) -> bool:
    """Whether a column other than the `compared` one says that a row's run is infeasible."""
    if is_our_runs_table(table):  # Its status says so, and knows which models allow violations.
        return False
    violations, feasible = (None if (at := table.find(r)) == compared else at for r in ROLES)
    breaks_rules = violations is not None and _number(table, row, violations) > 0
    return breaks_rules or (feasible is not None and _number(table, row, feasible) == 0)


def _number(table: Table, row: Row, at: int) -> float:
    text = row.text(at).lower()
    return _TRUTH[text] if text in _TRUTH else vocabulary.result_of(table, row, at)


def check_unused_columns(layout: Layout, frame: pd.DataFrame, maximize: bool) -> None:
    """Ask about a column that may count violations, if that would give another leader.

    The sign is that the runs which it marks have better values than those which it does not.
    """
    table = layout.table
    if layout.across or is_our_runs_table(table):
        return
    costs = frame.assign(value=-frame["value"] if maximize else frame["value"])
    by_number = {row.number: row for row in table.rows}
    for at in (at for at in layout.unused if not table.is_ignored(at)):
        texts = {text.lower() for text in table.texts(at)}
        if "" in texts or not all(text in _TRUTH or vocabulary.is_number(text) for text in texts):
            _check_remarks(layout, at, costs, [by_number[n].text(at) for n in frame["row"]])
            continue
        counts = pd.Series([_number(table, by_number[n], at) for n in frame["row"]], frame.index)
        if len(texts) <= _MOST_REMARKS and counts.min() < 0:  # As MATLAB's exit flags are.
            _check_remarks(layout, at, costs, [by_number[n].text(at) for n in frame["row"]])
        elif counts.min() < 0 < counts.max():  # As the largest of some constraints is.
            _check_remarks(layout, at, costs, ["above 0" * (own > 0) for own in counts.tolist()])
        if counts.min() != 0 or not counts.max() or len(texts) == len(table.rows):
            continue
        readings = {"violations": counts > 0}
        if set(counts) == {0, 1}:
            readings["feasible"] = counts == 0
        for role, marked in readings.items():
            changed = costs.assign(value=costs["value"].mask(marked, np.inf))
            if _are_better(costs, marked) and _leader(changed) != _leader(costs):
                name = table.label(at)
                raise layout.ask(
                    f"{_leader(costs)} leads, but only through runs with '{name}' "
                    f"{'above 0' if role == 'violations' else 'at 0'}. If those runs are "
                    f"infeasible, give {table.flag(role, at)}. "
                    f"If not, give --ignore {quoted(name)}."
                )


def _check_remarks(layout: Layout, at: int, costs: pd.DataFrame, cells: list[str]) -> None:
    """Ask about a remark that stands only beside some runs of the leader, which are its best."""
    remarks, name = pd.Series(cells, costs.index), layout.table.label(at)
    for remark in sorted(set(cells) - {""}) if len(set(cells)) <= _MOST_REMARKS else ():
        marked, leader = remarks == remark, _leader(costs)
        is_own = costs["algorithm"] == leader
        if marked[is_own].all() or marked[is_own].mean() <= 2 * marked[~is_own].mean():
            continue
        changed = costs.assign(value=costs["value"].mask(marked, np.inf))
        mixed = marked[is_own].groupby(costs["instance"]).nunique().max() > 1
        if mixed and _are_better(costs, marked) and _leader(changed) != leader:
            raise layout.ask(
                f"{leader} leads, but only through runs whose '{name}' is '{remark}'. If those "
                "runs are infeasible, write inf as their value. "
                f"If not, give --ignore {quoted(name)}."
            )


def _are_better(costs: pd.DataFrame, marked: pd.Series) -> bool:
    """On most instances, and also among one algorithm's own runs where it has both kinds."""
    for keys in (["instance"], ["instance", "algorithm"]):
        means = costs.assign(marked=marked).groupby([*keys, "marked"])["value"].mean()
        both = means.unstack("marked").reindex(columns=[False, True]).dropna()
        if (keys == ["instance"] or len(both)) and not (both[True] < both[False]).mean() > 0.75:
            return False
    return True


def _leader(costs: pd.DataFrame) -> str:
    means = costs.groupby(["instance", "algorithm"])["value"].mean().unstack("algorithm")
    return str(means.rank(axis=1).mean().idxmin())


def without_marker(
    layout: Layout, frame: pd.DataFrame, maximize: bool, remarks: list[str]
) -> pd.DataFrame:
    """With a value such as 100000000 as an infeasible run. It asks if that changes the leader."""
    stated, values = layout.table.options.infeasible, frame["value"]
    marker = None if stated == "none" else _marker(frame) if stated is None else stated
    if marker is None:
        return frame
    if not (values == marker).any():
        raise layout.ask(f"--infeasible: no result is {marker:.12g}")
    changed = frame.assign(value=values.mask(values == marker, -math.inf if maximize else math.inf))
    sign = -1 if maximize else 1
    before, after = (_leader(own.assign(value=sign * own["value"])) for own in (frame, changed))
    if stated is None and before != after:
        raise layout.ask(
            f"{(values == marker).sum()} results are exactly {marker:.12g}, far from all others. "
            f"If that marks an infeasible run, give --infeasible {marker:.12g}. If it is a "
            "result, give --infeasible none."
        )
    remarks.append(
        f"The value {marker:.12g} marks an infeasible run, which ranks last."
        + (" If it is a result, give --infeasible none." if stated is None else "")
    )
    return changed


def _marker(frame: pd.DataFrame) -> float | None:
    """A round value that repeats, and that stands far over the others of its instance."""
    finite = frame[np.isfinite(frame["value"])]
    sizes = finite["value"].abs()
    if finite.empty or not re.fullmatch(r"\d(\.0*|\.9{3,}0*)e\+\d+", f"{sizes.max():.11e}"):
        return None
    is_top = sizes == sizes.max()
    beside = sizes[~is_top & finite["instance"].isin(finite.loc[is_top, "instance"])]
    ((value, count),) = Counter(finite.loc[is_top, "value"]).most_common(1)
    return (
        float(value)
        if count > 1 and sizes.max() >= max(999, _FAR * beside.max()) > 0 and len(beside)
        else None
    )
