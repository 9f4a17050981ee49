"""The section for `ihtc`: the costs by part, and the best plan's theatres and beds."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from surgbench.core import ReportSection, hookimpl
from surgbench.core.naming import natural
from surgbench.core.results import KEY
from surgbench.reports.figures.style import MOST_HEIGHT, canvas, labels_of
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.statistics import by_algorithm

#: Each cost's metric, its weight in the instance, and its heading.
_PARTS = [
    ("RoomAgeMix", "room_mixed_age", "Age mix"),
    ("RoomSkillLevel", "room_nurse_skill", "Skill"),
    ("ContinuityOfCare", "continuity_of_care", "Continuity"),
    ("ExcessiveNurseWorkload", "nurse_eccessive_workload", "Workload"),
    ("OpenOperatingTheater", "open_operating_theater", "Open theatres"),
    ("SurgeonTransfer", "surgeon_transfer", "Transfers"),
    ("PatientDelay", "patient_delay", "Delay"),
    ("ElectiveUnscheduledPatients", "unscheduled_optional", "Not admitted"),
]
_MOST_LABELS = 50


class Admissions(ReportSection):
    title = "Admissions, theatres and nurses"
    needs: ClassVar[Mapping[str, Sequence[str]]] = {
        "admissions": ["admission_day"],
        "runs": ["PatientDelay"],
    }

    def parts(self, study: StudyView) -> Parts:
        results = study.results
        runs = results.runs[(results.runs["status"] == "ok") & results.runs["PatientDelay"].notna()]
        if runs.empty:
            return
        weights = pd.DataFrame(
            [results.instances[name]["hospital"]["weights"] for name in runs["instance"]],
            runs.index,
        )
        costs = pd.DataFrame(
            {heading: runs[name] * weights[weight] for name, weight, heading in _PARTS}
        )
        means = costs.assign(Total=runs["cost"]).groupby(runs["algorithm"]).mean()
        yield Table(
            "costs",
            "The mean cost of the valid runs by part, with its weight.",
            by_algorithm(means, study.palette),
        )
        instance = min(runs["instance"], key=natural)
        best = runs.loc[runs.loc[runs["instance"] == instance, "cost"].idxmin()]
        hospital = results.instances[instance]["hospital"]
        plan = results.table("admissions", **best[KEY].to_dict())
        plan = plan.merge(pd.DataFrame(hospital["patients"]), on="id")
        whose = f"The best plan for {instance}, by {best['algorithm']}"
        caption = (
            f"{whose}: each theatre's use. A number counts its patients, and grey is closed. "
            f"--where instance=NAME shows another instance."
        )
        yield Plot("theatres", caption, partial(_theatres, hospital, plan))
        yield Plot(
            "beds",
            f"{whose}: the share of each room's beds that are taken.",
            partial(_beds, hospital, plan),
        )


def _theatres(hospital: Mapping[str, Any], plan: pd.DataFrame) -> Figure:
    available = pd.DataFrame(
        {own["id"]: own["availability"] for own in hospital["operating_theaters"]}
    ).T
    cases = plan.groupby(["operating_theater", "admission_day"])["surgery_duration"]
    minutes = cases.sum().unstack(fill_value=0).reindex_like(available).fillna(0)
    figure = _calendar(
        100 * minutes / available.where(available > 0), "theatre", "minutes used (%)"
    )
    if figure.get_figwidth() / hospital["days"] > 0.15:
        for (theatre, day), count in cases.size().items():
            place = day, available.index.get_loc(theatre)
            figure.axes[0].text(*place, str(count), ha="center", va="center", size=7)
    return figure


def _beds(hospital: Mapping[str, Any], plan: pd.DataFrame) -> Figure:
    capacities = pd.Series({own["id"]: own["capacity"] for own in hospital["rooms"]})
    stays = [(own["room_id"], 0, own["length_of_stay"]) for own in hospital["occupants"]]
    stays += plan[["room", "admission_day", "length_of_stay"]].itertuples(index=False)
    people = np.zeros((len(capacities), hospital["days"]))
    for room, day, length in stays:
        people[capacities.index.get_loc(room), day : day + length] += 1
    shares = 100 * pd.DataFrame(people, capacities.index).div(capacities, axis=0)
    return _calendar(shares, "room", "beds taken (%)")


def _calendar(shares: pd.DataFrame, rows: str, label: str) -> Figure:
    figure, (axes,) = canvas(min(MOST_HEIGHT, 1.2 + 0.15 * len(shares)))
    colours = colormaps["Blues"].with_extremes(bad="#c9cdd1")
    edges = (np.arange(size + 1) - 0.5 for size in shares.shape[::-1])
    # The darkest blues are not used, so that a number can be read on any cell.
    mesh = axes.pcolormesh(
        *edges, shares.to_numpy(float), cmap=colours, vmin=0, vmax=160, ec="w", lw=0.4
    )
    figure.colorbar(mesh, label=label, ticks=[0, 50, 100]).ax.set_ylim(0, 100)
    step = 1 + len(shares) // _MOST_LABELS
    axes.set_yticks(range(0, len(shares), step), labels_of(shares.index[::step], 12))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 7, 10]))
    axes.set(xlabel="day", ylabel=rows)
    axes.invert_yaxis()
    return figure


@hookimpl
def surgbench_report_sections() -> list[type[ReportSection]]:
    return [Admissions]
