"""The strict rules as a CP-SAT model. Import it only when OR-Tools is installed.

The model is a relaxation of the real problem: take any valid schedule and round each of its
times down to a tick, and every constraint here holds. So its bound is a true bound.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.day.units import Demand, Resources, Span
from surgbench.problems.surgery.strict.weights import Weights
from surgbench.problems.surgery.timing.bounds import lower_bound

Key = tuple[str, int]  # case, stage


def overtime_cost(kind: str) -> int:
    """A minute of such a unit's overtime, in minutes of a room's, as in the default weights."""
    return round(Weights().overtime_of(kind) / Weights().overtime)


@dataclass
class _Use:
    """One demand of one operation."""

    case: Case
    at: int
    demand: Demand
    interval: Any
    #: By unit, whether it meets the demand. It is empty where units need only be counted.
    picks: dict[int, Any] = field(default_factory=dict)
    #: By unit and span, whether the operation belongs to it.
    spans: dict[tuple[int, Span], Any] = field(default_factory=dict)


class ExactModel:
    """Variables for every operation's start, and one method for each kind of constraint."""

    def __init__(self, day: SurgeryInstance, frozen: Schedule, now: float, horizon: float) -> None:
        self.day, self.now, self.resources = day, now, Resources(day)
        self._stages = {stage.name: at for at, stage in enumerate(day.stages)}
        self.frozen = {(op.case, self._stages[op.stage]): op for op in frozen}
        self.tick = self._coarsest_tick()
        self.horizon = self._down(horizon)
        self.model = cp_model.CpModel()
        self.makespan = self._time("makespan")
        self.starts: dict[Key, Any] = {
            (case.name, at): self._time("start") for case in day.cases for at in case.route
        }
        self.stays: dict[Key, Any] = {}
        self.lengths: dict[Key, int] = {}
        self.uses: dict[Key, list[_Use]] = {}
        for case in day.cases:
            self._route(case)
        for pool, uses in self._by_pool().items():
            self._share(pool, uses)
        self._put_first_cases_first()
        if not frozen and all(all(case.durations) for case in day.cases):
            self._pack_busiest_stage()
        self.model.add(self.makespan >= self._down(lower_bound(day)))
        self.model.minimize(self.makespan)

    def hint(self, schedule: Schedule) -> None:
        """Suggest a schedule's start times as the first solution."""
        for op in schedule:
            self.model.add_hint(self.starts[op.case, self._stages[op.stage]], self._down(op.start))

    def limit_overtime(self, most: float | None) -> None:
        """Allow so many minutes, weighed by `overtime_cost`. With None, minimise it instead."""
        units, over = self.resources.units, dict[tuple[int, Span], Any]()
        for use in (use for uses in self.uses.values() for use in uses):
            for (number, span), belongs in use.spans.items():
                if span.closes < math.inf:
                    if (number, span) not in over:
                        over[number, span] = self._time("over")
                    closes = self._down(span.closes) + self._down(units[number].changeover)
                    late = over[number, span] >= use.interval.end_expr() - closes
                    self.model.add(late).only_enforce_if(belongs)
        costs = {key: overtime_cost(units[key[0]].kind) for key in over}
        total = sum(costs[key] * over[key] for key in over)
        if most is None:
            self.model.minimize(total)
        else:
            # Rounding can add a tick to each overtime that there is.
            rounding = sum(costs.values()) if self.tick == 0.01 else 0
            self.model.add(total <= (self._up(most) + rounding if most else 0))

    def solve(self, seconds: float, threads: int, seed: int) -> tuple[list[Operation], float, bool]:
        """A draft in rounded times (empty if none was found), the bound, and whether it is met."""
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = threads
        solver.parameters.random_seed = seed
        status = _solve_interruptibly(solver, self.model)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise RuntimeError(f"CP-SAT rejected a solvable day: {solver.status_name(status)}")
        if status == cp_model.UNKNOWN:
            return [], 0.0, False
        bound = solver.best_objective_bound * self.tick
        return self._draft(solver), bound, status == cp_model.OPTIMAL

    def _route(self, case: Case) -> None:
        """Rules 1, 2, 4 and 5, and the intervals for which the case takes its units."""
        for at, following in zip(case.route, [*case.route[1:], 0], strict=True):
            key, duration = (case.name, at), case.durations[at]
            start = self.starts[key]
            setup, cleanup = map(self._down, self.day.turnover(case, self.day.stages[at]))
            least = most = self._down(duration)
            leave = start + least
            if following:
                leave = self.starts[case.name, following]
                is_urgent = case.arrival is not None
                most = self.horizon if is_urgent else self._up(duration + self.day.max_wait)
            self.lengths[key] = setup + least + cleanup
            size = self.model.new_int_var(self.lengths[key], setup + most + cleanup, "size")
            self.stays[key] = self.model.new_interval_var(start - setup, size, leave + cleanup, "")
            self.uses[key] = [self._use(case, at, d) for d in self.resources.demands(case, at)]
            self.model.add(self.makespan >= leave + cleanup)
            if key in self.frozen:
                self.model.add(start == self._down(self.frozen[key].start))
            else:
                self.model.add(start - setup >= self._down(max(self.now, case.arrival or 0)))
                self.model.add(start >= self._down(case.earliest))

    def _use(self, case: Case, at: int, demand: Demand) -> _Use:
        if demand.for_stay:
            return _Use(case, at, demand, self.stays[case.name, at])
        changeover = self.resources.units[demand.units[0]].changeover
        span = self._down(case.durations[at]) + self._down(changeover)
        interval = self.model.new_fixed_size_interval_var(self.starts[case.name, at], span, "")
        return _Use(case, at, demand, interval)

    def _by_pool(self) -> dict[range, list[_Use]]:
        pools = defaultdict(list)
        for use in (use for uses in self.uses.values() for use in uses):
            pools[use.demand.pool].append(use)
        return pools

    def _share(self, pool: range, uses: list[_Use]) -> None:
        """Rules 3, 6 and 7. Units are only counted, until frozen work or rules tell them apart."""
        self.model.add_cumulative([use.interval for use in uses], [1] * len(uses), len(pool))
        units = [self.resources.units[number] for number in pool]
        has_hours = any(unit.opens or unit.closes < math.inf for unit in units)
        has_rules = any(
            len(use.demand.units) < len(pool) or (use.demand.has_list and use.case.first)
            for use in uses
        )
        has_hours |= any(unit.sessions for unit in units)
        if uses[0].demand.is_counted or not (self.frozen or has_hours or has_rules):
            return
        taken = defaultdict(list)
        for use in uses:
            self._pick_unit(use)
            span = use.interval.start_expr(), use.interval.size_expr(), use.interval.end_expr()
            for number, picked in use.picks.items():
                taken[number].append(self.model.new_optional_interval_var(*span, picked, ""))
        for intervals in taken.values():
            self.model.add_no_overlap(intervals)

    def _pick_unit(self, use: _Use) -> None:
        frozen, allowed = self.frozen.get((use.case.name, use.at)), use.demand.units
        if frozen:
            taken = (number for number, _ in self.resources.taken_by(frozen))
            allowed = (next(number for number in taken if number in use.demand.pool),)
        use.picks = {number: self.model.new_bool_var("") for number in allowed}
        self.model.add_exactly_one(use.picks.values())
        for number in allowed:
            self._pick_span(use, number, frozen)

    def _pick_span(self, use: _Use, number: int, frozen: Operation | None) -> None:
        """The span that a case names, or else the last one that has opened when it begins."""
        unit, picked, begin = (
            self.resources.units[number],
            use.picks[number],
            use.interval.start_expr(),
        )
        spans = unit.spans
        if frozen:
            spans = (
                unit.span_of(use.case, frozen.setup_start if use.demand.for_stay else frozen.start),
            )
        elif named := unit.named_span(use.case):
            spans = (named,)
        belongs = [picked]
        if len(spans) > 1:
            belongs = [self.model.new_bool_var("") for _ in spans]
            self.model.add(sum(belongs) == picked)
        for span, following, chosen in zip(spans, [*spans[1:], None], belongs, strict=True):
            use.spans[number, span] = chosen
            if span.opens and not frozen:
                self.model.add(begin >= self._down(span.opens)).only_enforce_if(chosen)
            if following:
                self.model.add(begin <= self._down(following.opens)).only_enforce_if(chosen)

    def _put_first_cases_first(self) -> None:
        """Rule 8. It lapses for a case that has not begun when an emergency arrives."""
        arrivals = [case.arrival for case in self.day.cases if case.arrival is not None]
        electives = [case for case in self.day.cases if case.arrival is None]
        for case in (case for case in electives if case.first):
            key, binds = (case.name, self.resources.theatre), self.model.new_bool_var("")
            for at in case.route if arrivals else ():
                begins = self.stays[case.name, at].start_expr()
                self.model.add(begins >= self._down(min(arrivals))).only_enforce_if(~binds)
            if not arrivals:
                self.model.add(binds == 1)
            own = {place: at for place, at in self._lists(key).items() if place[1].is_led_by(case)}
            for rival in ((other.name, key[1]) for other in electives if not other.first):
                theirs, leads = self._lists(rival), self.starts[key] <= self.starts[rival]
                for place in (place for place in own if place in theirs):
                    self.model.add(leads).only_enforce_if([binds, own[place], theirs[place]])

    def _lists(self, key: Key) -> dict[tuple[int, Span], Any]:
        """By unit and span, whether an operation is in its list."""
        listed = (use for use in self.uses[key] if use.demand.has_list)
        return {place: belongs for use in listed for place, belongs in use.spans.items()}

    def _pack_busiest_stage(self) -> None:
        """Redundant, for the bound: that stage's work must split into sequences that each fit."""
        cases, stages = self.day.cases, self.day.stages

        def lanes(at: int) -> int:
            return min(len(cases), *(len(own.pool) for own in self.resources.stage_demands(at)))

        def work(at: int) -> list[int]:
            return [self.lengths[case.name, at] for case in cases]

        at = max(range(len(stages)), key=lambda at: sum(work(at)) / lanes(at))
        if lanes(at) * len(cases) > 400:
            return  # Beyond this it slows the search, and proves nothing in time.
        heads, tails = [], []
        for case, setups, cleanups in zip(cases, *self.day.turnovers(cases), strict=True):
            head = (case.arrival or 0) + setups[0] + sum(case.durations[:at]) - setups[at]
            tail = sum(case.durations[at + 1 :]) + cleanups[-1] - cleanups[at]
            heads.append(self._down(max(0, head)))
            tails.append(self._down(max(0, tail)))
        member, opens, closes = (
            [[self.model.new_bool_var("") for _ in cases] for _ in range(lanes(at))]
            for _ in range(3)
        )
        for column in zip(*member, strict=True):
            self.model.add_exactly_one(column)
        for lane, first, last in zip(member, opens, closes, strict=True):
            self.model.add_exactly_one(first)
            self.model.add_exactly_one(last)
            for inside, *ends in zip(lane, first, last, strict=True):
                for end in ends:
                    self.model.add_implication(end, inside)
            total = cp_model.LinearExpr.weighted_sum(
                [*lane, *first, *last], work(at) + heads + tails
            )
            self.model.add(total <= self.makespan)

    def _draft(self, solver: Any) -> list[Operation]:
        """Where units were only counted, each use takes the one that has been free longest."""
        chosen: dict[int, int] = {}
        for pool, uses in self._by_pool().items():
            free = dict.fromkeys(pool, 0)
            for use in sorted(uses, key=lambda use: solver.value(use.interval.start_expr())):
                picked = [number for number, pick in use.picks.items() if solver.value(pick)]
                chosen[id(use)] = number = picked[0] if picked else min(pool, key=free.__getitem__)
                free[number] = solver.value(use.interval.end_expr())
        operations = []
        for (name, at), uses in self.uses.items():
            place = self.resources.place(at, [chosen[id(use)] for use in uses])
            times = [solver.value(self.starts[name, at]) * self.tick] * 5
            stage = self.day.stages[at].name
            operations.append(Operation(name, uses[0].case.arrival, stage, *place, *times))
        return operations

    def _coarsest_tick(self) -> float:
        """The largest step that divides every time; a hundredth of a minute if none does."""
        times = [self.now, self.day.max_wait, *(op.start for op in self.frozen.values())]
        for case in self.day.cases:
            times += [case.arrival or 0, case.earliest, *case.durations]
        for turnover in self.day.turnovers(self.day.cases):
            times += turnover.ravel().tolist()
        for unit in self.resources.units:
            times += [unit.changeover, *(time for span in unit.spans for time in span[:2])]
        times = [time for time in times if time < math.inf]
        if any(abs(100 * time - round(100 * time)) > 1e-7 for time in times):
            return 0.01
        return math.gcd(*(round(100 * time) for time in times)) / 100

    def _time(self, name: str) -> Any:
        return self.model.new_int_var(0, self.horizon, name)

    def _down(self, minutes: float) -> int:
        return self._round(minutes, math.floor)

    def _up(self, minutes: float) -> int:
        return self._round(minutes, math.ceil)

    def _round(self, minutes: float, direction: Callable[[float], int]) -> int:
        # The inner rounding keeps 0.29 / 0.01 from counting as 28.99...
        return direction(round(minutes / self.tick, 6))


def _solve_interruptibly(solver: Any, model: Any) -> Any:
    """CP-SAT would take Ctrl-C for the end of its time. So Python waits, and stops it."""
    solver.parameters.catch_sigint_signal = False
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.solve, model)
        try:
            while not solving.done():
                wait([solving], timeout=0.1)
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], timeout=0.1)
    return solving.result()
