"""What the referee saw of a run's searches, as tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from surgbench.core import SearchResult
from surgbench.core.spaces.space import Genomes

Columns = dict[str, list[Any]]


def search_tables(searches: Sequence[SearchResult], problems: Sequence[Any]) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    for index, (search, problem) in enumerate(zip(searches, problems, strict=True)):
        for name, columns in _tables_of(search, getattr(problem, "known_optimum", None)):
            if rows := len(next(iter(columns.values()))):
                table = tables.setdefault(name, {"search": []})
                for column, values in columns.items():
                    table.setdefault(column, [None] * len(table["search"])).extend(values)
                table["search"] += [index] * rows
    return tables


def _tables_of(search: SearchResult, optimum: float | None) -> Iterator[tuple[str, Columns]]:
    used, best, mean = search.curve.T
    yield (
        "convergence",
        {"evaluations": used.astype(int).tolist(), "best": best.tolist(), "mean": mean.tolist()},
    )
    used, best = search.improvements.T
    gaps = {} if optimum is None else {"gap": (best - optimum).tolist()}
    yield "improvements", {"evaluations": used.astype(int).tolist(), "best": best.tolist(), **gaps}
    summary = {
        "evaluations": search.evaluations,
        "fitness": search.fitness if math.isfinite(search.fitness) else None,
        "found_at": search.found_at,
        "genome": _as_text(search.genome),
    }
    yield "searches", {name: [value] for name, value in summary.items()}


def _as_text(genome: Genomes) -> str:
    return " ".join(map(str, genome.tolist()))
