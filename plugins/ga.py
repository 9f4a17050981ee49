"""The study's genetic algorithm."""

from typing import Self

import numpy as np
from pydantic import model_validator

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
from surgbench.core.operators import copy, crossover, mutate

# Stands in for an infinite penalty on the wheel.
_FINITE = 1e200


class GeneticAlgorithm(Algorithm):
    """Generational GA with elites, roulette selection, order crossover and swap mutation."""

    name = "ga"
    runs_on = ORDERS
    population: int = tunable(30, low=10, high=300, log=True, ge=2, le=limits.POPULATION)
    elites: int = tunable(2, low=0, high=8, ge=0)
    crossover: float = tunable(0.8, low=0.0, high=1.0, ge=0, le=1)
    mutation: float = tunable(0.3, low=0.01, high=1.0, log=True, ge=0, le=1)

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError("'elites' must be fewer than 'population'")
        return self

    def solve(self, search: Search) -> None:
        parents = search.encoding.sample_balanced(self.population, search.rng)
        fitness = search.evaluate(parents)
        _evolve(
            search.meter, search.rng, parents, fitness, self.elites, self.crossover, self.mutation
        )


@compiled
def _evolve(
    meter: Meter,
    rng: Rng,
    parents: Ints,
    fitness: Floats,
    elites: int,
    cross: float,
    mutation: float,
) -> None:
    size = len(parents)
    children, spare = np.empty_like(parents), np.empty_like(parents[0])
    wheel, kept = np.empty(size), np.empty(meter.items, dtype=np.int64)
    while remaining(meter):
        _build_wheel(fitness, wheel)
        for rank in range(elites):
            best = np.argmin(fitness)
            copy(parents[best], children[rank])
            fitness[best] = np.inf
        _breed(meter, rng, parents, wheel, children[elites:], spare, kept, cross, mutation)
        # Elites are scored again, as in the study: 30,000 evaluations are 1,000 generations.
        evaluate_all(meter, children, fitness)
        parents, children = children, parents


@kernel
def _breed(
    meter: Meter,
    rng: Rng,
    parents: Ints,
    wheel: Floats,
    children: Ints,
    spare: Ints,
    kept: Ints,
    cross: float,
    mutation: float,
) -> None:
    for slot in range(0, len(children), 2):
        mother, father = parents[_spin(wheel, rng)], parents[_spin(wheel, rng)]
        son = children[slot + 1] if slot + 1 < len(children) else spare
        crossover(mother, father, children[slot], son, cross, kept, rng)
        mutate(children[slot], meter.items, meter.choices, mutation, rng)
        mutate(son, meter.items, meter.choices, mutation, rng)


@kernel
def _build_wheel(fitness: Floats, wheel: Floats) -> None:
    worst = -np.inf
    for value in fitness:
        worst = max(worst, min(value, _FINITE))
    total = 0.0
    for member in range(len(fitness)):
        total += worst - min(fitness[member], _FINITE) + 1.0
        wheel[member] = total


@kernel
def _spin(wheel: Floats, rng: Rng) -> int:
    mark, member = rng.random() * wheel[-1], 0
    for edge in range(len(wheel) - 1):
        member += wheel[edge] <= mark
    return member


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [GeneticAlgorithm]
