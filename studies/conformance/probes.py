"""Small searches that a check sends to a worker, and what comes back of them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import Budget, Encoding, Frame, Space, Vector
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.studies.execution.problem_spec import registry_of
from surgbench.studies.execution.tasks import RunTask

#: For each kind, a space of ordinary size and then the smallest ones.
SPACES: dict[str, list[Space]] = {
    "order": [Encoding(12, (3, 4, 2))],
    "permutation": [Encoding(8), Encoding(2)],
    "real": [Vector([-5, 0, 1, -1e3, 0], [5, 1e-3, 9, -1, 1]), Vector(-1, 1)],
    "integer": [Vector([-5, 0, 1, 0, 3], [5, 99, 9, 7, 3], whole=True)],
    "binary": [Vector(np.zeros(20), 1, whole=True)],
    "mixed": [Vector([-5, 0, 1, 0], [5, 1, 9, 1], whole=[False, True, True, False])],
}


class Trace(NamedTuple):
    genomes: int  # A hash of what was scored, in order.
    unspent: str | None
    used_global_state: bool


class _Toy(Problem):  # type: ignore[misc]
    """A rugged fitness for any space. It remembers what it was asked."""

    def __init__(self, space: Space, objectives: int, constrained: bool) -> None:
        super().__init__(n_var=space.length, n_obj=objectives, n_ieq_constr=int(constrained))
        self.encoding, self.asked = space, 0
        self.weights = np.random.default_rng(0).uniform(1, 10, (objectives, space.length))
        self.frame = Frame(ideal=(0,) * objectives, nadir=(1000,) * objectives)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        self.asked = hash((self.asked, *x.ravel().tolist()))
        out["F"] = 100 + ((2 + np.sin(x[:, None] * self.weights)) * self.weights).sum(axis=2)
        if self.n_ieq_constr:
            out["G"] = np.sin(out["F"][:, 0])
            out["F"][out["G"] > 0.9] = np.inf


@dataclass(frozen=True)
class Probe:
    """One search of a toy problem."""

    plugins: tuple[PluginFile, ...]
    name: str
    time_limit: float
    space: Space
    objectives: int = 1
    constrained: bool = False
    evaluations: int = 700
    seed: int = 7
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def prepare(self) -> None:
        registry_of(self.plugins).algorithm(self.name).plugin.load_imports()

    def reseeded(self) -> "Probe":
        return replace(self, seed=self.seed + 1)

    def toy(self) -> _Toy:
        return _Toy(self.space, self.objectives, self.constrained)

    def __call__(self) -> Trace:
        algorithm = registry_of(self.plugins).algorithm(self.name).plugin(**self.parameters)
        problem = self.toy()
        result = algorithm.run(problem, Budget(evaluations=self.evaluations), self.seed)
        unspent = _unspent([result.evaluations], self.evaluations)
        return Trace(problem.asked, unspent, result.diagnostics.used_global_generators)


@dataclass(frozen=True)
class StudyProbe:
    """One run of the user's own study."""

    task: RunTask
    time_limit: float

    def prepare(self) -> None:
        self.task.prepare()

    def reseeded(self) -> "StudyProbe":
        """A search is seeded by its label too, so this is another seed on the same replication."""
        key = self.task.key._replace(algorithm=f"{self.task.key.algorithm} again")
        return replace(self, task=replace(self.task, key=key))

    def __call__(self) -> Trace:
        outcome = self.task()
        if outcome.error:
            raise RuntimeError(outcome.error)
        searches, budget = outcome.tables["searches"], self.task.contender.budget.evaluations or 0
        seen = hashlib.sha256(repr([searches, outcome.tables.get("convergence")]).encode()).digest()
        unspent = _unspent(searches["evaluations"], budget)
        return Trace(int.from_bytes(seen[:8]), unspent, outcome.used_global_generators)


def _unspent(spent: list[int], budget: int) -> str | None:
    return None if min(spent) >= budget else f"it spent {min(spent)} of {budget} evaluations"
