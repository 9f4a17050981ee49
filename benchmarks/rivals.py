"""The built-in rivals against published runs and independent libraries.

Usage: python benchmarks/rivals.py jso ARCHIVE_OF_2017 | lshade | others | papers

`jso` needs the entrants' files of CEC 2017, and `others` needs mealpy. Tests are Mann-Whitney's,
with Holm's adjustment over the functions.
"""

import sys
import tarfile
from collections.abc import Callable

import minionpy
import numpy as np
from pymoo.problems import get_problem
from scipy.optimize import differential_evolution
from scipy.stats import mannwhitneyu
from sizes import size, some

from surgbench.core import Budget, Registry
from surgbench.core.cec import PROTOCOLS, SOLVED
from surgbench.problems.functions import CecProblem
from surgbench.reports.statistics.pairwise import holm

FUNCTIONS = some(PROTOCOLS[2017].optima)


def errors(values) -> np.ndarray:
    """To the six digits that jSO's files have."""
    return np.array([float(f"{value:.6g}") if value > SOLVED else 0.0 for value in values])


def ours(name: str, function: int, dimension: int, runs: int, evaluations: int = 0) -> np.ndarray:
    algorithm, problem = Registry().algorithm(name).plugin(), CecProblem(2017, function, dimension)
    budget = Budget(evaluations=evaluations or size(10_000, 20) * dimension, stop_at_error=SOLVED)
    return errors(
        algorithm.run(problem, budget, seed).fitness - 100 * function for seed in range(runs)
    )


def compare(name: str, theirs: Callable, functions: list[int], runs: int, evaluations: int = 0):
    pairs = [(ours(name, number, 10, runs, evaluations), theirs(number)) for number in functions]
    adjusted = holm([np.nan_to_num(mannwhitneyu(*pair).pvalue, nan=1) for pair in pairs])
    differing = [
        f"f{number} ({np.median(own):.4g} against {np.median(other):.4g})"
        for number, (own, other), p in zip(functions, pairs, adjusted, strict=True)
        if p < 0.05
    ]
    print(f"{name} differs on {len(differing)} of {len(functions)}:", *differing, flush=True)


def within_ranges(name: str, theirs: Callable) -> None:
    outside = []
    for number in FUNCTIONS:
        median, other = np.median(ours(name, number, 30, 11)), theirs(number, 30)
        if not other.min() <= median <= other.max():
            outside.append(f"f{number} ({median:.6g}; {other.min():.6g} to {other.max():.6g})")
    print(f"{name}, 30 dimensions: {len(outside)} medians lie outside the range", *outside)


def jso(archive: str) -> None:
    with tarfile.open(archive) as files:
        runs = {
            member.name.rpartition("/")[2]: errors(
                np.loadtxt(files.extractfile(member), delimiter=",")[-1]
            )
            for member in files
            if "jSO_" in member.name
        }
    compare("jso", lambda number: runs[f"jSO_{number}_10.txt"], FUNCTIONS, 51)
    within_ranges("jso", lambda number, dimension: runs[f"jSO_{number}_{dimension}.txt"])


def lshade() -> None:
    def theirs(number: int, dimension: int = 10) -> np.ndarray:
        function = minionpy.CEC2017Functions(number, dimension)
        settings = {"algo": "LSHADE", "maxevals": size(10_000, 20) * dimension}
        settings["options"] = {"population_size": 18 * dimension, "x_tol": -1.0, "f_tol": -1.0}
        # Of its ways to mend a point outside the box, this is the nearest to the paper's.
        settings["options"]["bound_strategy"] = "reflect-random"
        return errors(
            minionpy.Minimizer(function, function.bounds, seed=seed, **settings).optimize().fun
            - 100 * number
            for seed in range(51 if dimension == 10 else 11)
        )

    compare("lshade", theirs, FUNCTIONS, 51)
    within_ranges("lshade", theirs)


def others(runs: int = 15, evaluations: int = 9000) -> None:
    import mealpy

    def from_scipy(number: int) -> np.ndarray:
        function = minionpy.CEC2017Functions(number, 10)
        settings = {"strategy": "rand1bin", "popsize": 10, "mutation": 0.5, "recombination": 0.9}
        settings |= {"maxiter": evaluations // 100 - 1, "tol": 0, "polish": False, "init": "random"}
        settings |= {"updating": "deferred", "vectorized": True}
        found = (
            differential_evolution(
                lambda x: function(x.T.tolist()), function.bounds, rng=seed, **settings
            )
            for seed in range(runs)
        )
        return errors(result.fun - 100 * number for result in found)

    def from_mealpy(kind: type, population: int, **settings) -> Callable:
        def theirs(number: int) -> np.ndarray:
            function = minionpy.CEC2017Functions(number, 10)
            task = {
                "obj_func": lambda x: function([x.tolist()])[0],
                "minmax": "min",
                "log_to": None,
            }
            task["bounds"] = mealpy.FloatVar(lb=[-100] * 10, ub=[100] * 10)
            models = (
                kind(evaluations // population - 1, population, **settings) for _ in range(runs)
            )
            found = (model.solve(task, seed=seed) for seed, model in enumerate(models))
            return errors(best.target.fitness - 100 * number for best in found)

        return theirs

    references = {
        "de": from_scipy,
        "gwo": from_mealpy(mealpy.GWO.OriginalGWO, 30),
    }
    for name, theirs in references.items():
        compare(name, theirs, [1, 4, 5, 7, 10, 15, 21], runs, evaluations)


def papers(runs: int = size(30)) -> None:
    """Mean values that the algorithms' own papers print, with their budgets and bounds."""
    figures = [
        ("gwo", "rosenbrock", 30, 30, 15_000, 26.81),
        ("woa", "rosenbrock", 30, 30, 15_000, 27.87),
        ("woa", "rastrigin", 30, 5.12, 15_000, 0.0),
        ("pso", "rastrigin", 10, 10, 20_000, 5.56),
        ("pso", "rastrigin", 20, 10, 30_000, 22.89),
        ("pso", "rastrigin", 30, 10, 40_000, 47.29),
    ]
    for name, function, dimension, bound, evaluations, printed in figures:
        problem, algorithm = get_problem(function, dimension), Registry().algorithm(name).plugin()
        problem.xl[:], problem.xu[:] = -bound, bound
        budget = Budget(evaluations=evaluations)
        values = [algorithm.run(problem, budget, seed).fitness for seed in range(runs)]
        found = f"{np.mean(values):.4g} ± {np.std(values) / runs**0.5:.2g}"
        print(f"{name} on {function} in {dimension} dimensions: {found}; its paper has {printed}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (jso, lshade, others, papers)}
    parts[sys.argv[1]](*sys.argv[2:])
