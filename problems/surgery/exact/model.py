"""The strict rules as a CP-SAT model. Import it only when OR-Tools is installed.

The model is a relaxation of the real problem: take any valid schedule and round each of its
times down to a tick, and every constraint here holds. So its bound is a true bound.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.resources import Stage
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.exact.bounds import lower_bound

Key = tuple[str, str]  # case, stage
#: How many minutes of a room's overtime a surgeon's minute counts as, as in the default weights.
SURGEON_MINUTE = 5


class ExactModel:
    """Variables for every operation's start, and one method for each kind of constraint."""

    def __init__(self, day: SurgeryInstance, frozen: Schedule, now: float, horizon: float) -> None:
        self.day, self.now, self.theatre = day, now, day.theatre_stage()
        self.frozen = {(op.case, op.stage): op for op in frozen}
        self.tick = self._coarsest_tick()
        self.horizon = self._down(horizon)
        self.model = cp_model.CpModel()
        self.makespan = self._time("makespan")
        self.starts: dict[Key, Any] = {
            (case.name, day.stages[at].name): self._time("start")
            for case in day.cases
            for at in case.route
        }
        self.holds: dict[Key, Any] = {}
        self.lengths: dict[Key, int] = {}
        self.units: dict[tuple[str, str, str], dict[str, Any]] = {}
        self._route_cases()
        for stage in day.stages:
            self._share_stage(stage)
        self._keep_surgeons_apart()
        self._put_first_cases_first()
        if not frozen and all(all(case.durations) for case in day.cases):
            self._pack_busiest_stage()
        self.model.add(self.makespan >= self._down(lower_bound(day)))
        self.model.minimize(self.makespan)

    def hint(self, schedule: Schedule) -> None:
        """Suggest a schedule's start times as the first solution."""
        for op in schedule:
            self.model.add_hint(self.starts[op.case, op.stage], self._down(op.start))

    def limit_overtime(self, most: float | None) -> None:
        """Allow so many minutes, a surgeon's counting more. With None, minimise it instead."""
        rooms = {
            room.name: (self._time("over"), self.day.closing(room)) for room in self.day.rooms()
        }
        for key, hold in self.holds.items():
            for name, picked in self.units.get((*key, "room"), {}).items():
                over, closes = rooms[name]
                if closes < math.inf:
                    self.model.add(over >= hold.end_expr() - self._down(closes)).only_enforce_if(
                        picked
                    )
        surgeons = {name: self._time("over") for name in self.day.surgeons}
        for case in self.day.cases:
            if (leaves := self.day.hours_of(case.surgeon)[1]) < math.inf:
                end = self.starts[case.name, self.theatre.name] + self._surgery_ticks(case)
                self.model.add(surgeons[case.surgeon] >= end - self._down(leaves))
        total = sum(over for over, _ in rooms.values()) + SURGEON_MINUTE * sum(surgeons.values())
        if most is None:
            self.model.minimize(total)
        else:
            # Rounding can add a tick to each overtime that there is.
            rounding = (len(rooms) + SURGEON_MINUTE * len(surgeons)) * (self.tick == 0.01)
            self.model.add(total <= (self._up(most) + rounding if most else 0))

    def solve(self, seconds: float, threads: int, seed: int) -> tuple[list[Operation], float, bool]:
        """A draft in rounded times (empty if none was found), the bound, and whether it is met."""
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = threads
        solver.parameters.random_seed = seed
        # CP-SAT would take Ctrl-C for the end of its time. So Python waits, and stops it.
        solver.parameters.catch_sigint_signal = False
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(solver.solve, self.model)
            try:
                while not solving.done():
                    wait([solving], timeout=0.1)
            finally:
                while not solving.done():
                    solver.stop_search()
                    wait([solving], timeout=0.1)
        status = solving.result()
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise RuntimeError(f"CP-SAT rejected a solvable day: {solver.status_name(status)}")
        if status == cp_model.UNKNOWN:
            return [], 0.0, False
        draft = [op for stage in self.day.stages for op in self._read_stage(solver, stage)]
        return draft, solver.best_objective_bound * self.tick, status == cp_model.OPTIMAL

    def _route_cases(self) -> None:
        """Rules 1, 2, 4 and 5, and the intervals that rule 3 keeps apart."""
        stages = self.day.stages
        for case in self.day.cases:
            for at, following in zip(case.route, [*case.route[1:], 0], strict=True):
                stage, duration = stages[at], case.durations[at]
                key, start = (case.name, stage.name), self.starts[case.name, stage.name]
                setup, cleanup = map(self._down, self.day.turnover(case, stage))
                least = most = self._down(duration)
                leave = start + least
                if following:
                    leave = self.starts[case.name, stages[following].name]
                    patient = case.arrival is not None
                    most = self.horizon if patient else self._up(duration + self.day.max_wait)
                self.lengths[key] = setup + least + cleanup
                size = self.model.new_int_var(self.lengths[key], setup + most + cleanup, "size")
                self.holds[key] = self.model.new_interval_var(
                    start - setup, size, leave + cleanup, ""
                )
                self.model.add(self.makespan >= leave + cleanup)
                if key in self.frozen:
                    self.model.add(start == self._down(self.frozen[key].start))
                else:
                    self.model.add(start - setup >= self._down(max(self.now, case.arrival or 0)))
                    self.model.add(start >= self._down(case.earliest))

    def _share_stage(self, stage: Stage) -> None:
        """Rules 3 and 7. Rooms need only be counted, until frozen work or rules tell them apart."""
        cases = self._visitors(stage)
        holds = [self.holds[case.name, stage.name] for case in cases]
        self.model.add_cumulative(holds, [1] * len(holds), min(stage.rooms, stage.staff))
        rooms = stage.every_room()
        apart = (
            self.frozen
            or self.day.end
            or stage.named
            or any(case.room in _pools(stage)["room"] for case in cases)
            or (stage == self.theatre and any(case.first for case in cases))
        )
        for resource, names in _pools(stage).items() if apart else ():
            uses: dict[str, list[Any]] = {name: [] for name in names}
            for case, hold in zip(cases, holds, strict=True):
                key, opens = (case.name, stage.name), dict.fromkeys(names, 0.0)
                if key in self.frozen:
                    opens = {getattr(self.frozen[key], resource): 0.0}
                elif resource == "room":
                    opens = {
                        rooms[at].name: rooms[at].opens for at in self.day.rooms_for(case, stage)
                    }
                picks = self.units[*key, resource] = {n: self.model.new_bool_var(n) for n in opens}
                self.model.add_exactly_one(picks.values())
                span = hold.start_expr(), hold.size_expr(), hold.end_expr()
                for name, picked in picks.items():
                    uses[name].append(self.model.new_optional_interval_var(*span, picked, ""))
                    if opens[name]:
                        self.model.add(span[0] >= self._down(opens[name])).only_enforce_if(picked)
            for intervals in uses.values():
                self.model.add_no_overlap(intervals)

    def _keep_surgeons_apart(self) -> None:
        """Rule 6."""
        lists = defaultdict(list)
        for case in (case for case in self.day.cases if case.surgeon):
            arrives, _, changeover = self.day.hours_of(case.surgeon)
            start = self.starts[case.name, self.theatre.name]
            self.model.add(start >= self._down(arrives))
            span = self._surgery_ticks(case) + self._down(changeover)
            lists[case.surgeon].append(self.model.new_fixed_size_interval_var(start, span, ""))
        for intervals in lists.values():
            self.model.add_no_overlap(intervals)

    def _put_first_cases_first(self) -> None:
        """Rule 8. It lapses for a case that has not begun when an emergency arrives."""
        arrivals = [case.arrival for case in self.day.cases if case.arrival is not None]
        electives = [case for case in self.day.cases if case.arrival is None]
        for case in (case for case in electives if case.first):
            key, binds = (case.name, self.theatre.name), self.model.new_bool_var("")
            for at in case.route if arrivals else ():
                begins = self.holds[case.name, self.day.stages[at].name].start_expr()
                self.model.add(begins >= self._down(min(arrivals))).only_enforce_if(~binds)
            if not arrivals:
                self.model.add(binds == 1)
            for other in (other for other in electives if not other.first):
                rival = other.name, self.theatre.name
                own, theirs = self.units[*key, "room"], self.units[*rival, "room"]
                shared = [[own[name], theirs[name]] for name in own if name in theirs]
                for both in [[]] if other.surgeon == case.surgeon != "" else shared:
                    leads = self.starts[key] <= self.starts[rival]
                    self.model.add(leads).only_enforce_if([binds, *both])

    def _visitors(self, stage: Stage) -> list[Case]:
        return [case for case in self.day.cases if (case.name, stage.name) in self.holds]

    def _surgery_ticks(self, case: Case) -> int:
        return self._down(case.durations[self.day.stages.index(self.theatre)])

    def _pack_busiest_stage(self) -> None:
        """Redundant, for the bound: that stage's work must split into sequences that each fit."""
        cases, stages = self.day.cases, self.day.stages

        def lanes(stage: Stage) -> int:
            return min(stage.rooms, stage.staff, len(cases))

        stage = max(
            stages, key=lambda s: sum(self.lengths[c.name, s.name] for c in cases) / lanes(s)
        )
        if lanes(stage) * len(cases) > 400:
            return  # Beyond this it slows the search, and proves nothing in time.
        at, keys = stages.index(stage), [(case.name, stage.name) for case in cases]
        heads, tails = [], []
        for case in cases:
            entry, here, final = (
                self.day.turnover(case, s) for s in (stages[0], stage, stages[-1])
            )
            head = (case.arrival or 0) + entry[0] + sum(case.durations[:at]) - here[0]
            heads.append(self._down(max(0, head)))
            tails.append(self._down(max(0, sum(case.durations[at + 1 :]) + final[1] - here[1])))
        member, opens, closes = (
            [[self.model.new_bool_var("") for _ in cases] for _ in range(lanes(stage))]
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
            work = [self.lengths[key] for key in keys]
            total = cp_model.LinearExpr.weighted_sum([*lane, *first, *last], work + heads + tails)
            self.model.add(total <= self.makespan)

    def _read_stage(self, solver: Any, stage: Stage) -> list[Operation]:
        pools = _pools(stage)
        free = {name: 0 for names in pools.values() for name in names}
        operations = []
        for case in sorted(
            self._visitors(stage),
            key=lambda c: solver.value(self.holds[c.name, stage.name].start_expr()),
        ):
            hold, taken = self.holds[case.name, stage.name], {}
            for resource, names in pools.items():
                if picks := self.units.get((case.name, stage.name, resource)):
                    taken[resource] = next(n for n, picked in picks.items() if solver.value(picked))
                else:
                    taken[resource] = min(names, key=free.__getitem__)
                free[taken[resource]] = solver.value(hold.end_expr())
            own = stage.staff_name(pools["room"].index(taken["room"]))
            times = [solver.value(self.starts[case.name, stage.name]) * self.tick] * 5
            who = case.name, case.arrival, stage.name, taken["room"], taken.get("staff", own)
            operations.append(Operation(*who, *times))
        return operations

    def _coarsest_tick(self) -> float:
        """The largest step that divides every time; a hundredth of a minute if none does."""
        times = [self.now, self.day.max_wait, *(op.start for op in self.frozen.values())]
        for case in self.day.cases:
            times += [case.arrival or 0, case.earliest, *case.durations]
            times += self.day.hours_of(case.surgeon)
            times += [time for stage in self.day.stages for time in self.day.turnover(case, stage)]
        times += [
            time for room in self.day.rooms() for time in (room.opens, self.day.closing(room))
        ]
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


def _pools(stage: Stage) -> dict[str, list[str]]:
    """What must be assigned. With enough staff, each room keeps its own member."""
    pools = {"room": [stage.room_name(index) for index in range(stage.rooms)]}
    if stage.staff < stage.rooms:
        pools["staff"] = [stage.staff_name(index) for index in range(stage.staff)]
    return pools
