"""Auditing a schedule or a theatre log from any tool, day by day."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files import ReadOptions
from surgbench.core.files.reading import read_table
from surgbench.core.files.stated import all_used
from surgbench.core.files.table import Table, fold, same_name, words
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.clock import DAY, Clock
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.names import teams
from surgbench.problems.surgery.day.schedule import TIMES, Operation
from surgbench.problems.surgery.hospital import log_reading
from surgbench.problems.surgery.hospital.findings import Audit, audit_log
from surgbench.problems.surgery.hospital.log_reading import log_of
from surgbench.problems.surgery.hospital.schedule_times import Timed, on_the_clock, read_times
from surgbench.problems.surgery.hospital.sites import with_sites
from surgbench.problems.surgery.strict.rule_checks import surgeon_clashes
from surgbench.problems.surgery.strict.validator import as_minutes, validate
from surgbench.problems.surgery.strict.violations import Violation

_SYNONYMS = {
    "case": headers.CASE,
    "stage": words("step, phase, operation, etapa, fase"),
    "room": headers.THEATRE,
    "staff": words("staff member, team, personnel, personal, equipo"),
    "arrival": words("arrival time, llegada"),
    "setup_start": words("setup begins, inicio preparacion"),
    "start": words("start time, begin, inicio, hora inicio, wheels in, time in"),
    "end": words("end time, finish, fin, termino, hora fin, wheels out, time out"),
    "leave": words("leave time, departure, salida"),
    "release": words("release time, cleanup end, liberacion"),
    "date": headers.DATE,
    "surgeon": headers.SURGEON,
    "site": [],
    "skips": [],
    "instance": [],
    "replication": [],
    "algorithm": [],
}


def audit_file(
    path: Path,
    instance: SurgeryInstance | None = None,
    options: ReadOptions | None = None,
    *,
    start: str | None = None,
    tolerance: float = 0.02,
    may_skip: Sequence[str] = (),
) -> list[Audit]:
    """Check a table with `case`, `stage`, `room`, `start`, `end` and any other `Operation` field,
    or a log with a row a case.

    Times are minutes, times of day or timestamps. `start` is the time of day of minute 0.
    Without an instance, `may_skip` names the stages that a case need not have.
    """
    if not 0 <= tolerance < DAY:
        raise InputError(f"--tolerance must be some minutes from 0 up, not {tolerance}")
    with all_used(path, options or ReadOptions()):
        table = read_table(path, {**log_reading.SYNONYMS, **_SYNONYMS}, options)
        if not _is_log(table):
            start = start or (instance.start if instance else None)
            clock = Clock.starting(start) if start else None
            return _audit_table(table, instance, clock, tolerance, may_skip)
        for flag, given in (("--instance", instance), ("--start", start), ("--may-skip", may_skip)):
            if given:
                raise InputError(
                    f"{table.place}: this is a log with a row a case. Leave out {flag} to audit it."
                )
        return audit_log(log_of(table), table.place, tolerance)


def _audit_table(
    table: Table,
    instance: SurgeryInstance | None,
    clock: Clock | None,
    tolerance: float,
    may_skip: Sequence[str],
) -> list[Audit]:
    kept = [row for row in table.rows if not headers.is_cancelled(table, row)]
    if 0 < len(kept) < len(table.rows):
        notes.warning(f"{table.place}: {len(table.rows) - len(kept)} cancelled rows are set aside.")
    stated = (name for text in table.texts(table.find("skips")) for name in text.split(", "))
    skips = {*may_skip, *stated}

    def audits(own: Table) -> list[Audit]:
        return list(_audit_schedules(own, instance, clock, tolerance, skips))

    def overlaps(own: Table) -> int:
        return sum(found.kind == "room_overlap" for day in audits(own) for found in day.violations)

    return audits(with_sites(replace(table, rows=kept or table.rows), overlaps))


def _is_log(table: Table) -> bool:
    """A row a case, with dates. Without dates, or in minutes, it is a schedule of one stage."""
    ends = table.known("start")[:1] + table.known("end")[:1]
    stages = table.known("stage")
    # "Operation" may as well head a log's procedures, each case having one.
    repeats = len(set(table.texts(table.find("case")))) < len(table.rows)
    if stages and (repeats or fold(table.headers[stages[0]]) != "operation"):
        return False
    if len(ends) < 2 or table.stated("OR_in"):
        return True
    dated = table.known("date") or any(len(text) > 9 for text in table.texts(ends[0]))
    return bool(dated) and not table.stated("start") and on_the_clock(table, ends)


def _audit_schedules(
    table: Table,
    instance: SurgeryInstance | None,
    clock: Clock | None,
    tolerance: float,
    may_skip: set[str],
) -> Iterator[Audit]:
    columns = {name: table.find(name) for name in _SYNONYMS}
    columns |= {name: table.require(name) for name in ("case", "room", "start", "end")}
    timed = {name: at for name in ("arrival", *TIMES) if (at := columns[name]) is not None}
    of_day = on_the_clock(table, [timed["start"], timed["end"]])
    remarks = [f"Times are {'times of day' if of_day else 'minutes into the day'}."]
    if absent := [name for name in ("staff", *TIMES) if columns[name] is None]:
        source = "the instance and the other times" if instance else "the other times"
        remarks.append(f"No column {', '.join(absent)}. Missing times follow from {source}.")
    if not instance:
        remarks.append(
            "Without --instance, lengths, the holding limit and room counts go unchecked."
        )
    table.explain(columns, *remarks)
    _note_shared_names(table, columns)
    if (
        of_day
        and not clock
        and instance
        and (instance.has_rules() or any(case.arrival is not None for case in instance.cases))
    ):
        raise InputError(f"{table.place}: give --start, to set the instance's times on the clock")
    clock = clock or (Clock(0) if of_day else None)
    origin, show = clock.start if clock and of_day else 0, clock or as_minutes
    runs: dict[str, dict[datetime.date | str, list[Timed]]] = defaultdict(lambda: defaultdict(list))
    for entry in read_times(table, timed, of_day):
        parts = (entry.row.text(columns[name]) for name in ("instance", "replication", "algorithm"))
        runs[" ".join(filter(None, parts))][entry.day].append(entry)
    for run, days in runs.items():
        schedules = {
            day: list(_operations(table, columns, rows, origin, instance))
            for day, rows in days.items()
        }
        for day in sorted(schedules, key=str):
            schedule = schedules[day]
            found = [
                *_two_spellings(schedule),
                *validate(
                    schedule,
                    instance,
                    tolerance=tolerance,
                    show=show,
                    overtime=True,
                    may_skip=may_skip,
                ),
                *surgeon_clashes(
                    _surgeons_lists(schedule, days[day], columns, instance), tolerance, show
                ),
            ]
            if of_day and isinstance(day, datetime.date):
                before = schedules.get(day - datetime.timedelta(days=1), [])
                found += _overnight(before, schedule, tolerance, clock or Clock(0))
            late = [violation for violation in found if violation.kind.endswith("overtime")]
            yield Audit(
                f"{run} {day}".strip(), len(schedule), [v for v in found if v not in late], late
            )


def _surgeons_lists(
    schedule: list[Operation],
    rows: list[Timed],
    columns: dict[str, int | None],
    instance: SurgeryInstance | None,
) -> dict[str, list[Operation]]:
    """The operations of each surgeon in the table, unless the instance says the same."""
    stated = {case.name: case.surgeons for case in instance.cases} if instance else {}
    known = [name for team in stated.values() for name in team]
    names = teams([entry.row.text(columns["surgeon"]) for entry in rows], known)
    surgeons = {op.case: name for op, name in zip(schedule, names, strict=True) if name}
    if instance and surgeons.items() <= stated.items():
        return {}
    work: Counter[str] = Counter()
    for op in schedule:
        work[op.stage] += round(op.end - op.start)
    theatre = next(filter(headers.is_surgery, work), work.most_common(1)[0][0])
    lists = defaultdict(list)
    for op in schedule:
        if op.case in surgeons and op.stage == (
            instance.theatre_stage().name if instance else theatre
        ):
            for name in surgeons[op.case]:
                lists[name].append(op)
    return lists


def _two_spellings(schedule: list[Operation]) -> Iterator[Violation]:
    """Names that are nearly one, and that would be one whole case together."""
    alike = defaultdict(list)
    for op in schedule:
        alike[same_name(op.case).lstrip("0")].append(op)
    for route in alike.values():
        names = tuple(dict.fromkeys(op.case for op in route))
        if len(names) > 1 and len({op.stage for op in route}) == len(route):
            spelt = " and ".join(f"'{name}'" for name in names)
            yield Violation("coverage", names, f"{spelt} look like spellings of one case. Use one")


def _overnight(
    before: list[Operation], today: list[Operation], tolerance: float, clock: Clock
) -> list[Violation]:
    """Overlaps of a day's operations with those that the day before left running."""
    late = [
        op._replace(
            case=f"{op.case} of the day before", **{name: getattr(op, name) - DAY for name in TIMES}
        )
        for op in before
        if op.release + clock.start > DAY
    ]
    names = {op.case for op in late}
    found = validate([*late, *today], tolerance=tolerance, show=clock) if late else []
    return [
        v for v in found if v.kind.endswith("overlap") and len(names.intersection(v.cases)) == 1
    ]


def _note_shared_names(table: Table, columns: dict[str, int | None]) -> None:
    for kind in ("room", "staff"):
        pairs = {(row.text(columns[kind]), fold(row.text(columns["stage"]))) for row in table.rows}
        stages = Counter(name for name, _ in pairs if name)
        if shared := sorted(name for name, count in stages.items() if count > 1):
            notes.warning(
                f"{table.place}: {kind} {abridge(shared)} appears at several stages. Each stage "
                "has its own rooms and staff, so clashes are checked within a stage only."
            )


def _operations(
    table: Table,
    columns: dict[str, int | None],
    rows: list[Timed],
    origin: float,
    instance: SurgeryInstance | None,
) -> Iterator[Operation]:
    stages = (
        {fold(word): s for s in instance.stages for word in headers.stage_words(s.name)}
        if instance
        else {}
    )
    stages |= {fold(stage.name): stage for stage in instance.stages} if instance else {}
    cases = {case.name: case for case in instance.cases} if instance else {}
    starts = defaultdict(list)
    for row, _, times in rows:
        starts[row.text(columns["case"])].append(times["start"] - origin)
    spellings: dict[tuple[str, str], str] = {}
    for row, _, stated in rows:
        names, times = {}, {name: time - origin for name, time in stated.items()}
        for key in ("case", "stage", "room", "staff"):
            text, at = row.text(columns[key]), columns[key]
            if not text and at is not None and key != "staff":
                raise table.error(row, at, "the cell is empty")
            names[key] = (
                text if key == "case" else spellings.setdefault((key, same_name(text)), text)
            )
        names["stage"] = names["stage"] or (instance.stages[0].name if instance else "OR")
        case, stage = cases.get(names["case"]), stages.get(fold(names["stage"]))
        setup, cleanup = (
            instance.turnover(case, stage) if instance and case and stage else (0.0, 0.0)
        )
        later = [start for start in starts[names["case"]] if start > times["start"]]
        leave = times.get("leave", min(later, default=times["end"]))
        yield Operation(
            names["case"],
            times.get("arrival"),
            stage.name if stage else names["stage"],
            names["room"],
            names["staff"],
            times.get("setup_start", times["start"] - setup),
            times["start"],
            times["end"],
            leave,
            times.get("release", leave + cleanup),
        )
