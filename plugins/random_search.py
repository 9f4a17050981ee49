"""The baseline that any algorithm must beat."""

import numpy as np

from surgbench.core import KINDS, ORDERS, Algorithm, Meter, Search, compiled, hookimpl
from surgbench.core.arrays import Rng
from surgbench.core.jit.tables import BATCH
from surgbench.core.meter import complete, evaluate_all, remaining
from surgbench.core.operators import fill_balanced


class RandomSearch(Algorithm):
    """Keep drawing genomes; with `complete`, random orders with greedy rooms.

    They are uniform, but in surgery, where the study draws rooms that are used equally often.
    """

    name = "random"
    runs_on = KINDS
    objectives = "any"
    complete: bool = False

    def solve(self, search: Search) -> None:
        space = search.encoding
        compilable = space.kind in ORDERS and search.objectives == 1
        if compilable and (self.complete or space.balanced or not space.choices):
            _draw(search.meter, search.rng, space.length, self.complete)
        while search.remaining:
            sample = space.sample_balanced if getattr(space, "balanced", False) else space.sample
            genomes = sample(min(search.remaining, 100), search.rng)
            if self.complete and space.kind in ORDERS:
                search.complete(genomes[:, : space.items])
            else:
                search.evaluate(genomes)


@compiled
def _draw(meter: Meter, rng: Rng, length: int, greedy: bool) -> None:
    genomes, fitness = np.zeros((BATCH, length), dtype=np.int64), np.empty(BATCH)
    while remaining(meter):
        if greedy:
            fill_balanced(genomes[0], meter.items, meter.choices[:0], rng)
            complete(meter, genomes[0], meter.items)
        else:
            for row in range(BATCH):
                fill_balanced(genomes[row], meter.items, meter.choices, rng)
            evaluate_all(meter, genomes, fitness)


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [RandomSearch]
