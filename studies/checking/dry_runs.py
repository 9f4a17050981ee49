"""Trying a study's entrants in a worker, before any run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from surgbench.core import InputError
from surgbench.core.entrants.entrant import Entrant, Plan
from surgbench.core.search.seeding import building
from surgbench.core.traits import Traits
from surgbench.studies.definition.study import Contender, Study
from surgbench.studies.execution.problem_spec import ProblemSpec
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers

_LEAST_SECONDS, _MOST_SECONDS = 10.0, 300.0


@dataclass(frozen=True)
class DryRunTask:
    spec: ProblemSpec
    contender: Contender
    time_limit: float

    def prepare(self) -> None:
        self.spec.prepare()

    def __call__(self) -> Plan | None:
        plugin = self.spec.prepare().algorithm(self.contender.use).plugin
        entrant = plugin.model_validate(self.contender.parameters)
        assert isinstance(entrant, Entrant)
        return entrant.dry_run(self.spec.first_problem(), self.contender.budget)


def dry_runs(study: Study, specs: Mapping[str, ProblemSpec], workers: Workers) -> dict[str, Any]:
    """By label, the record of an entrant's plans. An `InputError` says what one of them lacks."""
    entrants = [
        own
        for own in study.contenders.values()
        if issubclass(study.registry.algorithm(own.use).plugin, Entrant)
    ]
    limit = study.file.time_limit
    seconds = max(_LEAST_SECONDS, limit) if limit else _MOST_SECONDS
    names = _one_of_each_shape(study, specs) if entrants else []
    tasks = [DryRunTask(specs[name], own, seconds) for own in entrants for name in names]
    records: dict[str, Any] = {own.label: {"plans": []} for own in entrants}
    for task, found in zip(tasks, workers.results(tasks), strict=True):
        label = task.contender.label
        if isinstance(found, Plan):
            records[label]["plans"].append(asdict(found))
        # Any other error is one of its runs, which will show it in full.
        elif isinstance(found, TaskError) and found.raised is InputError:
            raise InputError(f"{study.source}: '{label}' cannot run: {found.message}")
    return records


def _one_of_each_shape(study: Study, specs: Mapping[str, ProblemSpec]) -> list[str]:
    """By the number of variables, and by whether they share their bounds."""
    instances, names = [study.instances[name] for name in specs], dict[object, str]()
    with building(study.file.seed, instances[0].name):
        for instance, problem in study.problem.first_problems(instances):
            lower, upper = Traits.of(problem).space.box
            names.setdefault(
                (len(lower), len({*zip(lower, upper, strict=True)}) > 1), instance.name
            )
    return list(names.values())
