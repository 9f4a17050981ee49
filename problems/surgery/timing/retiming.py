"""Times for a schedule whose rooms, staff and sequences are already settled."""

from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.timing.network import Floors, Network

# Sequences that need more than these are given up, as a cycle in a huge day would take hours.
_MOST_PASSES = 400


def retime(
    day: SurgeryInstance,
    draft: Schedule,
    frozen: Schedule = (),
    now: float = 0.0,
    floors: Floors | None = None,
) -> list[Operation] | None:
    """The earliest valid schedule with a draft's sequences; None if they allow none."""
    net = Network(day, draft)
    fixed = {(op.case, op.stage): op for op in frozen}
    pinned = [fixed.get((op.case, op.stage)) for op in net.operations]
    starts = [
        pin.start if pin else max(least, now + setup)
        for pin, least, setup in zip(
            pinned, net.least_starts(floors or {}), net.setups, strict=True
        )
    ]
    lags = []  # (a, b, lag): b starts at least `lag` after a.
    for node, following in net.following.items():
        lags.append((node, following, net.durations[node]))
        if net.cases[node].arrival is None:
            lags.append((following, node, -net.durations[node] - day.max_wait))
    for later, predecessors in net.predecessors.items():
        for earlier, changeover in predecessors:
            lags.append((earlier, later, net.durations[earlier] + changeover))
    for later, blockers in net.blockers.items():
        for earlier in blockers:
            gap = net.cleanups[earlier] + net.setups[later]
            if earlier in net.following:
                lags.append((net.following[earlier], later, gap))
            else:
                lags.append((earlier, later, net.durations[earlier] + gap))
    lags.sort()
    # Longest paths by Bellman-Ford; times that keep growing mean a cycle.
    for _ in range(min(len(starts) + 1, _MOST_PASSES)):
        settled = True
        for source, target, lag in lags:
            if starts[source] + lag > starts[target] + 1e-7:
                if pinned[target]:
                    return None
                starts[target], settled = starts[source] + lag, False
        if settled:
            return [pin or op for pin, op in zip(pinned, net.timed(starts), strict=True)]
    return None
