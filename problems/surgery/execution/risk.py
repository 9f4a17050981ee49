"""How a plan fares on many days with varying durations."""

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.sampling import spreads_of
from surgbench.problems.surgery.day.schedule import Schedule
from surgbench.problems.surgery.execution.network import Network


def simulate_finishes(
    day: SurgeryInstance, plan: Schedule, variability: float = 0.15, days: int = 1000, seed: int = 0
) -> Floats:
    """When a plan ends on each of many days with varying durations."""
    net, rng = Network(day, plan), np.random.default_rng(seed)
    steps = zip(net.cases, net.stages, strict=True)
    spreads = np.array([[spreads_of(day, case, variability)[at]] for case, at in steps])
    nominal = np.array(net.durations)[:, None]
    noise = rng.standard_normal((len(nominal), days))
    durations = np.maximum(np.minimum(1.0, nominal), nominal * (1 + spreads * noise))
    _, leaves = net.lived(durations, {(op.case, op.stage): op.start for op in plan})
    return np.asarray((leaves + np.array(net.cleanups)[:, None]).max(axis=0))
