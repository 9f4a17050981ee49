"""From one optimisation of a day to the tables that the decoders read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from surgbench.core import InputError, Tables
from surgbench.core.arrays import Floats, Ints
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.strict import layout
from surgbench.problems.surgery.strict.weights import Weights


@dataclass(frozen=True)
class Calm:
    """The plan that patients were told of, and the minutes of notice that a move needs."""

    plan: Schedule
    notice: float = 60.0


@dataclass(frozen=True)
class Pending:
    """The cases still to be booked at `now`, around the `frozen` operations."""

    day: SurgeryInstance
    weights: Weights
    frozen: Schedule = ()
    now: float = 0.0
    calm: Calm | None = None
    #: The share of a patient's time so far for which a later room is kept free after them.
    padding: float = 0.0

    @cached_property
    def ruled(self) -> bool:
        """Whether it needs the decoder that knows rules."""
        return self.calm is not None or self.day.has_rules()

    @cached_property
    def cases(self) -> list[Case]:
        """Emergencies as they arrived, then the others: in a calm replan, as they were planned."""
        done = {operation.case for operation in self.frozen}
        theatre = self.day.stages[self.theatre].name
        planned = {op.case: op.start for op in self._planned.values() if op.stage == theatre}
        return sorted(
            (case for case in self.day.cases if case.name not in done),
            key=lambda c: (np.inf if c.arrival is None else c.arrival, planned.get(c.name, 0)),
        )

    @cached_property
    def theatre(self) -> int:
        return self.day.stages.index(self.day.theatre_stage())

    @cached_property
    def units(self) -> dict[tuple[str, str], int]:
        """The number of each room, shared staff member and surgeon, by kind and name."""
        stages = self.day.stages
        keys = [("room", s.room_name(at)) for s in stages for at in range(s.rooms)]
        keys += [
            ("staff", s.staff_name(at))
            for s in stages
            if s.staff < s.rooms
            for at in range(s.staff)
        ]
        keys += dict.fromkeys(("surgeon", case.surgeon) for case in self.day.cases if case.surgeon)
        return {key: unit for unit, key in enumerate(keys)}

    def tables(self, whole_pools: bool = False, detailed: bool = False) -> Tables:
        """The published model needs `whole_pools` of staff. `detailed` adds the rules' fields."""
        if not self.cases:
            raise InputError(f"{self.day.name}: every case is frozen, so nothing is left to plan")
        detailed = detailed or self.ruled
        items = self._items(layout.ALL_FIELDS if detailed else layout.ITEM_FIELDS)
        if detailed:
            self._add_rules(items)
        if self.ruled:
            initial = self._calendars()
            state = np.zeros((len(initial), 3, initial.shape[2] + len(self.cases)))
        else:
            state = initial = self._free_times(whole_pools)
        return Tables.of(
            items=items,
            sizes=self._sizes(),
            settings=self._settings(),
            initial=initial,
            state=state,
            scratch=np.zeros((2, len(self.cases), 2)),
        )

    def opening_times(self) -> Floats:
        """When each unit can first be had."""
        times = np.full(len(self.units), self.now)
        for room in (room for stage in self.day.stages for room in stage.named):
            times[self.units["room", room.name]] = max(self.now, room.opens)
        for (kind, name), unit in self.units.items():
            if kind == "surgeon":
                times[unit] = max(self.now, self.day.hours_of(name)[0])
        return times

    def taken_by(self, op: Operation) -> Iterator[tuple[int, float | None]]:
        """The units of a frozen operation; its surgeon's comes with the changeover."""
        at, room, member = self._indices(op)
        stage = self.day.stages[at]
        yield self.units["room", op.room], None
        if stage.staff < stage.rooms:
            yield self.units["staff", op.staff], None
        elif room != member < stage.rooms:
            # Each room keeps its member, so it waits for one who is still busy elsewhere.
            yield self.units["room", stage.room_name(member)], None
        if at == self.theatre and (surgeon := self._by_name[op.case].surgeon):
            yield self.units["surgeon", surgeon], self.day.hours_of(surgeon)[2]

    @cached_property
    def _by_name(self) -> dict[str, Case]:
        return {case.name: case for case in self.day.cases}

    @cached_property
    def _planned(self) -> dict[tuple[str, str], Operation]:
        return {(op.case, op.stage): op for op in (self.calm.plan if self.calm else ())}

    @cached_property
    def _places(self) -> dict[tuple[str, str, str], tuple[int, int]]:
        return {
            (kind, stage.name, name(index)): (at, index)
            for at, stage in enumerate(self.day.stages)
            for kind, name, count in (
                ("room", stage.room_name, stage.rooms),
                ("staff", stage.staff_name, stage.staff),
            )
            for index in range(count)
        }

    def _indices(self, op: Operation) -> tuple[int, int, int]:
        """Of an operation's stage, room and staff member."""
        try:
            at, room = self._places["room", op.stage, op.room]
            return at, room, self._places["staff", op.stage, op.staff][1]
        except KeyError:
            raise InputError(
                f"frozen case '{op.case}' uses {op.room} and {op.staff}, which {self.day.name} "
                "does not plan with"
            ) from None

    def _items(self, fields: int) -> Floats:
        stages = self.day.stages
        table = np.zeros((len(self.cases), len(stages), fields))
        turnover = [[self.day.turnover(case, stage) for stage in stages] for case in self.cases]
        table[..., [layout.SETUP, layout.CLEANUP]] = turnover
        table[..., layout.DURATION] = [case.durations for case in self.cases]
        table[..., layout.ARRIVAL] = [[case.arrival or 0.0] for case in self.cases]
        stays = table[..., layout.DURATION].copy()
        for row, case in enumerate(self.cases if self.calm else ()):
            for at in case.route:  # A hold that was planned stays.
                if op := self._planned.get((case.name, stages[at].name)):
                    stays[row, at] += min(op.leave - op.end, self.day.max_wait)
        ends = stays.cumsum(axis=1)
        table[..., layout.OPENS] = ends - stays - table[..., layout.SETUP]
        table[..., layout.CLOSES] = ends + table[..., layout.CLEANUP]
        # A late patient holds nobody up in a room that the next has yet to be called to.
        table[:, 1:, layout.CLOSES] += self.padding * ends[:, 1:]
        return table

    def _room_list(self, case: Case, at: int) -> int:
        """The row of `sizes` with the rooms that a case may take."""
        kind = at, case.specialty, case.room, case.arrival is None
        if kind not in self._room_lists:
            stage = self.day.stages[at]
            rooms = self.day.rooms_for(case, stage) or [0]  # None only if it skips the stage.
            by_gene = [g if g in rooms else rooms[g % len(rooms)] for g in range(stage.rooms)]
            row = layout.ROOM_LISTS + 2 * len(self._room_lists)
            self._room_lists[kind] = row, [len(rooms), *rooms], by_gene
        return self._room_lists[kind][0]

    @cached_property
    def _room_lists(self) -> dict[object, tuple[int, list[int], list[int]]]:
        return {}

    def _add_rules(self, items: Floats) -> None:
        day = self.day
        items[..., [layout.SURGEON, layout.PLANNED_ROOM, layout.PLANNED]] = -1
        for case, item in zip(self.cases, items, strict=True):
            item[:, layout.ALLOWED] = [self._room_list(case, at) for at in range(len(item))]
            if case.surgeon:
                item[self.theatre, layout.SURGEON] = self.units["surgeon", case.surgeon]
                span = case.durations[self.theatre] + day.hours_of(case.surgeon)[2]
                span += self.padding * sum(case.durations[: self.theatre + 1])
                item[self.theatre, layout.SURGEON_SPAN] = span
                item[self.theatre, layout.CHANGEOVER] = day.hours_of(case.surgeon)[2]
            item[0, layout.NOT_BEFORE] = case.earliest
            item[0, layout.FIRST] = case.first and case.arrival is None
            told = [self._planned.get((case.name, day.stages[at].name)) for at in case.route]
            if self.calm and told[0] and case.arrival is None:
                item[:, layout.PLANNED_ROOM] = 0
                item[case.route, layout.PLANNED_ROOM] = [self._indices(op)[1] for op in told if op]
                item[0, [layout.PLANNED, layout.NOT_BEFORE]] = told[0].start
                item[0, layout.DUE] = told[0].start <= self.now + self.calm.notice

    def _sizes(self) -> Ints:
        lists = [row for _, *pair in self._room_lists.values() for row in pair]
        rooms = [stage.rooms for stage in self.day.stages]
        shared = [stage.staff * (stage.staff < stage.rooms) for stage in self.day.stages]
        rows = {
            layout.ROOMS: rooms,
            layout.STAFF: [stage.staff for stage in self.day.stages],
            layout.SHARED: shared,
            layout.FAIR_SHARE: [len(self.day.cases) // count for count in rooms],
            layout.ROOM_UNIT: [*accumulate(rooms, initial=0)],
            layout.STAFF_UNIT: [*accumulate(shared, initial=sum(rooms))],
            **dict(enumerate(lists, layout.ROOM_LISTS)),
        }
        sizes = np.zeros(
            (layout.ROOM_LISTS + len(lists), max(map(len, rows.values()))), dtype=np.int64
        )
        for at, row in rows.items():
            sizes[at, : len(row)] = row
        return sizes

    def _free_times(self, whole_pools: bool) -> Floats:
        stages = self.day.stages
        width = max(max(stage.rooms, stage.staff * whole_pools) for stage in stages)
        state = np.zeros((3, len(stages), width))
        state[[layout.ROOM_FREE, layout.STAFF_FREE]] = self.now
        for op in self.frozen:
            at, room, member = self._indices(op)
            state[layout.LOAD, at, room] += 1
            pool = layout.STAFF_FREE if stages[at].staff < stages[at].rooms else layout.ROOM_FREE
            for cell in ((layout.ROOM_FREE, at, room), (pool, at, member)):
                if cell[2] < width:
                    state[cell] = max(state[cell], op.release)
        return state

    def _calendars(self) -> Floats:
        bookings: list[list[tuple[float, float]]] = [[] for _ in self.units]
        figures = np.zeros((len(self.units), layout.UNIT_FIELDS))
        figures[:, layout.OPEN_FROM] = figures[:, layout.LAST] = self.opening_times()
        figures[:, layout.CLOSING] = np.inf
        late = [layout.CLOSING, layout.LATE_COST]
        for unit, room in enumerate(self.day.rooms()):
            figures[unit, late] = self.day.closing(room), self.weights.overtime
        for (kind, name), unit in self.units.items():
            if kind == "surgeon":
                figures[unit, late] = (
                    sum(self.day.hours_of(name)[1:]),
                    self.weights.surgeon_overtime,
                )
        for op in self.frozen:
            first = self._by_name[op.case].first and self._indices(op)[0] == self.theatre
            for unit, changeover in self.taken_by(op):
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

    def _settings(self) -> Floats:
        day, weights, frozen = self.day, self.weights, self.frozen
        waits = [op.leave - op.end for op in frozen]
        entries = {
            (c.name, day.stages[c.route[0]].name) for c in day.cases if c.arrival is not None
        }
        # How long a typical case takes from its setup in the theatre to the end of its day.
        spans = [
            sum(day.turnover(case, day.stages[self.theatre])) + sum(case.durations[self.theatre :])
            for case in day.cases
        ]
        values = {
            layout.W_START: weights.start,
            layout.W_WAIT: weights.wait,
            layout.W_MAX_WAIT: weights.max_wait,
            layout.W_IMBALANCE: weights.imbalance,
            layout.W_DELAY: weights.delay,
            layout.W_READINESS: weights.readiness,
            layout.W_MOVE: weights.move if self.calm else 0,
            layout.MAKESPAN: max((op.release for op in frozen), default=0),
            layout.STARTS: sum(op.start for op in frozen),
            layout.WAITS: sum(waits),
            layout.MAX_WAIT: max(waits, default=0),
            layout.DELAYS: sum(
                op.setup_start - (op.arrival or 0)
                for op in frozen
                if (op.case, op.stage) in entries
            ),
            layout.EMERGENCIES: sum(case.arrival is not None for case in self.cases),
            layout.THEATRE: self.theatre,
            layout.RULED: self.ruled,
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
