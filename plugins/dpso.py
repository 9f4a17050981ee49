"""The study's discrete particle swarm."""

from typing import NamedTuple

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
from surgbench.core.operators import (
    clip,
    copy,
    fill_uniform,
    other_than,
    shuffle,
    swap,
    toss_sigmoid,
)


class DiscretePSO(Algorithm):
    """Particle swarm whose velocities are chances to swap cases and to copy rooms."""

    name = "dpso"
    runs_on = ORDERS
    population: int = tunable(30, low=5, high=300, log=True, ge=1, le=limits.POPULATION)
    inertia: float = tunable(0.7, low=0.1, high=1.2, ge=0)
    cognitive: float = tunable(1.5, low=0.1, high=4.0, gt=0)
    social: float = tunable(1.5, low=0.1, high=4.0, gt=0)
    max_velocity: float = tunable(4.0, low=1.0, high=10.0, gt=0)

    def solve(self, search: Search) -> None:
        swarm = search.encoding.sample_balanced(self.population, search.rng)
        velocities = search.rng.uniform(-self.max_velocity, self.max_velocity, swarm.shape)
        pulls = _Pulls(self.inertia, self.cognitive, self.social, self.max_velocity)
        # A rank counts in full; a room index is scaled to [0, 1].
        scales = 1.0 / np.maximum(1, search.encoding.sizes - 1)
        scales[: search.encoding.items] = 1.0
        _fly(search.meter, search.rng, swarm, search.evaluate(swarm), velocities, scales, pulls)


class _Pulls(NamedTuple):
    inertia: float
    cognitive: float
    social: float
    limit: float


@compiled
def _fly(
    meter: Meter,
    rng: Rng,
    swarm: Ints,
    own_fitness: Floats,
    velocities: Floats,
    scales: Floats,
    pulls: _Pulls,
) -> None:
    # Bests are kept embedded: each item's rank, then the choices as they are.
    own_bests, fitness = np.empty_like(swarm), np.empty(len(swarm))
    here, leader = np.empty_like(swarm[0]), np.empty_like(swarm[0])
    n = meter.items
    visits, moves, draws = np.arange(n), np.empty_like(here), np.empty(2 * len(here))
    for particle in range(len(swarm)):
        _embed(swarm[particle], n, own_bests[particle])
    while remaining(meter):
        copy(own_bests[np.argmin(own_fitness)], leader)
        for particle in range(len(swarm)):
            genome, velocity, own = swarm[particle], velocities[particle], own_bests[particle]
            _embed(genome, n, here)
            fill_uniform(draws, rng)
            _accelerate(velocity, here, own, leader, scales, pulls, draws)
            fill_uniform(draws[: len(draws) - n], rng)
            toss_sigmoid(velocity, draws, moves)
            _swap_cases(genome, moves, visits, rng)
            _copy_rooms(genome[n:], moves[n:], own[n:], leader[n:], pulls, draws[len(genome) :])
        evaluate_all(meter, swarm, fitness)
        for particle in range(len(swarm)):
            if fitness[particle] < own_fitness[particle]:
                own_fitness[particle] = fitness[particle]
                _embed(swarm[particle], n, own_bests[particle])


@kernel
def _embed(genome: Ints, items: int, point: Ints) -> None:
    copy(genome, point)
    for rank in range(items):
        point[genome[rank]] = rank


@kernel
def _accelerate(
    velocity: Floats,
    here: Ints,
    own: Ints,
    leader: Ints,
    scales: Floats,
    pulls: _Pulls,
    draws: Floats,
) -> None:
    # Only a 32-bit integer becomes a float in one vector instruction.
    first, second = draws[: len(here)], draws[len(here) :]
    for gene in range(len(here)):
        pull = pulls.cognitive * first[gene] * np.int32(own[gene] - here[gene])
        pull += pulls.social * second[gene] * np.int32(leader[gene] - here[gene])
        speed = pulls.inertia * velocity[gene] + pull * scales[gene]
        # Left to decay, a speed would become subnormal, which processors handle very slowly.
        velocity[gene] = clip(speed, pulls.limit) if abs(speed) > 1e-100 else 0.0


@kernel
def _swap_cases(genome: Ints, moves: Ints, visits: Ints, rng: Rng) -> None:
    """Swap each position where `moves` is 1 with another, visiting them in random order."""
    shuffle(visits, 0, len(visits), 1, rng)
    for position in visits:
        partner = other_than(rng, len(visits), position)
        swap(genome, position, position + moves[position] * (partner - position))


@kernel
def _copy_rooms(
    genome: Ints, moves: Ints, own: Ints, leader: Ints, pulls: _Pulls, draws: Floats
) -> None:
    """Where `moves` is 1, take the room of the own best or of the leader."""
    own_share = pulls.cognitive / (pulls.cognitive + pulls.social)
    for gene in range(len(genome)):
        room = leader[gene] + (draws[gene] < own_share) * (own[gene] - leader[gene])
        genome[gene] += moves[gene] * (room - genome[gene])


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [DiscretePSO]
