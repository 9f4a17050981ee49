"""A finished tuning as the data frames that reports read."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState

from surgbench.core.results import Effects, TuningHistory
from surgbench.studies.tuning import race
from surgbench.studies.tuning.effects import effects_of
from surgbench.studies.tuning.gp_tuner import ModelTuner
from surgbench.studies.tuning.trials import Tuner, score_of

_STATES = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned", TrialState.FAIL: "failed"}
_LEAST_FOR_IMPORTANCE = 10


class _Conclusion(NamedTuple):
    winner: int
    #: Of each trial, against the defaults.
    scores: Sequence[float | None]
    importance: dict[str, float]
    race: dict[int, float | None]
    effects: Effects | None = None
    predict: Callable[[Mapping[str, Any]], float] | None = None


def conclude(tuner: Tuner, metric: str, facts: Mapping[str, Any]) -> TuningHistory:
    """Choose the winner, run the ablation, and gather all that there is to tell."""
    space, finished = tuner.space, tuner.finished
    outcome = _by_model(tuner) if isinstance(tuner, ModelTuner) else _by_race(tuner)
    best = tuner.parameters(finished[outcome.winner])
    rows = [
        {
            "number": trial.number,
            "state": _STATES[trial.state],
            "score": score,
            "runs": len(trial.user_attrs.get("runs", trial.intermediate_values)),
            "infeasible": sum(
                math.isinf(float(run[2])) for run in trial.user_attrs.get("runs", ())
            ),
            "error": trial.user_attrs.get("error"),
        }
        for trial, score in zip(finished, outcome.scores, strict=True)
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
        trials=pd.DataFrame(rows).assign(days=lambda trials: trials["runs"]),
        parameters=pd.DataFrame(tried, columns=list(space.ranges)),
        defaults=space.defaults,
        best=best,
        best_trial=outcome.winner,
        importance=outcome.importance,
        logarithmic=tuple(name for name, span in space.ranges.items() if span.log),
        ranges={name: str(span) for name, span in space.ranges.items()}
        | dict.fromkeys(space.fixed, "fixed"),
        race=outcome.race,
        ablation=race.ablation(tuner, best, outcome.predict)
        if tuner.study.file.tuning.ablation
        else [],
        exhausted=tuner.exhausted,
        facts=facts,
        effects=outcome.effects,
    )


def _by_race(tuner: Tuner) -> _Conclusion:
    winner, scores = race.race(tuner)
    return _Conclusion(
        winner.number, list(map(score_of, tuner.finished)), _importance(tuner.finished), scores
    )


def _by_model(tuner: ModelTuner) -> _Conclusion:
    """The best posterior mean wins, and not the luckiest trial."""
    model = tuner.model()
    winner = model.ranking()[0]
    if tuner.parameters(tuner.finished[winner]) == tuner.space.defaults:
        winner = 0
    effects = effects_of(model, winner, tuner.study.file.seed)
    spans = effects.effects.groupby("parameter")["loss"].var(ddof=0).sort_values(ascending=False)

    def predict(parameters: Mapping[str, Any]) -> float:
        row = model.coding.rows([tuner.space.point_of(parameters)])
        return float(model.process.predict(row)[0].item())

    scores = np.where(model.failed, np.nan, model.scores - model.scores[0]).tolist()
    importance = (spans / spans.sum()).dropna().to_dict()
    return _Conclusion(winner, scores, importance, {}, effects, predict)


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
