"""A logged day as an instance."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from surgbench.core.naming import natural
from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.hospital.log_reading import LoggedCase

#: The fewest cases that a figure is taken from.
LEAST_FOR_ESTIMATE = 5
MINUTE = datetime.timedelta(minutes=1)


@dataclass(frozen=True)
class Recipe:
    """What every day of a log shares."""

    minutes: dict[str, float]
    rooms: dict[str, int]
    spreads: dict[str, dict[str, float]]
    setup: float
    cleanup: float
    stages: Sequence[str] = STAGES

    def day(self, cases: list[LoggedCase]) -> dict[str, Any]:
        theatres = (
            self.rooms.get("OR")
            or len({case.room for case in cases} - {""})
            or _most_at_once(cases)
        )
        rooms: dict[str, Any] = {stage: self.rooms.get(stage, theatres) for stage in self.stages}
        if len(named := _named_rooms(cases)) == theatres:
            rooms["OR"] = named
        opening = min(self.first_setup(case) for case in cases if not case.emergency)
        return {
            "name": cases[0].day,
            "setup": self.setup,
            "cleanup": self.cleanup,
            "stages": [{"name": stage, "rooms": rooms[stage]} for stage in self.stages],
            "procedures": {
                case.procedure: {"variability": self.spreads[case.procedure]} for case in cases
            },
            "cases": [
                {
                    "name": case.name,
                    "procedure": case.procedure,
                    "surgeon": case.surgeons,
                    "specialty": case.specialty,
                    "durations": [self._minutes(case, stage) for stage in self.stages],
                    "arrival": max(0.0, round((self.first_setup(case) - opening) / MINUTE, 2))
                    if case.emergency
                    else None,
                }
                for case in cases
            ],
        }

    def _minutes(self, case: LoggedCase, stage: str) -> float:
        return self.minutes[stage] if stage in self.minutes else case.minutes(stage)

    def first_setup(self, case: LoggedCase) -> datetime.datetime:
        """The latest that work on a case can have begun, given when it entered the OR."""
        preparation = self._minutes(case, "APR") if "APR" in self.stages else 0
        return case.spans["OR"][0] - (self.setup + preparation) * MINUTE


def _named_rooms(cases: list[LoggedCase]) -> list[dict[str, Any]]:
    """Each room keeps the specialties that it had that day, unless a case of its had none."""
    had: dict[str, set[str]] = {}
    for case in (case for case in cases if case.room):
        had.setdefault(case.room, set()).add(case.specialty)
    return [
        {"name": name, "specialties": [] if "" in had[name] else sorted(had[name])}
        for name in sorted(had, key=natural)
    ]


def _most_at_once(cases: list[LoggedCase]) -> int:
    events = sorted(
        (time, step) for case in cases for time, step in zip(case.spans["OR"], (1, -1), strict=True)
    )
    return max(accumulate(step for _, step in events))
