"""The scale of a tuning's hypervolumes, where no true front is known."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import optuna

from surgbench.core import Frame, limits
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.tasks import RunTask, as_outcome
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.outcomes import Key
from surgbench.studies.tuning.record import TuningRecord, update_record
from surgbench.studies.tuning.storage import has_results

_RUNS, _FIRST_REPLICATION = 3, 9 * limits.RUNS


def with_found_scales(
    study: Study,
    workers: Workers,
    specs: Mapping[str, ProblemSpec],
    stored: Mapping[str, optuna.Study],
) -> dict[str, ProblemSpec]:
    """A few runs of the defaults set it. A tuning that began without one gets none."""
    frames = {name: getattr(study.instances[name], "frame", None) for name in specs}
    wanted = [name for name, own in frames.items() if isinstance(own, Frame) and own.is_provisional]
    if not wanted:
        return dict(specs)
    begun = [trials for trials in stored.values() if has_results(trials)]
    if begun:
        scales = TuningRecord.of(begun[0]).scales or {}
    else:
        scales = _found(study, workers, {name: specs[name] for name in wanted})
    for trials in stored.values():
        update_record(trials, scales=scales)
    return {
        name: replace(own, instance=json.dumps(json.loads(own.instance) | {"frame": scales[name]}))
        if name in scales
        else own
        for name, own in specs.items()
    }


def _found(study: Study, workers: Workers, specs: Mapping[str, ProblemSpec]) -> dict[str, Any]:
    tasks = [
        RunTask(Key(name, _FIRST_REPLICATION + run, label), spec, contender, study.file.time_limit)
        for name, spec in specs.items()
        for label, contender in study.contenders.items()
        for run in range(_RUNS)
    ]
    outcomes = sorted(map(as_outcome, tasks, workers.results(tasks)), key=lambda own: own.key)
    points: dict[str, list[Any]] = {}
    for outcome in outcomes:
        if front := outcome.tables.get("fronts"):
            columns = [front[name] for name in outcome.tables["objectives"]["objective"]]
            points.setdefault(outcome.key.instance, []).extend(zip(*columns, strict=True))
    return {
        name: Frame.of_found(np.array(some)).model_dump(mode="json")
        for name, some in points.items()
    }
