"""A whole tuning: train each algorithm, write the tuned study, and run it on unseen days."""

import hashlib
import json
import math
import os
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import optuna
import tomli_w

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.files.text import locate
from surgbench.core.files.writing import sole_writer, write_text
from surgbench.core.results import TuningHistory
from surgbench.studies.progress import progress_bar
from surgbench.studies.provenance import definitions_of
from surgbench.studies.running import RunSummary, run_study
from surgbench.studies.store import FILE_NAME, open_store
from surgbench.studies.study import Study, load_study
from surgbench.studies.tasks import Key
from surgbench.studies.tuning.history import history_of
from surgbench.studies.tuning.space import Space, space_of
from surgbench.studies.tuning.storage import open_storage, open_trials, owner_of
from surgbench.studies.tuning.trials import FIRST_TRAINING_DAY, Tuner
from surgbench.studies.workers import open_workers

_TRAINING_RUNS = 100
_TEST_TITLE = "Default against tuned, on unseen days: "


@dataclass(frozen=True)
class TuningResult:
    """Each algorithm's trials, the tuned study's file, and the folder of its test runs."""

    histories: list[TuningHistory]
    tuned_study: Path
    test_folder: Path
    test: RunSummary


def tune(
    study: Study | str | Path,
    algorithms: Sequence[str],
    trials: int,
    out: str | Path,
    *,
    jobs: int | None = None,
    dask: str | None = None,
    keep_trials: bool = False,
    progress: bool = False,
) -> TuningResult:
    """Tune each algorithm until it has `trials` finished trials, then test it against its defaults.

    All get the same training days and the same number of trials. Running again continues,
    after a change to a plugin's source code only with `keep_trials`.
    """
    if trials < 1 or not algorithms:
        raise InputError("tuning needs an algorithm and at least one trial")
    study = study if isinstance(study, Study) else load_study(study, algorithms=algorithms)
    study, out = study.with_algorithms(algorithms), Path(out)
    _check_names(study)
    _check_test_folder(out / "test")
    spaces = {label: space_of(study, label) for label in study.contenders}
    metric = study.file.tuning.metric or study.objective
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    histories = []
    with open_workers(jobs, dask) as workers, sole_writer(out):
        storage = open_storage(out, study.file.tuning.storage, study.folder)
        owner = owner_of(out) if study.file.tuning.storage else None
        stored = {
            label: open_trials(
                storage, label, _setup(study, label, space, metric), keep_trials, owner
            )
            for label, space in spaces.items()
        }
        for label, space in spaces.items():
            days = training_days(study, label)
            tuner = Tuner(study, label, space, metric, days, storage, stored[label], workers)
            with progress_bar(f"{label} trials", trials, tuner.finished, progress) as advance:
                tuner.run_until(trials, advance)
            histories.append(
                history_of(label, stored[label], space, metric, study.contenders[label].parameters)
            )
        tuned = out / "tuned.toml"
        write_text(tuned, tomli_w.dumps(_tuned_study(study, histories, out)))
    # More trials can bring a new winner, and the old one's test runs then move to earlier/.
    test = run_study(
        tuned, out / "test", jobs=jobs, dask=dask, if_changed="archive", progress=progress
    )
    return TuningResult(histories, tuned, out / "test", test)


def training_days(study: Study, label: str) -> list[Key]:
    """The runs of every trial: no replication of the study itself, and no held-out instance."""
    tuning = study.file.tuning
    instances = [name for name in study.instances if name not in tuning.holdout]
    count = tuning.training_days or math.ceil(_TRAINING_RUNS / len(instances))
    return [
        Key(name, FIRST_TRAINING_DAY + day, label) for day in range(count) for name in instances
    ]


def _check_names(study: Study) -> None:
    tuning, where = study.file.tuning, f"{study.source}: tuning"
    labels = [*study.file.algorithms, *study.registry.algorithms]
    for key, names, valid in (
        ("holdout", tuning.holdout, [*study.instances]),
        ("space", tuning.space, labels),
    ):
        for name in names:
            if name not in valid:
                raise InputError(f"{where}.{key}: unknown name '{name}'. {suggest(name, valid)}")
    if set(tuning.holdout) == set(study.instances):
        raise InputError(f"{where}.holdout: no instance is left to train on")
    for label in study.contenders:
        if f"{label}-tuned" in study.contenders:
            raise InputError(f"'{label}-tuned' is the name that tuning gives '{label}'. Rename it.")


def _check_test_folder(folder: Path) -> None:
    if (folder / FILE_NAME).is_file():
        with open_store(folder, create=True) as store:
            titles = [sitting["title"] for sitting in store.sittings()]
        if titles and not titles[0].startswith(_TEST_TITLE):
            raise InputError(
                f"{folder} holds the study '{titles[0]}', and a tuning puts its test runs there. "
                "Choose another --out; nothing was changed."
            )


def _setup(study: Study, label: str, space: Space, metric: str) -> Any:
    """What makes trials comparable. Instances are kept as digests, to keep the journal small."""
    definitions, tuning = definitions_of(study), study.file.tuning
    days = training_days(study, label)
    setup = {
        "problem": definitions["problem", ""],
        "algorithm": definitions["algorithm", label],
        "instances": {
            name: hashlib.sha256(study.instances[name].model_dump_json().encode()).hexdigest()[:16]
            for name in dict.fromkeys(day.instance for day in days)
        },
        "space": {name: asdict(span) for name, span in space.ranges.items()} | space.fixed,
        "training_runs": len(days),
        "order": list(dict.fromkeys(day.instance for day in days)),
        "metric": metric,
        "sampler": tuning.sampler,
    }
    return json.loads(json.dumps(setup))


def _tuned_study(study: Study, histories: list[TuningHistory], out: Path) -> dict[str, Any]:
    file, tuning = study.file, study.file.tuning
    data = file.model_dump(mode="json", exclude={"tuning", "bounds", "control"}, exclude_none=True)
    data["title"] = _TEST_TITLE + study.title
    data["replications"] = tuning.test_days or file.replications
    data["plugins"] = [_relative(Path(plugin.path), out) for plugin in study.registry.files]
    data["problem"]["instances"] = [
        _rebase(name, study.folder, out) for name in file.problem.instances
    ]
    if tuning.holdout:
        data["problem"]["only"] = tuning.holdout
    data["algorithms"] = {}
    for history in histories:
        contender = study.contenders[history.algorithm]
        common = {"use": contender.use, "budget": contender.budget.model_dump(exclude_none=True)}
        for suffix, parameters in (("", history.defaults), ("-tuned", history.best)):
            given = {name: value for name, value in parameters.items() if value is not None}
            data["algorithms"][contender.label + suffix] = common | given
    return data


def _rebase(reference: str, folder: Path, out: Path) -> str:
    """A reference as seen from `out`. One that names no file stays as it is."""
    for name in (reference, re.split(r"#|(?<=\.py):| \w+=", reference)[0]):
        if (path := locate(name, folder)).is_file():
            return _relative(path, out) + reference.removeprefix(name)
    return reference


def _relative(path: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), out.resolve())).as_posix()
    except ValueError:  # Another drive.
        return path.resolve().as_posix()
