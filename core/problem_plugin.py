"""The contract of a problem plugin: instances, and the episodes played on them."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar

from pydantic import Field, PrivateAttr

from surgbench.core import legacy
from surgbench.core.errors import InputError
from surgbench.core.files.shipped import ShippedFiles
from surgbench.core.settings import Settings, added
from surgbench.core.spaces.space import Genomes

#: A pymoo problem. Reports import this module, and must not wait for pymoo.
Problem: TypeAlias = Any
#: Takes any pymoo problem, and returns the best genome; with several objectives, its front's.
Optimise = Callable[[Problem], Genomes]
Rows = Sequence[Mapping[str, Any]]


class Instance(Settings):
    """One instance, with all its data: it is stored with the results and sent to workers."""

    name: Annotated[str, Field(min_length=1)]
    #: A pickled object that goes to workers beside the instance, and is never stored.
    _attachment: bytes = PrivateAttr(b"")
    #: The user's files that it needs. They go to workers too, and are never stored.
    _shipped: ShippedFiles | None = PrivateAttr(None)


class Metric(Settings):
    """How a report words a metric, and which way is better."""

    label: str
    unit: str = ""
    maximize: bool = False
    #: Values under this count as this in a verdict, as errors under 1e-8 do in BBOB.
    floor: float | None = added(None)


@dataclass(frozen=True)
class Episode:
    """What one run produced. With a `failure` the run is stored, and counted, as failed.

    `tables` holds rows by table name. A report's sections say which tables they draw.
    """

    metrics: Mapping[str, float]
    tables: Mapping[str, Rows] = field(default_factory=dict)
    failure: str | None = None


@dataclass(frozen=True)
class Bound:
    """A proven lower bound on the objective, and what the solver said of it."""

    value: float
    status: str


class _FirstProblem(BaseException):
    """Carries a problem out of an episode."""


InstanceType = TypeVar("InstanceType", bound=Instance)


class ProblemPlugin(Settings, Generic[InstanceType]):
    """A family of problems. Its fields are the settings of a study's `[problem]` table."""

    name: ClassVar[str]
    instance_type: ClassVar[type[Instance]]
    #: The metric that reports and tuning use by default.
    objective: ClassVar[str] = legacy.OBJECTIVE
    metrics: ClassVar[Mapping[str, Metric]] = {}
    #: Replacements for words that report sections use.
    words: ClassVar[Mapping[str, str]] = {}
    #: True for a suite whose optima are moved, so that no algorithm is tested for centre bias.
    is_shifted: ClassVar[bool] = False

    @abstractmethod
    def load(self, reference: str, folder: Path) -> Sequence[InstanceType]:
        """The instances that one entry of `instances` stands for. Paths start from `folder`."""

    @abstractmethod
    def episode(self, instance: InstanceType, replication: int, optimise: Optimise) -> Episode:
        """Play one replication: the study's seed plus its index, from which it draws."""

    def load_as(self, reference: str, folder: Path, label: str) -> InstanceType:
        """The one instance of an entry that ends with label=NAME."""
        instances = self.load(reference, folder)
        if len(instances) != 1:
            raise InputError(
                f"'{reference}' stands for {len(instances)} instances; a label names one"
            )
        return instances[0].model_copy(update={"name": label})

    def objective_of(self, instance: InstanceType) -> str:
        """Optional: `objective`, where that depends on the instance or the settings."""
        return self.objective

    def described(self) -> Mapping[str, Metric]:
        """Optional: `metrics`, where those depend on the settings."""
        return self.metrics

    def first_problems(
        self, instances: Sequence[InstanceType]
    ) -> Iterator[tuple[InstanceType, Problem]]:
        """Instances with the first problem that they pose, enough to show every kind of space.

        By default that is the first instance, whose episode is stopped as it calls `optimise`.
        """
        if type(self).posed is not ProblemPlugin.posed:
            yield from self.posed(instances)
        else:
            yield from self._first_problem_only(instances)

    def posed(self, instances: Sequence[InstanceType]) -> Iterator[tuple[InstanceType, Problem]]:
        """The earlier name of `first_problems`. A plugin may define either."""
        if type(self).posed is ProblemPlugin.posed:
            return self.first_problems(instances)
        return self._first_problem_only(instances)

    def _first_problem_only(
        self, instances: Sequence[InstanceType]
    ) -> Iterator[tuple[InstanceType, Problem]]:
        try:
            problem = first_problem(self, instances[0], 0)
        except Exception:  # Its runs will meet this again, and report it.
            return
        yield instances[0], problem

    def adopt(self, problem: Problem, name: str) -> InstanceType:
        """Optional: an instance for an object that was given to `benchmark`."""
        raise InputError(
            f"the problem '{self.name}' takes references, and no {type(problem).__name__}"
        )

    def allows_violations(self) -> bool:
        """Optional: True if runs with `violations` are compared. Otherwise they rank last."""
        return False

    def factors(self) -> list[str]:
        """Optional: sentences on the settings that a verdict depends on. Reports open with them."""
        return []

    def timings(self, instances: Sequence[InstanceType]) -> dict[str, Any]:
        """Optional: what this machine takes, measured before the runs and stored beside them.

        With `seconds_per_evaluation` and `variables` by instance, `run` says how long it will take.
        """
        return {}

    def check_provable(self) -> None:
        """Raise `InputError` unless `prove_bound` can work with these settings."""
        if type(self).prove_bound is ProblemPlugin.prove_bound:
            raise InputError(f"the problem '{self.name}' has no exact solver to prove bounds")

    def prove_bound(self, instance: InstanceType, replication: int, seconds: float) -> Bound:
        """Optional: spend up to `seconds` on a lower bound for one replication."""
        raise NotImplementedError


def first_problem(plugin: ProblemPlugin[Any], instance: Instance, replication: int) -> Problem:
    """The first problem that an episode would have optimised. The episode is stopped there."""

    def interrupt(problem: Problem) -> Genomes:
        raise _FirstProblem(problem)

    try:
        plugin.episode(instance, replication, interrupt)
    except _FirstProblem as stop:
        return stop.args[0]
    raise RuntimeError("an episode must call `optimise`")
