"""From a store to rows and data frames."""

import atexit
import csv
import io
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from surgbench.core import InputError, Metric, legacy
from surgbench.core.errors import abridge, suggest
from surgbench.core.files.writing import write_csv
from surgbench.core.results import KEY, Finding, Results
from surgbench.studies.store.database import Store, open_store
from surgbench.studies.store.measures import Measures
from surgbench.studies.store.outcomes import Key
from surgbench.studies.store.seal import broken_seal, unpack_store

if TYPE_CHECKING:
    import pandas as pd

RUNS_FILE = "runs.csv"
_ROWS_AT_ONCE = 50_000
_OF_FUNCTIONS = ("value", "gap_to_optimum", "feasible", "violation", "hypervolume", "igd_plus")
_OF_ANY_RUN = ("planned_fitness", "evaluations", "cpu_seconds", "violations")
# These tables keep their columns even in a study that has no rows for them.
_COLUMNS = {
    "convergence": "search evaluations best mean",
    "searches": "search evaluations fitness found_at genome",
    **legacy.TABLES,
}


def load_results(folder: str | Path) -> Results:
    """Everything in a folder's store, or in a bundle's. It runs none of the code that made it."""
    import pandas as pd

    folder = Path(folder)
    if folder.suffix.lower() == ".zip" and folder.is_file():
        scratch = Path(tempfile.mkdtemp(prefix="surgbench-"))
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)  # Tables are read on demand.
        unpack_store(folder, scratch)
        folder = scratch
    with open_store(folder) as store:
        if not next(store.runs(), None):
            raise InputError(f"{folder}: the store has no runs yet")
        measures = Measures(store)
        runs = pd.DataFrame(measures.rows(), columns=_run_columns(measures))
        invocations = store.invocations()
        algorithms, findings = store.definitions("algorithm"), tuple(measures.findings())
        if edited := broken_seal(store, folder.parent if folder.is_file() else folder):
            findings = (Finding("", edited), *findings)
        for label, record in store.definitions("dry_run").items():
            algorithms[label]["plans"] = record["plans"]
        columns, instances = store.table_columns(), store.definitions("instance")
        centred = {name: own["found"] for name, own in store.definitions("centred").items()}
        for label, places in store.definitions("centre_bias").items():
            algorithms[label]["centre_bias"] = places
    tables = ("runs", *sorted({*columns, *_COLUMNS}))
    latest, present = invocations[-1], set(runs["algorithm"])
    return Results(
        title=latest.title,
        runs=runs,
        table=partial(_read_table, folder, measures, runs, tables),
        tables=tables,
        objective=measures.objective,
        algorithms={label: body for label, body in algorithms.items() if label in present},
        metrics={name: Metric(**metric) for name, metric in latest.metrics.items()},
        words=latest.words,
        study=latest.study,
        invocations=tuple(invocations),
        factors=(*(latest.factors or ()), *_repairs(runs), *_not_replayed(algorithms)),
        findings=findings,
        columns=columns,
        instances=instances,
        centred={name: places for name, places in centred.items() if places},
    )


def _not_replayed(algorithms: Mapping[str, Any]) -> Iterator[str]:
    if labels := [label for label, body in algorithms.items() if not body.get("repeats", True)]:
        yield f"{abridge(labels)}: no run was replayed, since the study says repeats = false."


def _repairs(runs: "pd.DataFrame") -> Iterator[str]:
    if "repaired" in runs:
        names = abridge(runs.loc[runs["repaired"] > 0, "instance"].unique(), 4)
        yield (
            f"On {names}, the problem's own repair was applied to every point of every "
            "algorithm before it was evaluated."
        )


def write_runs(measures: Measures, file: TextIO) -> None:
    """Stream the `runs` table as CSV, without holding it in memory."""
    columns = _run_columns(measures)
    write_csv(file, columns, (map(row.get, columns) for row in measures.rows()))


def is_runs_table(store: Store, data: bytes) -> bool:
    """Whether a file is this store's `runs` table, as an earlier release wrote it."""
    if not store.invocations():
        return False
    text = io.StringIO()
    write_runs(Measures(store, as_stored=True), text)
    stored = csv.DictReader(io.StringIO(text.getvalue()))
    ours = {tuple(map(row.get, KEY)): row.items() for row in stored}
    try:
        theirs = list(csv.DictReader(io.StringIO(data.decode(), newline="")))
    except (UnicodeDecodeError, csv.Error):
        return False
    return bool(theirs) and all(
        (column, cell) in ours.get(tuple(map(row.get, KEY)), ())
        for row in theirs
        for column, cell in row.items()
        if cell
    )


def refuted_bounds(measures: Measures) -> dict[Key, str]:
    """The finished runs that lie under their replication's proven bound."""
    if not measures.store.bounds():
        return {}
    finished = measures.store.finished()
    errors = {Key(*map(row.get, KEY)): row.get("error") for row in measures.rows()}  # type: ignore[arg-type]
    return {key: error for key, error in errors.items() if error and key in finished}


def _run_columns(measures: Measures) -> list[str]:
    names = {name for row in measures.rows() for name in row}
    if "value" in names or "hypervolume" in names:
        own = [name for name in _OF_FUNCTIONS if name in names]
        leading = [*KEY, "status", *own, *_OF_ANY_RUN]
    else:
        objective = measures.objective
        planned = [name for name in names if name == f"planned_{objective}"]
        leading = [*KEY, "status", objective, *planned, *_OF_ANY_RUN, "lower_bound", "gap"]
    leading = list(dict.fromkeys(leading))
    return [*leading, *sorted(names - {*leading, "error"}), "error"]


def _read_table(
    folder: Path,
    measures: Measures,
    runs: "pd.DataFrame",
    tables: tuple[str, ...],
    name: str,
    **key: Any,
) -> "pd.DataFrame":
    import pandas as pd

    if name not in tables:
        raise InputError(f"{folder}: no table '{name}'. {suggest(name, tables)}")
    if name == "runs":
        return runs[(runs[list(key)] == list(key.values())).all(axis=1)] if key else runs
    if "replication" in key:
        key["replication"] = int(key["replication"])  # SQLite would bind NumPy's as bytes.
    table: dict[str, list[Any]] = {column: [] for column in KEY}
    frames = []
    with open_store(folder) as store:
        for found, columns in measures.details(store, name, **key):
            before, rows = len(table["instance"]), len(next(iter(columns.values())))
            columns |= {part: [value] * rows for part, value in found._asdict().items()}
            for column in [*table, *(column for column in columns if column not in table)]:
                if column not in table:
                    table[column] = [None] * before
                table[column] += columns.get(column) or [None] * rows
            if len(table["instance"]) > _ROWS_AT_ONCE:  # Lists take far more memory than arrays.
                frames.append(pd.DataFrame(table))
                table = {column: [] for column in table}
    if frames:
        frames += [pd.DataFrame(table)] if table["instance"] else []
        return pd.concat(frames, ignore_index=True).infer_objects()
    if not table["instance"]:
        table |= {column: [] for column in _COLUMNS.get(name, "").split()}
    return pd.DataFrame(table)
