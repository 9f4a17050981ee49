"""When a decoded plan would end if emergencies came as in sampled futures, one in each lane.

This is an estimate of the replans, and far quicker. Cases that have begun by the first arrival
stay. The others keep their order and take the units that are free soonest, and each emergency goes
before the first of them that would begin after it.
"""

from typing import Any

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.lanes import (
    each,
    if_at_most,
    if_equal,
    load,
    maximum,
    minimum,
    store,
    total,
)
from surgbench.core.jit.tables import Tables
from surgbench.core.operators import greater, lesser
from surgbench.problems.surgery.sampled.samples import NEVER, Samples, samples_in
from surgbench.problems.surgery.strict.records import Day, Plan, views

# Minutes that float32's rounding stays under.
_MARGIN = 0.05


@kernel
def mean_future(genome: Ints, turns: int, tables: Tables) -> float:
    """The mean finish and the weighted lateness, for a plan of so many booked cases."""
    day, _, plan = views(tables)
    samples = samples_in(tables.scratch)
    finish = samples.means.response = 0.0
    for block in range(len(samples.futures)):
        finish += _play_block(day, plan, samples, block, turns)
    return finish


@inlined
def _play_block(day: Day, plan: Plan, samples: Samples, block: int, turns: int) -> float:
    now, emergencies = samples.now, samples.emergencies[block]
    for unit in range(len(day.units)):
        store(samples.units[unit].free, each(day.units[unit].free))
    store(now.finish, each(day.frozen.makespan))
    store(now.late, each(0.0))
    for number in range(len(emergencies)):
        store(emergencies[number].due, load(emergencies[number].arrival))
    for turn in range(turns):
        _keep_if_begun(day, plan, samples, block, plan.turns[turn])
    store(now.begin, each(NEVER / 2))
    _admit_if_due(day, samples, block, 0, 0.0)
    for turn in range(turns):
        case = plan.turns[turn]
        if _find_begin(day, plan, samples, block, case):
            for number in range(1, len(emergencies)):
                if _admit_if_due(day, samples, block, number, day.steps[case, 0].opens):
                    _find_begin(day, plan, samples, block, case)
            _rebook(day, samples, case)
    store(now.begin, each(NEVER / 2))
    for number in range(1, len(emergencies)):
        _admit_if_due(day, samples, block, number, 0.0)
    cost = load(now.finish) + load(now.late) * each(day.weights.late)
    return total(cost * load(samples.futures[block].weight))


@inlined
def _first_setup(day: Day, plan: Plan, case: Any) -> float:
    """An emergency that is here already stays as it is booked."""
    soonest = NEVER if case >= day.settings.emergencies else -1.0
    for at in range(len(day.stages)):
        if day.steps[case, at].duration:
            soonest = lesser(soonest, plan.starts[case, at] - day.steps[case, at].setup)
    return soonest


@inlined
def _keep_if_begun(day: Day, plan: Plan, samples: Samples, block: int, case: Any) -> None:
    arrival, leave = load(samples.emergencies[block, 0].arrival), 0.0
    begun = if_at_most(arrival, each(_first_setup(day, plan, case)), each(0.0), each(1.0))
    for at in range(len(day.stages) - 1, -1, -1):
        step, start = day.steps[case, at], plan.starts[case, at]
        if step.duration:
            release = greater(leave, start + step.duration) + step.cleanup
            _raise(samples.now.finish, begun * each(release))
            for slot in range(step.demands):
                demand = day.demands[step.first_demand + slot]
                free = release if demand.for_stay else start + demand.span
                _raise(samples.units[plan.units[case, at, slot]].free, begun * each(free))
            leave = start


@kernel
def _find_begin(day: Day, plan: Plan, samples: Samples, block: int, case: Any) -> bool:
    """Write a case's earliest first start where it has not begun. False if that is nowhere."""
    planned, first = each(_first_setup(day, plan, case)), samples.emergencies[block, 0]
    if not total(
        if_at_most(load(first.arrival), planned, load(samples.futures[block].weight), each(0.0))
    ):
        return False
    begin = each(day.cases[case].not_before)
    for at in range(len(day.stages)):
        step = day.steps[case, at]
        if day.settings.has_sessions and step.duration:
            begin = maximum(begin, each(plan.floors[case, at] - step.setup - step.opens))
        for slot in range(step.demands if step.duration else 0):
            demand = day.demands[step.first_demand + slot]
            setup_start = _soonest(day, samples, demand)
            if not demand.for_stay:
                setup_start = setup_start - each(step.setup)
            begin = maximum(begin, setup_start - each(step.opens))
    store(samples.now.begin, if_at_most(load(first.arrival), planned, begin, each(-NEVER)))
    return True


@inlined
def _rebook(day: Day, samples: Samples, case: Any) -> None:
    for at in range(len(day.stages)):
        step = day.steps[case, at]
        for slot in range(step.demands if step.duration else 0):
            demand, begin = day.demands[step.first_demand + slot], load(samples.now.begin)
            needed, free = begin + each(step.opens), begin + each(step.closes)
            if not demand.for_stay:
                needed, free = needed + each(step.setup), needed + each(step.setup + demand.span)
            elif not slot:
                _raise(samples.now.finish, free)
            _take(day, samples, demand, needed, free)


@kernel
def _admit_if_due(day: Day, samples: Samples, block: int, number: int, opens: float) -> bool:
    """Book an emergency, in any rooms, where it arrives before the next case would be set up."""
    now, emergency, weight = (
        samples.now,
        samples.emergencies[block, number],
        samples.futures[block].weight,
    )
    due, next_setup = load(emergency.due), load(now.begin) + each(opens)
    if not total(if_at_most(due, next_setup, load(weight), each(0.0))):
        return False
    store(now.admitted, if_at_most(due, next_setup, due, each(-2 * NEVER)))
    store(emergency.due, if_at_most(due, next_setup, each(NEVER), due))
    for unit in range(len(samples.units)):
        _raise(samples.units[unit].free, load(now.admitted))
    steps, stages = samples.steps[block, number], len(day.stages)
    ended = opened = load(now.admitted)
    for at in range(stages + 1):
        start = setup_start = ended
        if at < stages:
            stage, setup_start = day.stages[at], ended - load(steps[at].setup)
            for row in range(stage.first_demand, stage.first_demand + stage.demands):
                setup_start = maximum(setup_start, _soonest(day, samples, day.demands[row]))
            setup_start = if_at_most(each(0.0), ended, setup_start, ended)
            start = setup_start + load(steps[at].setup)
            ended = start + load(steps[at].duration)
        if at == day.settings.theatre:
            samples.means.response += total((start - load(now.admitted)) * load(weight))
        if at:  # The patient leaves the stage before.
            stage, release = day.stages[at - 1], start + load(steps[at - 1].cleanup)
            _raise(now.finish, release)
            for row in range(stage.first_demand, stage.first_demand + stage.demands):
                _take(day, samples, day.demands[row], opened, release)
        else:
            over = maximum(setup_start - opened - each(day.settings.delay_limit), each(0.0))
            store(now.late, load(now.late) + over)
        opened = setup_start
    return True


@inlined
def _soonest(day: Day, samples: Samples, demand: Any) -> Any:
    soonest = each(NEVER)
    for option in range(demand.first_option, demand.first_option + demand.options):
        soonest = minimum(soonest, load(samples.units[day.options[option]].free))
    return soonest


@inlined
def _take(day: Day, samples: Samples, demand: Any, needed: Any, release: Any) -> None:
    """Of the units that are free when they are `needed`, take the one idle least long."""
    by, none = needed + each(_MARGIN), each(-1.0)
    first, last, latest = demand.first_option, demand.first_option + demand.options, none
    for option in range(first, last):
        free = load(samples.units[day.options[option]].free)
        latest = maximum(latest, if_at_most(free, by, free, none))
    for option in range(first, last):
        unit = samples.units[day.options[option]]
        free = load(unit.free)
        store(unit.free, if_equal(free, latest, release, free))
        latest = if_equal(free, latest, none, latest)


@inlined
def _raise(times: Any, least: Any) -> None:
    store(times, maximum(load(times), least))
