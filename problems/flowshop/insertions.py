"""Taillard's (1990) acceleration: a job at all n positions in the time of three makespans.

Heads say when the first i jobs leave each machine, and tails how long the others take from there
on. They are 32-bit whole numbers, a row a machine, so that the positions are scored side by side.
"""

import numpy as np

from surgbench.core import Tables, inlined, kernel
from surgbench.core.arrays import Floats, Ints

# The parts of `sizes`. KNOWN has the jobs whose heads and tails are there, and last their number.
_TIMES, _HEADS, _TAILS, _KNOWN, _WORK = range(5)


def workspace(times: Floats) -> Ints | None:
    """The table `sizes`. None for times that 32 bits cannot hold exactly."""
    if (times % 1).any() or times.sum() >= 2**31:
        return None
    jobs, machines = times.shape
    table = np.zeros((5, 2 * (jobs + 2) * (machines + 2)), np.int32)
    table[_TIMES, : times.size] = times.ravel()
    return table.view(np.int64)


@kernel
def ordinary(genome: Ints, placed: int, tables: Tables) -> float:
    return _insertions(genome, placed, tables, False)


@kernel
def blocking(genome: Ints, placed: int, tables: Tables) -> float:
    return _insertions(genome, placed, tables, True)


@inlined
def _insertions(genome: Ints, placed: int, tables: Tables, blocks: bool) -> float:
    table = tables.sizes.view(np.int32)
    times, heads, tails, known = table[_TIMES], table[_HEADS], table[_TAILS], table[_KNOWN]
    jobs, machines, others = len(genome), tables.items.shape[1], placed - 1
    width = jobs + 1
    # What the last call worked out still holds as far as the two orders begin alike, or end alike.
    before, front, back = known[jobs], 0, 0
    while front < min(before, others) and known[front] == genome[front]:
        front += 1
    while back < min(before, others) and known[before - 1 - back] == genome[others - 1 - back]:
        back += 1
    for position in range(others):
        known[position] = genome[position]
    known[jobs] = others
    for position in range(front, others):
        _add_job(
            heads,
            position,
            position + 1,
            width,
            times,
            genome[position] * machines,
            1,
            machines,
            blocks,
        )
    # Tails are the heads of the shop run backwards, and fill their rows from the right.
    for behind in range(back, others):
        last = (genome[others - 1 - behind] + 1) * machines - 1
        _add_job(tails, jobs - behind, jobs - behind - 1, width, times, last, -1, machines, blocks)
    leaves, spans = table[_WORK][:placed], table[_WORK][width : width + placed]
    for position in range(placed):
        leaves[position], spans[position] = heads[position], 0
    for machine in range(machines):
        time = times[genome[others] * machines + machine]
        free = heads[(machine + blocks) * width :]
        rest = tails[(machines - 1 - machine) * width + jobs - others :]
        for position in range(placed):
            if blocks:
                leave = max(np.int32(leaves[position] + time), free[position])
            else:
                leave = np.int32(max(leaves[position], free[position]) + time)
            leaves[position] = leave
            spans[position] = max(spans[position], np.int32(leave + rest[position]))
    for position in range(placed):
        tables.scratch[position, 0, 0] = spans[position]
    return 0.0


@inlined
def _add_job(
    rows: Ints,
    old: int,
    new: int,
    width: int,
    times: Ints,
    first: int,
    step: int,
    machines: int,
    blocks: bool,
) -> None:
    """From the column `old` to `new`. Unsigned indices spare Numba's test for negative ones."""
    at, cell, time = np.uint64(first), np.uint64(0), np.int64(rows[old])
    source, target = rows[old + width * blocks :], rows[new:]
    for _ in range(machines):
        time = (
            max(time + times[at], source[cell]) if blocks else max(time, source[cell]) + times[at]
        )
        target[cell] = time
        at, cell = at + np.uint64(np.int64(step)), cell + np.uint64(width)
