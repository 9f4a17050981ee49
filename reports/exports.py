"""Stored tables as CSV, Parquet and IOHprofiler data."""

import json
import math
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from surgbench.core import InputError
from surgbench.core.errors import require_extra
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.writing import csv_text, file_stem, write_csv, write_file
from surgbench.core.naming import natural
from surgbench.core.results import KEY, Results

# Earlier releases kept no list of the files that they exported.
_IOH_FILE = re.compile(
    rb'\{"version": "0.3.18", "suite": "surgbench".*|(evaluations raw_y\n|\d+ \S+\n)+'
)


def export_table(results: Results, table: str, output: Path | TextIO) -> None:
    """Write one table: as Parquet if the path ends in `.parquet`, and else as CSV."""
    frame = results.table(table)
    if not isinstance(output, Path):
        write_csv(output, list(frame), frame.itertuples(index=False))
    elif output.suffix.lower() == ".parquet":
        require_extra("pyarrow", "parquet", "Writing Parquet")
        write_file(output, frame.to_parquet(index=False))
    elif output.suffix.lower() in (".csv", ".txt", ""):
        write_file(output, csv_text(list(frame), frame.itertuples(index=False)))
    else:
        raise InputError(f"{output}: tables are exported as .csv or .parquet")


def export_ioh(results: Results, folder: Path) -> None:
    """Write each run's first search for IOHanalyzer and iohinspector.

    Our instances are its functions, and our replications its instances, counted from 1. Where the
    optimum is known, values are distances from it, as in ioh's own logs.
    """
    with OutputFolder(folder) as output:
        for name, text in _ioh_files(results):
            output.recognise(name, lambda data: bool(_IOH_FILE.fullmatch(data)))
            output.write(name, text)


def _ioh_files(results: Results) -> Iterator[tuple[str, str]]:
    searches = results.of_finished_runs("searches")
    if searches.empty:
        raise InputError("no run has finished, so there is nothing to export")
    searches = searches.query("search == 0")
    # Runs of release 0.1.0 have only the coarser convergence table.
    points = {
        key: rows
        for table in map(results.of_finished_runs, ("convergence", "improvements"))
        if len(table)
        for key, rows in table.query("search == 0").groupby(KEY)
    }
    functions = _function_numbers(results, sorted(searches["instance"].unique(), key=natural))
    for (algorithm, instance), runs in searches.groupby(["algorithm", "instance"]):
        home = f"{list(results.algorithms).index(algorithm) + 1}-{file_stem(algorithm)}"
        function, dimension = functions[instance], len(runs["genome"].iloc[0].split())
        stem = f"f{function}_{file_stem(instance)}"
        data = f"data_{stem}/IOHprofiler_f{function}_DIM{dimension}.dat"
        traces = [
            (run, _trace(points.get((instance, run.replication, algorithm)), run))
            for run in runs.itertuples()
        ]
        blocks = (
            "evaluations raw_y\n" + "".join(f"{used} {value!r}\n" for used, value in trace)
            for _, trace in traces
        )
        yield f"{home}/{data}", "".join(blocks)
        index = {
            "version": "0.3.18",
            "suite": "surgbench",
            "function_id": function,
            "function_name": instance,
            "maximization": False,
            "algorithm": {"name": algorithm, "info": f"surgbench {metadata.version('surgbench')}"},
            # No `experiment_attributes`: iohinspector passes their values to eval.
            "attributes": ["evaluations", "raw_y"],
            "scenarios": [
                {"dimension": dimension, "path": data, "runs": [_run(*pair) for pair in traces]}
            ],
        }
        yield f"{home}/IOHprofiler_{stem}.json", json.dumps(index)


def _function_numbers(results: Results, names: list[str]) -> dict[str, int]:
    """A suite's functions keep their own numbers, in every dimension."""
    own = {name: results.instances.get(name, {}).get("number") for name in names}
    if all(isinstance(number, int) for number in own.values()):
        return {name: int(number or 0) for name, number in own.items()}
    return {name: number for number, name in enumerate(names, 1)}


def _trace(curve: pd.DataFrame | None, run: Any) -> list[tuple[int, float]]:
    # Loaders find a run by its row for evaluation 1, when a partial start has no best yet.
    best = {1: math.inf}
    if curve is not None:
        values = curve["gap" if "gap" in curve and curve["gap"].notna().all() else "best"]
        best |= dict(zip(curve["evaluations"], values, strict=True))
        best[run.found_at] = min(best.values())
    best[run.evaluations] = min(best.values())
    return sorted(best.items())


def _run(run: Any, trace: list[tuple[int, float]]) -> dict[str, Any]:
    genes = [json.loads(gene) for gene in run.genome.split()]
    best = {"evals": run.found_at, "y": trace[-1][1], "x": genes}
    return {"instance": run.replication + 1, "evals": run.evaluations, "best": best}
