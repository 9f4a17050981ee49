"""The decoder of days with rules, and of calm replans: each case into the first gap that fits.

Hours and surgeons leave gaps, which the plain decoder could never fill.
"""

from surgbench.core.arrays import Ints
from surgbench.core.jit.compiling import inlined, kernel
from surgbench.core.jit.tables import Tables
from surgbench.core.operators import greater
from surgbench.problems.surgery.strict.booking import (
    OTHER_THEATRE,
    book_elective,
    earliest_begin,
)
from surgbench.problems.surgery.strict.calendars import clear_calendars, close_before_first_cases
from surgbench.problems.surgery.strict.decoder import soonest_room
from surgbench.problems.surgery.strict.emergencies import book_emergency
from surgbench.problems.surgery.strict.fitness import begin_plan
from surgbench.problems.surgery.strict.records import Day, Plan, State, views

# The order is read three times: for patients who are soon due, for first cases, and for the rest.
_DUE, _FIRST, _OTHERS = range(3)


@kernel
def score(genome: Ints, placed: int, tables: Tables) -> float:
    """The fitness with the genome's rooms. A gene for a room that will not do means another."""
    return _decode(genome, placed, tables, False)


@kernel
def complete(genome: Ints, placed: int, tables: Tables) -> float:
    """The same, with each case given the rooms that suit it best when its turn comes."""
    return _decode(genome, placed, tables, True)


@kernel
def _decode(genome: Ints, placed: int, tables: Tables, greedy: bool) -> float:
    day, state, plan = views(tables)
    begin_plan(day, state, plan)
    clear_calendars(day, state)
    turn, moves = day.settings.emergencies, 0.0
    for case in range(len(day.cases)):
        state.is_booked[case], plan.turns[case] = case < turn, case
        if not greedy:
            _read_rooms(genome, day, plan, case)
    for case in range(turn):
        book_emergency(day, state, plan, case, greedy)
    for wave in range(_DUE if day.weights.move else _FIRST, _OTHERS + 1):
        if wave == _OTHERS:
            close_before_first_cases(state)
        for position in range(placed):
            case = genome[position]
            if state.is_booked[case] or (wave == _FIRST and not day.cases[case].is_first):
                continue
            if wave == _DUE:
                if not (day.cases[case].is_due and _can_stay(day, state, plan, case)):
                    if not greedy:
                        _read_rooms(genome, day, plan, case)
                    continue
            elif greedy:
                earliest_begin(day, state, plan, case, True)
            # Timed again in the chosen rooms, so that `score` gives this genome the same fitness.
            begin = earliest_begin(day, state, plan, case, False)
            book_elective(day, state, plan, case, begin)
            state.is_booked[case], plan.turns[turn] = True, case
            turn += 1
            if day.cases[case].planned_start >= 0:
                theatre = day.settings.theatre
                is_moved = plan.units[case, theatre, 0] != day.steps[case, theatre].planned_room
                moves += begin - day.cases[case].planned_start
                moves += OTHER_THEATRE * is_moved
    if day.settings.has_sessions:
        _sort_turns(day, plan, turn)
    if greedy and len(genome) > len(day.cases):
        _write_rooms(genome, day, state, plan)
    fitness = plan.totals.makespan + day.weights.move * moves
    return float(fitness + _time_costs(day, state, plan) + _late_costs(day, state, plan))


@inlined
def _sort_turns(day: Day, plan: Plan, turns: int) -> None:
    """By their surgeries. Futures follow this order, and an afternoon may be booked first."""
    starts = plan.starts[:, day.settings.theatre]
    for turn in range(1, turns):
        case, at = plan.turns[turn], turn
        while at and starts[plan.turns[at - 1]] > starts[case]:
            plan.turns[at], at = plan.turns[at - 1], at - 1
        plan.turns[at] = case


@inlined
def _read_rooms(genome: Ints, day: Day, plan: Plan, case: int) -> None:
    cases, stages = day.steps.shape
    for at in range(stages):
        rooms = day.demands[day.steps[case, at].first_demand]
        by_gene = rooms.first_option + rooms.options
        plan.units[case, at, 0] = day.options[int(by_gene) + genome[cases + stages * case + at]]


@inlined
def _write_rooms(genome: Ints, day: Day, state: State, plan: Plan) -> None:
    cases, stages = day.steps.shape
    for case in range(cases):
        for at in range(stages):
            room = plan.units[case, at, 0] - day.stages[at].first_room
            genome[cases + stages * case + at] = room if state.is_booked[case] else 0


@inlined
def _can_stay(day: Day, state: State, plan: Plan, case: int) -> bool:
    for at in range(len(day.stages)):
        plan.units[case, at, 0] = day.steps[case, at].planned_room
    begin = earliest_begin(day, state, plan, case, False)
    return bool(begin <= day.cases[case].planned_start + 1e-6)


@inlined
def _time_costs(day: Day, state: State, plan: Plan) -> float:
    """The weighted starts, holds and emergencies' delays."""
    frozen, weights = day.frozen, day.weights
    starts, delays, waits, max_wait = frozen.starts, frozen.delays, frozen.waits, frozen.max_wait
    for case in range(len(day.cases)):
        ended = -1.0
        for at in range(len(day.stages) if state.is_booked[case] else 0):
            step, start = day.steps[case, at], plan.starts[case, at]
            if step.duration:
                starts += start
                if ended >= 0:
                    waits, max_wait = waits + start - ended, greater(max_wait, start - ended)
                elif case < day.settings.emergencies:
                    delays += start - step.setup - day.cases[case].arrival
                ended = start + step.duration
    held = weights.wait * waits + weights.max_wait * max_wait
    return float(weights.start * starts + held + weights.delay * delays)


@inlined
def _late_costs(day: Day, state: State, plan: Plan) -> float:
    """The weighted overtime, and the time that one more case would add."""
    cost = 0.0
    for number in range(len(day.units)):
        unit, calendar = day.units[number], state.units[number]
        if calendar.bookings:
            cost += unit.late_cost * greater(calendar.free - unit.closes, 0.0)
        for span in range(unit.first_span, unit.first_span + unit.spans):
            cost += unit.late_cost * greater(state.spans[span].last - day.spans[span].closes, 0.0)
    with_another = soonest_room(day.stages[day.settings.theatre], state) + day.settings.reserve
    return float(cost + day.weights.readiness * greater(with_another - plan.totals.makespan, 0.0))
