"""Simulating a decoded plan on many sampled days at once, a day in each lane.

It goes case by case, which is right where every unit serves the cases in the order of booking.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import each, load, maximum, minimum, store, total
from surgbench.core.jit.tables import Tables
from surgbench.problems.surgery.sampled.samples import Samples, samples_in
from surgbench.problems.surgery.strict.records import Day, Plan, views


@kernel
def mean_cost(genome: Ints, turns: int, tables: Tables) -> float:
    """The scenarios' mean finish plus their weighted holds, for so many booked cases."""
    day, _, plan = views(tables)
    samples = samples_in(tables.scratch)
    cost = samples.means.finish = samples.means.held = 0.0
    for block in range(len(samples.scenarios)):
        # Compiled twice, so that a day of rooms alone tests for no other units and no skips.
        if day.settings.has_rules or plan.units.shape[2] > 1:
            cost += _live_block(day, plan, samples, block, turns, True)
        else:
            cost += _live_block(day, plan, samples, block, turns, False)
    return cost


@inlined
def _live_block(
    day: Day, plan: Plan, samples: Samples, block: int, turns: int, more: bool
) -> float:
    for unit in range(len(samples.units)):
        store(samples.units[unit].free, load(samples.free[block, unit].time))
    zero = each(0.0)
    finish, holds, longest, held = load(samples.scenarios[block].finish), zero, zero, zero
    for turn in range(turns):
        case, previous = plan.turns[turn], np.uint32(0)
        while more and not day.steps[case, previous].duration:
            previous = np.uint32(previous + 1)
        start = ready_at(day, plan, samples, case, previous, more)
        start = maximum(start, each(plan.starts[case, previous]))
        ended, worst = start + load(samples.durations[block, case, previous].time), zero
        for number in range(previous + 1, len(day.stages)):
            at = np.uint32(number)
            if more and not day.steps[case, at].duration:
                continue
            start = maximum(ready_at(day, plan, samples, case, at, more), ended)
            holds, worst = holds + (start - ended), maximum(worst, start - ended)
            release(day, plan, samples, case, previous, ended, start, more)
            ended, previous = start + load(samples.durations[block, case, at].time), at
        release(day, plan, samples, case, previous, ended, ended, more)
        finish = maximum(finish, ended + each(day.steps[case, previous].cleanup))
        longest = maximum(longest, worst)
        if day.weights.held and case >= day.settings.emergencies:
            held = held + held_by_degrees(day, samples, worst)
    return block_cost(day, samples, block, finish, holds, longest, held)


@inlined
def held_by_degrees(day: Day, samples: Samples, hold: Any) -> Any:
    """From 0 to the ramp's minutes, for a patient whose longest hold is this."""
    ramp = samples.hold.ramp
    over = maximum(hold - each(max(0.0, day.settings.hold_limit - ramp / 2)), each(0.0))
    return minimum(over, each(ramp))


@inlined
def block_cost(
    day: Day, samples: Samples, block: int, finish: Any, holds: Any, longest: Any, held: Any
) -> float:
    """A block's share of the cost. It adds its share of the means too."""
    weight, weights = load(samples.scenarios[block].weight), day.weights
    ends, patients = total(finish * weight), total(held * weight) / samples.hold.ramp
    samples.means.finish += ends
    samples.means.held += patients
    waiting = holds * each(weights.hold) + longest * each(weights.longest_hold)
    return float(ends + total(waiting * weight) + weights.held * patients)


@inlined
def ready_at(day: Day, plan: Plan, samples: Samples, case: Any, at: Any, more: bool) -> Any:
    """When all the units of an operation let it start."""
    step = day.steps[case, at]
    ready = load(samples.units[plan.units[case, at, 0]].free) + each(step.setup)
    for slot in range(1, step.demands if more else 1):
        lead = step.setup if day.demands[step.first_demand + slot].for_stay else 0.0
        ready = maximum(ready, load(samples.units[plan.units[case, at, slot]].free) + each(lead))
    return ready


@inlined
def release(
    day: Day, plan: Plan, samples: Samples, case: Any, at: Any, ended: Any, left: Any, more: bool
) -> None:
    step = day.steps[case, at]
    cleaned = left + each(step.cleanup)
    store(samples.units[plan.units[case, at, 0]].free, cleaned)
    for slot in range(1, step.demands if more else 1):
        demand = day.demands[step.first_demand + slot]
        free = cleaned if demand.for_stay else ended + each(demand.changeover)
        store(samples.units[plan.units[case, at, slot]].free, free)
