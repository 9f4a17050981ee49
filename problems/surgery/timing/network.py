"""A schedule's sequences, and the times that they give under any durations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.day.units import Resources, Unit

#: The time before which an operation does not start, by case and stage.
Floors = Mapping[tuple[str, str], float]


class Network:
    """A schedule's operations, each after all that it waits for, as numbered nodes."""

    def __init__(self, day: SurgeryInstance, schedule: Schedule) -> None:
        cases = {case.name: case for case in day.cases}
        stages = {stage.name: at for at, stage in enumerate(day.stages)}
        # At one instant a room further on must be left before it can be entered.
        self.operations = sorted(schedule, key=lambda op: (round(op.start, 6), -stages[op.stage]))
        self.day, self.cases = day, [cases[op.case] for op in self.operations]
        self.stages = [stages[op.stage] for op in self.operations]
        steps = list(zip(self.cases, self.stages, strict=True))
        self.durations = [case.durations[at] for case, at in steps]
        turnover = [day.turnover(case, day.stages[at]) for case, at in steps]
        self.setups, self.cleanups = [s for s, _ in turnover], [c for _, c in turnover]
        resources = Resources(day, self.operations)
        #: Each node's units, whether they are taken for its stay, and its span of each.
        self.units = [
            list(resources.spans_of(op, setup))
            for op, setup in zip(self.operations, self.setups, strict=True)
        ]
        #: A patient's operation after and before each.
        self.following: dict[int, int] = {}
        routes = defaultdict(list)
        for node, op in enumerate(self.operations):
            routes[op.case].append(node)
        for nodes in routes.values():
            self.following |= pairwise(sorted(nodes, key=self.stages.__getitem__))
        self.preceding = {later: earlier for earlier, later in self.following.items()}
        #: For each node, those whose patients must first have left one of its units.
        self.blockers: dict[int, set[int]] = defaultdict(set)
        #: And those that must first have ended, each with the changeover after it.
        self.predecessors: dict[int, list[tuple[int, float]]] = defaultdict(list)
        last: dict[Unit, int] = {}
        for node, units in enumerate(self.units):
            for unit, for_stay, _ in units:
                if unit in last and for_stay:
                    self.blockers[node].add(last[unit])
                elif unit in last:
                    self.predecessors[node].append((last[unit], unit.changeover))
                last[unit] = node

    def least_starts(self, floors: Floors) -> list[float]:
        """What `floors`, arrivals, hours and earliest starts allow each node."""
        starts = []
        for node, (op, case) in enumerate(zip(self.operations, self.cases, strict=True)):
            setup = self.setups[node]
            opens = (
                span.opens + setup if stays else span.opens for _, stays, span in self.units[node]
            )
            floor = floors.get((op.case, op.stage), 0.0)
            starts.append(max(floor, (case.arrival or 0.0) + setup, case.earliest, *opens))
        return starts

    def lived(self, durations: Floats, floors: Floors) -> tuple[Floats, Floats]:
        """When each operation starts and is left, on days that have a column of `durations` each.

        All keep their sequences, and a patient is held until the next units are ready.
        """
        starts = np.repeat(np.array(self.least_starts(floors))[:, None], durations.shape[1], axis=1)
        leaves = np.empty_like(starts)
        for node, start in enumerate(starts):
            for earlier in self.blockers.get(node, ()):
                np.maximum(
                    start, leaves[earlier] + (self.cleanups[earlier] + self.setups[node]), out=start
                )
            for earlier, changeover in self.predecessors.get(node, ()):
                np.maximum(start, starts[earlier] + durations[earlier] + changeover, out=start)
            if node in self.preceding:
                leaves[self.preceding[node]] = np.maximum(
                    start, leaves[self.preceding[node]], out=start
                )
            leaves[node] = start + durations[node]
        return starts, leaves

    def timed(self, starts: Sequence[float]) -> list[Operation]:
        """The operations at these starts, with the day's durations."""
        operations = []
        for node, (op, start) in enumerate(zip(self.operations, starts, strict=True)):
            end = start + self.durations[node]
            leave = starts[self.following[node]] if node in self.following else end
            times = start - self.setups[node], start, end, leave, leave + self.cleanups[node]
            operations.append(Operation(*op[:5], *times))
        return operations


def live(day: SurgeryInstance, plan: Schedule, floors: Floors | None = None) -> list[Operation]:
    """A plan as it goes with this day's durations, in the plan's own order of rows."""
    net = Network(day, plan)
    floors = appointments(plan) if floors is None else floors
    starts = net.lived(np.array(net.durations)[:, None], floors)[0][:, 0].tolist()
    lived = {(op.case, op.stage): op for op in net.timed(starts)}
    pairs = ((op, lived[op.case, op.stage]) for op in plan)
    # Rounding must not move what went to plan.
    return [
        op if all(abs(a - b) < 1e-7 for a, b in zip(op[5:], new[5:], strict=True)) else new
        for op, new in pairs
    ]


def appointments(plan: Schedule) -> dict[tuple[str, str], float]:
    """A patient's first stage keeps its time. The later ones go as soon as they can."""
    called: dict[str, float] = {}
    return {
        (op.case, op.stage): op.start
        - max(0.0, op.setup_start - called.setdefault(op.case, op.setup_start))
        for op in sorted(plan, key=lambda op: op.start)
    }
