"""The results of a run's searches, as tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import SearchResult
from surgbench.core.search.result import Front
from surgbench.core.search.seeding import seeded_globals
from surgbench.core.spaces.outputs import outputs_of, violations_of
from surgbench.core.spaces.space import Genomes
from surgbench.core.traits import Traits
from surgbench.studies.store.outcomes import Columns

# Longer real genomes of a whole front would be most of a store.
_MOST_REALS = 10
_GRID = 28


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


def landscape_table(problem: Problem) -> Columns:
    """A grid of values for a contour map, as percentiles. An infeasible point has -1."""
    space, ticks = Traits.of(problem).space, np.linspace(0, 1, _GRID)
    genomes = space.from_keys([(x, y) for y in ticks for x in ticks])
    with seeded_globals("landscape"):
        outputs = outputs_of(problem, space, genomes)
    values = outputs["F"][:, 0]
    levels = 100 * np.sort(values).searchsorted(values) // len(values)
    levels[violations_of(outputs) > 0] = -1
    corners = [*genomes[0].tolist(), *genomes[-1].tolist()]
    names = "x1_from", "x2_from", "x1_to", "x2_to", "levels"
    return {name: [own] for name, own in zip(names, [*corners, _as_text(levels)], strict=True)}


def _tables_of(search: SearchResult, optimum: float | None) -> Iterator[tuple[str, Columns]]:
    if search.front:
        yield from _front_tables(search.front)
    yield from search.tables.items()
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
