"""What the `paper` decoders work in. This model has three stages, and books all their staff."""

import numpy as np

from surgbench.core.jit.lanes import DOUBLE_WIDTH, DOUBLES
from surgbench.core.jit.tables import Tables
from surgbench.core.jit.views import Index, Views, field, record
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.strict.records import day_of

PREPARATION, SURGERY, RECOVERY = range(3)
MEMORY_BITS = 11
_INDICES = np.dtype((Index, DOUBLE_WIDTH))


class Workspace(Views):
    pools = field(np.int64, 1)  # by stage: how many staff it has
    # For one genome.
    staff_free = field(float, 2)  # by stage and member
    queues = field(record(key=float, case=np.int64), 2)  # by stage, sorted by key and then case
    members = field(np.int64, 2)  # by case and stage
    # For a batch, with a genome in each lane.
    rooms = field(record(free=DOUBLES, load=DOUBLES), 1)
    staff = field(record(free=DOUBLES), 2)  # by stage and member
    #: Of its next operation, and the `other` of its last two rooms. `member` served its surgery.
    cases = field(
        record(
            key=DOUBLES,
            ended=DOUBLES,
            stage=_INDICES,
            room=_INDICES,
            other=_INDICES,
            member=_INDICES,
        ),
        1,
    )
    #: By stage: when its first member is free, and 1 if it is the last stage.
    stages = field(record(staff_free=DOUBLES, is_last=DOUBLES), 1)
    #: The operation whose turn it is. `member` is the surgery's first to be free.
    turn = field(record(case=DOUBLES, member=DOUBLES, start=DOUBLES, wait=DOUBLES, freed=DOUBLES))
    sums = field(record(starts=DOUBLES, waits=DOUBLES, max_wait=DOUBLES))
    #: By lane: the genome's row in the batch, and its key.
    waiting = field(record(row=Index, key=np.uint64), 1)
    #: A key is the sum of the genes times these random numbers. Two in 2**60 genomes share one.
    multipliers = field(np.uint64, 1)
    memory = field(record(key=np.uint64, fitness=float), 1)


workspace_in = Workspace.viewer()


def with_workspace(tables: Tables, instance: SurgeryInstance) -> Tables:
    day, pools = day_of(tables), [stage.staff for stage in instance.stages]
    cases, staff = len(day.cases), (len(pools), max(pools))
    space = Workspace.zeros(
        pools=len(pools),
        staff_free=staff,
        queues=(len(pools), cases),
        members=day.steps.shape,
        rooms=len(day.units),
        staff=staff,
        cases=cases,
        stages=len(pools),
        waiting=DOUBLE_WIDTH,
        multipliers=4 * cases,
        memory=2**MEMORY_BITS,
    )
    space.multipliers[:] = np.random.SFC64(0).random_raw(4 * cases) | 1
    space.pools[:] = pools
    space.stages["is_last"][RECOVERY] = 1.0
    return tables._replace(scratch=space.table)
