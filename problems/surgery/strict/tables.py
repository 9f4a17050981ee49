"""From one optimisation of a day to the tables that the decoders read."""

from itertools import accumulate

import numpy as np

from surgbench.core import InputError, Tables
from surgbench.core.arrays import Floats, Ints
from surgbench.problems.surgery.day.instance import Case
from surgbench.problems.surgery.strict import layout
from surgbench.problems.surgery.strict.pending import Pending

#: By kind of case and stage: the row of `sizes`, and what it and the next hold.
_RoomLists = dict[object, tuple[int, list[int], list[int]]]


def tables_of(pending: Pending, whole_pools: bool = False, detailed: bool = False) -> Tables:
    """The published model needs `whole_pools` of staff. `detailed` adds the rules' fields."""
    if not pending.cases:
        raise InputError(f"{pending.day.name}: every case is frozen, so nothing is left to plan")
    detailed = detailed or pending.ruled
    items = _items(pending, layout.ALL_FIELDS if detailed else layout.ITEM_FIELDS)
    known: _RoomLists = {}
    if detailed:
        _add_rules(pending, known, items)
    if pending.ruled:
        initial = _calendars(pending)
        state = np.zeros((len(initial), 3, initial.shape[2] + len(pending.cases)))
    else:
        state = initial = _free_times(pending, whole_pools)
    return Tables.of(
        items=items,
        sizes=_sizes(pending, known),
        settings=_settings(pending),
        initial=initial,
        state=state,
    )


def _items(pending: Pending, fields: int) -> Floats:
    stages = pending.day.stages
    table = np.zeros((len(pending.cases), len(stages), fields))
    turnover = [[pending.day.turnover(case, stage) for stage in stages] for case in pending.cases]
    table[..., [layout.SETUP, layout.CLEANUP]] = turnover
    table[..., layout.DURATION] = [case.durations for case in pending.cases]
    table[..., layout.ARRIVAL] = [[case.arrival or 0.0] for case in pending.cases]
    stays = table[..., layout.DURATION].copy()
    for row, case in enumerate(pending.cases if pending.calm else ()):
        for at in case.route:  # A hold that was planned stays.
            if op := pending.planned.get((case.name, stages[at].name)):
                stays[row, at] += min(op.leave - op.end, pending.day.max_wait)
    ends = stays.cumsum(axis=1)
    table[..., layout.OPENS] = ends - stays - table[..., layout.SETUP]
    table[..., layout.CLOSES] = ends + table[..., layout.CLEANUP]
    # A late patient holds nobody up in a room that the next has yet to be called to.
    table[:, 1:, layout.CLOSES] += pending.padding * ends[:, 1:]
    return table


def _room_list(pending: Pending, known: _RoomLists, case: Case, at: int) -> int:
    """The row of `sizes` with the rooms that a case may take."""
    kind = at, case.specialty, case.room, case.arrival is None
    if kind not in known:
        stage = pending.day.stages[at]
        rooms = pending.day.rooms_for(case, stage) or [0]  # None only if it skips the stage.
        by_gene = [g if g in rooms else rooms[g % len(rooms)] for g in range(stage.rooms)]
        row = layout.ROOM_LISTS + 2 * len(known)
        known[kind] = row, [len(rooms), *rooms], by_gene
    return known[kind][0]


def _add_rules(pending: Pending, known: _RoomLists, items: Floats) -> None:
    day = pending.day
    items[..., [layout.SURGEON, layout.PLANNED_ROOM, layout.PLANNED]] = -1
    for case, item in zip(pending.cases, items, strict=True):
        item[:, layout.ALLOWED] = [_room_list(pending, known, case, at) for at in range(len(item))]
        if case.surgeon:
            item[pending.theatre, layout.SURGEON] = pending.units["surgeon", case.surgeon]
            span = case.durations[pending.theatre] + day.hours_of(case.surgeon)[2]
            span += pending.padding * sum(case.durations[: pending.theatre + 1])
            item[pending.theatre, layout.SURGEON_SPAN] = span
            item[pending.theatre, layout.CHANGEOVER] = day.hours_of(case.surgeon)[2]
        item[0, layout.NOT_BEFORE] = case.earliest
        item[0, layout.FIRST] = case.first and case.arrival is None
        told = [pending.planned.get((case.name, day.stages[at].name)) for at in case.route]
        if pending.calm and told[0] and case.arrival is None:
            item[:, layout.PLANNED_ROOM] = 0
            item[case.route, layout.PLANNED_ROOM] = [pending.indices(op)[1] for op in told if op]
            item[0, [layout.PLANNED, layout.NOT_BEFORE]] = told[0].start
            item[0, layout.DUE] = told[0].start <= pending.now + pending.calm.notice


def _sizes(pending: Pending, known: _RoomLists) -> Ints:
    lists = [row for _, *pair in known.values() for row in pair]
    rooms = [stage.rooms for stage in pending.day.stages]
    shared = [stage.staff * (stage.staff < stage.rooms) for stage in pending.day.stages]
    rows = {
        layout.ROOMS: rooms,
        layout.STAFF: [stage.staff for stage in pending.day.stages],
        layout.SHARED: shared,
        layout.FAIR_SHARE: [len(pending.day.cases) // count for count in rooms],
        layout.ROOM_UNIT: [*accumulate(rooms, initial=0)],
        layout.STAFF_UNIT: [*accumulate(shared, initial=sum(rooms))],
        **dict(enumerate(lists, layout.ROOM_LISTS)),
    }
    sizes = np.zeros((layout.ROOM_LISTS + len(lists), max(map(len, rows.values()))), dtype=np.int64)
    for at, row in rows.items():
        sizes[at, : len(row)] = row
    return sizes


def _free_times(pending: Pending, whole_pools: bool) -> Floats:
    stages = pending.day.stages
    width = max(max(stage.rooms, stage.staff * whole_pools) for stage in stages)
    state = np.zeros((3, len(stages), width))
    state[[layout.ROOM_FREE, layout.STAFF_FREE]] = pending.now
    for op in pending.frozen:
        at, room, member = pending.indices(op)
        state[layout.LOAD, at, room] += 1
        pool = layout.STAFF_FREE if stages[at].staff < stages[at].rooms else layout.ROOM_FREE
        for cell in ((layout.ROOM_FREE, at, room), (pool, at, member)):
            if cell[2] < width:
                state[cell] = max(state[cell], op.release)
    return state


def _calendars(pending: Pending) -> Floats:
    bookings: list[list[tuple[float, float]]] = [[] for _ in pending.units]
    figures = np.zeros((len(pending.units), layout.UNIT_FIELDS))
    figures[:, layout.OPEN_FROM] = figures[:, layout.LAST] = pending.opening_times()
    figures[:, layout.CLOSING] = np.inf
    late = [layout.CLOSING, layout.LATE_COST]
    for unit, room in enumerate(pending.day.rooms()):
        figures[unit, late] = pending.day.closing(room), pending.weights.overtime
    for (kind, name), unit in pending.units.items():
        if kind == "surgeon":
            figures[unit, late] = (
                sum(pending.day.hours_of(name)[1:]),
                pending.weights.surgeon_overtime,
            )
    for op in pending.frozen:
        first = pending.by_name[op.case].first and pending.indices(op)[0] == pending.theatre
        for unit, changeover in pending.taken_by(op):
            span = (
                (op.setup_start, op.release)
                if changeover is None
                else (op.start, op.end + changeover)
            )
            bookings[unit].append(span)
            for field, time in ((layout.LAST, span[1]), (layout.AFTER_FIRST, op.start * first)):
                figures[unit, field] = max(figures[unit, field], time)
    figures[:, layout.BOOKINGS] = [len(some) for some in bookings]
    table = np.zeros((len(bookings), 3, max(layout.UNIT_FIELDS, *map(len, bookings))))
    table[:, layout.UNIT, : layout.UNIT_FIELDS] = figures
    for unit, some in enumerate(bookings):
        table[unit, : layout.UNIT, : len(some)] = np.transpose(sorted(some))
    return table


def _settings(pending: Pending) -> Floats:
    day, weights, frozen = pending.day, pending.weights, pending.frozen
    waits = [op.leave - op.end for op in frozen]
    entries = {(c.name, day.stages[c.route[0]].name) for c in day.cases if c.arrival is not None}
    # How long a typical case takes from its setup in the theatre to the end of its day.
    spans = [
        sum(day.turnover(case, day.stages[pending.theatre]))
        + sum(case.durations[pending.theatre :])
        for case in day.cases
    ]
    values = {
        layout.W_START: weights.start,
        layout.W_WAIT: weights.wait,
        layout.W_MAX_WAIT: weights.max_wait,
        layout.W_IMBALANCE: weights.imbalance,
        layout.W_DELAY: weights.delay,
        layout.W_READINESS: weights.readiness,
        layout.W_MOVE: weights.move if pending.calm else 0,
        layout.MAKESPAN: max((op.release for op in frozen), default=0),
        layout.STARTS: sum(op.start for op in frozen),
        layout.WAITS: sum(waits),
        layout.MAX_WAIT: max(waits, default=0),
        layout.DELAYS: sum(
            op.setup_start - (op.arrival or 0) for op in frozen if (op.case, op.stage) in entries
        ),
        layout.EMERGENCIES: sum(case.arrival is not None for case in pending.cases),
        layout.THEATRE: pending.theatre,
        layout.RULED: pending.ruled,
        layout.W_HOLD: weights.hold,
        layout.W_LONGEST_HOLD: weights.longest_hold,
        layout.W_HELD: weights.held,
        layout.W_LATE: weights.late,
        layout.DELAY_LIMIT: day.max_delay,
        layout.HOLD_LIMIT: day.max_wait,
        layout.RESERVE: sum(spans) / len(spans),
    }
    settings = np.zeros(layout.SETTINGS)
    settings[list(values)] = list(values.values())
    return settings
