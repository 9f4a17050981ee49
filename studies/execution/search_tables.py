"""The results of a run's searches, as tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from surgbench.core import SearchResult
from surgbench.core.search.result import Front
from surgbench.core.spaces.space import Genomes
from surgbench.core.traits import Traits
from surgbench.studies.store.outcomes import Columns

# Longer real genomes of a whole front would be most of a store.
_MOST_REALS = 10


def search_tables(searches: Sequence[SearchResult], traits: Sequence[Traits]) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    for index, (search, own) in enumerate(zip(searches, traits, strict=True)):
        for name, columns in _tables_of(search, own.optimum):
            if rows := len(next(iter(columns.values()))):
                table = tables.setdefault(name, {"search": []})
                for column, values in columns.items():
                    table.setdefault(column, [None] * len(table["search"])).extend(values)
                table["search"] += [index] * rows
    return tables


def _tables_of(search: SearchResult, optimum: float | None) -> Iterator[tuple[str, Columns]]:
    if search.front:
        yield from _front_tables(search.front)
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


def _front_tables(front: Front) -> Iterator[tuple[str, Columns]]:
    frame = front.frame
    names = [f"f{at}" for at in range(1, len(frame.ideal) + 1)]
    points = dict(zip(names, front.values.T.tolist(), strict=True)) | {
        "found_at": front.found_at.tolist()
    }
    if front.genomes.dtype.kind == "i" or front.genomes.shape[1] <= _MOST_REALS:
        points["genome"] = list(map(_as_text, front.genomes))
    yield "fronts", points
    scale = {
        "objective": names,
        "label": frame.labels or names,
        "ideal": frame.ideal,
        "nadir": frame.nadir,
    }
    yield (
        "objectives",
        {key: list(some) for key, some in scale.items()} | {"source": [frame.source] * len(names)},
    )
    if front.curve:
        yield "indicators", {key: [row[key] for row in front.curve] for key in front.curve[0]}
    if front.history:
        used = [count for count, values in front.history.items() for _ in values]
        values = np.vstack(list(front.history.values())).T.tolist()
        yield "front_history", {"evaluations": used} | dict(zip(names, values, strict=True))
    if frame.front and len(names) == 2:
        yield "true_front", dict(zip(names, map(list, zip(*frame.front, strict=True)), strict=True))


def _as_text(genome: Genomes) -> str:
    return " ".join(map(str, genome.tolist()))
