"""What a planner expects of the rest of a day, as samples in a problem's tables."""

import math
from dataclasses import dataclass

import numpy as np

from surgbench.core import Tables
from surgbench.core.arrays import Floats
from surgbench.core.jit.lanes import WIDTH, packed
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.sampling import DaySettings, emergency_models
from surgbench.problems.surgery.day.variation import Variation
from surgbench.problems.surgery.execution.futures import FREE, NEVER
from surgbench.problems.surgery.execution.risk import sample_lives
from surgbench.problems.surgery.strict import layout
from surgbench.problems.surgery.strict.pending import Pending
from surgbench.problems.surgery.strict.tables import tables_of

#: Futures are the middles of as many slices of this many draws, sorted by their last arrival.
_DRAWS = 20_000
#: Counting a patient as held by degrees, over these minutes, gives a search a slope to follow.
_RAMP = 8.0


@dataclass(frozen=True)
class Outlook:
    """Sampled days behind each fitness: `scenarios` of durations, and `futures` of emergencies.

    Emergencies come as `days` has them for the `instance`. The `seed` decides all samples, on
    streams from which no judged day is drawn.
    """

    variation: Variation
    scenarios: int = 0
    padding: float = 0.0
    futures: int = 0
    days: DaySettings | None = None
    instance: SurgeryInstance | None = None
    seed: int = 0

    def tables(self, pending: Pending) -> Tables | None:
        """None if nothing is uncertain, so that the plain fitness serves."""
        arrived = sum(case.arrival is not None for case in pending.day.cases)
        varies = any(any(self.variation.spreads[case.name]) for case in pending.day.cases)
        rng = np.random.default_rng([self.seed, arrived, 1])
        scenarios = self._scenarios(pending, rng) if self.scenarios and varies else np.empty((0, 0))
        emergencies = self._emergencies(pending, arrived) if self.futures else []
        if not scenarios.size and not emergencies:
            return None
        tables, free = tables_of(pending, detailed=True), pending.opening_times()
        for op in pending.frozen:
            for unit, changeover in pending.taken_by(op):
                free[unit] = max(
                    free[unit], op.release if changeover is None else op.end + changeover
                )
        count = self.futures if emergencies else 0
        head = np.concatenate([[1 / max(count, 1)], np.zeros(FREE - 1), free, free])
        futures = np.vstack([np.repeat(head[:, None], count, axis=1), *emergencies])
        for field, value in (
            (layout.IN_TURN, 1),
            (layout.HOLD_RAMP, _RAMP),
            (layout.SCENARIOS, math.ceil(scenarios.shape[1] / WIDTH)),
            (layout.FUTURES, math.ceil(count / WIDTH)),
            (layout.UNITS, len(free)),
            (layout.TO_COME, len(emergencies)),
        ):
            tables.settings[field] = value
        return tables._replace(scratch=packed(scenarios, futures))

    def _scenarios(self, pending: Pending, rng: np.random.Generator) -> Floats:
        days, stages = self.scenarios, range(len(pending.day.stages))
        durations = self.variation.draw(
            [(c.name, at) for c in pending.cases for at in stages], days, rng
        )
        free, finish = np.repeat(pending.opening_times()[:, None], days, axis=1), np.zeros(days)
        if pending.frozen:
            lives = sample_lives(
                pending.day, pending.frozen, self.variation, days, rng, pending.now
            )
            for op, end, release in zip(
                lives.net.operations, lives.ends, lives.releases, strict=True
            ):
                for unit, changeover in pending.taken_by(op):
                    free[unit] = np.maximum(
                        free[unit], release if changeover is None else end + changeover
                    )
            finish = lives.finishes
        return np.vstack([np.full(days, 1 / days), finish, durations, free, free])

    def _emergencies(self, pending: Pending, arrived: int) -> list[Floats]:
        """The rows of each emergency still to come, with a column for each future."""
        days, instance = self.days or DaySettings(), self.instance or pending.day
        rng = np.random.RandomState([self.seed, arrived, 2])
        times = days.arrivals.draw(rng, _DRAWS)
        later = times[times >= pending.now]
        if days.emergency_rate is None:
            own = {case.name for case in instance.cases}
            listed = sum(c.arrival is not None and c.name in own for c in pending.day.cases)
            counts = np.full(_DRAWS // 4, max(0, days.emergencies - arrived + listed))
        else:
            counts = rng.poisson(days.emergency_rate * len(later) / _DRAWS, _DRAWS // 4)
        if not counts.any():
            return []
        arrivals = rng.choice(later if len(later) else [pending.now], (len(counts), counts.max()))
        arrivals[np.arange(counts.max()) >= counts[:, None]] = NEVER
        arrivals.sort(axis=1)
        by_last = np.argsort(np.where(arrivals == NEVER, -1, arrivals).max(axis=1), kind="stable")
        picked = by_last[((np.arange(self.futures) + 0.5) / self.futures * len(counts)).astype(int)]
        models, shares = emergency_models(instance)
        turnover = np.array(
            [[instance.turnover(m, stage) for stage in instance.stages] for m in models]
        )
        durations = [model.durations for model in models]
        figures = np.insert(turnover, layout.DURATION, durations, axis=2).reshape(len(models), -1)
        # Steps of irrational length spread each kind evenly over the slices.
        steps = np.sqrt(5 + 6 * np.arange(counts.max())) % 1
        spread = (rng.random_sample(len(steps)) + np.outer(np.arange(self.futures), steps)) % 1
        edges = np.cumsum(np.full(len(models), 1 / len(models)) if shares is None else shares)
        kinds = np.searchsorted(edges[:-1], spread)
        return [
            np.vstack([when, when, figures[kind].T])
            for when, kind in zip(arrivals[picked].T, kinds.T, strict=True)
        ]
