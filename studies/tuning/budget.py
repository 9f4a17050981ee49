"""What the tuning of one algorithm may spend."""

from collections.abc import Sequence
from dataclasses import dataclass

from optuna.trial import FrozenTrial


@dataclass(frozen=True)
class TuningBudget:
    """The first limit to be reached ends the trials. `seconds` are those of the runs, added up."""

    trials: int | None
    runs: int | None = None
    seconds: float | None = None

    @property
    def limits(self) -> dict[str, float]:
        return {name: limit for name, limit in vars(self).items() if limit is not None}

    def trials_left(self, done: Sequence[FrozenTrial], runs_done: int, runs_each: int) -> int:
        """How many more trials of `runs_each` runs are sure to fit."""
        fits = []
        if self.trials is not None:
            fits.append(self.trials - len(done))
        if self.runs is not None:
            fits.append((self.runs - runs_done) // runs_each)
        if self.seconds is not None:
            spent = sum(trial.user_attrs.get("seconds", 0) for trial in done)
            each = max(spent / runs_done * runs_each, 1e-3) if done else self.seconds
            fits.append(int((self.seconds - spent) / each))
        return max(0, min(fits))

    def __str__(self) -> str:
        return ", ".join(f"{limit:,g} {name}" for name, limit in self.limits.items())
