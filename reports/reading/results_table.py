"""Reading anyone's table of results."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from surgbench.core import InputError, Metric
from surgbench.core.errors import abridge, quoted, suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.cells import Row, spreadsheet_fault
from surgbench.core.files.grids import grid_of, read_grids
from surgbench.core.files.reading import conditions, meeting, read_tables
from surgbench.core.files.summaries import check_last_row
from surgbench.core.files.table import Table, fold
from surgbench.core.files.text import notes, quiet_notes
from surgbench.core.results import KEY
from surgbench.reports.reading import directions, infeasible, pairing, tidying, vocabulary
from surgbench.reports.reading.blocks import with_blocks_named
from surgbench.reports.reading.find_layout import find_layout
from surgbench.reports.reading.layout import ROLES, Layout, is_our_runs_table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.reading.side_notes import without_side_notes

_GOOD = {"", "ok", "success", "done", "complete", "completed", "optimal", "feasible"}
_BAD = {"failed", "fail", "error", "crashed", "timeout"}


class NoDeviationsError(InputError):
    """A number of runs was given for a table that has each run."""


def headers_of(path: Path, options: ReadOptions) -> list[str]:
    with quiet_notes():
        return list(_read(path, options, []).headers)


def read_samples(
    path: str | Path | pd.DataFrame,
    metric: str | None = None,
    maximize: bool | None = None,
    options: ReadOptions | None = None,
    *,
    algorithms: Sequence[str] = (),
    transpose: bool = False,
    runs: int | None = None,
    paired: bool | None = None,
) -> Samples:
    """Read a file or a data frame, and say in a note how it was understood.

    A long table has an `algorithm` column, and `metric` names the one with the values. A wide one
    has a column an algorithm, or with `transpose` a row. `algorithms` keeps only those named.
    `runs` is the number of runs behind each mean ± SD. With None for `maximize` the measure's name
    decides, and with None for `paired` the values do.
    """
    remarks: list[str] = []
    whole = _read(path, options or ReadOptions(), remarks)
    layout = _layout(whole, metric, algorithms, transpose, remarks)
    table, label = layout.table, _label(layout, metric)
    if maximize is None:
        maximize = _direction(layout, label, path, remarks)
    _check_one_direction(layout)
    frame = _records(layout, maximize, remarks)
    if algorithms and layout.across != "algorithm":
        for name in set(algorithms) - set(frame["algorithm"]):
            raise InputError(
                f"{table.place}: no algorithm '{name}'. {suggest(name, frame['algorithm'])}"
            )
        frame = frame[frame["algorithm"].isin(algorithms)]
    frame = infeasible.without_marker(layout, frame, maximize, remarks)
    infeasible.check_unused_columns(layout, frame, maximize)
    if maximize and (frame["value"] == math.inf).any():
        remarks.append("With --maximize, inf is the best result.")
    if paired is not True and pairing.have_own_seeds(frame):
        remarks.append("Each run has a seed of its own, so the runs are not paired.")
        order = frame.groupby(["instance", "algorithm"]).cumcount()
        frame, paired = frame.assign(replication=order.astype(str)), False
    samples = Samples.from_frame(frame, "value", Metric(label=label, maximize=maximize))
    samples = replace(samples, paired=paired, stated_dimensions=_dimensions(layout))
    if paired is None and samples.why_unpaired:
        remarks.append(f"The runs are not paired, since {samples.why_unpaired}.")
    if runs is not None:
        if frame["deviation"].isna().all():
            names = layout.headers(layout.results) if layout.across == "algorithm" else ()
            frame = _with_deviations(frame, whole, metric, names, transpose)
        samples = _as_means(samples, frame, runs, table.place)
        remarks.append(f"The deviations serve the tests on each instance, with {runs} runs.")
    elif frame["deviation"].notna().any():
        remarks.append("The means are compared. To use their deviations too, give --runs.")
    _explain(layout, frame, remarks)
    return samples


def _layout(
    table: Table, metric: str | None, algorithms: Sequence[str], transpose: bool, remarks: list[str]
) -> Layout:
    table = tidying.fill_merged(tidying.one_header(table, metric, remarks))
    table = replace(table, rows=list(meeting(table, table.rows)))
    if not table.rows:
        raise InputError(f"{table.place}: no row meets every --where")
    table, spent = tidying.one_statistic(table, remarks)
    table = tidying.without_footers(table, remarks)
    return find_layout(table, spent, metric, algorithms, transpose)


def _direction(layout: Layout, label: str, source: object, remarks: list[str]) -> bool:
    table = layout.table
    hints = [Path(source).stem] if isinstance(source, str | Path) else []
    hints += [table.sheet, *(map(str, table.above.cells) if table.above else ())]
    hints += [text for wanted, _ in conditions(table).values() for text in wanted]
    if layout.across == "instance":
        hints += filter(directions.is_higher_better, layout.headers(layout.results))
    for at in layout.unused:
        if len(texts := set(table.texts(at))) == 1:
            hints += texts
    # A word that names one of the table's own rows or columns, as f1 may, names no measure.
    names = {*table.headers, *(text for at in layout.roles["instance"] for text in table.texts(at))}
    own = {name.casefold() for name in names if not directions.is_higher_better(name)}
    hints = [
        re.sub(r"[^\W_]+", lambda word: "" if word[0].casefold() in own else word[0], hint)
        for hint in hints
    ]
    if maximize := directions.direction(table.place, label, hints):
        remarks.append(f"Higher {label} counts as better. If lower is, give --minimize.")
    elif layout.across and directions.is_higher_better(label) is None:
        cells = [text for at in layout.results for text in table.texts(at)]
        if 2 * sum(bool(re.match(r"[5-9]\d([.,]\d+)? ?%", text)) for text in cells) > len(cells):
            raise layout.ask(
                "is higher or lower better? High percentages are often accuracies. "
                "Give --maximize or --minimize."
            )
        remarks.append("Lower counts as better. If higher is, give --maximize.")
    return maximize


def _check_one_direction(layout: Layout) -> None:
    table = layout.table
    for at in (*layout.roles["instance"], *layout.roles["replication"]):
        names = set(table.texts(at))
        if directions.are_opposed(names) and None not in map(directions.is_higher_better, names):
            raise layout.ask(
                f"'{table.label(at)}' holds measures with opposite directions "
                f"({abridge(sorted(names))}), which cannot be pooled. Choose one with "
                f"--where {quoted(f'{table.label(at)}={min(names)}')}."
            )


def _with_deviations(
    frame: pd.DataFrame, whole: Table, metric: str | None, names: Sequence[str], transpose: bool
) -> pd.DataFrame:
    """From a second reading of the table, in which the deviations stand for the means."""
    if (swapped := tidying.deviations_as_means(whole)) is None:
        return frame
    found = _records(_layout(swapped, metric, names, transpose, []), False, [])
    found = found[[*KEY, "value"]].rename(columns={"value": "deviation"})
    return frame.drop(columns="deviation").merge(found, "left", KEY)


def _as_means(samples: Samples, frame: pd.DataFrame, runs: int, place: str) -> Samples:
    lacking = frame[frame["value"].map(math.isfinite) & ~(frame["deviation"] >= 0)]
    if runs < 2 or samples.has_runs or len(lacking):
        first = "".join(
            f" {row.algorithm} has none on {row.instance}." for row in lacking.head(1).itertuples()
        )
        raise (NoDeviationsError if samples.has_runs and runs > 1 else InputError)(
            f"{place}: --runs needs 2 or more runs, and one mean with its standard deviation for "
            f"each algorithm and instance.{first}"
        )
    deviations = Samples.from_frame(frame, "deviation", samples.metric).values
    return replace(samples, deviations=deviations, runs=runs)


def _read(source: str | Path | pd.DataFrame, options: ReadOptions, remarks: list[str]) -> Table:
    if isinstance(source, pd.DataFrame):
        labelled = any(source.index.names) or not pd.api.types.is_integer_dtype(source.index)
        frame = source.reset_index() if labelled else source
        cells = (
            frame.astype(object)
            .where(frame.notna(), "")
            .map(lambda x: x if isinstance(x, int | float) else str(x))
        )
        name, grids = (
            "the data frame",
            [grid_of([list(map(str, frame)), *cells.to_numpy()], "frame")],
        )
    else:
        name, grids = str(source), read_grids(Path(source), options)
    cropped = list(map(without_side_notes, grids))
    grids = [with_blocks_named(grid) for grid, _ in cropped]
    if aside := sorted({column for _, columns in cropped for column in columns}):
        remarks.append(f"Set aside as notes beside the table: column {abridge(map(str, aside))}.")
    # --where waits until merged cells are filled, and may name the column of sheets.
    tables = read_tables(grids, name, vocabulary.SYNONYMS, options, lambda _, rows: rows, True)
    return tidying.join_sheets(tables, name, remarks)


def _records(layout: Layout, maximize: bool, remarks: list[str]) -> pd.DataFrame:
    table = layout.table
    values = [[_outcome(table, row, at, maximize) for at in layout.results] for row in table.rows]
    if layout.across == "algorithm":
        named = layout.roles["instance"] or layout.roles["replication"] or [0]
        check_last_row(table, named[0], list(zip(*values, strict=True)), means=True)
    records: dict[tuple[str, ...], tuple[int, float, float, str]] = {}
    seed_at = next((at for at in layout.unused if "seed" in fold(table.headers[at])), None)
    seen: Counter[tuple[str, str]] = Counter()
    for row, found in zip(table.rows, values, strict=True):
        parts = {role: _name(table, row, layout.roles[role]) for role in ROLES}
        for at, value in zip(layout.results, found, strict=True):
            parts |= {layout.across: table.headers[at]} if layout.across else {}
            instance, replication, algorithm = parts.values()
            seen[instance, algorithm] += 1
            key = instance, replication or str(seen[instance, algorithm]), algorithm
            if key in records:
                raise InputError(
                    f"{table.place}, row {row.number}: the same run of "
                    f"{algorithm} as in row {records[key][0]}"
                )
            records[key] = (
                row.number,
                value,
                vocabulary.deviation_of(table, row, at),
                row.text(seed_at),
            )
    if not parts["replication"] and max(seen.values()) > 1 and any(layout.roles.values()):
        remarks.append(
            "There is no replication column, so repeated rows are paired in their order."
        )
    frame = pd.DataFrame(
        [(*key, *rest) for key, rest in records.items()],
        columns=[*KEY, "row", "value", "deviation", "seed"],
    )
    # In our own runs.csv the seeds differ, but the runs of a replication share their data.
    if is_our_runs_table(table):
        frame["seed"] = ""
    filled = frame.groupby("instance")["value"].transform("count") > 0
    if filled.any() and not filled.all():
        remarks.append(
            f"Set aside as having no result: {abridge(frame.loc[~filled, 'instance'].unique())}."
        )
        return frame[filled]
    return frame


def _dimensions(layout: Layout) -> dict[str, tuple[str, int]]:
    """If one of the columns that name an instance is its dimension."""
    table, columns = layout.table, layout.roles["instance"]
    for at in columns:
        is_named = re.fullmatch(r"d|n?_?dims?|dimensions?|n_?vars?", table.headers[at], re.I)
        sizes = [re.sub(r"\D", "", text) for text in table.texts(at)]
        if is_named and all(sizes) and (others := [own for own in columns if own != at]):
            return {
                _name(table, row, columns): (_name(table, row, others), int(size))
                for row, size in zip(table.rows, sizes, strict=True)
            }
    return {}


def _name(table: Table, row: Row, columns: list[int]) -> str:
    for at in columns:
        if fault := spreadsheet_fault(row.cells[at]) or (not row.text(at) and "the cell is empty"):
            raise table.error(row, at, fault)
    return " ".join(map(row.text, columns))


def _outcome(table: Table, row: Row, at: int, maximize: bool) -> float:
    status_at = table.find("status")
    status = row.text(status_at).lower()
    if status == "infeasible" or infeasible.is_marked(table, row, at):
        return -math.inf if maximize else math.inf
    if status_at is not None and status not in _GOOD | _BAD:
        raise table.error(row, status_at, f"'{status}' is not 'ok', 'failed' or 'infeasible'")
    return math.nan if status in _BAD else vocabulary.result_of(table, row, at)


def _label(layout: Layout, metric: str | None) -> str:
    """What was measured: a chosen indicator, the column of values, or as the user calls it."""
    table = layout.table
    for at, (wanted, _) in conditions(table).items():
        if len(wanted) == 1 and re.search("indicator|metric|measure", table.headers[at], re.I):
            return next(iter(wanted))
    return metric or "the results" if layout.across else table.headers[layout.results[0]]


def _explain(layout: Layout, frame: pd.DataFrame, remarks: list[str]) -> None:
    table = layout.table
    shape = (
        f"a column for each {layout.across}"
        if layout.across
        else f"a row for each result, in '{table.headers[layout.results[0]]}'"
    )
    roles = [
        f"{role} = '{'+'.join(map(table.label, some))}'"
        for role, some in layout.roles.items()
        if some
    ]
    names, instances = frame["algorithm"].unique(), frame["instance"].nunique()
    found = f"Algorithms: {abridge(names, 12)}, on {instances} instance{'s' * (instances > 1)}."
    unused = [f"Columns not used: {abridge(map(table.label, layout.unused), 12)}."] * bool(
        layout.unused
    )
    notes.warning(
        " ".join([f"{table.place}: read {', '.join([shape, *roles])}.", found, *remarks, *unused])
    )
    for kind in ("instance", "algorithm"):
        _note_near_twins(table, f"{kind}s", frame[kind])


def _note_near_twins(table: Table, kind: str, names: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        twin = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), name)
        if twin != name:
            notes.warning(f"{table.place}: '{twin}' and '{name}' are read as two {kind}.")
