"""The tuner that runs each configuration only a few times, and fits a model to all the results.

A trial is a few runs. The trials of a batch meet the same runs, and each batch has new ones. A
batch is proposed from those before it, so no number of workers and no interruption changes it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from statistics import fmean, median

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from surgbench.core.errors import RunError
from surgbench.studies.store.outcomes import Key
from surgbench.studies.tuning.budget import TuningBudget
from surgbench.studies.tuning.measuring import Candidate
from surgbench.studies.tuning.model import OUTSIDE, Coding, Model, Point
from surgbench.studies.tuning.record import update_record
from surgbench.studies.tuning.sampler import BATCH, GaussianProcessSampler, model_of
from surgbench.studies.tuning.scoring import Scorer
from surgbench.studies.tuning.trials import Tuner, suggested

# More trials than this would cost the model more than they tell it, so trials get longer.
_MOST_TRIALS = 320
FEWEST_RUNS = 16
_OPTIMISM = 1.5


@dataclass(frozen=True)
class Design:
    """How a budget is spent. It is stored, so a tuning that is given more runs keeps it."""

    runs_a_trial: int
    spread_trials: int

    @classmethod
    def of(cls, runs: int, instances: int, parameters: int) -> "Design":
        """
        >>> Design.of(500, instances=5, parameters=6)
        Design(runs_a_trial=5, spread_trials=24)
        """
        each = max(1, round(runs / min(5 * math.sqrt(runs), _MOST_TRIALS)))
        if 1.5 * each >= instances:  # Then every trial can meet every instance equally often.
            each = instances * max(1, round(each / instances))
        trials = runs // each
        return cls(each, max(min(trials // 3, max(4 * parameters, trials // 6)), min(trials, 8)))


@dataclass
class ModelTuner(Tuner):
    """`keys` serve the ablation. The trials have those instances, and their own replications."""

    def run(self, budget: TuningBudget, advance: Callable[[int], None]) -> None:
        design, batch = self._design(budget), -1
        while (room := self._room(budget, design)) > 0:
            done = self.finished
            # The last stored batch may have been interrupted, so it is proposed again.
            batch = batch + 1 if batch >= 0 or not done else done[-1].user_attrs[BATCH]
            earlier = [trial for trial in done if trial.user_attrs[BATCH] < batch]
            points = self._proposed(earlier, design)
            if not points:
                raise RunError(f"'{self.label}' refuses every setting that was tried in its space")
            stored = len(done) - len(earlier)
            self._run_short_trials(points[stored:][:room], batch, design, advance)

    def model(self) -> Model:
        return model_of(self.rescored(), self.coding())

    def coding(self) -> Coding:
        return Coding(
            self.space.distributions(), lambda point: self.space.draw(lambda name, _: point[name])
        )

    def baseline(self) -> list[float]:
        return self._values(self.finished)[1]

    def scorer(self, baseline: list[float]) -> Scorer:
        keys, values = self._values(self.finished)
        return Scorer([*keys, *self.keys], [*values, *[math.inf] * len(self.keys)])

    def rescored(self, trials: Sequence[FrozenTrial] | None = None) -> list[FrozenTrial]:
        """With scores on the one scale that all their runs suggest. Lower is better."""
        trials = self.finished if trials is None else trials
        keys, values = self._values(trials)
        scorer = Scorer(keys, values)
        usual: dict[str, list[float]] = defaultdict(list)
        for key, value in zip(keys, values, strict=True):
            usual[key.instance] += [value] if math.isfinite(value) else []
        middles = {name: median(some or [0.0]) for name, some in usual.items()}
        scores = np.array(
            [
                scorer(key, value, middles[key.instance])
                for key, value in zip(keys, values, strict=True)
            ]
        )
        # An infeasible run is worse than any other, but not so far as to hide their differences.
        finite = scores[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        scores[np.isinf(values)] = finite.max() + 2 * np.ptp(finite) + 1
        found, first = [], 0
        for trial in trials:
            own = scores[first : (first := first + len(trial.user_attrs["runs"]))]
            outcome = {"value": float(own.mean())} if len(own) else {"state": TrialState.FAIL}
            point = trial.params if trial.number or self._has_defaults() else OUTSIDE
            found.append(self._trial(point, user_attrs={BATCH: trial.user_attrs[BATCH]}, **outcome))
        return found

    def _has_defaults(self) -> bool:
        """A study may narrow the space, or fix a parameter, so that the defaults lie outside."""
        space, point = self.space, self.space.default_point()
        is_whole = space.draw(lambda name, _: point.get(name)) == point
        return is_whole and space.parameters(point) == space.defaults

    def _values(self, trials: Sequence[FrozenTrial]) -> tuple[list[Key], list[float]]:
        runs = [run for trial in trials for run in trial.user_attrs["runs"]]
        return [Key(name, replication, self.label) for name, replication, _ in runs], [
            float(run[2]) for run in runs
        ]

    def _design(self, budget: TuningBudget) -> Design:
        if not self.record.design:
            instances = len({key.instance for key in self.keys})
            runs = budget.runs or 5 * (budget.trials or 100)
            design = Design.of(runs, instances, len(self.space.ranges))
            if budget.trials:
                design = replace(
                    design, spread_trials=min(design.spread_trials, budget.trials // 2)
                )
            update_record(self.trials, design=asdict(design))
        return Design(**self.record.design or {})

    def _room(self, budget: TuningBudget, design: Design) -> int:
        done, each = self.finished, design.runs_a_trial
        return budget.trials_left(done, len(done) * each, each)

    def _proposed(self, earlier: list[FrozenTrial], design: Design) -> list[Point]:
        """A whole batch. Trial 0 is the defaults."""
        sampler = GaussianProcessSampler(
            self.study.file.seed,
            spread_trials=design.spread_trials,
            optimism=_OPTIMISM,
            coding=self.coding(),
            allows=self._is_allowed,
        )
        known = optuna.create_study(sampler=sampler)
        known.add_trials(self.rescored(earlier) if earlier else [])
        points = [] if earlier else [self.space.default_point()]
        known.add_trials([self._trial(point, state=TrialState.RUNNING) for point in points])
        # Later batches grow, so that the model's work grows no faster than the runs.
        for _ in range(max(self.study.file.tuning.batch, len(earlier) // 10) - len(points)):
            point = self.space.draw(partial(suggested, known.ask()))
            if point not in points and self._is_allowed(point):
                points.append(point)
        return points

    def _is_allowed(self, point: Point) -> bool:
        return self.allows(self.space.parameters(point))

    def _run_short_trials(
        self, points: list[Point], batch: int, design: Design, advance: Callable[[int], None]
    ) -> None:
        keys, first = self._keys_of(batch, design), len(self.finished)
        candidates = [
            Candidate(self.space.parameters(point) if first + at else self.space.defaults, keys)
            for at, point in enumerate(points)
        ]
        self.measurer.run(candidates)
        if not first and candidates and candidates[0].error:
            raise RunError(f"'{self.label}' fails with its defaults: {candidates[0].error}")
        for point, candidate in zip(points, candidates, strict=True):
            # As text, since JSON has no infinity.
            runs = [
                [*key[:2], repr(value)] for key, value in zip(keys, candidate.values, strict=False)
            ]
            attributes = {
                BATCH: batch,
                "runs": [] if candidate.error else runs,
                "seconds": candidate.seconds,
            }
            if candidate.error:
                trial = self._trial(
                    point, state=TrialState.FAIL, user_attrs=attributes | {"error": candidate.error}
                )
            else:
                trial = self._trial(
                    point, value=self._first_score(keys, candidate), user_attrs=attributes
                )
            self.trials.add_trial(trial)
            advance(1)

    def _first_score(self, keys: list[Key], candidate: Candidate) -> float:
        """For Optuna's own tools: against the first value that each instance gave."""
        known, values = self._values(self.finished[: self.study.file.tuning.batch * 4])
        firsts: dict[str, float] = {}
        for key, value in zip([*known, *keys], [*values, *candidate.values], strict=True):
            firsts.setdefault(key.instance, value)
        scorer = Scorer(keys, [firsts[key.instance] for key in keys])
        return fmean(
            scorer(key, value, firsts[key.instance])
            for key, value in zip(keys, candidate.values, strict=True)
        )

    def _keys_of(self, batch: int, design: Design) -> list[Key]:
        """The instances take turns, in an order that is drawn anew for each round."""
        firsts = [key for key in self.keys if key.replication == self.keys[0].replication]
        keys = []
        for place in range(batch * design.runs_a_trial, (batch + 1) * design.runs_a_trial):
            round_, turn = divmod(place, len(firsts))
            key = firsts[np.random.default_rng(self._seed(round_)).permutation(len(firsts))[turn]]
            keys.append(key._replace(replication=key.replication + round_))
        return keys
