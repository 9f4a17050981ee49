"""Simulating a plan on sampled days, operation by operation, in the order of their starts.

With sessions, an afternoon may be booked before its morning, so one patient can overtake another.
And the units of a kind of equipment are dealt as the surgeries come.
"""

from typing import Any

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import each, load, maximum, store
from surgbench.core.jit.tables import Tables
from surgbench.problems.surgery.sampled.samples import Samples, samples_in
from surgbench.problems.surgery.sampled.simulation import (
    block_cost,
    held_by_degrees,
    ready_at,
    release,
)
from surgbench.problems.surgery.strict.records import Day, Plan, views

# Starts that are closer than this are at one instant.
_INSTANT = 1e-6


@kernel
def mean_cost_by_operations(genome: Ints, turns: int, tables: Tables) -> float:
    """The scenarios' mean finish plus their weighted holds, for so many booked cases."""
    day, _, plan = views(tables)
    samples = samples_in(tables.scratch)
    operations = _sort_operations(day, plan, samples, turns)
    _deal_equipment(day, plan, samples, operations)
    cost = samples.means.finish = samples.means.held = 0.0
    for block in range(len(samples.scenarios)):
        cost += _live_block(day, plan, samples, block, operations)
    return cost


@inlined
def _sort_operations(day: Day, plan: Plan, samples: Samples, turns: int) -> int:
    """Fill `samples.operations`, and return their number."""
    operations, count = samples.operations, 0
    for turn in range(turns):
        case, previous = plan.turns[turn], -1
        for at in range(len(day.stages)):
            if not day.steps[case, at].duration:
                continue
            # At one instant a room further on must be left before it can be entered.
            place, time = count, plan.starts[case, at] - _INSTANT * at
            while place and operations[place - 1].time > time:
                operations[place] = operations[place - 1]
                place -= 1
            operation = operations[place]
            operation.time, operation.case = time, case
            operation.stage, operation.previous = at, previous
            previous, count = at, count + 1
        samples.patients[case].last_stage = previous
    return count


@inlined
def _deal_equipment(day: Day, plan: Plan, samples: Samples, operations: int) -> None:
    """Each surgery takes the unit that has been free longest, as in `Resources`."""
    for unit in range(len(day.units)):
        samples.planned_free[unit] = day.units[unit].free
    for number in range(operations):
        case, at = samples.operations[number].case, samples.operations[number].stage
        step = day.steps[case, at]
        for slot in range(step.demands):
            demand = day.demands[step.first_demand + slot]
            if demand.for_stay:
                continue
            best = day.options[demand.first_option]
            for option in range(demand.first_option, demand.first_option + demand.options):
                if samples.planned_free[day.options[option]] < samples.planned_free[best]:
                    best = day.options[option]
            plan.units[case, at, slot] = best
            samples.planned_free[best] = plan.starts[case, at] + demand.span


@inlined
def _live_block(day: Day, plan: Plan, samples: Samples, block: int, operations: int) -> float:
    for unit in range(len(samples.units)):
        store(samples.units[unit].free, load(samples.free[block, unit].time))
    zero = each(0.0)
    finish, holds, longest, held = load(samples.scenarios[block].finish), zero, zero, zero
    for number in range(operations):
        operation = samples.operations[number]
        case, at, patient = operation.case, operation.stage, samples.patients[operation.case]
        start = maximum(ready_at(day, plan, samples, case, at, True), each(plan.floors[case, at]))
        if operation.previous < 0:
            start, worst = maximum(start, each(plan.starts[case, at])), zero
        else:
            start = maximum(start, load(patient.ended))
            hold = start - load(patient.ended)
            holds, worst = holds + hold, maximum(load(patient.longest_hold), hold)
            _leave(day, plan, samples, case, np.uint32(operation.previous), start)
        ended = start + load(samples.durations[block, case, at].time)
        # Its surgeons may go on, though the patient is still in the room.
        release(day, plan, samples, case, at, ended, ended, True)
        store(patient.ended, ended)
        store(patient.longest_hold, worst)
        if at == patient.last_stage:
            finish = maximum(finish, ended + each(day.steps[case, at].cleanup))
            longest = maximum(longest, worst)
            if day.weights.held and case >= day.settings.emergencies:
                held = held + held_by_degrees(day, samples, worst)
    return block_cost(day, samples, block, finish, holds, longest, held)


@inlined
def _leave(day: Day, plan: Plan, samples: Samples, case: Any, at: Any, left: Any) -> None:
    step = day.steps[case, at]
    for slot in range(step.demands):
        if day.demands[step.first_demand + slot].for_stay:
            store(samples.units[plan.units[case, at, slot]].free, left + each(step.cleanup))
