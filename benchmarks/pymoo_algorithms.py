"""Every algorithm that pymoo ships, through surgbench and through pymoo's own `minimize`.

Usage: python benchmarks/pymoo_algorithms.py [SEEDS] [EVALUATIONS]

Both sides are scored alike: the best feasible point among the first EVALUATIONS, or the
hypervolume of all of them. They agree unless a Mann-Whitney test gives p < 0.01.
"""

import contextlib
import importlib
import inspect
import io
import pkgutil
import sys
import warnings

import numpy as np
import pymoo.algorithms
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.stats import mannwhitneyu
from sizes import size, some

from surgbench.core import Budget, Frame, PymooAlgorithm

PROBLEMS = {
    "soo": [("rastrigin", {"n_var": 3}), ("g24", {})],
    "univariate": [("sphere", {"n_var": 1})],
    "moo": [("zdt1", {"n_var": 4}), ("bnh", {})],
}
# These are parts of other algorithms, or ask a person between generations.
NOT_WHOLE = ("PINSGA2", "WolfeSearch", "BracketSearch", "ExponentialSearch")


def shipped() -> dict[str, tuple[type, str]]:
    """Each algorithm's class by name, and the kind of problem that it is for."""
    found = {}
    for module in pkgutil.walk_packages(pymoo.algorithms.__path__, "pymoo.algorithms."):
        kinds = [kind for kind in PROBLEMS if f".{kind}." in module.name]
        with contextlib.suppress(Exception):  # It needs a library that is not installed.
            members = vars(importlib.import_module(module.name)) if kinds else {}
            for name, member in members.items():
                is_algorithm = inspect.isclass(member) and issubclass(member, Algorithm)
                if is_algorithm and member.__module__ == module.name and name not in NOT_WHOLE:
                    found[name] = member, kinds[-1]
    return found


def make(kind: type) -> Algorithm:
    needed = {
        "ref_dirs": get_reference_directions("das-dennis", 2, n_partitions=19),
        "ref_points": np.array([[0.5, 0.5]]),
        "pop_per_ref_point": 20,
    }
    parameters = inspect.signature(kind.__init__).parameters
    return kind(**{name: value for name, value in needed.items() if name in parameters})


def through_minimize(kind: type, problem, evaluations: int, seed: int) -> float:
    seen = []
    problem.callback = lambda _, out: seen.append((out["F"], out["G"]))
    # Both sides start again when an algorithm stops by a rule of its own.
    for restart in range(evaluations):
        minimize(problem, make(kind), ("n_eval", evaluations), seed=seed + 1000 * restart)
        if sum(len(values) for values, _ in seen) >= evaluations:
            break
    problem.callback = None
    values, constraints = (np.vstack(part)[:evaluations] for part in zip(*seen, strict=True))
    return score(problem, values[(constraints <= 0).all(axis=1)])


def score(problem, values: np.ndarray) -> float:
    if problem.n_obj > 1:
        return Frame.of_front(problem.pareto_front()).indicators(values)["hypervolume"]
    return float(values.min(initial=np.inf))


def through_us(plugin: PymooAlgorithm, problem, evaluations: int, seed: int) -> float:
    result = plugin.run(problem, Budget(evaluations=evaluations), seed)
    if result.front:
        return score(problem, result.front.values)
    return np.inf if result.violation else result.fitness


def compare(kind: type, problem, seeds: int, evaluations: int) -> tuple[bool, str]:
    """Whether the two agree, and what happened."""

    class Wrapped(PymooAlgorithm):
        objectives = "any"

        def build(self):
            return make(kind)

    try:
        theirs = [through_minimize(kind, problem, evaluations, seed) for seed in range(seeds)]
    except Exception as error:
        theirs, cause = None, f"{type(error).__name__}: {error}"[:70]
    problem.callback = None
    if reason := Wrapped().refuses(problem, Budget(evaluations=evaluations)):
        return theirs is None, f"refused before any run: {reason[:110]}"
    try:
        ours = [through_us(Wrapped(), problem, evaluations, seed) for seed in range(seeds)]
    except Exception as error:
        return theirs is None, f"fails{' in both' * (theirs is None)}: {error!r:.90}"
    if theirs is None:
        return True, f"runs here alone; pymoo raised {cause}"
    p = mannwhitneyu(np.round(ours, 7), np.round(theirs, 7)).pvalue
    return not p < 0.01, f"median {np.median(ours):.5g} here, {np.median(theirs):.5g} there"


def main(seeds: int = size(8, 2), evaluations: int = size(1000, 200)) -> int:
    warnings.simplefilter("ignore")
    rows = []
    for name, (kind, family) in some(shipped().items()):
        for problem, arguments in PROBLEMS[family]:
            with contextlib.redirect_stdout(io.StringIO()):
                agree, text = compare(kind, get_problem(problem, **arguments), seeds, evaluations)
            print(f"{'ok ' if agree else 'BAD'} {name} on {problem}: {text}", flush=True)
            rows.append(agree)
    print(f"{sum(rows)} of {len(rows)} pairings agree, of {len(shipped())} algorithms")
    return not all(rows)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
