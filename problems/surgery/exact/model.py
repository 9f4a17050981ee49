"""The five strict rules as a CP-SAT model. Import it only when OR-Tools is installed.

The model is a relaxation of the real problem: take any valid schedule and round each of its
times down to a tick, and every constraint here holds. So its bound is a true bound.
"""

import math
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

from surgbench.problems.surgery.day.instance import Stage, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule
from surgbench.problems.surgery.exact.bounds import lower_bound

Key = tuple[str, str]  # case, stage


class ExactModel:
    """Variables for every operation's start, and one method for each kind of constraint."""

    def __init__(self, day: SurgeryInstance, frozen: Schedule, now: float, horizon: float) -> None:
        self.day, self.now = day, now
        self.frozen = {(op.case, op.stage): op for op in frozen}
        self.tick = self._coarsest_tick()
        self.horizon = self._down(horizon)
        self.model = cp_model.CpModel()
        self.makespan = self._time("makespan")
        self.starts: dict[Key, Any] = {
            (case.name, stage.name): self._time("start")
            for case in day.cases
            for stage in day.stages
        }
        self.holds: dict[Key, Any] = {}
        self.lengths: dict[Key, int] = {}
        self.units: dict[tuple[str, str, str], dict[str, Any]] = {}
        self._route_cases()
        for stage in day.stages:
            self._share_stage(stage)
        if not frozen:
            self._pack_busiest_stage()
        self.model.add(self.makespan >= self._down(lower_bound(day)))
        self.model.minimize(self.makespan)

    def hint(self, schedule: Schedule) -> None:
        """Suggest a schedule's start times as the first solution."""
        for op in schedule:
            self.model.add_hint(self.starts[op.case, op.stage], self._down(op.start))

    def solve(self, seconds: float, threads: int, seed: int) -> tuple[list[Operation], float, bool]:
        """A draft in rounded times (empty if none was found), the bound, and whether it is met."""
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = threads
        solver.parameters.random_seed = seed
        status = solver.solve(self.model)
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
            for at, (stage, duration) in enumerate(zip(stages, case.durations, strict=True)):
                key, start = (case.name, stage.name), self.starts[case.name, stage.name]
                setup, cleanup = map(self._down, self.day.turnover(case, stage))
                least = most = self._down(duration)
                leave = start + least
                if at + 1 < len(stages):
                    leave = self.starts[case.name, stages[at + 1].name]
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

    def _share_stage(self, stage: Stage) -> None:
        """Rule 3. Alike rooms need only be counted, until frozen work tells them apart."""
        keys = [(case.name, stage.name) for case in self.day.cases]
        holds = [self.holds[key] for key in keys]
        self.model.add_cumulative(holds, [1] * len(holds), min(stage.rooms, stage.staff))
        for resource, names in _pools(stage).items() if self.frozen else ():
            uses: dict[str, list[Any]] = {name: [] for name in names}
            for key, hold in zip(keys, holds, strict=True):
                allowed = [getattr(self.frozen[key], resource)] if key in self.frozen else names
                picks = self.units[*key, resource] = {
                    n: self.model.new_bool_var(n) for n in allowed
                }
                self.model.add_exactly_one(picks.values())
                span = hold.start_expr(), hold.size_expr(), hold.end_expr()
                for name, picked in picks.items():
                    uses[name].append(self.model.new_optional_interval_var(*span, picked, ""))
            for intervals in uses.values():
                self.model.add_no_overlap(intervals)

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
            self.day.cases, key=lambda c: solver.value(self.holds[c.name, stage.name].start_expr())
        ):
            hold, taken = self.holds[case.name, stage.name], {}
            for resource, names in pools.items():
                if picks := self.units.get((case.name, stage.name, resource)):
                    taken[resource] = next(n for n, picked in picks.items() if solver.value(picked))
                else:
                    taken[resource] = min(names, key=free.__getitem__)
                free[taken[resource]] = solver.value(hold.end_expr())
            own = stage.staff_name(pools["room"].index(taken["room"]))
            times = [solver.value(hold.start_expr()) * self.tick] * 5
            who = case.name, case.arrival, stage.name, taken["room"], taken.get("staff", own)
            operations.append(Operation(*who, *times))
        return operations

    def _coarsest_tick(self) -> float:
        """The largest step that divides every time; a hundredth of a minute if none does."""
        times = [self.now, self.day.max_wait, *(op.start for op in self.frozen.values())]
        for case in self.day.cases:
            times += [case.arrival or 0, *case.durations]
            times += [time for stage in self.day.stages for time in self.day.turnover(case, stage)]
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
