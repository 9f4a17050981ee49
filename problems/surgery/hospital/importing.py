"""From a theatre log to one instance a day, and a study over them."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w

from surgbench.core import InputError
from surgbench.core.errors import abridge, suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.writing import replacing, write_csv, write_text
from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.instance_files import write_instance
from surgbench.problems.surgery.hospital.log_reading import Log, LoggedCase, read_log

#: Minutes for a stage that a log lacks: the medians of the 15 published cases of `bai-15`.
DEFAULT_MINUTES = {"APR": 65.0, "ARR": 50.0}
_LEAST_FOR_SPREAD = 5


@dataclass(frozen=True)
class ImportResult:
    """What became of a log's rows, and every value that did not come from the log."""

    study: Path
    days: int
    cases: int
    rejected: list[tuple[int, str]]
    assumptions: list[str]


def import_log(
    path: Path,
    out: Path,
    options: ReadOptions | None = None,
    *,
    defaults: Mapping[str, float] | None = None,
    rooms: Mapping[str, int] | None = None,
    setup: float = 30,
    cleanup: float = 20,
) -> ImportResult:
    """Write `days/DATE.toml`, `study.toml`, `variability.csv` and `rejected.csv` into a new folder.

    `defaults` gives minutes for stages that the log lacks, and `rooms` any stage's room count.
    """
    defaults, rooms = dict(defaults or {}), dict(rooms or {})
    for stage in [*defaults, *rooms]:
        if stage not in STAGES:
            raise InputError(f"unknown stage '{stage}'. {suggest(stage, STAGES)}")
    if any((out / name).exists() for name in ("study.toml", "days")):
        raise InputError(f"{out} already holds a study. Import into another folder.")
    log = read_log(path, options)
    if needless := [stage for stage in defaults if stage in log.stages]:
        raise InputError(f"{path} has times for {needless[0]}, so that stage takes no default")
    if "OR" not in rooms and not log.cases[0].room:
        raise InputError(f"{path}: no room column. Give --rooms OR=N, or --column room=HEADER.")
    minutes = {
        stage: (DEFAULT_MINUTES | defaults)[stage] for stage in STAGES if stage not in log.stages
    }
    spreads = _variability(log)
    by_date = defaultdict(list)
    for case in sorted(log.cases, key=lambda case: case.date):
        by_date[case.date].append(case)
    shared = {"setup": setup, "cleanup": cleanup}
    days = [
        SurgeryInstance.parse(shared | _day(cases, minutes, rooms, spreads), f"{path}: {date}")
        for date, cases in by_date.items()
    ]
    assumptions = list(_assumptions(log, minutes, defaults, rooms, setup, cleanup))
    for day in days:
        write_instance(day, out / "days" / f"{day.name}.toml")
    with replacing(out / "variability.csv") as file:
        rows = ([name, *found.values()] for name, found in spreads.items())
        write_csv(file, ["procedure", *log.stages], rows)
    with replacing(out / "rejected.csv") as file:
        write_csv(file, ["row", "reason"], log.rejected)
    comment = "".join(f"# {line}\n" for line in assumptions)
    write_text(out / "study.toml", comment + tomli_w.dumps(_study(path, days)))
    return ImportResult(out / "study.toml", len(days), len(log.cases), log.rejected, assumptions)


def _variability(log: Log) -> dict[str, dict[str, float]]:
    """Each procedure's coefficient of variation by stage; for a rare one, the others' median."""
    groups = defaultdict(list)
    for case in log.cases:
        groups[case.procedure].append(case)
    spreads: dict[str, dict[str, float]] = {name: {} for name in groups}
    for stage in log.stages:
        minutes = {name: [case.minutes(stage) for case in cases] for name, cases in groups.items()}
        own = {
            name: min(5.0, statistics.stdev(some) / statistics.fmean(some))
            for name, some in minutes.items()
            if len(some) >= _LEAST_FOR_SPREAD
        }
        typical = statistics.median(own.values()) if own else 0.0
        for name in groups:
            spreads[name][stage] = round(own.get(name, typical), 4)
    return spreads


def _day(
    cases: list[LoggedCase],
    minutes: dict[str, float],
    rooms: dict[str, int],
    spreads: dict[str, dict[str, float]],
) -> dict[str, Any]:
    theatres = rooms.get("OR", len({case.room for case in cases}))
    return {
        "name": cases[0].date.isoformat(),
        "stages": [{"name": stage, "rooms": rooms.get(stage, theatres)} for stage in STAGES],
        "procedures": {case.procedure: {"variability": spreads[case.procedure]} for case in cases},
        "cases": [
            {
                "name": case.name,
                "procedure": case.procedure,
                "durations": [minutes[s] if s in minutes else case.minutes(s) for s in STAGES],
            }
            for case in cases
        ],
    }


def _study(path: Path, days: list[SurgeryInstance]) -> dict[str, Any]:
    instances = [f"days/{day.name}.toml" for day in days]
    return {
        "title": f"The days of {path.name}",
        "replications": 5,
        "budget": {"evaluations": 30_000},
        # Only what the log measured varies, by the figures in each instance.
        "problem": {
            "name": "surgery",
            "emergencies": 0,
            "variability": 0.0,
            "instances": instances,
        },
        "algorithms": {"random": {}, "ga": {}, "annealing": {}},
    }


def _assumptions(
    log: Log,
    minutes: dict[str, float],
    stated: dict[str, float],
    rooms: dict[str, int],
    setup: float,
    cleanup: float,
) -> Iterator[str]:
    for stage, duration in minutes.items():
        source = (
            "as you stated"
            if stage in stated
            else f"the median of bai-15 (--default {stage}=MINUTES)"
        )
        yield (
            f"The log has no {stage} times. Every case takes {duration:g} minutes there, {source}."
        )
    if unstated := [stage for stage in STAGES if stage not in rooms]:
        yield (
            f"{', '.join(unstated)}: as many rooms as that day's operating rooms (--rooms STAGE=N)."
        )
    yield (
        "Every room has its own staff, "
        f"{setup:g} minutes of setup and {cleanup:g} of cleanup (--setup, --cleanup)."
    )
    yield (
        f"A procedure with under {_LEAST_FOR_SPREAD} cases takes the median variability of the "
        "others, or none if all are so rare."
    )
    in_turn = sorted(log.cases, key=lambda case: (case.room, case.spans["OR"]))
    overlapping = [
        str(later.row)
        for earlier, later in pairwise(in_turn)
        if later.room
        and later.room == earlier.room
        and later.spans["OR"][0] < earlier.spans["OR"][1]
    ]
    if overlapping:
        yield (
            f"{len(overlapping)} cases overlap the one before in their room, and are kept: "
            f"rows {abridge(overlapping, 20)}."
        )
