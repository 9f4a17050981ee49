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
    _extend(heads, front, 1, others - front, genome, front, tables, blocks)
    # Tails are the heads of the shop run backwards, and fill their rows from the right.
    _extend(tails, jobs - back, -1, others - back, genome, others - 1 - back, tables, blocks)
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
def _extend(
    rows: Ints, old: int, step: int, count: int, genome: Ints, at: int, tables: Tables, blocks: bool
) -> None:
    """Fill `count` columns beyond `old` with the jobs from `genome[at]` on, in direction `step`.

    Indices are unsigned, which spares Numba's test for negative ones.
    """
    times, machines = tables.sizes.view(np.int32)[_TIMES], tables.items.shape[1]
    width, onward = np.uint64(len(genome) + 1), np.uint64(np.int64(step))
    first = 0 if step > 0 else machines - 1
    # Four jobs a pass keep their times in registers. Blocked jobs would wait on the next machine.
    while count >= 4 and not blocks:
        one = np.uint64(genome[at] * machines)
        two = np.uint64(genome[at + step] * machines)
        three = np.uint64(genome[at + 2 * step] * machines)
        four = np.uint64(genome[at + 3 * step] * machines)
        a = b = c = d = np.int32(0)
        cell, machine = np.uint64(old), np.uint64(first)
        for _ in range(machines):
            a = np.int32(max(a, rows[cell]) + times[one + machine])
            b = np.int32(max(b, a) + times[two + machine])
            c = np.int32(max(c, b) + times[three + machine])
            d = np.int32(max(d, c) + times[four + machine])
            for ahead, done in enumerate((a, b, c, d), 1):
                rows[cell + np.uint64(ahead) * onward] = done
            cell, machine = cell + width, machine + onward
        old, at, count = old + 4 * step, at + 4 * step, count - 4
    for _ in range(count):
        cell, own = np.uint64(old), np.uint64(genome[at] * machines + first)
        time = np.int64(rows[cell])
        for _ in range(machines):
            if blocks:
                time = max(time + times[own], rows[cell + width])
            else:
                time = max(time, rows[cell]) + times[own]
            rows[cell + onward] = time
            cell, own = cell + width, own + onward
        old, at = old + step, at + step
