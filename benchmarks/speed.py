"""Microseconds per evaluation, our GA beside pymoo's, and growth with the number of cases.

Usage: python benchmarks/speed.py
"""

import statistics
from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from sizes import size

from surgbench.core import Budget, GenomeCrossover, GenomeMutation, GenomeSampling, Registry
from surgbench.core.jit.clock import cpu_seconds
from surgbench.problems.surgery import SurgeryProblem, generate_instance

BUDGET = Budget(evaluations=size(30_000, 300))
ALGORITHMS = ("random", "ga", "dpso", "sboa", "dmshoa", "iterated-greedy", "annealing")


def timed(work: Callable[[], object], repeats: int = size(5)) -> float:
    """Median CPU seconds, without compilation."""
    times = []
    for _ in range(repeats):
        began = cpu_seconds()
        work()
        times.append(cpu_seconds() - began)
    return statistics.median(times)


def per_evaluation(registry: Registry) -> None:
    problems = [SurgeryProblem.from_file("bai-15", model) for model in ("paper", "strict")]
    print(f"{'µs an evaluation':18}{'paper':>8}{'strict':>8}")
    for name in ALGORITHMS:
        algorithm = registry.algorithm(name).plugin()
        costs = (timed(partial(algorithm.run, problem, BUDGET)) / 0.03 for problem in problems)
        print(f"{name:18}" + "".join(f"{cost:8.2f}" for cost in costs))


def against_pymoo(registry: Registry) -> None:
    problem = SurgeryProblem.from_file("bai-15", "paper")
    ours = timed(partial(registry.algorithm("ga").plugin().run, problem, BUDGET))
    operators = {
        "sampling": GenomeSampling(),
        "crossover": GenomeCrossover(),
        "mutation": GenomeMutation(),
    }
    print(f"\nour GA, 30,000 evaluations: {ours:.3f} s")
    for eliminate in (True, False):
        stock = GA(30, eliminate_duplicates=eliminate, **operators)
        theirs = timed(partial(minimize, problem, stock, ("n_eval", BUDGET.evaluations), seed=0), 1)
        print(
            f"pymoo's GA, eliminate_duplicates={eliminate}: {theirs:.2f} s, "
            f"{theirs / ours:.0f} times ours"
        )


def growth() -> None:
    print("\nstrict: cases; ns a case with four ORs, and with rooms in proportion to the cases")
    sizes, batches = (15, 150, 1500), []
    for cases in sizes:
        for rooms in (4, None):
            problem = SurgeryProblem(generate_instance(cases, rooms=rooms))
            genomes = problem.encoding.sample_balanced(30, np.random.default_rng(0))
            batches.append(partial(problem.evaluate, np.tile(genomes, (max(sizes) // cases, 1))))
    # The sizes take turns, so that a change in the machine's speed meets them all alike.
    rounds = [[timed(batch, 11) for batch in batches] for _ in range(size(50))]
    costs = np.median(rounds, axis=0).reshape(len(sizes), 2) / (30 * max(sizes))
    for cases, row in zip(sizes, costs, strict=True):
        print(f"{cases:6}" + "".join(f"{cost * 1e9:8.1f}" for cost in row))


if __name__ == "__main__":
    plugins = Registry()
    per_evaluation(plugins)
    against_pymoo(plugins)
    growth()
