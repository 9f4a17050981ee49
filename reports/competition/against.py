"""A study's results, joined by those that others have published."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.results import KEY, Results
from surgbench.reports.competition import ihtc
from surgbench.reports.competition.joining import joined, relabelled, spelling
from surgbench.reports.competition.reading import Reading, read_source
from surgbench.reports.competition.source import Source, study_names
from surgbench.reports.sections.cautions import study_cautions

_CURVES = "published_checkpoints"


def with_published(
    results: Results, against: Sequence[Results | str | Path], reading: Reading, metric: str | None
) -> tuple[Results, Source]:
    """The results with the published entrants named in them, and all the runs as one source."""
    protocol = results.protocol
    year = protocol.year if protocol else None
    if protocol and metric not in (None, results.objective):
        raise InputError("published CEC results are errors, so --metric cannot be given with them")
    own = read_source(results, Reading(metric), year)
    # The study's own cautions reach its verdict anyway.
    told = set(study_cautions(results))
    sources = [replace(own, cautions=tuple(text for text in own.cautions if text not in told))]
    maximize = own.samples.metric.maximize
    for given in against:
        stated = reading.changed(maximize=maximize, metric=reading.peek("metric") or metric)
        source = read_source(given, stated, year, list(results.by_dimension()))
        if source.years and not protocol:
            raise InputError(
                f"{source.name} holds CEC results, and this study did not run on `cec`"
            )
        if chosen := [name for name in reading.algorithms if name in source.samples.values]:
            source = replace(source, samples=source.samples.of(chosen))
        marks = {name: f"{name} (published)" for name in source.samples.values}
        # What the study did not run on is of no interest here.
        wanted_instances = {spelling(name) for name in own.samples.instances}
        shared = [name for name in source.samples.instances if spelling(name) in wanted_instances]
        if shared:
            source = replace(source, samples=source.samples.on(shared))
        sources.append(relabelled(source, marks))
    every = joined(sources)
    if every.competition:
        every = replace(every, cautions=(*ihtc.departures(results), *every.cautions))
    names = study_names(results)
    published = [name for name in every.samples.values if name not in results.algorithms]
    for name in reading.algorithms:
        if not any(own.startswith(f"{name} (published)") for own in published):
            raise InputError(f"no published algorithm '{name}'. {suggest(name, published)}")
    curves = _curves(every, published, results)

    def table(name: str, **key: Any) -> pd.DataFrame:
        return curves if name == _CURVES else results.table(name, **key)

    runs = results.runs
    if protocol and every.samples.deviations is None:
        rows = every.samples.renamed(names).values[published].stack().dropna()
        rows = rows.rename_axis(KEY).rename("gap_to_optimum").reset_index()
        runs = pd.concat([runs, rows.assign(status="ok")], ignore_index=True)
    merged = replace(
        results,
        runs=runs,
        table=table,
        tables=(*results.tables, _CURVES),
        published=tuple(published),
    )
    return merged, every


def _curves(source: Source, published: list[str], results: Results) -> pd.DataFrame:
    frames, names = [pd.DataFrame(columns=[*KEY, "evaluations", "gap"])], study_names(results)
    for (instance, label), errors in source.checkpoints.items():
        if results.protocol and label in published and instance in source.samples.instances:
            dimension = results.instances[names[instance]]["dimension"]
            marks = results.protocol.checkpoints(dimension, results.protocol.budgets[dimension])
            runs = np.repeat(np.arange(errors.shape[1]), len(marks))
            key = dict(zip(KEY, (names[instance], runs, label), strict=True))
            steps = {"evaluations": np.tile(marks, errors.shape[1]), "gap": errors.T.ravel()}
            frames.append(pd.DataFrame(key | steps))
    return pd.concat(frames[1:] or frames, ignore_index=True)
