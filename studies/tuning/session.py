"""A whole tuning: train each algorithm, write the tuned study, and run it on unseen runs."""

import hashlib
import json
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import optuna
import tomli_w

from surgbench.core import InputError, limits
from surgbench.core.errors import RunError, suggest
from surgbench.core.files.folders import sole_writer
from surgbench.core.files.inputs import one_command
from surgbench.core.results import TuningHistory
from surgbench.studies.checking.dry_runs import dry_runs
from surgbench.studies.checking.signatures import changes_since_signing, sign
from surgbench.studies.definition.study import Study
from surgbench.studies.definition.study_file import TuningTable
from surgbench.studies.execution.loading import load_study
from surgbench.studies.execution.problem_spec import ProblemSpec, problem_specs
from surgbench.studies.execution.progress import progress_bar
from surgbench.studies.execution.workers import Workers, open_workers
from surgbench.studies.running import RunSummary, run_study
from surgbench.studies.store.database import FILE_NAME, open_store
from surgbench.studies.store.outcomes import Key
from surgbench.studies.store.provenance import definitions_of, problem_changes
from surgbench.studies.tuning.budget import TuningBudget
from surgbench.studies.tuning.front_scales import with_found_scales
from surgbench.studies.tuning.gp_tuner import FEWEST_RUNS, ModelTuner
from surgbench.studies.tuning.history import conclude
from surgbench.studies.tuning.measuring import Measurer, is_run_log
from surgbench.studies.tuning.record import TuningRecord, update_record
from surgbench.studies.tuning.space import ParameterSpace, parameter_space_of
from surgbench.studies.tuning.storage import has_results, open_storage, open_trials, owner_of
from surgbench.studies.tuning.trials import Tuner
from surgbench.studies.tuning.tuned_study import (
    TEST_TITLE,
    TUNED_STUDY,
    is_tuned_study,
    tuned_study,
)

_TRAINING_RUNS = 100
#: Training replications start here, past any replication that a study can have.
FIRST_TRAINING_REPLICATION = 10 * limits.RUNS


@dataclass(frozen=True)
class TuningResult:
    """Each algorithm's trials, the tuned study's file, and the folder of its test runs."""

    histories: list[TuningHistory]
    tuned_study: Path
    test_folder: Path
    test: RunSummary


@one_command()
def tune(
    study: Study | str | Path,
    algorithms: Sequence[str],
    trials: int | None,
    out: str | Path,
    *,
    runs: int | None = None,
    seconds: float | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    keep_trials: bool = False,
    progress: bool = False,
    verify: bool = True,
) -> TuningResult:
    """Tune each algorithm, and then test its winner against its defaults.

    Each gets the same training runs and the same budget: `trials`, `runs`, or `seconds` of its
    trials' runs added up. Running again continues, after a change to code only with `keep_trials`.
    """
    budget = TuningBudget(trials, runs, seconds)
    if not algorithms or min(budget.limits.values(), default=0) <= 0:
        raise InputError("tuning needs an algorithm, and at least one trial or a budget over 0")
    study = study if isinstance(study, Study) else load_study(study, algorithms=algorithms)
    study, out = study.unswept().with_algorithms(algorithms), Path(out)
    study = study if verify else study.unverified()
    study.check_pairings()
    _check_names(study)
    _check_test_folder(out / "test")
    spaces = {label: parameter_space_of(study, label) for label in study.contenders}
    if not out.exists():  # Else a stored tuning may have another method.
        _budget_for(study, _method(study, budget, None), budget)
    metric = study.file.tuning.metric or study.objective
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    histories = []
    with open_workers(jobs, dask) as workers, sole_writer(out) as folder:
        folder.refuse_inputs([TUNED_STUDY])
        storage = open_storage(folder, study.file.tuning.storage, study.folder)
        owner = owner_of(folder) if study.file.tuning.storage else None
        stored = {
            label: open_trials(
                storage,
                label,
                partial(_setup, study, label, space, metric, budget),
                keep_trials,
                owner,
            )
            for label, space in spaces.items()
        }
        specs = _signed_specs(study, workers, stored)
        dry_runs(study, specs, workers)
        specs = with_found_scales(study, workers, specs, stored)
        log = folder.log("runs.log", is_run_log)
        for label, space in spaces.items():
            record = TuningRecord.of(stored[label])
            measurer = Measurer(study, label, metric, workers, log, record.id, specs)
            method = record.sampler
            keys = training_runs(study, label, (runs or 500) if method == "gp" else None)
            kind = ModelTuner if method == "gp" else Tuner
            tuner = kind(
                study, label, _as_begun(space, record), keys, storage, stored[label], measurer
            )
            with progress_bar(f"{label} trials", trials, len(tuner.finished), progress) as advance:
                tuner.run(_budget_for(study, method, budget), advance)
            with progress_bar(f"{label} race and ablation", None, 0, progress):
                histories.append(conclude(tuner, metric, _facts(tuner, budget)))
        _check_unchanged(study, workers, specs, stored)
        folder.recognise(TUNED_STUDY, is_tuned_study)
        tuned = folder.write(TUNED_STUDY, tomli_w.dumps(tuned_study(study, histories, out)))
        folder.subfolder("test")
    # More trials can bring a new winner, and the old one's test runs then move to earlier/.
    pairs = [own.algorithm + suffix for own in histories for suffix in ("", "-tuned")]
    test = run_study(
        load_study(tuned, algorithms=pairs),
        out / "test",
        jobs=jobs,
        dask=dask,
        if_changed="archive",
        progress=progress,
    )
    return TuningResult(histories, tuned, out / "test", test)


def _signed_specs(
    study: Study, workers: Workers, stored: Mapping[str, optuna.Study]
) -> dict[str, ProblemSpec]:
    """The training instances with their signatures, which must be those of the stored trials."""
    holdout = study.file.tuning.holdout
    specs = {name: own for name, own in problem_specs(study).items() if name not in holdout}
    if not study.file.verify:
        return specs
    records: dict[str, Any] = {}
    for label, trials in stored.items():
        known = TuningRecord.of(trials).signatures or {}
        if known or not records:
            signed = sign(workers, specs, known, study.file.time_limit)
            signed.check_steady()
            if signed.changes and has_results(trials):
                raise InputError(
                    f"the stored trials of '{label}' were made differently: "
                    f"{problem_changes(signed.changes)[0]}. Undo that, or tune into another folder."
                )
            if signed.changes:  # The runs in its log were made on the other problem.
                update_record(trials, id=uuid.uuid4().hex)
            specs, records = signed.specs, signed.records()
    for trials in stored.values():
        update_record(trials, signatures=records)
    return specs


def _check_unchanged(
    study: Study,
    workers: Workers,
    specs: Mapping[str, ProblemSpec],
    stored: Mapping[str, optuna.Study],
) -> None:
    for change in problem_changes(changes_since_signing(workers, specs, study.file.time_limit)):
        for trials in stored.values():
            update_record(trials, spoilt=str(change))
        raise RunError(f"while the tuning ran, {change}. Tune again, into another folder.")


def _method(study: Study, budget: TuningBudget, stored: TuningRecord | None) -> str:
    begun = stored and stored.sampler
    usual = "gp" if budget.runs and not budget.trials else "tpe"
    return study.file.tuning.sampler or begun or usual


def _as_begun(space: ParameterSpace, stored: TuningRecord | None) -> ParameterSpace:
    is_earlier = stored and (stored.format < 3 or stored.ignores_steps)
    return space.without_steps() if is_earlier else space


def _budget_for(study: Study, method: str, budget: TuningBudget) -> TuningBudget:
    """What is left of a budget once a race has its share. The model needs no race."""
    runs = budget.runs
    if method == "gp":
        if study.file.tuning.finalists != TuningTable().finalists:
            raise InputError(f"{study.source}: tuning.finalists has no effect with the sampler gp")
        if runs is not None and runs < FEWEST_RUNS:
            raise InputError(f"tuning needs at least --runs {FEWEST_RUNS}")
        return budget
    each = len(training_runs(study, ""))
    for_race = (study.file.tuning.finalists + 1) * each
    if runs is not None and runs < for_race + 2 * each:
        raise InputError(
            f"a trial takes up to {each:,} runs, so the defaults, one trial and the race need "
            f"--runs {for_race + 2 * each}. Give more, or lower training_replications or finalists."
        )
    return replace(budget, runs=runs and runs - for_race)


def _facts(tuner: Tuner, budget: TuningBudget) -> dict[str, Any]:
    record = tuner.record
    tested = tuner.study.file.tuning.test_replications or tuner.study.file.replications
    study, tuning, keys = tuner.study, tuner.study.file.tuning, tuner.keys
    instances = list(dict.fromkeys(key.instance for key in keys))
    method, replications = record.sampler, f"{len(keys) // len(instances)} of each"
    pruning = "Wilcoxon at 0.1, every ten runs" if tuning.pruning else "none"
    if record.design:
        each = record.design["runs_a_trial"]
        pruning, replications = f"none; a trial has {each} runs", "new ones for each batch"
    return {
        "Budget": str(budget),
        "Trials, with those of earlier commands": str(len(tuner.finished)),
        "Budget of one search": str(study.contenders[tuner.label].budget),
        "Sampler": f"{method}, seed {study.file.seed}, in batches of {tuning.batch}",
        "Pruning": pruning,
        "Score": "percent of the instance's mean"
        if record.linear
        else "100 × ln(ratio to the defaults)",
        "Training instances": ", ".join(instances),
        "Training replications": f"{replications}, from {FIRST_TRAINING_REPLICATION:,}",
        "Test instances": ", ".join(tuning.holdout or instances),
        "Test replications": f"{tested} of each, from 0",
        "Trials kept after": "; ".join(record.kept or ()) or "no change of code",
    }


def training_runs(study: Study, label: str, budget: int | None = None) -> list[Key]:
    """The runs of every trial: no replication of the study itself, and no held-out instance.

    With the model's `budget` of runs, they are only those of each step of the ablation.
    """
    tuning = study.file.tuning
    instances = [name for name in study.instances if name not in tuning.holdout]
    runs = min(max(budget // 25, 10), _TRAINING_RUNS) if budget else _TRAINING_RUNS
    count = tuning.training_replications or math.ceil(runs / len(instances))
    return [
        Key(name, FIRST_TRAINING_REPLICATION + at, label)
        for at in range(count)
        for name in instances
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
            titles = [invocation.title for invocation in store.invocations()]
        if titles and not titles[0].startswith(TEST_TITLE):
            raise InputError(
                f"{folder} holds the study '{titles[0]}', and a tuning puts its test runs there. "
                "Choose another --out; nothing was changed."
            )


def _setup(
    study: Study,
    label: str,
    space: ParameterSpace,
    metric: str,
    budget: TuningBudget,
    stored: TuningRecord | None,
) -> Any:
    """What makes trials comparable. Instances are kept as digests, to keep the journal small."""
    definitions, method = definitions_of(study), _method(study, budget, stored)
    keys = training_runs(study, label)
    setup = {
        "problem": definitions["problem", ""],
        "algorithm": definitions["algorithm", label],
        "instances": {
            name: hashlib.sha256(study.instances[name].model_dump_json().encode()).hexdigest()[:16]
            for name in dict.fromkeys(key.instance for key in keys)
        },
        "space": _as_begun(space, stored).record(),
        "training_runs": None if method == "gp" else len(keys),
        "order": list(dict.fromkeys(key.instance for key in keys)),
        "metric": metric,
        "sampler": method,
    }
    return json.loads(json.dumps(setup))
