"""The audit of the optima and the fronts that surgbench claims for catalogued problems.

Usage: python benchmarks/catalogue.py [optima | fronts | pbo]

It exits 1 if a run beats a claim. It also lists claims that no run comes near.
"""

import itertools
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from sizes import IS_TINY, size, some

from surgbench.core import Budget, InputError, Registry
from surgbench.core.search.targets import beats_optimum
from surgbench.core.spaces.outputs import EQUAL_WITHIN, violations_of
from surgbench.problems.functions.catalogue import names, stated_solutions
from surgbench.problems.functions.ioh_problems import IohProblem
from surgbench.problems.functions.pymoo_problems import Pymoo

ALGORITHMS = Registry().algorithms


def instances() -> Iterator:
    sizes = {"wfg": " n_var=6 n_obj=2", "dascmop": " difficulty=1"}
    every = [*names(), "wfg2 n_var=6 n_obj=3", "wfg3 n_var=6 n_obj=3"]
    for name in ["sphere", "zdt1"] if IS_TINY else every:
        try:
            yield from Pymoo().load(name + sizes.get(name.rstrip("0123456789"), ""), Path())
        except InputError:
            continue


def polished(problem, start: np.ndarray) -> float:
    """SLSQP's value from a point, if it ends feasible."""

    def outputs(x):
        return problem.evaluate(x[None].clip(problem.xl, problem.xu), return_as_dictionary=True)

    def slack(x):
        found = outputs(x)
        equal = found.get("H", np.empty((1, 0)))[0]
        parts = [-found.get("G", np.empty((1, 0)))[0], EQUAL_WITHIN - equal, EQUAL_WITHIN + equal]
        return np.concatenate([*parts, [1.0]]) - 1e-11

    end = minimize(
        lambda x: outputs(x)["F"].item(),
        start,
        method="SLSQP",
        bounds=np.column_stack([problem.xl, problem.xu]),
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-14, "maxiter": 150},
    )
    found = outputs(end.x)
    return np.inf if violations_of(found).item() else found["F"].item()


def optima() -> Iterator[bool]:
    for instance in instances():
        if instance.optimum is not None:
            problem, plugin = instance.problem(), ALGORITHMS["jso"][0].plugin
            runs = [
                plugin().run(problem, Budget(evaluations=size(200_000, 300)), seed)
                for seed in range(2)
            ]
            stated = stated_solutions(problem)
            starts = [run.genome for run in runs] + ([] if stated is None else [stated[0]])
            values = [run.fitness for run in runs if not run.violation]
            best = min(values + [polished(problem, start) for start in starts])
            print(f"{instance.name}: claimed {instance.optimum:.12g}, found {best:.12g}")
            yield beats_optimum(best, instance.optimum)


def fronts() -> Iterator[bool]:
    for instance in instances():
        if instance.frame and instance.frame.front:
            plugin = ALGORITHMS["nsga2"][0].plugin(population=200)
            values = plugin.run(
                instance.problem(), Budget(evaluations=size(60_000, 200))
            ).front.values
            distance = instance.frame.indicators(values).get("igd_plus", np.inf)
            is_beaten = instance.frame.is_beaten_by(values)
            print(f"{instance.name}: IGD+ {distance:.3f}", "BEATEN" * is_beaten, flush=True)
            yield is_beaten


def pbo() -> Iterator[bool]:
    for number, bits, shifted in some(itertools.product(range(1, 26), (4, 9, 16), (1, 2, 52))):
        problem = IohProblem("pbo", number, bits, shifted)
        if problem.known_optimum is not None:
            best = problem.evaluate(np.array(list(itertools.product((0, 1), repeat=bits)))).min()
            if is_wrong := not np.isclose(best, problem.known_optimum):
                print(f"f{number}-d{bits}: claimed {problem.known_optimum}, enumerated {best}")
            yield is_wrong


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = [
        part for part in (optima, fronts, pbo) if part.__name__ in sys.argv or not sys.argv[1:]
    ]
    wrong = [found for part in parts for found in part()]
    print(f"{sum(wrong)} of {len(wrong)} claims are wrong")
    sys.exit(any(wrong))
