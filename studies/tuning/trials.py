"""One algorithm's trials. Trials run in turn and their days in parallel, so that the winner
depends on the seed alone, and not on the number of workers or on interruptions.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from optuna.storages import BaseStorage
from optuna.trial import Trial, TrialState

from surgbench.core import InputError, limits
from surgbench.core.errors import RunError, suggest
from surgbench.studies.study import Contender, Study
from surgbench.studies.tasks import Key, RunTask, settings_of
from surgbench.studies.tuning.space import Space
from surgbench.studies.workers import Workers

#: Training days start here, past any replication that a study can have.
FIRST_TRAINING_DAY = 10 * limits.RUNS
# A trial can be pruned after each round of this many runs.
_ROUND = 10


class TrialError(Exception):
    """A trial's parameters were refused, or one of its runs failed."""


@dataclass
class Tuner:
    """Adds trials to one algorithm's Optuna study."""

    study: Study
    label: str
    space: Space
    metric: str
    days: list[Key]
    storage: BaseStorage
    trials: optuna.Study
    workers: Workers

    def __post_init__(self) -> None:
        self._settings = settings_of(self.study)
        described = self.study.problem.metrics.get(self.metric)
        self._sign = -1 if described and described.maximize else 1
        with warnings.catch_warnings(action="ignore"):  # Optuna still calls it experimental.
            self.trials.pruner = optuna.pruners.WilcoxonPruner(
                p_threshold=0.1, n_startup_steps=_ROUND
            )

    @property
    def finished(self) -> int:
        return sum(trial.state.is_finished() for trial in self.trials.get_trials(deepcopy=False))

    def run_until(self, count: int, advance: Callable[[int], None]) -> None:
        while self.finished < count:
            trial = self._next_trial()
            try:
                self._score(trial)
            except TrialError as error:
                if trial.number == 0:
                    raise RunError(f"'{self.label}' fails with its defaults: {error}") from None
                trial.set_user_attr("error", str(error))
                self.trials.tell(trial, state=TrialState.FAIL)
            advance(1)

    def _next_trial(self) -> Trial:
        """The trial that an interruption left open, or else a new one."""
        number = self.finished
        # Seeding by trial number gives a resumed tuning the suggestions of an unbroken one.
        seed = int(np.random.SeedSequence([self.study.file.seed, number]).generate_state(1)[0])
        if self.study.file.tuning.sampler == "random":
            self.trials.sampler = optuna.samplers.RandomSampler(seed)
        else:
            self.trials.sampler = optuna.samplers.TPESampler(seed=seed, constant_liar=False)
        if number == len(self.trials.get_trials(deepcopy=False)):
            self.trials.add_trial(self._propose(number))
        study_id = self.storage.get_study_id_from_name(self.trials.study_name)
        return Trial(
            self.trials, self.storage.get_trial_id_from_study_id_trial_number(study_id, number)
        )

    def _propose(self, number: int) -> optuna.trial.FrozenTrial:
        """Sample on a copy, so that a trial is stored with all its parameters or not at all."""
        distributions = self.space.distributions()
        if number == 0:
            defaults = self.study.contenders[self.label].parameters
            spans = self.space.ranges.items()
            values = {name: defaults[name] for name, span in spans if defaults[name] in span}
        else:
            copy = optuna.create_study(sampler=self.trials.sampler)
            copy.add_trials(self.trials.get_trials(deepcopy=False))
            values = copy.ask(distributions).params
        used = {name: distributions[name] for name in values}
        return optuna.trial.create_trial(
            state=TrialState.RUNNING, params=values, distributions=used
        )

    def _score(self, trial: Trial) -> None:
        stored = self.trials.get_trials(deepcopy=False)
        scores = dict(stored[trial.number].intermediate_values)
        if trial.number == 0:
            contender = self.study.contenders[self.label]
            baseline = self._measure(contender, self.days)
            trial.set_user_attr("values", baseline)
        else:
            baseline = stored[0].user_attrs["values"]
            try:
                contender = self.study.contender(self.label, **self.space.fixed, **trial.params)
            except InputError as error:
                raise TrialError(str(error)) from None
        scales = self._scales(baseline)
        for first in range(0, len(self.days), _ROUND):
            steps = [
                s for s in range(first, min(first + _ROUND, len(self.days))) if s not in scores
            ]
            if len(scores) == first and trial.number and self._hopeless(trial):
                self.trials.tell(trial, state=TrialState.PRUNED)
                return
            days = [self.days[step] for step in steps]
            values = (
                self._measure(contender, days) if trial.number else [baseline[s] for s in steps]
            )
            for step, day, value in zip(steps, days, values, strict=True):
                scores[step] = 100 * self._sign * (value - baseline[step]) / scales[day.instance]
                trial.report(scores[step], step)
        self.trials.tell(trial, fmean(scores.values()))

    def _hopeless(self, trial: Trial) -> bool:
        with warnings.catch_warnings(action="ignore"):  # SciPy warns when every day is a tie.
            return self.study.file.tuning.pruning and trial.should_prune()

    def _scales(self, baseline: list[float]) -> dict[str, float]:
        """Each instance's mean under the defaults, so that a large one does not dominate."""
        values = defaultdict(list)
        for day, value in zip(self.days, baseline, strict=True):
            values[day.instance].append(abs(value))
        return {instance: fmean(some) or 1.0 for instance, some in values.items()}

    def _measure(self, contender: Contender, days: list[Key]) -> list[float]:
        limit = self.study.file.time_limit
        tasks = (
            RunTask(day, self._settings[day.instance], contender, limit, False) for day in days
        )
        outcomes = {outcome.key: outcome for some in self.workers.run(tasks) for outcome in some}
        return [self._value(outcomes[day].error, dict(outcomes[day].metrics)) for day in days]

    def _value(self, error: str | None, metrics: dict[str, Any]) -> float:
        if error:
            raise TrialError(error)
        if self.metric not in metrics:
            raise InputError(
                f"{self.study.source}: tuning.metric: runs have no '{self.metric}'. "
                f"{suggest(self.metric, metrics)}"
            )
        return float(metrics[self.metric])
