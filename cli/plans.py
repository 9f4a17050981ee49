"""A day's plan from files to a folder with its printable page."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from surgbench.core import InputError
from surgbench.core.files import ReadOptions
from surgbench.core.files.text import notes
from surgbench.problems.surgery import SurgeryInstance, load_instance, read_cases
from surgbench.problems.surgery.day.instance_files import read_instance
from surgbench.problems.surgery.hospital import Plan, PlanSummary, save_plan, summarise
from surgbench.problems.surgery.hospital.plan_folder import PAGE
from surgbench.reports.pages.document import Verdict
from surgbench.reports.pages.plan_page import write_plan_page

_STUDY_ROOMS = 4


def read_day(
    source: Path,
    options: ReadOptions | None = None,
    *,
    instance: Path | None = None,
    stages: Sequence[str] = (),
    rooms: Sequence[int] = (),
    staff: Sequence[int] = (),
    **settings: float | None,
) -> SurgeryInstance:
    """An instance file, or a case list with an instance file or with counts for each stage.

    One count serves all stages. `settings` are `setup`, `cleanup`, `max_wait` and `max_delay`.
    """
    stated = {name: value for name, value in settings.items() if value is not None}
    if instance or source.suffix.lower() == ".toml" or not (source.suffix or source.exists()):
        if stages:
            raise InputError("--stages is for a bare case list; an instance file names its own")
        day = (
            read_instance(instance, options, cases=source)
            if instance
            else load_instance(source, options=options)
        )
        data = day.model_dump(exclude_none=True)
    else:
        stages = stages or ("APR", "OR", "ARR")
        data = {"name": source.stem, "cases": read_cases(source, stages, options)}
        data["stages"] = [{"name": name, "rooms": _STUDY_ROOMS} for name in stages]
        if not rooms:
            notes.warning(f"No --rooms, so each stage has the study's {_STUDY_ROOMS}.")
    for key, counts in (("rooms", rooms), ("staff", staff)):
        if len(counts) not in (0, 1, len(data["stages"])):
            raise InputError(
                f"--{key}: give one count, or one for each of {len(data['stages'])} stages"
            )
        for at, stage in enumerate(data["stages"] if counts else ()):
            stage[key] = counts[at % len(counts)]
    return SurgeryInstance.parse(data | stated, str(source))


def publish(plan: Plan, folder: Path, before: Plan | None = None) -> PlanSummary:
    """Save a plan and write its page. Returns what the page opens with."""
    summary = summarise(plan, before)
    save_plan(plan, folder)
    title = plan.day.name + (f", replanned at {plan.clock(plan.time)}" if before else "")
    write_plan_page(
        folder / PAGE, title, Verdict(*summary), pd.DataFrame(plan.schedule), plan.clock
    )
    return summary
