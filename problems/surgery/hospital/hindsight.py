"""Our plan of each logged day, beside the day as it really ran."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.writing import csv_text
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.hospital.importing import COMPARISON, ImportResult
from surgbench.problems.surgery.hospital.log_reading import LoggedCase
from surgbench.problems.surgery.hospital.logged_days import MINUTE
from surgbench.problems.surgery.hospital.planning import Effort, optimiser
from surgbench.problems.surgery.playing.replanning import play_day
from surgbench.problems.surgery.strict.weights import Weights

LOGGED, RETIMED, PLANNED = "as logged", "logged lists, our turnover", "our plan"
MEASURES = {
    "span": "{:.0f} minutes from first in to last out",
    "room_minutes": "{:,.0f} room-minutes",
    "specialties": "{:.2f} specialties a room",
}
CAVEAT = (
    "Elective cases only, in the stages that the log has. Our plan knows each duration in "
    "hindsight, and no constraint that the log does not show."
)


class _Visit(NamedTuple):
    """A case in an operating room."""

    room: str
    specialty: str
    start: float
    end: float


def compare_with_log(result: ImportResult, evaluations: int = 5000) -> dict[str, dict[str, float]]:
    """Write `comparison.csv`, with a row for each day and way. Returns the means by way.

    The second way runs each room's logged list back to back on the turnover that our plan has,
    which leaves the choice of rooms as the only difference. A log without rooms has spans only.
    """
    optimise, rows = optimiser(Effort(evaluations=evaluations)), []
    for day, cases in result.logged:
        day = day.with_cases([case for case in day.cases if case.arrival is None])
        specialties = {case.name: case.specialty for case in day.cases}
        plan = play_day(day, optimise, weights=Weights(imbalance=0))[0].schedule
        electives = [case for case in cases if not case.emergency]
        ways = {
            LOGGED: list(_as_logged(electives)),
            RETIMED: list(_back_to_back(day, electives)),
            PLANNED: [
                _Visit(op.room, specialties[op.case], op.start, op.end)
                for op in plan
                if op.stage == "OR"
            ],
        }
        kept = [*MEASURES][: 1 + bool(cases[0].room) * (1 + any(specialties.values()))]
        rows += [
            (day.name, way, {key: _measures(visits)[key] for key in kept})
            for way, visits in ways.items()
            if cases[0].room or way != RETIMED
        ]
    with OutputFolder(result.study.parent) as folder:
        cells = ([date, way, *(found.get(key) for key in MEASURES)] for date, way, found in rows)
        folder.write(COMPARISON, csv_text(["date", "way", *MEASURES], cells))
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for _, way, found in rows:
        for key, value in found.items():
            values[way][key].append(value)
    return {way: {key: fmean(some) for key, some in own.items()} for way, own in values.items()}


def _as_logged(cases: Sequence[LoggedCase]) -> Iterator[_Visit]:
    for case in cases:
        start, end = ((time - cases[0].spans["OR"][0]) / MINUTE for time in case.spans["OR"])
        yield _Visit(case.room, case.specialty, start, end)


def _back_to_back(day: SurgeryInstance, cases: Sequence[LoggedCase]) -> Iterator[_Visit]:
    free: dict[tuple[str, str], float] = defaultdict(float)
    for case in sorted(cases, key=lambda case: case.spans["OR"]):
        room, surgeon = ("room", case.room), ("surgeon", case.surgeon)
        start = max(free[room], free[surgeon] * bool(case.surgeon))
        free[surgeon] = end = start + case.minutes("OR")
        free[room] = end + day.cleanup + day.setup
        yield _Visit(case.room, case.specialty, start, end)


def _measures(visits: list[_Visit]) -> dict[str, float]:
    def span(some: list[_Visit]) -> float:
        return max(visit.end for visit in some) - min(visit.start for visit in some)

    lists = [[v for v in visits if v.room == room] for room in sorted({v.room for v in visits})]
    return {
        "span": round(span(visits), 2),
        "room_minutes": round(sum(map(span, lists)), 2),
        "specialties": round(fmean(len({visit.specialty for visit in some}) for some in lists), 3),
    }
