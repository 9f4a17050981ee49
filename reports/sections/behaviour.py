"""Diversity, exploration, the best point's path, the search history, and observed series."""

from functools import partial

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.naming import natural
from surgbench.reports.figures import behaviour
from surgbench.reports.figures.style import Palette, batches, most_panels
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.progress import first_search
from surgbench.reports.sections.statistics import by_algorithm

_MOST_MAPS = 6
_METHOD = (
    " It is measured on the points that were evaluated in each stretch of a run. Papers "
    "often measure the "
    "population, which leaves out the rejected trials and so is less diverse."
)


def behaviour_parts(study: StudyView) -> Parts:
    results, palette = study.results, study.palette
    if len(rows := first_search(results, "behaviour")):
        caption = "Diversity, as the median of the runs. Uniform random points have 0.25." + _METHOD
        yield from _series("diversity", caption, rows, "diversity", "diversity", palette)
        yield from _of_one_instance(rows, palette)
        means = rows.groupby("algorithm")["exploration"].mean()
        frame = pd.DataFrame({"Exploration (%)": means, "Exploitation (%)": 100 - means})
        yield Table(
            "exploration", "The means over all stretches of all runs.", by_algorithm(frame, palette)
        )
    if len(points := first_search(results, "history")):
        yield from _maps(points, results.of_finished_runs("landscape"), palette)
    if len(observed := first_search(results, "observations")):
        for at, (name, own) in enumerate(observed.groupby("series", sort=False), 1):
            caption = f"{name}, as the algorithms recorded it: the median of the runs."
            yield from _series(
                f"observed-{at}-{file_stem(name)}", caption, own, "value", name, palette
            )


def _series(
    stem: str, caption: str, rows: pd.DataFrame, column: str, label: str, palette: Palette
) -> Parts:
    instances = sorted(rows["instance"].unique(), key=natural)
    for page, names in enumerate(batches(instances, most_panels()), 1):
        draw = partial(behaviour.series, rows[rows["instance"].isin(names)], column, label, palette)
        yield Plot(stem + f"-{page}" * (page > 1), caption, draw)


def _of_one_instance(rows: pd.DataFrame, palette: Palette) -> Parts:
    instance = min(rows["instance"].unique(), key=natural)
    rows = rows[rows["instance"] == instance]
    other = " To see another instance, report with --where instance=NAME."
    caption = (
        f"Exploration and exploitation on {instance}, as the median of the runs. "
        f"Exploration is the "
        f"diversity in percent of its greatest value, and exploitation is the rest.{_METHOD}"
    )
    yield Plot("exploration", caption + other, partial(behaviour.balance, rows, palette))
    if variables := [name for name in ("x1", "x2") if name in rows and rows[name].notna().any()]:
        first = rows[rows["replication"] == rows["replication"].min()]
        caption = (
            f"The path of the best point so far in one run on {instance}. Papers often follow one "
            "member of the population instead."
        )
        yield Plot("best-path", caption, partial(behaviour.paths, first, variables, palette))


def _maps(points: pd.DataFrame, landscapes: pd.DataFrame, palette: Palette) -> Parts:
    for at, (_, landscape) in enumerate(
        landscapes.drop_duplicates("instance").head(_MOST_MAPS).iterrows(), 1
    ):
        own = points[(points["instance"] == landscape["instance"]) & (points["replication"] == 0)]
        caption = (
            f"The search history on {landscape['instance']}: a sample of the evaluated "
            f"points of one "
            "run, over the contours of the feasible region."
        )
        yield Plot(
            "history" + f"-{at}" * (at > 1),
            caption,
            partial(behaviour.history, own, landscape, palette),
        )
