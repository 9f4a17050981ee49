"""What a log says of days to come: lognormal durations, and the number and times of emergencies."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.hospital.log_reading import Log, LoggedCase
from surgbench.problems.surgery.hospital.logged_days import LEAST_FOR_ESTIMATE, MINUTE, Recipe

_MOST_MODELS = 20


class Fit(NamedTuple):
    """A lognormal distribution by its mean, and its deviation over that mean."""

    cases: int
    mean: float
    variability: float


@dataclass(frozen=True)
class Fits:
    """By procedure and stage. Emergencies are procedures of their own."""

    recipe: Recipe
    durations: dict[str, dict[str, Fit]]
    emergencies: Counter[str]
    rate: float
    hourly: list[int]

    @classmethod
    def of(cls, log: Log, days: Sequence[list[LoggedCase]], recipe: Recipe) -> "Fits":
        """Emergencies are counted on the `days` that have a list, from when its work begins."""
        groups = defaultdict(list)
        for case in log.cases:
            groups[_kind(case)].append(case)
        durations: dict[str, dict[str, Fit]] = {name: {} for name in groups}
        for stage in log.stages:
            minutes = {
                name: [case.minutes(stage) for case in some] for name, some in groups.items()
            }
            sigmas = {
                name: statistics.stdev(map(math.log, some))
                for name, some in minutes.items()
                if len(some) >= LEAST_FOR_ESTIMATE
            }
            for name, some in minutes.items():
                sigma = sigmas.get(name, statistics.median(sigmas.values() or [0.0]))
                mean = statistics.geometric_mean(some) * math.exp(sigma**2 / 2)
                spread = min(5.0, math.sqrt(math.expm1(sigma**2)))
                durations[name][stage] = Fit(len(some), round(mean, 1) or 0.1, round(spread, 4))
        hourly = [0] * 24
        for cases in days:
            opening = min(recipe.first_setup(case) for case in cases if not case.emergency)
            for case in (case for case in cases if case.emergency):
                hourly[int((recipe.first_setup(case) - opening) / MINUTE // 60) % 24] += 1
        kinds = Counter(_kind(case) for cases in days for case in cases if case.emergency)
        return cls(recipe, durations, kinds, round(sum(hourly) / len(days), 3), hourly)

    def expected_day(self, day: SurgeryInstance) -> SurgeryInstance:
        """A logged day's elective cases, with their procedures' means in place of their times."""
        cases = [
            case.model_copy(update={"durations": self._means(case.procedure)})
            for case in day.cases
            if case.arrival is None
        ]
        usual = dict(self.emergencies.most_common(_MOST_MODELS))
        procedures = {
            name: {
                "variability": {
                    stage: fit.variability for stage, fit in self.durations[name].items()
                }
            }
            for name in [*(case.procedure for case in cases), *usual]
        }
        models = [
            {"procedure": n, "durations": self._means(n), "share": count}
            for n, count in usual.items()
        ]
        fitted = {"cases": cases, "procedures": procedures, "emergency_models": models}
        return SurgeryInstance.parse(dict(day) | fitted, day.name)

    def settings(self) -> dict[str, Any]:
        """For the `[problem]` of a study of such days."""
        hidden = {"durations": "hidden", "distribution": "lognormal", "scenarios": 64}
        urgent = {
            "emergency_rate": self.rate,
            "emergency_variability": 0.0,
            "arrivals": {"hourly": self.hourly},
        }
        return hidden | (urgent if any(self.hourly) else {})

    def _means(self, procedure: str) -> tuple[float, ...]:
        fits = self.durations[procedure]
        return tuple(fits[s].mean if s in fits else self.recipe.minutes[s] for s in STAGES)


def _kind(case: LoggedCase) -> str:
    return f"{case.procedure} (emergency)".strip() if case.emergency else case.procedure
