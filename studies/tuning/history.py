"""An Optuna study as the data frames that reports read."""

import warnings
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState

from surgbench.core.results import TuningHistory
from surgbench.studies.tuning.space import Space

_STATES = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned", TrialState.FAIL: "failed"}


def history_of(
    label: str, trials: optuna.Study, space: Space, metric: str, defaults: Mapping[str, Any]
) -> TuningHistory:
    """The finished trials, the winner among the complete ones, and what mattered most."""
    finished = trials.get_trials(deepcopy=False, states=list(_STATES))
    complete = (trial for trial in finished if trial.state == TrialState.COMPLETE)
    best = min(complete, key=lambda trial: (trial.value, trial.number))
    rows = [
        {
            "number": trial.number,
            "state": _STATES[trial.state],
            "score": _score(trial),
            "days": len(trial.intermediate_values),
            "error": trial.user_attrs.get("error"),
        }
        for trial in finished
    ]
    tried = [
        {name: trial.params.get(name, defaults[name]) for name in space.ranges}
        for trial in finished
    ]
    return TuningHistory(
        algorithm=label,
        metric=metric,
        trials=pd.DataFrame(rows),
        parameters=pd.DataFrame(tried),
        defaults=defaults,
        best={**defaults, **space.fixed, **best.params} if best.number else defaults,
        best_trial=best.number,
        importance=_importance(finished, space),
        logarithmic=tuple(name for name, span in space.ranges.items() if span.log),
    )


def _score(trial: FrozenTrial) -> float | None:
    return None if trial.state == TrialState.FAIL else fmean(trial.intermediate_values.values())


def _importance(finished: list[FrozenTrial], space: Space) -> dict[str, float]:
    """PED-ANOVA over pruned trials too, each at its mean so far: they show what does not work."""
    scored = optuna.create_study()
    for trial in finished:
        if _score(trial) is not None and len(trial.params) == len(space.ranges):
            known: dict[str, Any] = {"params": trial.params, "distributions": trial.distributions}
            scored.add_trial(optuna.trial.create_trial(value=_score(trial), **known))
    if len({trial.value for trial in scored.trials}) < 5:
        return {}
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=0.25)
        found = optuna.importance.get_param_importances(scored, evaluator=evaluator)
    return {name: float(share) for name, share in found.items()}
