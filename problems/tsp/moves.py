"""2-opt and or-opt, each scored in constant time. Copy this example for your own moves."""

from typing import NamedTuple

import numpy as np

from surgbench.core import CompiledNeighbourhood, Moves, kernel, loader_of
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.moves import DATA, FREE
from surgbench.core.operators import below, move_block, reverse

_TWO_OPT, _LONGEST_RUN = 0, 3
_FIRST, _LAST, _TARGET = range(FREE, FREE + 3)


class _Tour(NamedTuple):
    genome: Ints
    distances: Floats
    #: What the tour's first so many legs would cost more backwards. It is empty if that is nothing.
    turning: Floats


_tour_at = loader_of(lambda: _Tour(np.zeros(1, np.int64), np.zeros((1, 1)), np.zeros(1)))


@kernel
def _propose(move: Ints, kind: int, rng: Rng) -> float:
    """2-opt reverses the cities from `first` to `last`. Or-opt moves them to `target`."""
    tour, distances, turning = _tour_at(move[DATA])
    cities = len(tour)
    length = (
        2 + below(rng, cities - 3)
        if kind == _TWO_OPT
        else 1 + below(rng, min(_LONGEST_RUN, cities - 3))
    )
    first = below(rng, cities - length + 1)
    last = first + length - 1
    move[_FIRST], move[_LAST], move[_TARGET] = first, last, first
    # An unsigned index is quicker, since Numba need not check it for being negative.
    before, head = np.uint64(tour[first - 1]), np.uint64(tour[first])
    tail, after = np.uint64(tour[last]), np.uint64(tour[last + 1 - cities])
    cut = distances[before, head] + distances[tail, after]
    if kind == _TWO_OPT:
        inside = turning[last] - turning[first] if len(turning) else 0.0
        return float(distances[before, tail] + distances[head, after] - cut + inside)
    # The leg between two of the other cities that the run goes into.
    target = below(rng, cities - length)
    left = tour[target if target < first else target + length]
    following = (target + 1) % (cities - length)
    right = tour[following if following < first else following + length]
    move[_TARGET] = target + 1
    opened = distances[left, head] + distances[tail, right] - distances[left, right]
    return float(distances[before, after] - cut + opened)


@kernel
def _accept(move: Ints, kind: int, rng: Rng) -> float:
    data = _tour_at(move[DATA])
    if kind == _TWO_OPT:
        reverse(data.genome, move[_FIRST], move[_LAST])
    else:
        move_block(data.genome, move[_FIRST], move[_LAST] - move[_FIRST] + 1, move[_TARGET])
    _add_up_turning(data)
    return 0.0


@kernel
def _add_up_turning(data: _Tour) -> None:
    for at in range(1, len(data.turning)):
        here, there = data.genome[at - 1], data.genome[at]
        data.turning[at] = (
            data.turning[at - 1] + data.distances[there, here] - data.distances[here, there]
        )


_MOVES = Moves(("2-opt", "or-opt"), _propose, _accept, shares=(3, 1))
#: With fewer cities there is no such move.
FEWEST_CITIES = 4


def neighbourhood(genome: Ints, distances: Floats, is_symmetric: bool) -> CompiledNeighbourhood:
    data = _Tour(
        np.array(genome, np.int64), distances, np.zeros(0 if is_symmetric else len(genome))
    )
    _add_up_turning(data)
    return CompiledNeighbourhood(_MOVES, data)
