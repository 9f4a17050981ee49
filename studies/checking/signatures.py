"""How a study checks itself: signatures before and after its runs, and then a replay."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from surgbench.core import InputError
from surgbench.studies.checking.replays import CURVES, ReplayTask
from surgbench.studies.definition.study import Contender
from surgbench.studies.execution.tasks import ChangedProblemError, RunTask, Setting
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.database import Store
from surgbench.studies.store.outcomes import Key, Outcome
from surgbench.studies.store.signature import Signature, UnsteadyProblemError, Witness

Settings = Mapping[str, Setting]
_WITNESSES = 3
# A replay gets a tenth of its run's time, within these seconds.
_SHORTEST_REPLAY, _LONGEST_REPLAY = 0.5, 10.0


@dataclass(frozen=True)
class SignatureTask:
    """Compare an instance with the signature in its `setting`, or else measure a new one."""

    key: Key
    setting: Setting
    time_limit: float | None
    witnesses: Sequence[Witness] = ()

    def prepare(self) -> None:
        self.setting.prepare()

    def __call__(self) -> Outcome:
        build, signature = self.setting.first_problem, self.setting.signature
        change = signature.difference_in(build()) if signature else None
        if change or not signature:
            try:
                signature = Signature.of(build)
            except UnsteadyProblemError as error:
                return Outcome(self.key, metrics={"unsteady": str(error), "change": change})
        if self.witnesses and not change:
            change = signature.difference_at(build(), self.witnesses)
        return Outcome(self.key, metrics={"signature": signature, "change": change})


@dataclass(frozen=True)
class Signed:
    """Each instance as it is now. One that could not be built is left out, and its runs fail."""

    signatures: dict[str, Signature]
    #: How an instance differs from its stored signature, or from its stored runs.
    changes: dict[str, str]
    unsteady: dict[str, str]

    def check_steady(self) -> None:
        for name, difference in self.unsteady.items():
            raise InputError(
                f"{name} is another problem each time that it is built: {difference}. The "
                "algorithms would not meet the same problem. Likely causes: it makes a generator "
                "without a seed, such as default_rng(), or it depends on the clock or on earlier "
                "runs. Give the generator a seed, or draw from np.random, which surgbench seeds."
            )


def sign(
    workers: Workers, settings: Settings, time_limit: float | None, store: Store | None = None
) -> Signed:
    """Measure each instance, and compare it with the signature in its setting and with a store."""
    tasks = [
        SignatureTask(Key(name, 0), setting, time_limit, _witnesses(store, name) if store else ())
        for name, setting in settings.items()
    ]
    outcomes = {found.key.instance: found for some in workers.run(tasks) for found in some}

    def part(name: str) -> dict[str, Any]:
        found = {instance: outcomes[instance].metrics.get(name) for instance in settings}
        return {instance: value for instance, value in found.items() if value}

    return Signed(part("signature"), part("change"), part("unsteady"))


def with_signatures(settings: Settings, signatures: Mapping[str, Signature]) -> dict[str, Setting]:
    return {name: replace(own, signature=signatures.get(name)) for name, own in settings.items()}


def signatures_in(records: Mapping[str, Any]) -> dict[str, Signature]:
    return {name: Signature.from_record(record) for name, record in records.items()}


def _witnesses(store: Store, instance: str) -> list[Witness]:
    found = []
    for run in store.runs(instance=instance, replication=0):
        if run.error or run.metrics.keys() & {"noisy", "score_changed"}:
            continue
        for _, searches in store.details("searches", **run.key._asdict()):
            if searches["fitness"][0] is not None:
                found.append(Witness(searches["genome"][0], searches["fitness"][0]))
    return found[:_WITNESSES]


def can_replay(setting: Setting) -> bool:
    """Not if the problem's noise has no seed, since the algorithm would get the blame."""
    return not (setting.signature and setting.signature.noise)


def replay_task(
    store: Store,
    key: Key,
    setting: Setting,
    contender: Contender,
    time_limit: float | None,
    *,
    whole: bool = False,
    twice: bool = False,
    metrics: Iterable[str] | None = None,
) -> ReplayTask:
    """With `metrics`, only those and the search's own tables are compared."""
    (run,) = store.runs(**key._asdict())
    run, tables = replace(run, seconds=run.metrics.get("cpu_seconds", 0)), store.tables_of(key)
    seconds = min(max(run.seconds / 10, _SHORTEST_REPLAY), _LONGEST_REPLAY)
    if metrics is not None:
        tables = {name: tables[name] for name in (*CURVES, "searches") if name in tables}
        run = replace(run, metrics={n: run.metrics[n] for n in metrics if n in run.metrics})
    task = ReplayTask(
        RunTask(key, setting, contender, time_limit), replace(run, tables=tables), twice=twice
    )
    return task if whole else replace(task, seconds=seconds)


def replay(workers: Workers, tasks: Iterable[ReplayTask]) -> Iterable[tuple[Key, str | None]]:
    """Each run's key and its mismatch, if it has one. They are made in fresh processes."""
    workers.renew()
    for outcomes in workers.run(tasks):
        for outcome in outcomes:
            error = (outcome.error or "").partition("\n")[0]
            if error.startswith(ChangedProblemError.__name__):
                continue  # That says nothing of the algorithm.
            place = f"replication {outcome.key.replication} of {outcome.key.instance}"
            failure = f"when {place} was run again in a fresh process, it failed ({error})"
            yield outcome.key, failure if error else outcome.metrics.get("mismatch")
