"""Secretary bird optimisation (Fu et al. 2024): on orders as the study uses it, and on vectors."""

import math

import numpy as np

from surgbench.core import (
    KINDS,
    ORDERS,
    Algorithm,
    Meter,
    Search,
    compiled,
    hookimpl,
    inlined,
    kernel,
    limits,
    tunable,
)
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.jit import series
from surgbench.core.meter import evaluate_all, progress, remaining
from surgbench.core.operators import (
    below,
    clip,
    copy,
    fill_from_keys,
    fill_normal,
    fill_uniform,
    other_than,
)

# Mantegna's scale for Lévy steps of index 1.5.
_LEVY = (math.gamma(2.5) * math.sin(0.75 * math.pi) / (math.gamma(1.25) * 1.5 * 2**0.25)) ** (2 / 3)


class SecretaryBird(Algorithm):
    """Secretary bird optimisation: a hunt and an escape an iteration, each kept only if better."""

    name = "sboa"
    runs_on = KINDS
    population: int = tunable(30, low=5, high=300, log=True, ge=3, le=limits.POPULATION)
    bound: float = tunable(5.0, low=1.0, high=10.0, gt=0, le=1e6)
    levy_scale: float = tunable(0.0005, low=0.0001, high=1.0, log=True, ge=0, le=1e6)
    crowding: float = tunable(0.7, low=0.3, high=1.0, ge=0, le=1)

    def solve(self, search: Search) -> None:
        if search.encoding.kind not in ORDERS:
            _forage_in_box(search, self.population, self.levy_scale)
            return
        shape = (self.population, search.encoding.length)
        birds = search.rng.uniform(-self.bound, self.bound, shape)
        loads = np.empty(max(search.encoding.choices, default=1), dtype=np.int64)
        _forage(search.meter, search.rng, birds, loads, self.bound, self.levy_scale, self.crowding)


def _forage_in_box(search: Search, size: int, levy: float) -> None:
    """The same moves on the variables themselves, a whole population at once."""
    rng, (low, high) = search.rng, search.encoding.box
    birds = rng.uniform(low, high, (size, len(low)))
    fitness = search.evaluate(search.encoding.from_box(birds))

    def keep_if_better(trials: Floats) -> None:
        trials = trials.clip(low, high)
        values = search.evaluate(search.encoding.from_box(trials))
        better = values < fitness
        birds[better], fitness[better] = trials[better], values[better]

    while search.remaining:
        time, best = search.progress, birds[fitness.argmin()].copy()
        normal, second = rng.standard_normal((2, *birds.shape))
        if time < 1 / 3:
            steps = rng.integers(1, [size, size - 1], (size, 2))
            steps[:, 1] += steps[:, 1] >= steps[:, 0]
            one, another = birds[(np.arange(size) + steps.T) % size]
            keep_if_better(birds + rng.random(birds.shape) * (one - another))
        elif time < 2 / 3:
            keep_if_better(best + np.exp(time**4) * (normal - 0.5) * (best - birds))
        else:
            flight = _LEVY * normal / (np.abs(rng.standard_normal(birds.shape)) + 1e-30) ** (2 / 3)
            keep_if_better(best + (1 - time) ** (2 * time) * levy * birds * flight)
        hiding = (2 * second - 1) * (1 - time) ** 2 * birds
        fleeing = second * (
            birds[rng.integers(size, size=size)] - rng.integers(1, 3, (size, 1)) * birds
        )
        keep_if_better(best + np.where(rng.random((size, 1)) < 0.5, hiding, fleeing))


@compiled
def _forage(
    meter: Meter, rng: Rng, birds: Floats, loads: Ints, bound: float, levy: float, crowding: float
) -> None:
    size, genes = birds.shape
    trials, genomes = np.empty((size, genes)), np.empty((size, genes), dtype=np.int64)
    fitness, values = np.empty(size), np.empty(size)
    best, draws = np.empty(genes), np.empty(size * genes)
    _decode(meter, rng, birds, genomes, loads, bound, crowding)
    evaluate_all(meter, genomes, fitness)
    while remaining(meter):
        time = progress(meter)
        copy(birds[np.argmin(fitness)], best)
        for hunting in (True, False):
            if hunting:
                _hunt(trials, birds, best, time, levy, draws, rng)
            else:
                _escape(trials, birds, best, time, draws, rng)
            _decode(meter, rng, trials, genomes, loads, bound, crowding)
            evaluate_all(meter, genomes, values)
            for bird in range(size):
                if values[bird] < fitness[bird]:
                    fitness[bird] = values[bird]
                    copy(trials[bird], birds[bird])


@kernel
def _hunt(
    trials: Floats, birds: Floats, best: Floats, time: float, levy: float, draws: Floats, rng: Rng
) -> None:
    size, genes = birds.shape
    if time < 1 / 3:
        fill_uniform(draws, rng)
        for bird in range(size):
            first = second = other_than(rng, size, bird)
            while second == first:
                second = other_than(rng, size, bird)
            drawn = draws[bird * genes :]
            for gene in range(genes):
                apart = birds[first, gene] - birds[second, gene]
                trials[bird, gene] = birds[bird, gene] + drawn[gene] * apart
    elif time < 2 / 3:
        fill_normal(draws, rng)
        reach = np.exp(time**4)
        for bird in range(size):
            drawn = draws[bird * genes :]
            for gene in range(genes):
                apart = best[gene] - birds[bird, gene]
                trials[bird, gene] = best[gene] + reach * (drawn[gene] - 0.5) * apart
    else:
        fill_normal(draws, rng)
        reach, steps = (1 - time) ** (2 * time) * levy * _LEVY, trials.flat
        for cell in range(len(draws)):
            steps[cell] = reach * series.exp(-2 / 3 * series.log(abs(draws[cell]) + 1e-20))
        fill_normal(draws, rng)
        for bird in range(size):
            drawn = draws[bird * genes :]
            for gene in range(genes):
                step = trials[bird, gene] * drawn[gene]
                trials[bird, gene] = best[gene] + birds[bird, gene] * step


@kernel
def _escape(
    trials: Floats, birds: Floats, best: Floats, time: float, draws: Floats, rng: Rng
) -> None:
    size, genes = birds.shape
    fill_normal(draws, rng)
    reach = (1 - time) ** 2
    for bird in range(size):
        trial, here, drawn = trials[bird], birds[bird], draws[bird * genes :]
        if rng.random() < 0.5:
            for gene in range(genes):
                trial[gene] = best[gene] + (2 * drawn[gene] - 1) * reach * here[gene]
        else:
            other, k = birds[below(rng, size)], 1 + below(rng, 2)
            for gene in range(genes):
                trial[gene] = best[gene] + drawn[gene] * (other[gene] - k * here[gene])


@kernel
def _decode(
    meter: Meter, rng: Rng, keys: Floats, genomes: Ints, loads: Ints, bound: float, crowding: float
) -> None:
    cells, stages = keys.flat, len(meter.choices)
    for cell in range(keys.size):
        cells[cell] = clip(cells[cell], bound)
    for bird in range(len(keys)):
        fill_from_keys(keys[bird], -bound, bound, genomes[bird], meter.items, meter.choices)
        for stage in range(stages):
            rooms = genomes[bird, meter.items + stage :: stages]
            _relieve(rooms, loads[: meter.choices[stage]], crowding, rng)


@inlined
def _relieve(rooms: Ints, loads: Ints, crowding: float, rng: Rng) -> None:
    """If one room holds over `crowding` of a stage, give each empty room one of its cases."""
    for room in range(len(loads)):
        loads[room] = 0
    for room in rooms:
        loads[room] += 1
    fullest = 0
    for room in range(len(loads)):
        fullest = room if loads[room] > loads[fullest] else fullest
    if loads[fullest] <= crowding * len(rooms):
        return
    for room in range(len(loads)):
        if loads[room] == 0 and loads[fullest] > 1:
            case = below(rng, len(rooms))
            while rooms[case] != fullest:
                case = below(rng, len(rooms))
            rooms[case] = room
            loads[fullest] -= 1


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [SecretaryBird]
