"""The final of IHTC 2024: its published file, its protocol and its score."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from surgbench.core import Budget, InputError
from surgbench.core.files import ReadOptions
from surgbench.core.naming import without_ending
from surgbench.core.results import Results
from surgbench.reports.competition.source import Source
from surgbench.reports.reading.results_table import headers_of, read_samples
from surgbench.reports.wording import listed

SCORE = "ihtc2024"
_SECONDS, _RUNS = 600, 10
_INSTANCES = [f"m{number:02}" for number in range(1, 31)]
_COLUMNS = {"algorithm": "Institution", "replication": "iteration", "instance": "Instance"}


def is_final(path: Path, options: ReadOptions) -> bool:
    """By its headers, which no other table has."""
    is_whole = path.suffix.lower() == ".csv" and path.is_file() and not options.peek("columns")
    return (
        is_whole
        and b"Institution" in _start(path)
        and {*_COLUMNS.values(), "violations", "cost"} <= {*headers_of(path, options)}
    )


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)


def final_source(path: Path, options: ReadOptions, metric: str | None) -> Source:
    stated = options.model_copy(update={"columns": _COLUMNS})
    samples = read_samples(path, metric or "cost", False, stated, paired=False)
    samples = samples.renamed({name: without_ending(name) for name in samples.instances})
    return Source(path.name, samples, competition=SCORE)


def departures(results: Results) -> Iterator[str]:
    """How a study's runs differ from the finalists'."""
    budgets = {str(Budget(**body["budget"])) for body in results.algorithms.values()}
    yield (
        f"The finalists had {_SECONDS} s on four threads, on the organisers' machine. This "
        f"study's runs had "
        f"{listed(sorted(budgets))}, and a built-in algorithm uses one thread."
    )
    unknown = [
        name
        for name, body in results.instances.items()
        if name in _INSTANCES and "hospital" in body and not body.get("best_known")
    ]
    if unknown:
        yield (
            f"{listed(unknown)}: the study's file is not the official one of that name, so the "
            f"verdict is unfair."
        )


def has_other_budget(results: Results) -> bool:
    return any(body["budget"].get("seconds") != _SECONDS for body in results.algorithms.values())


def mean_ranks(source: Source) -> tuple[pd.DataFrame, list[str]]:
    """All runs of an instance are ranked together. It also says why the score is partial."""
    samples = source.samples
    if samples.deviations is not None or samples.metric.maximize:
        raise InputError("the score of IHTC 2024 needs the cost of each run")
    values = samples.values[samples.algorithms].rename(index=without_ending, level="instance")
    counts = values.groupby("instance").count()
    counts = counts[(counts > 0).all(axis=1)]
    if counts.empty or values.shape[1] < 2:
        raise InputError("a score needs two algorithms, and an instance on which all have results")
    runs = values.loc[counts.index].rename_axis(columns="algorithm").stack().dropna()
    ranks = runs.groupby("instance").rank().groupby(["instance", "algorithm"]).mean()
    partial = []
    if set(counts.index) != set(_INSTANCES):
        shared = counts.index.isin(_INSTANCES).sum()
        partial.append(
            f"Of its instances, {shared} are among the final's {len(_INSTANCES)}, and "
            f"{len(counts) - shared} are not."
        )
    if other := list(counts.columns[(counts != _RUNS).any()]):
        partial.append(f"{listed(other)}: not the protocol's {_RUNS} runs on each.")
    if source.has_other_budget:
        partial.append("A budget is not the protocol's.")
    return ranks.groupby("algorithm").mean().to_frame("Score"), partial
