"""Times for a schedule whose rooms, staff and sequences are already settled."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.sampling import spreads_of
from surgbench.problems.surgery.day.schedule import Operation, Schedule


class _Network:
    """A schedule's operations in order of setup, and what each must wait for."""

    def __init__(self, day: SurgeryInstance, schedule: Schedule) -> None:
        cases = {case.name: case for case in day.cases}
        stages = {stage.name: at for at, stage in enumerate(day.stages)}
        self.operations = sorted(schedule, key=lambda op: op.setup_start)
        self.cases = [cases[op.case] for op in self.operations]
        self.stages = [stages[op.stage] for op in self.operations]
        steps = list(zip(self.cases, self.stages, strict=True))
        self.durations = [case.durations[at] for case, at in steps]
        turnover = [day.turnover(case, day.stages[at]) for case, at in steps]
        self.setups, self.cleanups = zip(*turnover, strict=True)
        index = {(case.name, at): node for node, (case, at) in enumerate(steps)}
        self.following = [index.get((case.name, at + 1)) for case, at in steps]
        self.preceding = [index.get((case.name, at - 1)) for case, at in steps]
        users: dict[str, list[int]] = defaultdict(list)
        for node, op in enumerate(self.operations):
            users[op.room].append(node)
            users[op.staff].append(node)
        #: Pairs of operations that use a room or a staff member one after the other.
        self.handovers = sorted({pair for nodes in users.values() for pair in pairwise(nodes)})


def retime(
    day: SurgeryInstance, draft: Schedule, frozen: Schedule = (), now: float = 0.0
) -> list[Operation] | None:
    """The earliest valid schedule with a draft's sequences; None if they allow none."""
    net = _Network(day, draft)
    fixed = {(op.case, op.stage): op for op in frozen}
    pinned = [fixed.get((op.case, op.stage)) for op in net.operations]
    starts = [
        pin.start if pin else max(now, case.arrival or 0) + setup
        for pin, case, setup in zip(pinned, net.cases, net.setups, strict=True)
    ]
    lags = []  # (a, b, lag): b starts at least `lag` after a.
    for node, following in enumerate(net.following):
        if following is not None:
            lags.append((node, following, net.durations[node]))
            if net.cases[node].arrival is None:
                lags.append((following, node, -net.durations[node] - day.max_wait))
    for earlier, later in net.handovers:
        gap, leaves_for = net.cleanups[earlier] + net.setups[later], net.following[earlier]
        if leaves_for is None:
            lags.append((earlier, later, net.durations[earlier] + gap))
        else:
            lags.append((leaves_for, later, gap))
    lags.sort()
    # Longest paths by Bellman-Ford; times that keep growing mean a cycle.
    for _ in range(len(starts) + 1):
        settled = True
        for source, target, lag in lags:
            if starts[source] + lag > starts[target] + 1e-9:
                if pinned[target]:
                    return None
                starts[target], settled = starts[source] + lag, False
        if settled:
            return [pinned[node] or _timed(net, node, starts) for node in range(len(starts))]
    return None


def _timed(net: _Network, node: int, starts: list[float]) -> Operation:
    start, following = starts[node], net.following[node]
    end = start + net.durations[node]
    leave = end if following is None else starts[following]
    return net.operations[node]._replace(
        setup_start=start - net.setups[node],
        start=start,
        end=end,
        leave=leave,
        release=leave + net.cleanups[node],
    )


def simulate_finishes(
    day: SurgeryInstance, plan: Schedule, variability: float = 0.15, days: int = 1000, seed: int = 0
) -> Floats:
    """When a plan ends on each of many days with varying durations.

    Rooms and staff keep their sequences, nothing starts before its planned time, and a patient
    whose next room is not ready is held for as long as it takes.
    """
    net, rng = _Network(day, plan), np.random.default_rng(seed)
    steps = zip(net.cases, net.stages, strict=True)
    spreads = np.array([[spreads_of(day, case, variability)[at]] for case, at in steps])
    nominal = np.array(net.durations)[:, None]
    noise = rng.standard_normal((len(nominal), days))
    durations = np.maximum(np.minimum(1.0, nominal), nominal * (1 + spreads * noise))
    starts = np.array([[op.start] * days for op in net.operations])
    blockers = defaultdict(list)
    for earlier, later in net.handovers:
        blockers[later].append(earlier)

    def release(node: int) -> Floats:
        following = net.following[node]
        leave = starts[node] + durations[node] if following is None else starts[following]
        return np.asarray(leave + net.cleanups[node])

    # In planned order, each operation comes after all that it waits for.
    for node in sorted(range(len(starts)), key=lambda n: (round(starts[n, 0], 6), -net.stages[n])):
        if (preceding := net.preceding[node]) is not None:
            starts[node] = np.maximum(starts[node], starts[preceding] + durations[preceding])
        for earlier in blockers[node]:
            starts[node] = np.maximum(starts[node], release(earlier) + net.setups[node])
    return np.asarray(np.max([release(node) for node in range(len(starts))], axis=0))
