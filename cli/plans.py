"""A day's plan from files to a folder with its printable page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from surgbench.core import InputError
from surgbench.core.files import ReadOptions
from surgbench.core.files.stated import all_used
from surgbench.core.files.text import notes
from surgbench.core.files.transaction import all_or_nothing
from surgbench.problems.surgery import Stage, SurgeryInstance, load_instance
from surgbench.problems.surgery.day.clock import START, Clock
from surgbench.problems.surgery.day.headers import is_surgery
from surgbench.problems.surgery.day.instance_files import read_instance, with_case_list
from surgbench.problems.surgery.day.measures import overlong
from surgbench.problems.surgery.day.units import Resources
from surgbench.problems.surgery.hospital import Plan, PlanSummary, save_plan, summarise
from surgbench.problems.surgery.hospital.plan_folder import PAGE, schedule_rows
from surgbench.reports.pages.document import Verdict
from surgbench.reports.scheduling.plan_page import write_plan_page

_STUDY_ROOMS = 4


def read_day(
    source: Path,
    options: ReadOptions | None = None,
    *,
    instance: Path | None = None,
    stages: Sequence[str] = (),
    rooms: Sequence[int] = (),
    staff: Sequence[int] = (),
    start: str | None = None,
    end: str | None = None,
    equipment: Mapping[str, int] | None = None,
    **settings: float | None,
) -> SurgeryInstance:
    """An instance file, or a case list with an instance file or with counts for each stage.

    One count serves all stages. `settings` are keys of an instance, such as `setup`.
    """
    stated = {name: value for name, value in settings.items() if value is not None}
    start = start and Clock.starting(start)(0)
    with all_used(source, options or ReadOptions()):
        day = _day_of(source, options, instance, stages, rooms, start, equipment)
    for _, cause, is_of_sessions in overlong(day):
        if is_of_sessions:
            raise InputError(f"{source}: {cause}")
    data = day.model_dump(exclude_none=True)
    for key, counts in (("rooms", rooms), ("staff", staff)):
        for stage, count in zip(
            data["stages"], _by_stage(key, counts, len(day.stages)), strict=False
        ):
            if not isinstance(stage[key], list):
                stage[key] = count
            elif count != len(stage[key]):
                raise InputError(
                    f"--rooms: {stage['name']} has {len(stage[key])} named rooms, not {count}"
                )
    if end:
        data["start"] = day.start or start or START
        data["end"] = Clock.starting(data["start"]).minutes(end, "--end")
    return SurgeryInstance.parse(data | stated, str(source))


def _day_of(
    source: Path,
    options: ReadOptions | None,
    instance: Path | None,
    stages: Sequence[str],
    rooms: Sequence[int],
    start: str | None,
    equipment: Mapping[str, int] | None,
) -> SurgeryInstance:
    if instance or source.suffix.lower() == ".toml" or not (source.suffix or source.exists()):
        if stages:
            raise InputError("--stages is for a bare case list; an instance file names its own")
        if instance or (equipment and source.exists()):
            listed = source if instance else None
            return read_instance(instance or source, options, listed, start, equipment)
        if equipment:
            raise InputError("--equipment is for a case list or an instance file of your own")
        return load_instance(source, options=options, start=start)
    return _bare_list(source, options, stages or ("APR", "OR", "ARR"), rooms, start, equipment)


def _by_stage(key: str, counts: Sequence[int], stages: int) -> list[int]:
    if len(counts) not in (0, 1, stages):
        raise InputError(f"--{key}: give one count, or one for each of {stages} stages")
    return list(counts) * (stages if len(counts) == 1 else 1)


def _bare_list(
    source: Path,
    options: ReadOptions | None,
    stages: Sequence[str],
    rooms: Sequence[int],
    start: str | None,
    equipment: Mapping[str, int] | None,
) -> SurgeryInstance:
    counts = _by_stage("rooms", rooms, len(stages)) or [_STUDY_ROOMS] * len(stages)
    listed = [{"name": name, "rooms": count} for name, count in zip(stages, counts, strict=True)]
    surgery = next((at for at, name in enumerate(stages) if is_surgery(name)), 0)
    data = {"name": source.stem, "stages": listed, "equipment": dict(equipment or {})}
    data |= {"start": start} if start else {}
    day = with_case_list(data, str(source), source, options, counts[surgery] if rooms else None)
    if not rooms:
        theatre = day.theatre_stage()
        most = max(_STUDY_ROOMS, theatre.rooms)
        wider = [s if s.named else Stage(name=s.name, rooms=most, staff=most) for s in day.stages]
        notes.warning(
            f"No --rooms, so {theatre.name} has the list's {theatre.rooms}, and each other stage "
            f"{most}."
            if theatre.named
            else f"No --rooms, so each stage has the study's {_STUDY_ROOMS}."
        )
        return day.model_copy(update={"stages": tuple(wider)})
    return day


def publish(plan: Plan, folder: Path, before: Plan | None = None) -> PlanSummary:
    """Save a plan and write its page, or else change nothing. Returns what the page opens with."""
    summary = summarise(plan, before)
    title = plan.day.name + (f", replanned at {plan.clock(plan.time)}" if before else "")
    procedures = {case.name: case.procedure for case in plan.day.cases}
    rows = pd.DataFrame(schedule_rows(plan))
    rows = rows.assign(
        procedure=rows["case"].map(procedures),
        theatre=rows["stage"] == plan.day.theatre_stage().name,
    )
    stages = [stage.name for stage in plan.day.stages]
    hours = {
        unit.name: [(span.opens, span.closes) for span in unit.spans]
        for unit in Resources(plan.day).units
        if unit.kind == "room"
    }
    with all_or_nothing():
        save_plan(plan, folder)
        write_plan_page(folder / PAGE, title, Verdict(*summary), rows, plan.clock, stages, hours)
    return summary
