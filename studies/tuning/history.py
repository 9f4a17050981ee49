"""A finished tuning as the data frames that reports read."""

import warnings
from collections.abc import Mapping
from typing import Any

import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState

from surgbench.core.results import TuningHistory
from surgbench.studies.tuning import finals
from surgbench.studies.tuning.trials import Tuner, score_of

_STATES = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned", TrialState.FAIL: "failed"}
_LEAST_FOR_IMPORTANCE = 10


def conclude(tuner: Tuner, metric: str, facts: Mapping[str, Any]) -> TuningHistory:
    """Run the race and the ablation, and gather all that there is to tell."""
    space, finished = tuner.space, tuner.finished
    winner, race = finals.race(tuner)
    best = tuner.parameters(winner)
    rows = [
        {
            "number": trial.number,
            "state": _STATES[trial.state],
            "score": score_of(trial),
            "days": len(trial.intermediate_values),
            "error": trial.user_attrs.get("error"),
        }
        for trial in finished
    ]
    # A parameter that was not active in a trial had no value there.
    tried = [
        {
            name: value
            for name, value in tuner.parameters(trial).items()
            if name in trial.params or not trial.number
        }
        for trial in finished
    ]
    return TuningHistory(
        algorithm=tuner.label,
        metric=metric,
        trials=pd.DataFrame(rows),
        parameters=pd.DataFrame(tried, columns=list(space.ranges)),
        defaults=space.defaults,
        best=best,
        best_trial=winner.number,
        importance=_importance(finished),
        logarithmic=tuple(name for name, span in space.ranges.items() if span.log),
        ranges={name: str(span) for name, span in space.ranges.items()}
        | dict.fromkeys(space.fixed, "fixed"),
        race=race,
        ablation=finals.ablation(tuner, best) if tuner.study.file.tuning.ablation else [],
        exhausted=tuner.exhausted,
        facts=facts,
    )


def _importance(finished: list[FrozenTrial]) -> dict[str, float]:
    """PED-ANOVA over pruned trials too, each at its mean so far: they show what does not work."""
    scored = optuna.create_study()
    for trial in finished[1:]:
        if score_of(trial) is not None:
            known: dict[str, Any] = {"params": trial.params, "distributions": trial.distributions}
            scored.add_trial(optuna.trial.create_trial(value=score_of(trial), **known))
    if (
        len(scored.trials) < _LEAST_FOR_IMPORTANCE
        or len({trial.value for trial in scored.trials}) < 2
    ):
        return {}
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=0.25)
        found = optuna.importance.get_param_importances(scored, evaluator=evaluator)
    return {name: float(share) for name, share in found.items()}
