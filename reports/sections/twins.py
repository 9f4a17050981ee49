"""Each algorithm's error on a function, beside that on its shifted twin."""

import pandas as pd

from surgbench.core.naming import TWIN
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.wording import Notation, capitalised, listed, two_places


def twin_parts(study: StudyView) -> Parts:
    samples = study.samples
    plain = [name for name in samples.instances if name + TWIN in samples.instances]
    if not plain or not samples.algorithms:
        return
    forms = samples.on(plain), samples.on([name + TWIN for name in plain])
    ranks = pd.DataFrame(
        {"Rank": forms[0].mean_ranks, "Rank, shifted": forms[1].mean_ranks}
    ).dropna()
    ranks = ranks.loc[study.palette.ordered(ranks.index)]
    places = ranks.rank(method="min").astype(int).set_axis(["Place", "Place, shifted"], axis=1)
    moves = [
        f"{name} from {before} to {after}"
        for name, (before, after) in places.iterrows()
        if before != after
    ]
    if moves:
        yield (
            f"The ranking does not hold when the optimum moves. These change their place: "
            f"{listed(moves, 9)}."
        )
    elif len(ranks) > 1:
        yield "The ranking holds when the optimum moves: every algorithm keeps its place."
    caption = f"Mean ranks on the {len(plain)} functions that have a twin, and on those twins."
    frame = ranks.join(places).reset_index(names="Algorithm")
    yield Table("shifted-ranks", caption, frame, dict.fromkeys(ranks, two_places))
    means = samples.blocks
    columns = {
        f"{name}{heading}": means.loc[[own + ending for own in plain], name].to_numpy()
        for name in study.palette.ordered(samples.algorithms)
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
