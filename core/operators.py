"""Compiled moves on one genome, shared by the built-in algorithms and the pymoo operators.

`items` is the length of the order and `choices` holds the number of options of each choice that
an item has. These kernels trust their arguments; `Search` checks a genome before it is scored.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.jit import series
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import (
    DOUBLE_WIDTH,
    each_double,
    load,
    maximum,
    minimum,
    one_by_one,
    store,
)


@inlined
def lesser(first: float, second: float) -> float:
    """`min` in one instruction, for numbers that are never NaN."""
    return first if first < second else second


@inlined
def greater(first: float, second: float) -> float:
    """`max` in one instruction, for numbers that are never NaN."""
    return first if first > second else second


@inlined
def clip(value: float, bound: float) -> float:
    """`value` kept within plus and minus `bound`."""
    return lesser(greater(value, -bound), bound)


@inlined
def below(rng: Rng, bound: int) -> int:
    """A uniform integer in [0, bound)."""
    return int(rng.random() * bound)


@inlined
def other_than(rng: Rng, bound: int, taken: int) -> int:
    """A uniform integer in [0, bound) that is not `taken`, unless it is the only one."""
    if bound == 1:
        return 0
    drawn = below(rng, bound - 1)
    return drawn + (drawn >= taken)


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy one row to another, much faster than Numba's slice assignment."""
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def swap(genome: Ints, first: int, second: int) -> None:
    """Exchange two genes."""
    genome[first], genome[second] = genome[second], genome[first]


@kernel
def insert(genome: Ints, source: int, target: int) -> None:
    """Move the item at position `source` to `target`, shifting those between."""
    item = genome[source]
    for position in range(source, target):
        genome[np.uint64(position)] = genome[np.uint64(position + 1)]
    for position in range(source, target, -1):
        genome[np.uint64(position)] = genome[np.uint64(position - 1)]
    genome[target] = item


@kernel
def reverse(genome: Ints, first: int, last: int) -> None:
    """Turn round the items from position `first` to `last`, both included."""
    for step in range((last - first + 1) // 2):
        # Numba checks a signed index for being negative, which doubles the time.
        left, right = np.uint64(first + step), np.uint64(last - step)
        genome[left], genome[right] = genome[right], genome[left]


@kernel
def shuffle(genome: Ints, first: int, count: int, step: int, rng: Rng) -> None:
    """Shuffle `count` genes that lie `step` apart, from `first` on."""
    for last in range(count - 1, 0, -1):
        swap(genome, first + step * last, first + step * below(rng, last + 1))


@kernel
def fill_balanced(genome: Ints, items: int, choices: Ints, rng: Rng) -> None:
    """A random order, and each choice's options given round robin and then shuffled."""
    for item in range(items):
        genome[item] = item
    shuffle(genome, 0, items, 1, rng)
    for choice in range(len(choices)):
        option = 0
        for item in range(items):
            genome[items + len(choices) * item + choice] = option
            option = option + 1 if option + 1 < choices[choice] else 0
        shuffle(genome, items + choice, items, len(choices), rng)


@kernel
def round_robin(genome: Ints, items: int, choices: Ints) -> None:
    """Give each choice's options to the items in turn, along the genome's order."""
    for position in range(items):
        for choice in range(len(choices)):
            genome[items + len(choices) * genome[position] + choice] = position % choices[choice]


#: The earlier name of `round_robin`.
deal = round_robin


@kernel
def fill_from_keys(
    keys: Floats, low: float, high: float, genome: Ints, items: int, choices: Ints
) -> None:
    """Decode keys in [low, high]: sort for the order, and cut the range evenly for the choices."""
    if items <= 64:
        # Counting ranks is quadratic, but branches only where keys tie.
        for item in range(items):
            genome[item] = -1
        for item in range(items):
            rank = 0
            for other in range(items):
                rank += keys[other] < keys[item]
            while genome[rank] >= 0:
                rank += 1
            genome[rank] = item
    else:
        _sort_by_key(keys, genome, items)
    scale = 1.0 / (high - low)
    for choice, options in enumerate(choices):
        for item in range(items):
            gene = np.uint64(items + len(choices) * item + choice)
            genome[gene] = min(int((keys[gene] - low) * scale * options), options - 1)


@kernel
def _sort_by_key(keys: Floats, order: Ints, items: int) -> None:
    """Shell sort, since Numba's argsort allocates. Ties go to the lower item."""
    for item in range(items):
        order[item] = item
    gap = items
    while gap > 1:
        gap = max(1, gap * 4 // 9)
        for last in range(gap, items):
            item, position = order[last], last
            while position >= gap:
                ahead = order[position - gap]
                if keys[ahead] < keys[item] or (keys[ahead] == keys[item] and ahead < item):
                    break
                order[position] = ahead
                position -= gap
            order[position] = item


@kernel
def cross_orders(keeper: Ints, donor: Ints, child: Ints, start: int, stop: int, kept: Ints) -> None:
    """Order crossover. `kept` is working space, one entry an item.

    The child has `keeper[start:stop]` in place, and the other items from left to right in the
    donor's order. A priority list is no tour, so nothing wraps round its end.
    """
    items = len(kept)
    for position in range(items):
        kept[keeper[position]] = start <= position < stop
    read = filled = 0
    while filled < items - (stop - start):
        child[filled + (filled >= start) * (stop - start)] = donor[read]
        filled += 1 - kept[donor[read]]
        read += 1
    for position in range(start, stop):
        child[position] = keeper[position]


@kernel
def crossover(
    mother: Ints, father: Ints, daughter: Ints, son: Ints, rate: float, kept: Ints, rng: Rng
) -> None:
    """With `rate` each, cross the orders, and exchange the choices past a random item."""
    items = len(kept)
    copy(mother, daughter)
    copy(father, son)
    if items < 2:
        return
    if rng.random() < rate:
        first = below(rng, items)
        second = other_than(rng, items, first)
        start, stop = min(first, second), max(first, second) + 1
        cross_orders(mother, father, daughter, start, stop, kept)
        cross_orders(father, mother, son, start, stop, kept)
    if rng.random() < rate:
        cut = items + (len(mother) // items - 1) * (1 + below(rng, items - 1))
        copy(father[cut:], daughter[cut:])
        copy(mother[cut:], son[cut:])


@kernel
def mutate(genome: Ints, items: int, choices: Ints, rate: float, rng: Rng) -> None:
    """With `rate`, swap two positions; redraw each choice with a third of `rate`."""
    if rng.random() < rate:
        position = below(rng, items)
        swap(genome, position, other_than(rng, items, position))
    gene, chance = items, rate / 3
    for _ in range(items):
        for options in choices:
            if rng.random() < chance:
                genome[gene] = below(rng, options)
            gene += 1


@kernel
def toss_sigmoid(values: Floats, draws: Floats, heads: Ints) -> None:
    """`heads` is 1 where a uniform draw falls under the sigmoid of its value, and else 0.

    Multiplying by the outcome spares a branch that the processor would mispredict half the time.
    """
    count, odds = len(heads), heads.view(np.float64)
    if count < DOUBLE_WIDTH:
        for index in range(count):
            odds[index] = series.exp(-clip(values[index], 32.0))
    else:  # Each step of the series waits for the last, so many are taken side by side.
        for block in range(0, count, DOUBLE_WIDTH):
            first = min(block, count - DOUBLE_WIDTH)
            within = minimum(maximum(load(values[first:]), each_double(-32.0)), each_double(32.0))
            store(odds[first:], series.exp_of_lanes(each_double(0.0) - within))
    for index in range(count):
        heads[index] = draws[index] * (1.0 + np.int64(heads[index]).view(np.float64)) < 1.0


@kernel
def fill_uniform(draws: Floats, rng: Rng) -> None:
    """Uniforms in [0, 1), several times as fast as one call of `rng` each."""
    seed = rng.random()
    for index in range(len(draws)):
        draws[index] = np.int64(one_by_one(_random_bits(seed, index)) >> np.uint64(11)) * 2.0**-53


@kernel
def fill_normal(draws: Floats, rng: Rng) -> None:
    """The same for standard normals, by Box and Muller's transform. None lies beyond 6.8."""
    seed = rng.random()
    for index in range(len(draws)):  # The bits wait in the numbers' place.
        draws[index] = np.uint64(one_by_one(_random_bits(seed, index))).view(np.float64)
    for index in range(len(draws)):
        bits = np.float64(draws[index]).view(np.int64)
        radius = np.sqrt(-2.0 * series.log(((bits & 0xFFFFFFFF) + 0.5) * 2.0**-32))
        draws[index] = radius * series.sin(((bits >> 32) + 0.5) * (np.pi * 2.0**-32))


@inlined
def _random_bits(seed: float, index: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014), whose outputs can be computed side by side."""
    bits = np.uint64(seed * 2.0**53) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def move_block(genome: Ints, source: int, length: int, target: int) -> None:
    """Move `length` neighbouring items from position `source` so that they start at `target`."""
    for step in range(length):
        offset = length - 1 - step if target > source else step
        insert(genome, source + offset, target + offset)
