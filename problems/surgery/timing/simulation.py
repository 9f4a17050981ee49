"""How a plan fares on many days with varying durations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surgbench.core.arrays import Floats, Rng
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Schedule
from surgbench.problems.surgery.day.units import Span, Unit
from surgbench.problems.surgery.day.variation import Variation
from surgbench.problems.surgery.timing.network import Floors, Network, appointments


@dataclass(frozen=True)
class Simulation:
    """A row for each of the network's operations, and a column for each day."""

    net: Network
    ends: Floats
    leaves: Floats

    @classmethod
    def of(cls, net: Network, durations: Floats, floors: Floors) -> "Simulation":
        starts, leaves = net.lived(durations, floors)
        return cls(net, starts + durations, leaves)

    @property
    def releases(self) -> Floats:
        return np.asarray(self.leaves + np.array(self.net.cleanups)[:, None])

    @property
    def finishes(self) -> Floats:
        return np.asarray(self.releases.max(axis=0))

    def held_shares(self) -> Floats:
        """Each day's share of elective patients who are held past the limit at some stage."""
        over = self.leaves - self.ends > self.net.day.max_wait + 1e-6
        held: dict[str, np.typing.NDArray[np.bool_]] = {}
        for case, row in zip(self.net.cases, over, strict=True):
            if case.arrival is None:
                held[case.name] = held.get(case.name, row) | row
        return np.asarray(np.mean(list(held.values()), axis=0))

    def overtimes(self, weight_of: Callable[[str], float] = lambda _: 1.0) -> Floats:
        """Each day's minutes after hours, of all units, with a weight for each kind of unit."""
        late: dict[tuple[Unit, Span], Floats] = {}
        # Each unit's last operation comes last.
        for units, end, release in zip(self.net.units, self.ends, self.releases, strict=True):
            late |= {
                (unit, span): weight_of(unit.kind) * ((release if stays else end) - span.closes)
                for unit, stays, span in units
            }
        return np.asarray(np.maximum(list(late.values()), 0).sum(axis=0))


def simulate(
    day: SurgeryInstance,
    plan: Schedule,
    variation: Variation,
    days: int,
    rng: Rng,
    now: float = 0.0,
) -> Simulation:
    """A plan lived through on sampled days. Up to `now` it has gone as it says."""
    net = Network(day, plan)
    steps = [(case.name, at) for case, at in zip(net.cases, net.stages, strict=True)]
    durations = variation.draw(steps, days, rng)
    for op, step, row in zip(net.operations, steps, durations, strict=True):
        if op.start < now:
            running = op.end > now
            row[:] = (
                variation.longer_than(*step, now - op.start, rng.random(days))
                if running
                else op.end - op.start
            )
    return Simulation.of(net, durations, floors_at(plan, appointments(plan), now))


def floors_at(so_far: Schedule, floors: Floors, now: float) -> dict[tuple[str, str], float]:
    """What has started stays where it is, and nothing else starts before `now`."""
    return {
        (op.case, op.stage): op.start if op.start < now else max(now, floors[op.case, op.stage])
        for op in so_far
    }
