"""The study's discrete mantis shrimp optimisation algorithm."""

import numpy as np

from surgbench.core import (
    ORDERS,
    Algorithm,
    Meter,
    Search,
    compiled,
    hookimpl,
    kernel,
    limits,
    tunable,
)
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.meter import evaluate_all, remaining
from surgbench.core.operators import below, clip, copy, fill_uniform, other_than, swap, toss_sigmoid


class MantisShrimp(Algorithm):
    """Mantis shrimp optimisation: a real step sets each gene's chance to change."""

    name = "dmshoa"
    runs_on = ORDERS
    population: int = tunable(30, low=2, high=300, log=True, ge=2, le=limits.POPULATION)
    k: float = tunable(0.3, low=0.01, high=1.0, ge=0, le=1e6)
    bound: float = tunable(5.0, low=1.0, high=50.0, log=True, gt=0, le=1e6)

    def solve(self, search: Search) -> None:
        genomes = search.encoding.sample_balanced(self.population, search.rng)
        positions = search.rng.uniform(-self.bound, self.bound, genomes.shape)
        fitness = search.evaluate(genomes)
        _swim(
            search.meter,
            search.rng,
            genomes,
            positions,
            fitness,
            search.encoding.sizes,
            self.k,
            self.bound,
        )


@compiled
def _swim(
    meter: Meter,
    rng: Rng,
    genomes: Ints,
    positions: Floats,
    fitness: Floats,
    sizes: Ints,
    k: float,
    bound: float,
) -> None:
    size, genes = genomes.shape
    best, targets, values = np.empty(genes), np.empty((size, genes)), np.empty(size)
    steps, draws = np.empty(size * genes), np.empty(size * genes)
    trials, changes = np.empty((size, genes), np.int64), np.empty(size * genes, np.int64)
    aimed, held = targets.flat, positions.flat
    while remaining(meter):
        copy(positions[np.argmin(fitness)], best)
        for shrimp in range(size):
            _aim(targets[shrimp], positions, shrimp, best, k, rng)
        for cell in range(size * genes):
            aimed[cell] = clip(aimed[cell], bound)
            steps[cell] = aimed[cell] - held[cell]
        fill_uniform(draws, rng)
        toss_sigmoid(steps, draws, changes)
        fill_uniform(draws, rng)
        for shrimp in range(size):
            copy(genomes[shrimp], trials[shrimp])
            first = shrimp * genes
            _disturb(trials[shrimp], changes[first:], sizes, meter.items, draws[first:])
        evaluate_all(meter, trials, values)
        for shrimp in range(size):
            if values[shrimp] < fitness[shrimp]:
                fitness[shrimp] = values[shrimp]
                copy(trials[shrimp], genomes[shrimp])
                copy(targets[shrimp], positions[shrimp])


@kernel
def _aim(target: Floats, positions: Floats, shrimp: int, best: Floats, k: float, rng: Rng) -> None:
    move = below(rng, 3)
    if move == 0:  # Forage.
        here, other = positions[shrimp], positions[other_than(rng, len(positions), shrimp)]
        drift = 2 * rng.random() - 1
        for gene in range(len(target)):
            target[gene] = 2 * best[gene] - here[gene] + drift * (other[gene] - here[gene])
    else:  # Attack, or shelter.
        factor = np.cos(np.pi * (1 + rng.random())) if move == 1 else 1 + k * (2 * rng.random() - 1)
        for gene in range(len(target)):
            target[gene] = best[gene] * factor


@kernel
def _disturb(genome: Ints, changes: Ints, sizes: Ints, items: int, draws: Floats) -> None:
    """Where `changes` is 1, swap with a random position or redraw the room."""
    for gene in range(len(genome)):
        drawn = int(draws[gene] * sizes[gene])
        if gene < items:
            swap(genome, gene, gene + changes[gene] * (drawn - gene))
        else:
            genome[gene] += changes[gene] * (drawn - genome[gene])


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [MantisShrimp]
