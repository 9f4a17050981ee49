"""From one optimisation of a day to the tables that the decoders read."""

from typing import Any

import numpy as np

from surgbench.core import InputError, Tables
from surgbench.problems.surgery.day.instance import Case
from surgbench.problems.surgery.day.units import Demand
from surgbench.problems.surgery.strict.pending import Pending
from surgbench.problems.surgery.strict.records import WEIGHTS, Day, Plan, State, tables_with


def tables_of(pending: Pending) -> Tables:
    if not pending.cases:
        raise InputError(f"{pending.day.name}: every case is frozen, so nothing is left to plan")
    cases, stages = len(pending.cases), len(pending.day.stages)
    demands, bookings = _Demands(pending), _frozen_bookings(pending)
    units, most_frozen = len(bookings), max(map(len, bookings))
    spans = sum(len(unit.sessions) for unit in pending.resources.units)
    day = Day.zeros(
        steps=(cases, stages),
        cases=cases,
        stages=stages,
        demands=len(demands.rows),
        options=len(demands.options),
        units=units,
        spans=spans,
        bookings=(units, most_frozen),
    )
    demands.write(day)
    _write_times(day.steps, pending)
    _write_cases(day, pending)
    _write_units(day, pending, bookings)
    _write_settings(day, pending)
    if spans:
        _write_sessions(day, pending)
    room_for_bookings = most_frozen + cases if pending.ruled else 0
    state = State.zeros(
        units=units,
        bookings=(units, room_for_bookings),
        spans=spans,
        is_booked=cases,
        releases=stages,
    )
    most_demands = int(day.steps["demands"].max())
    plan = Plan.zeros(
        starts=(cases, stages),
        floors=(cases, stages),
        units=(cases, stages, most_demands),
        turns=cases,
    )
    plan.units[..., 0] = day.stages["first_room"]
    return tables_with(day, state, plan)


class _Demands:
    """The rows of `Day.demands`. Steps with the same demands share theirs."""

    def __init__(self, pending: Pending) -> None:
        self._pending, resources = pending, pending.resources
        self.rows: list[tuple[Any, ...]] = []
        self.options: list[int] = []
        self._known: dict[object, tuple[int, int]] = {}
        stages = range(len(pending.day.stages))
        self._of_stages = [self._place(resources.stage_demands(at), 0.0, 0.0) for at in stages]
        self._of_steps = [self._of_stages]
        if pending.ruled:
            self._of_steps = [[self._of(case, at) for at in stages] for case in pending.cases]

    def write(self, day: Day) -> None:
        day.demands[:], day.options[:] = self.rows, self.options
        for records, places in ((day.stages, self._of_stages), (day.steps, self._of_steps)):
            records["first_demand"], records["demands"] = np.moveaxis(np.array(places), -1, 0)
        rooms = day.demands[day.stages["first_demand"]]
        day.stages["first_room"] = day.options[rooms["first_option"]]
        day.stages["rooms"] = rooms["options"]
        day.stages["fair_share"] = len(self._pending.day.cases) // rooms["options"]

    def _of(self, case: Case, at: int) -> tuple[int, int]:
        demands = self._pending.resources.demands(case, at)
        if all(demand.for_stay for demand in demands):
            return self._place(demands, 0.0, 0.0)
        padding = self._pending.padding * sum(case.durations[: at + 1])
        return self._place(demands, case.durations[at], padding)

    def _place(self, demands: list[Demand], duration: float, padding: float) -> tuple[int, int]:
        """The first row of some demands, and their number."""
        key = *demands, duration, padding
        if key not in self._known:
            self._known[key] = len(self.rows), len(demands)
            for units, pool, for_stay, has_list, _ in demands:
                changeover = self._pending.resources.units[units[0]].changeover
                span = duration + changeover + padding
                self.rows.append(
                    (len(self.options), len(units), for_stay, has_list, span, changeover)
                )
                # A gene for a unit that will not do stands for another.
                by_gene = (u if u in units else units[at % len(units)] for at, u in enumerate(pool))
                self.options += [*units, *by_gene]
        return self._known[key]


def _write_times(steps: Any, pending: Pending) -> None:
    stages = pending.day.stages
    steps["setup"], steps["cleanup"] = pending.day.turnovers(pending.cases)
    steps["duration"] = stays = np.array([case.durations for case in pending.cases])
    for row, case in enumerate(pending.cases if pending.calm else ()):
        for at in case.route:  # A hold that was planned stays.
            if op := pending.planned.get((case.name, stages[at].name)):
                stays[row, at] += min(op.leave - op.end, pending.day.max_wait)
    ends = stays.cumsum(axis=1)
    steps["opens"] = ends - stays - steps["setup"]
    steps["closes"] = ends + steps["cleanup"]
    # A late patient holds nobody up in a room that the next has yet to be called to.
    steps["closes"][:, 1:] += pending.padding * ends[:, 1:]


def _write_cases(day: Day, pending: Pending) -> None:
    cases, planned_rooms = day.cases, day.steps["planned_room"]
    cases["arrival"] = [case.arrival or 0.0 for case in pending.cases]
    cases["not_before"] = [case.earliest for case in pending.cases]
    cases["is_first"] = [case.first and case.arrival is None for case in pending.cases]
    cases["session"] = cases["planned_start"] = planned_rooms[:] = -1
    if not pending.calm:
        return
    for row, case in enumerate(pending.cases):
        told = [pending.planned.get((case.name, pending.day.stages[at].name)) for at in case.route]
        if told[0] and case.arrival is None:
            planned_rooms[row] = day.stages["first_room"]
            planned_rooms[row, case.route] = [pending.taken_by(op)[0][0] for op in told if op]
            cases[row]["planned_start"] = cases[row]["not_before"] = told[0].start
            cases[row]["is_due"] = told[0].start <= pending.now + pending.calm.notice


def _frozen_bookings(pending: Pending) -> list[list[tuple[float, float]]]:
    units = pending.resources.units
    bookings: list[list[tuple[float, float]]] = [[] for _ in units]
    for op in pending.frozen:
        for unit, for_stay in pending.taken_by(op):
            if for_stay:
                bookings[unit].append((op.setup_start, op.release))
            else:
                bookings[unit].append((op.start, op.end + units[unit].changeover))
    return [sorted(some) for some in bookings]


def _write_units(day: Day, pending: Pending, bookings: list[list[tuple[float, float]]]) -> None:
    records, units, weights = day.units, pending.resources.units, pending.weights
    records["opens"] = opens = pending.opening_times()
    records["closes"] = [unit.closes + unit.changeover for unit in units]
    records["late_cost"] = [weights.overtime_of(unit.kind) for unit in units]
    records["bookings"] = [len(some) for some in bookings]
    records["free"] = np.maximum(opens, [max((b[1] for b in some), default=0) for some in bookings])
    for unit, some in enumerate(bookings if pending.ruled else ()):
        day.bookings[unit, : len(some)] = some
    loads, after_first = records["load"], records["after_first"]
    theatre = pending.day.stages[pending.theatre].name
    firsts = {case.name for case in pending.day.cases if case.first and not case.session}
    for op in pending.frozen:
        taken = [unit for unit, _ in pending.taken_by(op)]
        loads[taken[0]] += 1
        if op.case in firsts and op.stage == theatre:
            after_first[taken] = np.maximum(after_first[taken], op.start)


def _write_sessions(day: Day, pending: Pending) -> None:
    resources, cases = pending.resources, {case.name: case for case in pending.day.cases}
    spans = [(unit, span) for unit in resources.units for span in unit.sessions]
    names = list(dict.fromkeys(span.name for _, span in spans if span.name))
    day.settings["has_sessions"] = True
    day.cases["session"] = [names.index(c.session) if c.session else -1 for c in pending.cases]
    day.units["spans"] = counts = np.array([len(unit.sessions) for unit in resources.units])
    day.units["first_span"] = counts.cumsum() - counts
    day.units["closes"][counts > 0], day.units["after_first"][counts > 0] = np.inf, 0.0
    day.spans[:] = [
        (
            span.opens,
            span.closes + unit.changeover,
            0,
            0,
            names.index(span.name) if span.name else -2,
        )
        for unit, span in spans
    ]
    theatre = pending.day.stages[pending.theatre].name
    for op in pending.frozen:
        for unit, for_stay, span in resources.spans_of(op, op.start - op.setup_start):
            if unit.sessions:
                row = day.spans[spans.index((unit, span))]
                row["last"] = max(row["last"], op.release if for_stay else op.end + unit.changeover)
                if span.is_led_by(cases[op.case]) and op.stage == theatre:
                    row["after_first"] = max(row["after_first"], op.start)


def _write_settings(day: Day, pending: Pending) -> None:
    instance, frozen, theatre = pending.day, pending.frozen, pending.theatre
    for name in WEIGHTS.names or ():
        day.weights[name] = getattr(pending.weights, name)
    if not pending.calm:
        day.weights["move"] = 0.0
    waits = [op.leave - op.end for op in frozen]
    urgent = [case for case in instance.cases if case.arrival is not None]
    entries = {(case.name, instance.stages[case.route[0]].name) for case in urgent}
    delays = [op.setup_start - (op.arrival or 0) for op in frozen if (op.case, op.stage) in entries]
    totals = day.frozen
    totals["makespan"] = max((op.release for op in frozen), default=0)
    totals["starts"] = sum(op.start for op in frozen)
    totals["waits"], totals["max_wait"] = sum(waits), max(waits, default=0)
    totals["delays"] = sum(delays)
    turnovers = np.add(*instance.turnovers(instance.cases))[:, theatre].tolist()
    spans = [
        turnover + sum(case.durations[theatre:])
        for case, turnover in zip(instance.cases, turnovers, strict=True)
    ]
    settings = day.settings
    settings["emergencies"] = sum(case.arrival is not None for case in pending.cases)
    settings["theatre"], settings["has_rules"] = theatre, pending.ruled
    settings["reserve"] = sum(spans) / len(spans)
    settings["hold_limit"], settings["delay_limit"] = instance.max_wait, instance.max_delay
