"""What a planner expects of the rest of a day, as samples in a problem's tables."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surgbench.core import Tables
from surgbench.core.arrays import Floats, Rng
from surgbench.core.jit.lanes import WIDTH, in_blocks
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.sampling import DaySettings, emergency_models
from surgbench.problems.surgery.day.variation import Variation
from surgbench.problems.surgery.sampled.samples import NEVER, Samples
from surgbench.problems.surgery.strict.pending import Pending
from surgbench.problems.surgery.strict.records import day_of
from surgbench.problems.surgery.strict.tables import tables_of
from surgbench.problems.surgery.timing.simulation import simulate

#: Futures are the middles of as many slices of this many draws, sorted by their last arrival.
_DRAWS = 20_000
#: Counting a patient as held by degrees, over these minutes, gives a search a slope to follow.
_RAMP = 8.0


class _Emergencies(NamedTuple):
    """Those still to come. The last axis is the future."""

    arrivals: Floats  # by emergency
    setup: Floats  # by emergency and stage
    duration: Floats
    cleanup: Floats


@dataclass(frozen=True)
class Scenarios:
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
        scenarios = self.scenarios if varies else 0
        emergencies = self._emergencies(pending, arrived) if self.futures else None
        if not scenarios and not emergencies:
            return None
        tables = tables_of(pending)
        day = day_of(tables)
        day.settings["in_turn"] = not day.settings["has_sessions"]
        by_operations = bool(day.settings["has_sessions"] or pending.day.equipment)
        blocks = math.ceil(scenarios / WIDTH)
        futures = in_blocks(emergencies.arrivals).shape[:2] if emergencies else (0, 0)
        samples = Samples.zeros(
            scenarios=blocks,
            durations=(blocks, *day.steps.shape),
            free=(blocks, len(day.units)),
            futures=futures[0],
            emergencies=futures,
            steps=(*futures, len(day.stages)),
            units=len(day.units),
            operations=day.steps.size if by_operations else 0,
            patients=len(day.cases) if by_operations else 0,
            planned_free=len(day.units) if by_operations else 0,
        )
        samples.hold["ramp"] = _RAMP
        if scenarios:
            self._write_scenarios(samples, pending, np.random.default_rng([self.seed, arrived, 1]))
        if emergencies:
            samples.futures["weight"] = in_blocks(np.full(self.futures, 1 / self.futures))
            samples.emergencies["arrival"] = in_blocks(emergencies.arrivals)
            for name in ("setup", "duration", "cleanup"):
                samples.steps[name] = in_blocks(getattr(emergencies, name))
        return tables._replace(scratch=samples.table)

    def _write_scenarios(self, samples: Samples, pending: Pending, rng: Rng) -> None:
        days, stages = self.scenarios, range(len(pending.day.stages))
        steps = [(case.name, at) for case in pending.cases for at in stages]
        durations = self.variation.draw(steps, days, rng).reshape(-1, len(stages), days)
        samples.durations["time"] = in_blocks(durations)
        samples.scenarios["weight"] = in_blocks(np.full(days, 1 / days))
        free = np.repeat(pending.opening_times()[:, None], days, axis=1)
        if pending.frozen:
            simulated = simulate(
                pending.day, pending.frozen, self.variation, days, rng, pending.now
            )
            lived = zip(simulated.net.operations, simulated.ends, simulated.releases, strict=True)
            for op, end, release in lived:
                for unit, for_stay in pending.taken_by(op):
                    changeover = pending.resources.units[unit].changeover
                    free[unit] = np.maximum(free[unit], release if for_stay else end + changeover)
            samples.scenarios["finish"] = in_blocks(simulated.finishes)
        samples.free["time"] = in_blocks(free)

    def _emergencies(self, pending: Pending, arrived: int) -> _Emergencies | None:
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
            return None
        arrivals = rng.choice(later if len(later) else [pending.now], (len(counts), counts.max()))
        arrivals[np.arange(counts.max()) >= counts[:, None]] = NEVER
        arrivals.sort(axis=1)
        by_last = np.argsort(np.where(arrivals == NEVER, -1, arrivals).max(axis=1), kind="stable")
        picked = by_last[((np.arange(self.futures) + 0.5) / self.futures * len(counts)).astype(int)]
        models, shares = emergency_models(instance)
        setups, cleanups = instance.turnovers(models)
        durations = np.array([model.durations for model in models])
        # Steps of irrational length spread each kind evenly over the slices.
        steps = np.sqrt(5 + 6 * np.arange(counts.max())) % 1
        spread = (rng.random_sample(len(steps)) + np.outer(np.arange(self.futures), steps)) % 1
        edges = np.cumsum(np.full(len(models), 1 / len(models)) if shares is None else shares)
        kinds = np.searchsorted(edges[:-1], spread)
        by_stage = (own[kinds].transpose(1, 2, 0) for own in (setups, durations, cleanups))
        return _Emergencies(arrivals[picked].T, *by_stage)
