"""The problem as pymoo problems: with the whole plan as its variables, or with an order."""

from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import CompiledNeighbourhood, EncodedProblem, Encoding, Vector
from surgbench.core.arrays import Ints, Rng
from surgbench.problems.ihtc import arrays, moves
from surgbench.problems.ihtc.files import read_solution
from surgbench.problems.ihtc.greedy import greedy_genome
from surgbench.problems.ihtc.instance import COSTS, RULES, IhtcInstance, Solution
from surgbench.problems.ihtc.score import parts_of


class IhtcProblem(Problem):  # type: ignore[misc]
    """`F` is the cost, and `G` has the violation of each of the nine rules."""

    def __init__(self, instance: IhtcInstance) -> None:
        self.instance, self._data = instance, arrays.arrays_of(instance.hospital)
        lower, upper = arrays.genome_bounds(self._data)
        super().__init__(n_var=len(lower), n_ieq_constr=len(RULES), xl=lower, xu=upper, vtype=int)
        self.encoding = Vector(lower, upper, whole=True)
        self._weights = np.array(self._data.weights[0].tolist())

    def parts(self, genome: Ints) -> dict[str, int]:
        """Each rule's violation, and each cost before its weight."""
        found = parts_of(self._data, self.encoding.checked(genome)[0])
        return dict(zip([*RULES, *COSTS], found.tolist(), strict=True))

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        parts = np.array([parts_of(self._data, row) for row in self.encoding.checked(x)], float)
        out["F"], out["G"] = parts[:, len(RULES) :] @ self._weights, parts[:, : len(RULES)]

    def neighbourhood(self, genome: Ints) -> CompiledNeighbourhood:
        return moves.neighbourhood(self.encoding.checked(genome)[0], self._data)

    def starting_genome(self, rng: Rng) -> Ints:
        """The greedy plan, with the patients by their last day."""
        patients = self._data.people[: self._data.patients]
        return self.greedy(np.argsort(patients["last_day"] + rng.random(len(patients))))

    def greedy(self, order: Ints) -> Ints:
        return greedy_genome(self._data, order)

    def solution(self, genome: Ints) -> Solution:
        return arrays.solution_of(self.instance.hospital, self._data, genome)

    def instance_file(self) -> tuple[str, bytes]:
        data = self.instance.hospital.model_dump_json(indent=1, exclude_unset=True)
        return "instance.json", data.encode()

    def genome_of_file(self, path: Path) -> Ints:
        hospital = self.instance.hospital
        return arrays.genome_of(hospital, self._data, read_solution(path, hospital))


class IhtcOrderProblem(EncodedProblem):
    """A genome is an order of the patients, from which a greedy rule builds the plan."""

    def __init__(self, instance: IhtcInstance) -> None:
        self._direct = IhtcProblem(instance)
        super().__init__(Encoding(len(instance.hospital.patients)), n_ieq_constr=len(RULES))

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        plans = [self._direct.greedy(order) for order in self.encoding.checked(x)]
        self._direct._evaluate(np.array(plans), out)
