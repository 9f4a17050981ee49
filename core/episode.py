"""The contract of a problem plugin: instances, and the episodes played on them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import Field

from surgbench.core.arrays import Ints
from surgbench.core.errors import InputError
from surgbench.core.problem import EncodedProblem
from surgbench.core.settings import Settings

Optimise = Callable[[EncodedProblem], Ints]
Rows = Sequence[Mapping[str, Any]]


class Instance(Settings):
    """One instance, with all its data: it is stored with the results and sent to workers."""

    name: Annotated[str, Field(min_length=1)]


class Metric(Settings):
    """How a report words a metric, and which way is better."""

    label: str
    unit: str = ""
    maximize: bool = False


@dataclass(frozen=True)
class Episode:
    """What one run produced. With a `failure` the run is stored, and counted, as failed.

    `tables` holds rows by table name. Reports draw `schedules`, `emergencies` and `rooms`.
    """

    metrics: Mapping[str, float]
    tables: Mapping[str, Rows] = field(default_factory=dict)
    failure: str | None = None


@dataclass(frozen=True)
class Bound:
    """A proven lower bound on the objective, and what the solver said of it."""

    value: float
    status: str


InstanceType = TypeVar("InstanceType", bound=Instance)


class ProblemPlugin(Settings, Generic[InstanceType]):
    """A family of problems. Its fields are the settings of a study's `[problem]` table."""

    name: ClassVar[str]
    instance_type: ClassVar[type[Instance]]
    #: The metric that reports and tuning use by default.
    objective: ClassVar[str] = "makespan"
    metrics: ClassVar[Mapping[str, Metric]] = {}
    #: Replacements for "case" and "room" in reports.
    words: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def load(self, reference: str, folder: Path) -> Sequence[InstanceType]:
        """The instances that one entry of `instances` stands for. Paths start from `folder`."""

    @abstractmethod
    def episode(self, instance: InstanceType, replication: int, optimise: Optimise) -> Episode:
        """Play one replication: the study's seed plus its index, and the only source of chance."""

    def factors(self) -> list[str]:
        """Optional: sentences on the settings that a verdict depends on. Reports open with them."""
        return []

    def check_provable(self) -> None:
        """Raise `InputError` unless `prove_bound` can work with these settings."""
        if type(self).prove_bound is ProblemPlugin.prove_bound:
            raise InputError(f"the problem '{self.name}' has no exact solver to prove bounds")

    def prove_bound(self, instance: InstanceType, replication: int, seconds: float) -> Bound:
        """Optional: spend up to `seconds` on a lower bound for one replication."""
        raise NotImplementedError
