"""The study's fitness, which both models share."""

from typing import Any

import numpy as np

from surgbench.core.jit.compiling import inlined
from surgbench.problems.surgery.strict.records import Day, Plan, State


@inlined
def begin_plan(day: Day, state: State, plan: Plan) -> None:
    """Put the units and the totals back as the frozen operations left them."""
    for unit in range(len(day.units)):
        state.units[unit].free = day.units[unit].free
        state.units[unit].load = day.units[unit].load
    totals, frozen = plan.totals, day.frozen
    totals.makespan, totals.starts, totals.delays = frozen.makespan, frozen.starts, frozen.delays
    totals.waits, totals.max_wait = frozen.waits, frozen.max_wait


@inlined
def weigh(day: Day, state: State, totals: Any) -> float:
    """makespan + w·Σ start + w·Σ wait + w·max wait + w·Σ over stages of (cv + u·(u + 1)).

    cv is the deviation of the rooms' loads over their mean, and u counts the unused rooms.
    """
    imbalance, weights = 0.0, day.weights
    for at in range(len(day.stages)):
        stage = day.stages[at]
        total = squares = unused = 0.0
        for room in range(stage.first_room, stage.first_room + stage.rooms):
            load = state.units[room].load
            total += load
            squares += load * load
            unused += load == 0.0
        spread = np.sqrt(stage.rooms * squares - total * total) / total
        imbalance += spread + unused * (unused + 1.0)
    return float(
        totals.makespan
        + weights.start * totals.starts
        + weights.wait * totals.waits
        + weights.max_wait * totals.max_wait
        + weights.imbalance * imbalance
    )
