"""The sections of a study with several objectives."""

from functools import partial

import numpy as np
import pandas as pd

from surgbench.core import limits
from surgbench.core.fronts.frame import REFERENCE
from surgbench.core.naming import natural
from surgbench.core.results import KEY, Results
from surgbench.reports.figures import fronts as figures
from surgbench.reports.figures.fronts import Fronts
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.statistics import by_algorithm

_PANELS = 12


def front_parts(results: Results, palette: Palette) -> Parts:
    if results.has("objectives", ["objective", "label", "ideal", "nadir", "source"]):
        scales = results.of_finished_runs("objectives")
        if len(scales):
            yield from _figures(_by_instance(results, scales), palette)
            yield from _tables(results, scales, palette)


def _by_instance(results: Results, scales: pd.DataFrame) -> dict[str, Fronts]:
    points, true = results.of_finished_runs("fronts"), results.of_finished_runs("true_front")
    rows_of = points.groupby(KEY).indices
    runs = results.runs[results.runs["status"] != "failed"].sort_values(
        "hypervolume", kind="stable"
    )
    found = {}
    for instance in sorted(scales["instance"].unique(), key=natural):
        own = scales[scales["instance"] == instance].drop_duplicates("objective")
        values, known = (
            t.reindex(columns=own["objective"])
            for t in (points, true[true["instance"] == instance])
        )
        matrix = values.to_numpy(float)
        by_name = {
            str(name): [matrix[rows_of.get(key, [])] for key in some[KEY].itertuples(index=False)]
            for name, some in runs[runs["instance"] == instance].groupby("algorithm")
        }
        if any(len(run) for some in by_name.values() for run in some):
            found[instance] = Fronts(
                list(own["label"]), by_name, np.unique(known.to_numpy(float), axis=0)
            )
    return found


def _figures(instances: dict[str, Fronts], palette: Palette) -> Parts:
    flat = [name for name, fronts in instances.items() if len(fronts.labels) == 2]
    for page, first in enumerate(range(0, len(flat), _PANELS), 1):
        some, mark = (
            {name: instances[name] for name in flat[first : first + _PANELS]},
            f"-{page}" * (page > 1),
        )
        dots = " Black dots are the true front." * any(len(f.true) for f in some.values())
        caption = f"The front of each algorithm's run of median hypervolume.{dots}"
        yield Plot(f"fronts{mark}", caption, partial(figures.scatter, some, palette))
        caption = "Attainment surfaces: what half of the runs attain, in a band from one to all."
        yield Plot(f"attainment{mark}", caption, partial(figures.attainment, some, palette))
        pair = palette.ordered(set.intersection(*(set(f.runs) for f in some.values())))[:2]
        both = {name: f for name, f in some.items() if any(len(r) for n in pair for r in f.runs[n])}
        if len(pair) == 2 and both:
            caption = f"Where {pair[0]} and {pair[1]} differ in how many runs attain a point."
            draw = partial(figures.differences, both, pair[0], pair[1], palette)
            yield Plot(f"attainment-differences{mark}", caption, draw)
    for at, (name, fronts) in enumerate(instances.items(), 1):
        if name not in flat:
            named = [
                f"f{n} is {label}" for n, label in enumerate(fronts.labels, 1) if label != f"f{n}"
            ]
            caption = (
                f"{name}: a line for each point of the run of median hypervolume. Lower is better"
            )
            yield Plot(
                f"parallel-{at}",
                "; ".join([caption, *named]) + ".",
                partial(figures.parallel, fronts, palette),
            )


def _tables(results: Results, scales: pd.DataFrame, palette: Palette) -> Parts:
    runs = results.runs[results.runs["status"] != "failed"]
    counts = {
        "Median points": runs.groupby("algorithm")["front_size"].median(),
        "Runs with no feasible point": (runs["front_size"] == 0).groupby(runs["algorithm"]).sum(),
        "Runs with no hypervolume": (runs["hypervolume"] == 0).groupby(runs["algorithm"]).sum(),
        "Runs thinned": runs.reindex(columns=["front_thinned"])
        .groupby(runs["algorithm"])
        .count()["front_thinned"],
    }
    caption = (
        f"A front is thinned past {limits.FRONT:,} points. It has no hypervolume if it is all "
        "beyond the reference point, and such runs tie."
    )
    yield Table("front-sizes", caption, by_algorithm(pd.DataFrame(counts), palette))
    frame = scales.drop_duplicates(["instance", "label", "ideal", "nadir"])
    columns = ["instance", "label", "ideal", "nadir", "source"]
    if frame.duplicated(["instance", "label"]).any():
        columns.insert(1, "replication")
    caption = (
        "Each objective is scaled to 0 at its ideal and 1 at its nadir, and the reference point "
        f"is {REFERENCE} "
        "in each. One with no range keeps its unit. IGD+ needs the true front."
    )
    frame = frame[columns].rename(columns={"label": "objective"}).rename(columns=str.title)
    yield Table("objectives", caption, frame, folded=len(frame) > 12)
