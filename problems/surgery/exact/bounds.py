"""A quick lower bound on the makespan of any valid schedule."""

import numpy as np

from surgbench.problems.surgery.day.instance import SurgeryInstance


def lower_bound(day: SurgeryInstance) -> float:
    """The larger of the longest case and the busiest stage. With emergencies it is hindsight.

    A stage's work falls into m sequences, m being the least of its rooms, staff and cases. Each
    sequence waits for its first case to come, and its last case must still finish the day.
    """
    durations = np.array([case.durations for case in day.cases])
    turnover = np.array([[day.turnover(case, stage) for stage in day.stages] for case in day.cases])
    setups, cleanups = turnover[..., 0], turnover[..., 1]
    arrivals = np.array([[case.arrival or 0.0] for case in day.cases])
    before = durations.cumsum(axis=1) - durations
    # A long setup at a later stage can hold a case back, and a long cleanup can outlast it.
    starts = arrivals + before + np.maximum.accumulate(setups - before, axis=1)
    finishes = np.maximum.accumulate((before + durations + cleanups)[:, ::-1], axis=1)[:, ::-1]
    heads, tails = starts - setups, finishes - (before + durations + cleanups)
    work = setups + durations + cleanups
    bound = (heads + work + tails).max()
    for at, stage in enumerate(day.stages):
        m = min(stage.rooms, stage.staff, len(day.cases))
        ends = np.sort(heads[:, at])[:m].sum() + np.sort(tails[:, at])[:m].sum()
        bound = max(bound, (ends + work[:, at].sum()) / m)
    return float(bound)
