"""One algorithm's trials, a batch at a time.

A trial is proposed from the batches before its own, and pruned against their best. So trials run
side by side, and the winner still depends on no number of workers and on no interruption.
"""

import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState, create_trial

from surgbench.core.errors import InputError, RunError
from surgbench.studies.definition.study import Study
from surgbench.studies.store.outcomes import Key
from surgbench.studies.tuning.budget import TuningBudget
from surgbench.studies.tuning.measuring import ROUND, Candidate, Measurer
from surgbench.studies.tuning.model import Point
from surgbench.studies.tuning.record import TuningRecord
from surgbench.studies.tuning.scoring import Scorer
from surgbench.studies.tuning.space import ParameterSpace

# Proposals in a row that were all tried before, after which the space is searched for a new point.
_ATTEMPTS = 8
_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)


def score_of(trial: FrozenTrial) -> float | None:
    """Its mean on the runs that it had."""
    return None if trial.state == TrialState.FAIL else fmean(trial.intermediate_values.values())


@dataclass
class Tuner:
    """Adds trials to one algorithm's Optuna study. Trial 0 is the defaults."""

    study: Study
    label: str
    space: ParameterSpace
    keys: list[Key]
    storage: BaseStorage
    trials: optuna.Study
    measurer: Measurer
    exhausted: bool = False

    @property
    def finished(self) -> list[FrozenTrial]:
        return self.trials.get_trials(deepcopy=False, states=_FINISHED)

    @property
    def record(self) -> TuningRecord:
        return TuningRecord.of(self.trials)

    def scorer(self, baseline: list[float]) -> Scorer:
        return Scorer(self.keys, baseline, bool(self.record.linear))

    def parameters(self, trial: FrozenTrial) -> dict[str, Any]:
        return self.space.parameters(trial.params) if trial.number else dict(self.space.defaults)

    def allows(self, parameters: Mapping[str, Any]) -> bool:
        """Whether the algorithm accepts these values together."""
        try:
            self.study.contender(self.label, **parameters)
        except InputError:
            return False
        return True

    def baseline(self) -> list[float]:
        """The defaults' values, minimised."""
        stored = self.finished[0].user_attrs
        if "minimised" in stored:
            return [float(value) for value in stored["minimised"]]
        return [self.measurer.minimised(value) for value in stored["values"]]

    def run(self, budget: TuningBudget, advance: Callable[[int], None]) -> None:
        if not self.finished:
            self._run_defaults()
            advance(1)
        size = self.study.file.tuning.batch
        while not self.exhausted:
            done = self.finished
            runs_done = sum(len(trial.intermediate_values) for trial in done)
            if not (room := budget.trials_left(done, runs_done, len(self.keys))):
                return
            first = len(done) - (len(done) - 1) % size
            self._run_batch(done, first, min(room, first + size - len(done)), advance)

    def _run_defaults(self) -> None:
        candidate = Candidate(self.space.defaults, self.keys)
        self.measurer.run([candidate])
        if candidate.error:
            raise RunError(f"'{self.label}' fails with its defaults: {candidate.error}")
        # As text, since JSON has no infinity.
        attributes = {"minimised": list(map(repr, candidate.values)), "seconds": candidate.seconds}
        scores = dict.fromkeys(range(len(self.keys)), 0.0)
        self._store(
            self._trial(
                self.space.default_point(),
                value=0.0,
                intermediate_values=scores,
                user_attrs=attributes,
            )
        )

    def _run_batch(
        self, done: list[FrozenTrial], first: int, count: int, advance: Callable[[int], None]
    ) -> None:
        points = self._propose(done[:first], [trial.params for trial in done[first:]], count)
        self.exhausted = len(points) < count
        best = optuna.create_study()
        best.add_trial(
            min(
                (t for t in done[:first] if t.state == TrialState.COMPLETE),
                key=lambda t: t.value or 0,
            )
        )
        baseline = self.baseline()
        scorer, pending = self.scorer(baseline), []

        def scores(steps: list[int], candidate: Candidate) -> dict[int, float]:
            return {
                s: scorer(self.keys[s], value, baseline[s])
                for s, value in zip(steps, candidate.values, strict=False)
            }

        def hopeless(steps: list[int], candidate: Candidate) -> bool:
            so_far = create_trial(
                state=TrialState.RUNNING, intermediate_values=scores(steps, candidate)
            )
            with warnings.catch_warnings(action="ignore"):  # It is experimental, and warns of ties.
                return optuna.pruners.WilcoxonPruner(p_threshold=0.1, n_startup_steps=ROUND).prune(
                    best, so_far
                )

        for number, point in enumerate(points, len(done)):
            # An order of its own, so that no few instances decide what is pruned.
            steps = np.random.default_rng(self._seed(number)).permutation(len(self.keys)).tolist()
            judge = partial(hopeless, steps) if self.study.file.tuning.pruning else None
            pending.append(
                (
                    point,
                    steps,
                    Candidate(self.space.parameters(point), [self.keys[s] for s in steps], judge),
                )
            )

        def store_in_order() -> None:
            while pending and pending[0][2].over:
                point, steps, candidate = pending.pop(0)
                found = scores(steps, candidate)
                state = (
                    TrialState.FAIL
                    if candidate.error
                    else TrialState.PRUNED
                    if candidate.stopped
                    else TrialState.COMPLETE
                )
                value = fmean(found.values()) if state == TrialState.COMPLETE else None
                attributes = {"seconds": candidate.seconds} | (
                    {"error": candidate.error} if candidate.error else {}
                )
                self._store(
                    self._trial(
                        point,
                        state=state,
                        value=value,
                        intermediate_values=found,
                        user_attrs=attributes,
                    )
                )
                advance(1)

        self.measurer.run([candidate for *_, candidate in pending], store_in_order)

    def _propose(self, seen: list[FrozenTrial], batch: list[Point], count: int) -> list[Point]:
        """`count` points that were never tried, or as many as are left."""
        known = optuna.create_study()
        # A pruned trial counts by its mean so far, as the pruner's authors advise.
        known.add_trials(
            [self._trial(t.params, value=score_of(t)) for t in seen if score_of(t) is not None]
        )
        known.add_trials([self._trial(point, state=TrialState.RUNNING) for point in batch])
        tried = {self._identity(point) for point in [*(t.params for t in seen[1:]), *batch]}
        tried.add(json.dumps(dict(self.space.defaults), sort_keys=True))
        left_open = [
            t.params for t in self.trials.get_trials(deepcopy=False, states=[TrialState.RUNNING])
        ]
        points: list[Point] = []
        for number in range(len(seen) + len(batch), len(seen) + len(batch) + count):
            candidates = chain(
                left_open[len(points) :], self._draws(known.trials, number), self.space.points()
            )
            point = next((p for p in candidates if self._identity(p) not in tried), None)
            if point is None:
                break
            tried.add(self._identity(point))
            known.add_trial(self._trial(point, state=TrialState.RUNNING))
            points.append(point)
        return points

    def _draws(self, known: list[FrozenTrial], number: int) -> Iterator[Point]:
        """The sampler's suggestions, and then random ones. The seed is the trial's own."""
        samplers: list[Any] = [optuna.samplers.RandomSampler(self._seed(number))] * 100
        if self.record.sampler == "tpe":
            with warnings.catch_warnings(action="ignore"):
                model = optuna.samplers.TPESampler(
                    seed=self._seed(number), n_startup_trials=9, constant_liar=True
                )
            samplers[:_ATTEMPTS] = [model] * _ATTEMPTS
        copy = optuna.create_study()
        copy.add_trials(known)
        for sampler in samplers:
            copy.sampler = sampler
            yield self.space.draw(partial(suggested, copy.ask()))

    def _identity(self, point: Point) -> str:
        return json.dumps(self.space.parameters(point), sort_keys=True)

    def _seed(self, number: int) -> int:
        return int(np.random.SeedSequence([self.study.file.seed, number]).generate_state(1)[0])

    def _trial(self, point: Point, **outcome: Any) -> FrozenTrial:
        spans = {name: span for name, span in self.space.distributions().items() if name in point}
        return create_trial(params=point, distributions=spans, **outcome)

    def _store(self, trial: FrozenTrial) -> None:
        """Whole and at once. Format 1 stored a trial as it began, so one may be open already."""
        for left_open in self.trials.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
            study_id = self.storage.get_study_id_from_name(self.trials.study_name)
            trial_id = self.storage.get_trial_id_from_study_id_trial_number(
                study_id, left_open.number
            )
            for step, score in trial.intermediate_values.items():
                self.storage.set_trial_intermediate_value(trial_id, step, score)
            for name, value in trial.user_attrs.items():
                self.storage.set_trial_user_attr(trial_id, name, value)
            self.storage.set_trial_state_values(trial_id, trial.state, trial.values)
            return
        self.trials.add_trial(trial)


def suggested(trial: optuna.Trial, name: str, span: Any) -> Any:
    if isinstance(span, CategoricalDistribution):
        return trial.suggest_categorical(name, span.choices)
    suggest = trial.suggest_int if isinstance(span, IntDistribution) else trial.suggest_float
    value = suggest(name, span.low, span.high, log=span.log, step=span.step)
    return round(value, 12) if span.step else value
