"""An Optuna sampler for noisy objectives."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import optuna
import scipy
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from surgbench.core.arrays import Floats
from surgbench.studies.tuning.model import Coding, Model, Point, value_at

#: The user attribute that trials share if they met the same runs.
BATCH = "batch"
_CANDIDATES, _SHORTLIST = 900, 300


class GaussianProcessSampler(optuna.samplers.BaseSampler):
    """Spread trials first, and then those with the lowest  mean − `optimism` × deviation.

    Trials that are still running count as observed, so that a batch spreads out. `coding` states
    the space and its conditions; without it, the space is what earlier trials suggested. A point
    that `allows` refuses is never proposed. A failed or pruned trial counts as the worst.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        spread_trials: int = 24,
        optimism: float = 1.0,
        coding: Coding | None = None,
        allows: Callable[[Point], bool] = lambda _: True,
    ) -> None:
        self._seed, self._spread_trials, self._optimism = seed, spread_trials, optimism
        self._coding, self._allows = coding, allows
        self._shortlist: tuple[int, _Shortlist] | None = None

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        if len(study.directions) > 1:
            raise ValueError(
                "GaussianProcessSampler takes one objective, and this study has several"
            )

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if self._coding:
            return self._coding.spans
        return {name: span for own in _finished(study) for name, span in own.distributions.items()}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        coding, finished = self._coding or Coding(search_space), _finished(study)
        running = study.get_trials(deepcopy=False, states=[TrialState.RUNNING])
        pending = [own.params for own in running if own.params and own.number != trial.number]
        if trial.number < self._spread_trials or not any(map(_has_score, finished)):
            options = self._spread(coding, trial.number)
        else:
            options = self._shortlisted(study, coding, finished).ordered(pending, self._optimism)
        return next((own for own in options if own not in pending and self._allows(own)), {})

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        rng = np.random.default_rng([self._seed, trial.number, len(trial.params)])
        return value_at(param_distribution, rng.random())

    def _spread(self, coding: Coding, number: int) -> Iterator[Point]:
        """A Latin hypercube, which also takes each choice equally often. Then random points."""
        size, count = len(coding.spans), self._spread_trials
        if number < count:
            design = scipy.stats.qmc.LatinHypercube(size, rng=self._seed).random(count)
            yield coding.point(design[number])
        yield from map(
            coding.point, np.random.default_rng([self._seed, number]).random((200, size))
        )

    def _shortlisted(
        self, study: optuna.Study, coding: Coding, finished: list[FrozenTrial]
    ) -> "_Shortlist":
        """The model is fitted once for a whole batch."""
        if not self._shortlist or self._shortlist[0] != len(finished):
            sign = -1 if study.direction == optuna.study.StudyDirection.MAXIMIZE else 1
            model = model_of(finished, coding, sign)
            points = model.candidates(
                np.random.default_rng([self._seed, len(finished)]), _CANDIDATES
            )
            self._shortlist = len(finished), _Shortlist(model, points, self._optimism)
        return self._shortlist[1]


class _Shortlist:
    def __init__(self, model: Model, points: list[Point], optimism: float) -> None:
        mean, variance = model.process.predict(model.coding.rows(points))
        kept = np.argsort(mean - optimism * np.sqrt(variance), kind="stable")[:_SHORTLIST]
        self._points, self._noise = [points[at] for at in kept], model.process.noise
        self._mean, covariance = model.process.joint(model.coding.rows(self._points))
        # Only differences count, so what is unknown of the level of all scores is taken out.
        best = self._mean.argmin()
        self._covariance: Floats = (
            covariance - covariance[best] - covariance[:, [best]] + covariance[best, best]
        )

    def ordered(self, pending: list[Point], optimism: float) -> Iterator[Point]:
        covariance = self._covariance
        for at in (self._points.index(point) for point in pending if point in self._points):
            covariance = covariance - np.outer(covariance[at], covariance[at]) / (
                covariance[at, at] + self._noise
            )
        bounds = self._mean - optimism * np.sqrt(np.diag(covariance).clip(0))
        return (self._points[at] for at in np.argsort(bounds, kind="stable"))


def model_of(trials: Sequence[FrozenTrial], coding: Coding, sign: int = 1) -> Model:
    scores = np.array(
        [sign * (trial.value or 0) if _has_score(trial) else np.nan for trial in trials]
    )
    batches = np.array([trial.user_attrs.get(BATCH, -1 - at) for at, trial in enumerate(trials)])
    scores[np.isinf(scores)] = np.nan
    return Model(coding, [trial.params for trial in trials], scores, batches)


def _finished(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(
        deepcopy=False, states=[TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED]
    )


def _has_score(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.COMPLETE
