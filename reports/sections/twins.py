"""Each algorithm's error on a function, beside that on its shifted twin."""

import pandas as pd

from surgbench.core.naming import TWIN
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.wording import Notation, capitalised, listed, two_places

_PLACES = ["Place", "Place, shifted"]


def _with_twins(samples: Samples) -> list[str]:
    return [name for name in samples.instances if name + TWIN in samples.instances]


def _ranks(samples: Samples) -> pd.DataFrame:
    """The mean ranks and the places, on the plain functions and on their twins."""
    plain = _with_twins(samples)
    before, after = samples.on(plain), samples.on([name + TWIN for name in plain])
    ranks = pd.DataFrame({"Rank": before.mean_ranks, "Rank, shifted": after.mean_ranks}).dropna()
    return ranks.join(ranks.rank(method="min").astype(int).set_axis(_PLACES, axis=1))


def twin_findings(samples: Samples) -> list[str]:
    """Whether the ranking holds."""
    if not _with_twins(samples) or len(samples.algorithms) < 2:
        return []
    places = _ranks(samples)[_PLACES].sort_values(_PLACES[0])
    moves = [
        f"{name} from {before} to {after}"
        for name, (before, after) in places.iterrows()
        if before != after
    ]
    if not moves:
        return ["The ranking holds when the optimum moves: every algorithm keeps its place."]
    return [
        (
            f"The ranking does not hold when the optimum moves. These change their place: "
            f"{listed(moves, 9)}."
        )
    ]


def twin_parts(samples: Samples, palette: Palette) -> Parts:
    if not (plain := _with_twins(samples)) or not samples.algorithms:
        return
    yield from twin_findings(samples)
    caption = f"Mean ranks on the {len(plain)} instances that have a twin, and on those twins."
    ranks = _ranks(samples)
    frame = ranks.loc[palette.ordered(ranks.index)].reset_index(names="Algorithm")
    yield Table(
        "shifted-ranks", caption, frame, dict.fromkeys(["Rank", "Rank, shifted"], two_places)
    )
    means = samples.blocks
    columns = {
        f"{name}{heading}": means.loc[[own + ending for own in plain], name].to_numpy()
        for name in palette.ordered(samples.algorithms)
        for heading, ending in (("", ""), (", shifted", TWIN))
    }
    caption = (
        f"{capitalised(samples.metric.label)} on each function and on its twin: the "
        f"{samples.average} of the runs."
    )
    frame = pd.DataFrame(columns, plain).reset_index(names="Instance", allow_duplicates=True)
    yield Table(
        "shifted",
        caption,
        frame,
        dict.fromkeys(columns, Notation(1, is_scientific=True)),
        figures=True,
    )
