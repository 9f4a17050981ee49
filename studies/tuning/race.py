"""After the trials: a race among the best on fresh runs, and the winner's ablation on others."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from surgbench.core import limits
from surgbench.core.errors import RunError
from surgbench.studies.store.outcomes import Key
from surgbench.studies.tuning.measuring import ROUND, Candidate
from surgbench.studies.tuning.trials import Tuner

Parameters = Mapping[str, Any]


def race(tuner: Tuner) -> tuple[FrozenTrial, dict[int, float | None]]:
    """The winner, and each finalist's score by its number. A lucky trial is not lucky twice."""
    defaults, *others = tuner.finished
    ahead = [t for t in others if t.state == TrialState.COMPLETE and (t.value or 0) < 0]
    finalists = sorted(ahead, key=lambda trial: trial.value or 0)[
        : tuner.study.file.tuning.finalists
    ]
    if not finalists:
        return defaults, {}
    found = _scores(tuner, list(map(tuner.parameters, finalists)), _fresh(tuner.keys, 1))
    means = {0: 0.0} | {
        t.number: fmean(some) if some else None for t, some in zip(finalists, found, strict=True)
    }
    sound = [trial for trial in [defaults, *finalists] if means[trial.number] is not None]
    return min(sound, key=lambda trial: means[trial.number] or 0), means


def ablation(
    tuner: Tuner, winner: Parameters, predict: Callable[[Parameters], float] | None = None
) -> list[tuple[dict[str, Any], list[float]]]:
    """From the defaults to the winner: each step's changes, and each run's score after it.

    The most useful change goes first (Fawcett and Hoos 2016). `predict` or the runs of the race
    choose that order, and the gains are measured on new runs, so the choice does not flatter them.
    A parameter is changed only while its condition holds.
    """
    current = dict(tuner.space.defaults)
    left = {name: value for name, value in winner.items() if value != current[name]}
    keys, steps, path = _fresh(tuner.keys, 1), [], []
    instances = len({key.instance for key in keys})
    few = keys[: instances * -(-max(2 * ROUND, len(keys) // 4) // instances)]
    while left:
        step = {name: value for name, value in left.items() if tuner.space.matters(name, current)}
        step = step or left
        if len(step) > 1:
            tried = [current | {name: value} for name, value in step.items()]
            if predict:
                found = [[predict(own)] if tuner.allows(own) else [] for own in tried]
            else:
                found = _scores(tuner, tried, few)
            # Where no change is allowed alone, they go together.
            if means := {name: fmean(some) for name, some in zip(step, found, strict=True) if some}:
                name = min(means, key=means.__getitem__)
                step = {name: left[name]}
        current, left = current | step, {name: left[name] for name in left if name not in step}
        steps.append(step)
        path.append(current)
    return (
        list(zip(steps, _scores(tuner, path, _fresh(tuner.keys, 2)), strict=True)) if path else []
    )


def _fresh(keys: Sequence[Key], block: int) -> list[Key]:
    """Training runs that no trial has seen."""
    return [key._replace(replication=key.replication + 2 * block * limits.RUNS) for key in keys]


def _scores(
    tuner: Tuner, configurations: Sequence[Parameters], keys: list[Key]
) -> list[list[float]]:
    """Each one's scores against the defaults on the same runs; none if it fails."""
    baseline, *candidates = (
        Candidate(parameters, keys) for parameters in [tuner.space.defaults, *configurations]
    )
    tuner.measurer.run([baseline, *candidates])
    if baseline.error:
        raise RunError(f"'{tuner.label}' fails with its defaults: {baseline.error}")
    scorer = tuner.scorer(tuner.baseline())
    return [
        [] if candidate.error else list(map(scorer, keys, candidate.values, baseline.values))
        for candidate in candidates
    ]
