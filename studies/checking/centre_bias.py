"""Centre bias: algorithms that drift to the origin or the middle, and problems that reward it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import Budget, Space
from surgbench.core.arrays import Floats
from surgbench.core.fingerprint import digest
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.core.search.seeding import building, seeded_globals
from surgbench.core.spaces.outputs import repaired_outputs, violations_of
from surgbench.core.traits import Traits
from surgbench.studies.definition.study import Study
from surgbench.studies.execution.problem_spec import ProblemSpec, registry_of
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers

# An error that grows so many times when the optimum moves shows a bias.
_BIASED = 100
# A step is this share of a variable's range.
_STEP, _MOST_STEPS = 0.1, 16
_SECONDS = 120.0


@dataclass(frozen=True)
class BiasProbe:
    """The median error on a sphere whose optimum is at the origin, mid-box, or at neither."""

    plugins: tuple[PluginFile, ...]
    name: str
    time_limit: float
    parameters: Mapping[str, Any]

    def prepare(self) -> None:
        registry_of(self.plugins).algorithm(self.name).plugin.load_imports()

    def __call__(self) -> dict[str, float]:
        algorithm = registry_of(self.plugins).algorithm(self.name).plugin(**self.parameters)
        moved = np.random.default_rng(0).uniform(1, 3.5, 10) * np.resize([1, -1], 10)
        spheres = {
            "the origin": _Sphere(np.zeros(10), -moved),
            "the middle of the box": _Sphere(moved, moved),
            "": _Sphere(moved, np.zeros(10)),
        }
        budget = Budget(evaluations=1200)
        return {
            where: float(
                np.median([algorithm.run(sphere, budget, seed).fitness for seed in range(3)])
            )
            for where, sphere in spheres.items()
        }


class _Sphere(Problem):  # type: ignore[misc]
    def __init__(self, optimum: Any, middle: Any) -> None:
        super().__init__(n_var=len(optimum), xl=middle - 5, xu=middle + 5)
        self.optimum = optimum

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = ((x - self.optimum) ** 2).sum(axis=1)


def bias_in_words(errors: Mapping[str, float]) -> dict[str, str]:
    """From a probe's errors: each place that the algorithm is drawn to, and the evidence."""
    moved = errors[""]
    return {
        where: f"{error:.2g} with the optimum at {where}, but {moved:.2g} once that is moved"
        for where, error in errors.items()
        if moved > _BIASED * max(error, 1e-10)
    }


@dataclass(frozen=True)
class CentreTask:
    """Its result names the places, of the origin and the middle, where an optimum seems to lie."""

    spec: ProblemSpec
    time_limit: float | None

    def prepare(self) -> None:
        self.spec.prepare()

    def __call__(self) -> list[str]:
        problem = self.spec.first_problem()
        traits = Traits.of(problem)
        if traits.space.kind != "real" or traits.objectives > 1:
            return []
        lower, upper = traits.space.box
        places = {"the origin": np.zeros(len(lower)), "the middle of the box": (lower + upper) / 2}
        with seeded_globals("centre"):
            return [
                name for name, point in places.items() if _is_lowest(problem, traits.space, point)
            ]


def _is_lowest(problem: Problem, space: Space, centre: Floats) -> bool:
    """Whether a step along any one variable makes it worse, and so do random points."""
    lower, upper = space.box
    if ((centre < lower) | (centre > upper)).any():
        return False

    def values(points: Floats) -> Floats:
        outputs = repaired_outputs(problem, space, points)[1]
        return np.where(violations_of(outputs) > 0, np.inf, outputs["F"][:, 0])

    (own,), rng = values(centre[None]), np.random.default_rng(0)
    for at in rng.permutation(np.flatnonzero(upper > lower))[:_MOST_STEPS]:
        points = np.array([centre, centre])
        points[:, at] += np.array([-_STEP, _STEP]) * (upper[at] - lower[at])
        points = points[(lower[at] <= points[:, at]) & (points[:, at] <= upper[at])]
        if not (values(points) > own).all():
            return False
    return bool((values(space.sample(2 * _MOST_STEPS, rng)) > own).all())


@dataclass(frozen=True)
class _EntrantTask:
    spec: ProblemSpec
    probe: BiasProbe
    time_limit: float

    def prepare(self) -> None:
        self.spec.prepare()
        self.probe.prepare()

    def __call__(self) -> dict[str, float]:
        return self.probe()


def centre_records(
    study: Study,
    specs: Mapping[str, ProblemSpec],
    workers: Workers,
    stored: Mapping[tuple[str, str], Any],
) -> dict[tuple[str, str], Any]:
    """Which instances are centred and, if any is, each entrant's bias. Each is measured once."""
    if study.problem.is_shifted or not study.file.verify or not _has_real_variables(study):
        return {}
    records: dict[tuple[str, str], Any] = {}

    def measure(kind: str, tasks: Mapping[str, Any], identities: Mapping[str, Any]) -> None:
        marks = {name: digest({"of": repr(own)}) for name, own in identities.items()}
        due = [name for name in tasks if stored.get((kind, name), {}).get("of") != marks[name]]
        records.update({(kind, name): stored[kind, name] for name in tasks if name not in due})
        for name, found in zip(due, workers.results([tasks[name] for name in due]), strict=True):
            # An algorithm that cannot run on a plain sphere has no measured bias.
            records[kind, name] = {
                "of": marks[name],
                "found": None if isinstance(found, TaskError) else found,
            }

    limit = study.file.time_limit
    measure(
        "centred",
        {name: CentreTask(spec, limit) for name, spec in specs.items()},
        {name: (spec.instance, spec.settings) for name, spec in specs.items()},
    )
    if any(own["found"] for own in records.values()):
        spec, seconds = next(iter(specs.values())), min(10 * (limit or _SECONDS), _SECONDS)
        tasks = {
            label: _EntrantTask(
                spec, BiasProbe(spec.plugins, own.use, seconds, own.parameters), seconds
            )
            for label, own in study.contenders.items()
        }
        identities = {
            label: (own.parameters, spec.sources["algorithm", own.use])
            for label, own in study.contenders.items()
        }
        measure("centre_errors", tasks, identities)
        for label in tasks:
            errors = records["centre_errors", label]["found"]
            records["centre_bias", label] = bias_in_words(errors) if errors else {}
    return records


def _has_real_variables(study: Study) -> bool:
    instances = list(study.instances.values())
    with building(study.file.seed, instances[0].name):
        problems = study.problem.first_problems(instances)
        return any(Traits.of(own).space.kind == "real" and own.n_obj == 1 for _, own in problems)
