"""Success-history adaptive differential evolution: what L-SHADE and jSO have in common.

Each target x gets the mutant  v = x + Fw (p − x) + F (a − b),  where p is one of the best
members, a is another member, and b is a member or a parent from the archive. F and the crossover
rate CR are drawn around one of a few remembered pairs, which follow the values that succeeded. The
population shrinks in step with the budget (Tanabe and Fukunaga 2014).
"""

from typing import NamedTuple

import numpy as np

from surgbench.core import Search
from surgbench.core.arrays import Floats, Rng
from surgbench.core.box import Box, evaluate_points, progress, remaining, uniform_points
from surgbench.core.jit.compiling import compiled, inlined, kernel
from surgbench.core.operators import below, copy
from surgbench.core.search.behaviour import records_behaviour

_FEWEST, _OBSERVED = 4, 40
# A remembered CR of this value means that CR stays 0.
_TERMINAL = -1.0


class Shade(NamedTuple):
    population: int
    memory: int
    #: The archive's size, as a multiple of the population's.
    archive: float
    #: The share of members that count as the best, at the start and at the end.
    first_best: float
    last_best: float
    first_weight: float
    first_crossover: float
    #: Use the rules that Brest, Maučec and Bošković (2017) added.
    is_jso: bool
    #: A remembered CR that has become terminal may take a new value.
    crossover_recovers: bool


class _Memory(NamedTuple):
    weights: Floats
    crossovers: Floats


def run_shade(search: Search, settings: Shade) -> None:
    """If the study records behaviour, it observes the mean F and CR, and the population."""
    history = np.zeros((_OBSERVED * records_behaviour(), 4))
    _evolve(search.box, settings, search.rng, history)
    for used, weight, crossover, size in history[history[:, 0] > 0].tolist():
        search.observations.add(int(used), {"F": weight, "CR": crossover, "population": size})


@compiled
def _evolve(box: Box, settings: Shade, rng: Rng, history: Floats) -> None:
    size, length = settings.population, len(box.lower)
    members, fitness = uniform_points(box, size, rng), np.empty(size)
    evaluate_points(box, members, fitness)
    trials, scores = np.empty((size, length)), np.empty(size)
    weights, crossovers, gains = np.empty(size), np.empty(size), np.empty(size)
    archive, archived = np.empty((int(settings.archive * size) + 1, length)), 0
    memory = _Memory(
        np.full(settings.memory, settings.first_weight),
        np.full(settings.memory, settings.first_crossover),
    )
    slot = 0
    while remaining(box):
        spent, order = progress(box), np.argsort(fitness[:size])
        share = settings.first_best + spent * (settings.last_best - settings.first_best)
        elite = max(2, round(share * size))
        for target in range(size):
            weight, crossover = _draw_parameters(memory, spent, settings.is_jso, rng)
            weights[target], crossovers[target] = weight, crossover
            best = order[below(rng, elite)]
            while settings.is_jso and spent < 0.5 and best == target:
                best = order[below(rng, elite)]
            first = second = target
            while first == target:
                first = below(rng, size)
            while second in (target, first):
                second = below(rng, size + archived)
            other = members[second] if second < size else archive[second - size]
            pull = weight * _pull(spent) if settings.is_jso else weight
            forced = below(rng, length)
            for at in range(length):
                own = value = members[target, at]
                if at == forced or rng.random() < crossover:
                    value += pull * (members[best, at] - own)
                    value += weight * (members[first, at] - other[at])
                    if value < box.lower[at]:
                        value = (box.lower[at] + own) / 2
                    elif value > box.upper[at]:
                        value = (box.upper[at] + own) / 2
                trials[target, at] = value
        evaluate_points(box, trials[:size], scores[:size])
        if len(history):
            row = history[min(int(spent * len(history)), len(history) - 1)]
            row[0], row[1] = box.ledger.used, weights[:size].mean()
            row[2], row[3] = crossovers[:size].mean(), size
        room = int(settings.archive * size)
        for target in range(size):
            gains[target] = 0.0
            if scores[target] < fitness[target]:
                gains[target] = min(fitness[target] - scores[target], 1e300 / size)
                if room:
                    place = archived if archived < room else below(rng, room)
                    copy(members[target], archive[place])
                    archived = min(archived + 1, room)
            if scores[target] <= fitness[target]:
                copy(trials[target], members[target])
                fitness[target] = scores[target]
        if _remember(memory, slot, weights[:size], crossovers, gains, settings):
            slot = (slot + 1) % settings.memory
        planned = round(settings.population - progress(box) * (settings.population - _FEWEST))
        while size > planned:
            worst, size = np.argmax(fitness[:size]), size - 1
            copy(members[size], members[worst])
            fitness[worst] = fitness[size]
        while archived > int(settings.archive * size):
            archived -= 1
            copy(archive[archived], archive[below(rng, archived + 1)])


@inlined
def _pull(spent: float) -> float:
    """jSO's Fw / F: a weak pull towards the best early on, and a strong one later."""
    if spent < 0.2:
        return 0.7
    return 0.8 if spent < 0.4 else 1.2


@inlined
def _draw_parameters(memory: _Memory, spent: float, is_jso: bool, rng: Rng) -> tuple[float, float]:
    """F from a Cauchy distribution, and CR from a normal one."""
    slot = below(rng, len(memory.weights))
    usual_weight, usual_crossover = memory.weights[slot], memory.crossovers[slot]
    if is_jso and slot == len(memory.weights) - 1:
        usual_weight = usual_crossover = 0.9
    crossover = 0.0
    if usual_crossover != _TERMINAL:
        crossover = min(max(usual_crossover + 0.1 * rng.standard_normal(), 0.0), 1.0)
    weight = 0.0
    while weight <= 0:
        weight = min(usual_weight + 0.1 * np.tan(np.pi * (rng.random() - 0.5)), 1.0)
    if is_jso and spent < 0.5:
        crossover = max(crossover, 0.7 if spent < 0.25 else 0.6)
    if is_jso and spent < 0.6:
        weight = min(weight, 0.7)
    return weight, crossover


@kernel
def _remember(
    memory: _Memory, slot: int, weights: Floats, crossovers: Floats, gains: Floats, settings: Shade
) -> bool:
    """Store the Lehmer means of the F and CR that succeeded, weighted by what each gained."""
    weight_sum = weight_squares = crossover_sum = crossover_squares = 0.0
    for at in range(len(weights)):
        weight_sum += gains[at] * weights[at]
        weight_squares += gains[at] * weights[at] ** 2
        crossover_sum += gains[at] * crossovers[at]
        crossover_squares += gains[at] * crossovers[at] ** 2
    if weight_sum == 0:
        return False
    kept = 0.5 if settings.is_jso else 0.0
    memory.weights[slot] = kept * memory.weights[slot] + (1 - kept) * weight_squares / weight_sum
    stays_terminal = memory.crossovers[slot] == _TERMINAL and not settings.crossover_recovers
    if crossover_sum == 0 or stays_terminal:
        memory.crossovers[slot] = _TERMINAL
    else:
        mean = crossover_squares / crossover_sum
        memory.crossovers[slot] = kept * memory.crossovers[slot] + (1 - kept) * mean
    return True
