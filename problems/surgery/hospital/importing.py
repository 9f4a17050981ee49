"""From a theatre log to one instance a day, and a study over them."""

import datetime
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w

from surgbench.core import InputError
from surgbench.core.errors import abridge, suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.inputs import one_command
from surgbench.core.files.stated import all_used
from surgbench.core.files.writing import csv_text
from surgbench.problems.surgery.day.durations import DEFAULT_MINUTES
from surgbench.problems.surgery.day.generator import STAGES
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.instance_files import instance_text
from surgbench.problems.surgery.hospital.fitting import Fits
from surgbench.problems.surgery.hospital.log_reading import Log, LoggedCase, read_log
from surgbench.problems.surgery.hospital.logged_days import LEAST_FOR_ESTIMATE, MINUTE, Recipe

COMPARISON = "comparison.csv"
_STUDY_SETUP, _STUDY_CLEANUP = 30.0, 20.0


@dataclass(frozen=True)
class ImportResult:
    """What became of a log's rows, and every value that did not come from the log.

    `cases` counts the `emergencies` too. A row that is sound but not used is in `set_aside`.
    """

    study: Path
    days: int
    cases: int
    rejected: list[tuple[int, str]]
    assumptions: list[str]
    emergencies: int = 0
    set_aside: list[tuple[int, str]] = field(default_factory=list)
    #: Each day with only the stages that the log has, and its rows. `compare_with_log` takes them.
    logged: list[tuple[SurgeryInstance, list[LoggedCase]]] = field(default_factory=list, repr=False)


@one_command()
def import_log(
    path: Path,
    out: Path,
    options: ReadOptions | None = None,
    *,
    defaults: Mapping[str, float] | None = None,
    rooms: Mapping[str, int] | None = None,
    setup: float | None = None,
    cleanup: float | None = None,
) -> ImportResult:
    """Write `days/DATE.toml`, `study.toml` and tables that account for each row into a new folder.

    `defaults` gives minutes for stages that the log lacks, and `rooms` any stage's room count.
    Without `setup` and `cleanup`, the turnover is the log's own.
    """
    defaults, rooms = dict(defaults or {}), dict(rooms or {})
    for stage in [*defaults, *rooms]:
        if stage not in STAGES:
            raise InputError(f"unknown stage '{stage}'. {suggest(stage, STAGES)}")
    if any((out / name).exists() for name in ("study.toml", "days", "uncertain.toml", "expected")):
        raise InputError(f"{out} already holds a study. Import into another folder.")
    with all_used(path, options or ReadOptions()):
        log = read_log(path, options)
    if needless := [stage for stage in defaults if stage in log.stages]:
        raise InputError(f"{path} has times for {needless[0]}, so that stage takes no default")
    minutes = {
        stage: (DEFAULT_MINUTES | defaults)[stage] for stage in STAGES if stage not in log.stages
    }
    setup, cleanup, turnover = _turnover(log, setup, cleanup)
    recipe = Recipe(minutes, rooms, _variability(log), setup, cleanup)
    by_date, aside = _by_date(log)
    if not by_date:
        raise InputError(f"{path}: no day has an elective case")
    days = [
        SurgeryInstance.parse(recipe.day(cases), f"{path}: {date}")
        for date, cases in by_date.items()
    ]
    assumptions = [*_assumptions(log, minutes, defaults, rooms), turnover, *_oddities(log)]
    fits = Fits.of(log, list(by_date.values()), recipe)
    files = {f"days/{day.name}.toml": instance_text(day) for day in days}
    files |= {f"expected/{day.name}.toml": instance_text(fits.expected_day(day)) for day in days}
    uncertain = _study(path, days, "expected")
    uncertain["problem"] |= fits.settings()
    files["uncertain.toml"] = tomli_w.dumps(uncertain)
    assumptions.append(
        "uncertain.toml simulates the same lists with lognormal durations fitted by procedure "
        f"(fits.csv), and {fits.rate:g} emergencies a day at the log's hours."
    )
    tables: dict[str, tuple[list[str], Any]] = {
        "variability": (
            ["procedure", *log.stages],
            ([name, *found.values()] for name, found in recipe.spreads.items()),
        ),
        "fits": (
            ["procedure", "stage", "cases", "mean", "variability"],
            (
                [name, stage, *fit]
                for name, own in fits.durations.items()
                for stage, fit in own.items()
            ),
        ),
        "rejected": (["row", "reason"], log.rejected),
        "set_aside": (["row", "reason"], aside),
        "overlaps": (
            ["date", "room", "row", "case", "overlaps_row", "overlaps_case"],
            ((b.day, b.room, b.row, b.name, a.row, a.name) for a, b in log.overlaps()),
        ),
    }
    files |= {f"{name}.csv": csv_text(*table) for name, table in tables.items()}
    comment = "".join(f"# {line}\n" for line in assumptions)
    files["study.toml"] = comment + tomli_w.dumps(_study(path, days))
    with OutputFolder(out) as folder:
        folder.refuse_inputs([*files, COMPARISON])
        for name, text in files.items():
            folder.write(name, text)
    kept = [case for cases in by_date.values() for case in cases]
    urgent = sum(case.emergency for case in kept)
    bare = replace(recipe, stages=log.stages)
    logged = [(SurgeryInstance.parse(bare.day(some), str(path)), some) for some in by_date.values()]
    return ImportResult(
        out / "study.toml", len(days), len(kept), log.rejected, assumptions, urgent, aside, logged
    )


def _by_date(log: Log) -> tuple[dict[datetime.date, list[LoggedCase]], list[tuple[int, str]]]:
    """The days that have something to plan, and the rows that are set aside."""
    by_date, aside = defaultdict(list), list(log.set_aside)
    planned = {case.date for case in log.cases if not case.emergency}
    for case in sorted(log.cases, key=lambda case: case.date):
        if case.date in planned:
            by_date[case.date].append(case)
        else:
            aside.append((case.row, "an emergency on a day with no elective list"))
    return by_date, sorted(aside)


def _turnover(log: Log, setup: float | None, cleanup: float | None) -> tuple[float, float, str]:
    """What is not stated shares the median time from one patient out to the next in."""
    gaps = [
        (later.spans["OR"][0] - earlier.spans["OR"][1]) / MINUTE
        for cases in log.lists()
        for earlier, later in pairwise(cases)
        if earlier.date == later.date and not later.emergency
    ]
    gaps = [gap for gap in gaps if gap >= 0]
    source = "as you stated"
    if setup is None or cleanup is None:
        if len(gaps) >= LEAST_FOR_ESTIMATE:
            whole = round(statistics.median(gaps), 1)
            source = (
                f"from the log's median turnover of {whole:g} minutes over {len(gaps):,} changes"
            )
            if setup is None:
                share = _STUDY_SETUP / (_STUDY_SETUP + _STUDY_CLEANUP)
                setup = round(share * whole) if cleanup is None else max(0.0, whole - cleanup)
            cleanup = round(max(0.0, whole - setup), 1) if cleanup is None else cleanup
        else:
            source = "the study's where you gave none, as the log shows too few changes in a room"
            setup = _STUDY_SETUP if setup is None else setup
            cleanup = _STUDY_CLEANUP if cleanup is None else cleanup
    told = (
        f"Every room has its own staff, {setup:g} minutes of setup and {cleanup:g} "
        f"of cleanup, {source} (--setup, --cleanup)."
    )
    return setup, cleanup, told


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
            if len(some) >= LEAST_FOR_ESTIMATE
        }
        typical = statistics.median(own.values()) if own else 0.0
        for name in groups:
            spreads[name][stage] = round(own.get(name, typical), 4)
    return spreads


def _study(path: Path, days: list[SurgeryInstance], folder: str = "days") -> dict[str, Any]:
    instances = [f"{folder}/{day.name}.toml" for day in days]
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
    log: Log, minutes: dict[str, float], stated: dict[str, float], rooms: dict[str, int]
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
    if "OR" not in rooms and not log.cases[0].room:
        yield (
            "The log names no rooms, so each day has as many as were in use at once (--rooms OR=N)."
        )
    if log.cases[0].room and any(case.specialty for case in log.cases):
        yield (
            "A day whose count of operating rooms is not the one you stated has no rule on "
            "specialties."
            if "OR" in rooms
            else "Each operating room takes only the specialties that it had that day."
        )
    if unstated := [stage for stage in STAGES if stage not in rooms]:
        yield (
            f"{', '.join(unstated)}: as many rooms as that day's operating rooms (--rooms STAGE=N)."
        )
    yield (
        f"A procedure with under {LEAST_FOR_ESTIMATE} cases takes the median variability of the "
        "others, or none if all are so rare."
    )
    if any(case.emergency for case in log.cases):
        yield "An emergency arrives just in time to be set up and prepared for its logged surgery."


def _oddities(log: Log) -> Iterator[str]:
    if late := sorted({(later.row, later.name) for _, later in log.overlaps()}):
        listed = abridge((f"{name} (row {row})" for row, name in late), 20)
        yield (
            f"{len(late)} cases overlap an earlier one in their room, and "
            f"are kept: {listed}. See overlaps.csv."
        )
    if shared := sorted({later.row for _, later in log.overlaps("surgeon")}):
        yield (
            f"A surgeon is in two operations at once in row {abridge(map(str, shared), 20)}. Our "
            "plans do not allow that, so they may be longer than the logged day."
        )
    if early := sorted({case.row for case, *_ in log.out_of_order()}):
        yield (
            f"{len(early)} cases enter a stage before they leave the last, so that time counts "
            f"twice: row {abridge(map(str, early), 20)}."
        )
