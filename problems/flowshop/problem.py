"""The permutation flow shop, ordinary and blocking, as a compiled pymoo problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core import CompiledProblem, Decoder, Encoding, Tables, kernel
from surgbench.core.arrays import Floats, Ints
from surgbench.problems.flowshop import insertions
from surgbench.problems.flowshop.instance import FlowShopInstance


@kernel
def _ordinary(genome: Ints, placed: int, tables: Tables) -> float:
    times, done = tables.items, tables.state
    machines = times.shape[1]
    for machine in range(machines):
        done[machine, 0, 0] = 0.0
    time = 0.0
    for position in range(placed):
        job, time = genome[position], 0.0
        for machine in range(machines):
            time = max(time, done[machine, 0, 0]) + times[job, machine, 0]
            done[machine, 0, 0] = time
    return time


@kernel
def _blocking(genome: Ints, placed: int, tables: Tables) -> float:
    # A job leaves a machine when it is done there and the job before has left the next one.
    times, left = tables.items, tables.state
    machines = times.shape[1]
    for machine in range(machines + 1):
        left[machine, 0, 0] = 0.0
    time = 0.0
    for position in range(placed):
        job, time = genome[position], left[0, 0, 0]
        for machine in range(machines):
            time = max(time + times[job, machine, 0], left[machine + 1, 0, 0])
            left[machine, 0, 0] = time
    return time


#: By whether the shop blocks, and whether its times suit the acceleration.
_DECODERS = {
    (False, False): Decoder(_ordinary, _ordinary),
    (False, True): Decoder(_ordinary, _ordinary, insertions.ordinary),
    (True, False): Decoder(_blocking, _blocking),
    (True, True): Decoder(_blocking, _blocking, insertions.blocking),
}


class FlowShopProblem(CompiledProblem):
    """Order the jobs to minimise the makespan. With `blocking` there are no buffers."""

    def __init__(self, instance: FlowShopInstance, blocking: bool = False) -> None:
        self.instance, self.blocking = instance, blocking
        times = np.array(instance.times)
        sizes = insertions.workspace(times)
        tables = Tables.of(
            items=times,
            sizes=[] if sizes is None else sizes,
            state=np.zeros(times.shape[1] + 1),
            scratch=np.zeros(len(times)),
        )
        super().__init__(Encoding(len(times)), _DECODERS[blocking, sizes is not None], tables)

    def public_data(self) -> dict[str, Floats]:
        return {"times": np.array(self.instance.times)}

    def schedule(self, genome: ArrayLike) -> list[dict[str, Any]]:
        """Every operation's times, worked out in plain Python as a check on the kernels."""
        free = [0.0] * (len(self.instance.times[0]) + 1)
        rows = []
        for job in self.encoding.checked(genome)[0]:
            leave = 0.0
            for machine, time in enumerate(self.instance.times[job]):
                start = max(leave, free[machine])
                end = start + time
                leave = free[machine] = max(end, free[machine + 1]) if self.blocking else end
                name = f"M{machine + 1}"
                where = {"case": str(job + 1), "arrival": None, "stage": name, "room": name}
                times = {"setup_start": start, "start": start, "end": end, "leave": leave}
                rows.append({**where, "staff": None, **times, "release": leave})
        return rows

    def lower_bound(self) -> float:
        """Taillard's: the busiest machine with its least head and tail, or the longest job."""
        times = np.array(self.instance.times)
        ends = times.cumsum(axis=1)
        heads, tails = (ends - times).min(axis=0), (ends[:, -1:] - ends).min(axis=0)
        return float(max((heads + times.sum(axis=0) + tails).max(), ends.max()))
