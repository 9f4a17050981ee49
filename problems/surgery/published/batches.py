"""The `paper` decoder for a batch of genomes, with the same values to the last bit.

One genome's steps each wait for the last, and branch unpredictably. Here the genomes take every
step side by side, each in a lane, and vector instructions find who is next in all lanes at once.
"""

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import each_double, if_at_most, load_doubles, minimum, store
from surgbench.core.operators import greater
from surgbench.core.problem import BATCH, Tables
from surgbench.problems.surgery.strict.layout import (
    CLEANUP,
    DURATION,
    LOAD,
    ROOMS,
    SETUP,
    STAFF,
    weigh,
)

# The scratch is rows of lanes: the fitness and its terms; then pairs from `_find_least`, for the
# cases' keys and for each stage's staff.
FITNESS, MAKESPAN, STARTS, WAITS, MAX_WAIT, NEXT_CASE = range(6)
NEXT_MEMBER = NEXT_CASE + 2
# From UNITS, by stage and unit: when a room is free, its load, and when a member is free. Then by
# case: its key, when its last operation ended, and the row of its member in surgery, or 0.
UNITS = NEXT_MEMBER + 6
ROOM_FREE, ROOM_LOAD, STAFF_FREE = range(3)
KEY, ENDED, HOLDER = range(3)
_DONE = 1e300


def with_scratch(tables: Tables) -> Tables:
    """The tables, with working space for this decoder and the plain one."""
    rows = UNITS + 9 * tables.state.shape[2] + 3 * len(tables.items)
    return tables._replace(scratch=np.zeros((2, rows // 2 + 1, BATCH)))


@kernel
def score_batch(genomes: Ints, cases: int, tables: Tables) -> float:
    block, pools = tables.scratch.reshape(-1), tables.sizes[STAFF]
    for cell in range(_of_case(tables, HOLDER, cases) * BATCH):
        block[cell] = 0.0

    for turn in range(cases):
        _find_least(block, _of_unit(tables, STAFF_FREE, 0, 0), pools[0], NEXT_MEMBER)
        for lane in range(len(genomes)):
            case = genomes[lane, turn]
            end = _book(tables, block, genomes[lane], lane, case, 0)[2]
            block[_at(_of_case(tables, KEY, case), lane)] = end

    for _ in range(2 * cases):
        _find_least(block, _of_case(tables, KEY, 0), cases, NEXT_CASE)
        for stage in range(1, 3):
            first = _of_unit(tables, STAFF_FREE, stage, 0)
            _find_least(block, first, pools[stage], NEXT_MEMBER + 2 * stage)
        for lane in range(len(genomes)):
            _advance(tables, block, genomes[lane], lane)

    for lane in range(len(genomes)):
        for stage in range(3):
            for room in range(tables.sizes[ROOMS, stage]):
                load = block[_at(_of_unit(tables, ROOM_LOAD, stage, room), lane)]
                tables.state[LOAD, stage, room] = load
        own = block[lane::BATCH]
        own[FITNESS] = weigh(tables, own[MAKESPAN], own[STARTS], own[WAITS], own[MAX_WAIT])
    return 0.0


@inlined
def _advance(tables: Tables, block: Floats, genome: Ints, lane: int) -> None:
    """Book the operation with the least key. Stages 2 and 3 share one path, with no branch."""
    case = int(block[_at(NEXT_CASE, lane)])
    ended = block[_at(_of_case(tables, ENDED, case), lane)]
    holder = int(block[_at(_of_case(tables, HOLDER, case), lane)])
    last = holder != 0
    setup_start, start, end, release = _book(tables, block, genome, lane, case, 1 + last)
    # The case's room at the other of the two stages.
    other = _at(_of_unit(tables, ROOM_FREE, 2 - last, _room(tables, genome, case, 2 - last)), lane)
    onward = greater(block[other], block[_at(NEXT_MEMBER + 5, lane)])
    block[_at(_of_case(tables, KEY, case), lane)] = greater(end, onward) + last * _DONE
    member = block[_at(NEXT_MEMBER + 2, lane)]
    block[_at(_of_case(tables, HOLDER, case), lane)] = _of_unit(tables, STAFF_FREE, 1, 0) + member
    _raise(block, other, last * setup_start)
    _raise(block, _at(holder, lane), setup_start)
    _raise(block, _at(MAKESPAN, lane), last * release)
    _raise(block, _at(MAX_WAIT, lane), start - ended)
    block[_at(WAITS, lane)] += start - ended


@inlined
def _book(
    tables: Tables, block: Floats, genome: Ints, lane: int, case: int, stage: int
) -> tuple[float, float, float, float]:
    """With the first member to be free. Returns the setup's start, the start, end and release."""
    times, room = (
        tables.items[np.uint64(case), np.uint64(stage)],
        _room(tables, genome, case, stage),
    )
    setup, duration, cleanup = times[SETUP], times[DURATION], times[CLEANUP]
    free = _at(_of_unit(tables, ROOM_FREE, stage, room), lane)
    ended = _at(_of_case(tables, ENDED, case), lane)
    member = int(block[_at(NEXT_MEMBER + 2 * stage, lane)])
    ready = greater(block[_at(NEXT_MEMBER + 2 * stage + 1, lane)], block[ended] - setup)
    setup_start = greater(block[free], ready)
    start = setup_start + setup
    end = block[ended] = start + duration
    block[free] = block[_at(_of_unit(tables, STAFF_FREE, stage, member), lane)] = end + cleanup
    block[_at(_of_unit(tables, ROOM_LOAD, stage, room), lane)] += 1.0
    block[_at(STARTS, lane)] += start
    return setup_start, start, end, end + cleanup


@inlined
def _find_least(block: Floats, first: int, rows: int, pair: int) -> None:
    """Write to a pair of rows which of some rows is least, the first if they tie, and its value."""
    which, least = each_double(0.0), load_doubles(block, first)
    for row in range(1, rows):
        values = load_doubles(block, first + row)
        which, least = if_at_most(least, values, which, each_double(row)), minimum(values, least)
    store(block, pair, which)
    store(block, pair + 1, least)


@inlined
def _room(tables: Tables, genome: Ints, case: int, stage: int) -> int:
    return int(genome[np.uint64(len(tables.items) + 3 * case + stage)])


@inlined
def _of_unit(tables: Tables, field: int, stage: int, unit: int) -> int:
    return int(UNITS + (3 * field + stage) * tables.state.shape[2] + unit)


@inlined
def _of_case(tables: Tables, field: int, case: int) -> int:
    return int(UNITS + 9 * tables.state.shape[2] + field * len(tables.items) + case)


@inlined
def _at(row: int, lane: int) -> np.uint64:
    """Unsigned, so that Numba does not test for an index from the end."""
    return np.uint64(row * BATCH + lane)


@inlined
def _raise(block: Floats, cell: np.uint64, value: float) -> None:
    block[cell] = greater(block[cell], value)
