"""The keys of a study file."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from surgbench.core import Budget, legacy, limits
from surgbench.core.naming import ablated_label, swept_label
from surgbench.core.presentation import Presentation
from surgbench.core.settings import Settings, added

Replications = Annotated[int, Field(ge=1, le=limits.RUNS)]
Seconds = Annotated[float, Field(gt=0, le=10**6)]


class ProblemTable(Settings):
    """`[problem]`. Its other keys are the problem plugin's settings."""

    model_config = ConfigDict(extra="allow")
    name: str = legacy.PROBLEM
    instances: Annotated[list[str], Field(min_length=1)]
    #: Keeps just these of the instances, by name.
    only: list[str] | None = None


class AlgorithmTable(Settings):
    """`[algorithms.LABEL]`. Its other keys are the algorithm's parameters."""

    model_config = ConfigDict(extra="allow")
    use: str | None = None
    budget: Budget | None = None
    #: Parameters that are None, which TOML cannot write.
    unset: list[str] | None = None

    def plugin_name(self, label: str) -> str:
        """Each program is a plugin of its own, since it has its own files."""
        is_program = self.use == "program" and "command" in (self.model_extra or {})
        return f"program {label}" if is_program else self.use or label


class BoundsTable(Settings):
    """`[bounds]`: the time that an exact solver may spend on each replication's lower bound."""

    seconds: Seconds


class TuningTable(Settings):
    """`[tuning]`. `space.LABEL.PARAMETER` is a value to fix, or a table that sets the range."""

    metric: str | None = None
    #: Without it: the method that began the tuning, or else "gp" for a budget in runs, and "tpe".
    sampler: Literal["gp", "tpe", "random"] | None = None
    pruning: bool = True
    #: Trials that are proposed together, and then run side by side.
    batch: Annotated[int, Field(ge=1, le=10_000)] = 8
    finalists: Annotated[int, Field(ge=1, le=100)] = 4
    ablation: bool = True
    training_replications: Replications | None = None
    test_replications: Replications | None = None
    holdout: list[str] = Field(default_factory=list)
    storage: str | None = None
    space: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _accept_earlier_keys(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        for earlier, key in legacy.TUNING_KEYS.items():
            if isinstance(data, Mapping) and earlier in data:
                if key in data:
                    raise ValueError(f"'{earlier}' is the earlier name of '{key}'. Give only one")
                data = {key if name == earlier else name: value for name, value in data.items()}
        return handler(data)

    def __getattr__(self, name: str) -> Any:
        if name in legacy.TUNING_KEYS:
            return getattr(self, legacy.TUNING_KEYS[name])
        return super().__getattr__(name)  # type: ignore[misc]


class StudyFile(Settings):
    """The keys of a study file."""

    title: str | None = None
    replications: Replications = 30
    seed: Annotated[int, Field(ge=0, le=limits.SEED)] = 0
    plugins: list[str] = Field(default_factory=list)
    time_limit: Seconds | None = None
    #: The label that the report's verdict is about.
    control: str | None = None
    #: Check each instance's signature, and replay a run of each algorithm.
    verify: bool = added(True)
    #: Record the diversity of each search, and the path of its best point.
    behaviour: bool = added(False)
    budget: Budget = Budget(evaluations=30_000)
    problem: ProblemTable
    algorithms: dict[str, AlgorithmTable] = Field(default_factory=dict)
    bounds: BoundsTable | None = None
    tuning: TuningTable = TuningTable()
    #: `[sweep.LABEL]`: lists of values by setting. Each combination is an entrant.
    sweep: dict[str, dict[str, list[Any]]] = added({})

    #: `[ablation.LABEL]`: for each setting, the value that switches it off. Each is an entrant.
    ablation: dict[str, dict[str, Any]] = added({})
    report: Presentation = added(Presentation())

    @model_validator(mode="after")
    def _check_ablations(self) -> Self:
        for label, settings in self.ablation.items():
            if not settings:
                raise ValueError(f"ablation.{label} needs a setting, as in use_levy = false")
            if label in self.sweep:
                raise ValueError(f"{label} has a sweep and an ablation. Give one another label")
        return self

    @model_validator(mode="after")
    def _check_sweeps(self) -> Self:
        for label, settings in self.sweep.items():
            if not settings or not all(settings.values()):
                raise ValueError(f"sweep.{label} needs a list of values, as in agents = [10, 30]")
            if (count := math.prod(map(len, settings.values()))) > limits.SWEEP:
                raise ValueError(
                    f"sweep.{label} has {count:,} combinations, and the limit is {limits.SWEEP}. "
                    "To search more settings, use `surgbench tune`"
                )
            if len(self.swept(label)) < count:
                raise ValueError(f"sweep.{label} lists a value twice")
        return self

    def swept(self, label: str) -> dict[str, dict[str, Any]]:
        """The entrants that a label stands for, each with the settings that it changes."""
        if changes := self.ablation.get(label):
            variants = {ablated_label(label, name): {name: off} for name, off in changes.items()}
            return {label: {}} | variants
        settings = self.sweep.get(label, {})
        combinations = (
            dict(zip(settings, values, strict=True))
            for values in itertools.product(*settings.values())
        )
        return {swept_label(label, chosen): chosen for chosen in combinations}

    def entrants(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """Each entrant's label in the file, and its swept settings."""
        return {
            entrant: (label, chosen)
            for label in {**self.algorithms, **self.sweep, **self.ablation}
            for entrant, chosen in self.swept(label).items()
        }
