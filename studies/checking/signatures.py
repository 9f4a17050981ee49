"""Measuring each instance's signature in a worker, before and after the runs that use it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from surgbench.core import InputError
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.database import Store
from surgbench.studies.store.signature import Signature, StoredSolution, UnsteadyProblemError

_MOST_SOLUTIONS = 3


@dataclass(frozen=True)
class Measured:
    """An instance as it is now."""

    signature: Signature | None
    #: How it differs from its stored signature, or from its stored runs.
    change: str | None
    #: How two builds of it differ.
    unsteady: str | None = None


@dataclass(frozen=True)
class SignatureTask:
    """Compare an instance with the signature in its `spec`, or else measure a new one."""

    spec: ProblemSpec
    time_limit: float | None
    solutions: Sequence[StoredSolution] = ()

    def prepare(self) -> None:
        self.spec.prepare()

    def __call__(self) -> Measured:
        build, signature = self.spec.first_problem, self.spec.signature
        change = signature.difference_in(build()) if signature else None
        if change or not signature:
            try:
                signature = Signature.of(build)
            except UnsteadyProblemError as error:
                return Measured(None, change, str(error))
        if self.solutions and not change:
            change = signature.difference_at(build(), self.solutions)
        return Measured(signature, change)


@dataclass(frozen=True)
class Signed:
    """All instances by name. One that could not be built keeps its signature, and its runs fail."""

    specs: dict[str, ProblemSpec]
    changes: dict[str, str]
    unsteady: dict[str, str]

    def records(self) -> dict[str, Any]:
        """The signatures, as a store or a tuning keeps them."""
        return {name: own.signature.record() for name, own in self.specs.items() if own.signature}

    def check_steady(self) -> None:
        for name, difference in self.unsteady.items():
            raise InputError(
                f"{name} is another problem each time that it is built: {difference}. The "
                "algorithms would not meet the same problem. Likely causes: it makes a generator "
                "without a seed, such as default_rng(), or it depends on the clock or on earlier "
                "runs. Give the generator a seed, or draw from np.random, which surgbench seeds."
            )


def sign(
    workers: Workers,
    specs: Mapping[str, ProblemSpec],
    records: Mapping[str, Any],
    time_limit: float | None,
    store: Store | None = None,
) -> Signed:
    """Measure each instance, and compare it with its stored record and with a store's runs."""
    stored = {name: Signature.from_record(record) for name, record in records.items()}
    signed = Signed({n: replace(own, signature=stored.get(n)) for n, own in specs.items()}, {}, {})
    tasks = [
        SignatureTask(spec, time_limit, _stored_solutions(store, name) if store else ())
        for name, spec in signed.specs.items()
    ]
    for name, found in zip(specs, workers.results(tasks), strict=True):
        if isinstance(found, TaskError):
            continue
        if found.signature:
            signed.specs[name] = replace(specs[name], signature=found.signature)
        if found.change:
            signed.changes[name] = found.change
        if found.unsteady:
            signed.unsteady[name] = found.unsteady
    return signed


def changes_since_signing(
    workers: Workers, specs: Mapping[str, ProblemSpec], time_limit: float | None
) -> dict[str, str]:
    """How the instances that have a signature differ from it now."""
    records = Signed(dict(specs), {}, {}).records()
    return sign(workers, {name: specs[name] for name in records}, records, time_limit).changes


def _stored_solutions(store: Store, instance: str) -> list[StoredSolution]:
    found = []
    for run in store.runs(instance=instance, replication=0):
        if run.error or run.metrics.keys() & {"noisy", "score_changed"}:
            continue
        for _, searches in store.details("searches", **run.key._asdict()):
            if searches["fitness"][0] is not None:
                found.append(StoredSolution(searches["genome"][0], searches["fitness"][0]))
    return found[:_MOST_SOLUTIONS]
