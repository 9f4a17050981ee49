"""The speed of moves, and the gaps that `move-annealing` reaches on IHTC's instances.

Usage: python benchmarks/moves.py speed [I27.json [KROA100.tsp]]
       python benchmarks/moves.py gaps SECONDS INSTANCE.json ...

Without files, `speed` uses a generated instance of that size, and 100 random cities.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from sizes import size

from surgbench.core import Budget, Registry
from surgbench.problems.ihtc import IhtcProblem, generate_instance, read_instance, validate
from surgbench.problems.tsp.files import read_tsplib
from surgbench.problems.tsp.instance import TspInstance
from surgbench.problems.tsp.plugin import TspProblem


def rate(name: str, problem, evaluations: int) -> float:
    """In a second of CPU, counting included."""
    algorithm = Registry().algorithm(name).plugin()
    algorithm.run(problem, Budget(evaluations=100))
    began = time.process_time()
    done = algorithm.run(problem, Budget(evaluations=int(size(evaluations, 100)))).evaluations
    return done / (time.process_time() - began)


def speed(hospital: str = "", cities: str = "") -> None:
    instance = read_instance(hospital) if hospital else generate_instance(int(size(493, 10)), 28)
    for moves in (2_000_000, 20_000_000):
        found = rate("move-annealing", IhtcProblem(instance), moves)
        memory = psutil.Process().memory_info().rss / 2**20
        print(f"{instance.name}, {moves:,} moves: {found:,.0f} a second, {memory:.0f} MB")
    rows = np.random.default_rng(0).uniform(0, 4000, (100, 2)).tolist()
    tour = (
        read_tsplib(Path(cities), None)
        if cities
        else TspInstance(name="random", distance="EUC_2D", rows=rows)
    )
    quick, whole = (rate(name, TspProblem(tour), 10**7) for name in ("move-annealing", "annealing"))
    print(
        f"{tour.name}: {quick:,.0f} moves a second, {quick / whole:.1f} times "
        f"annealing's evaluations"
    )


def gaps(seconds: str, *files: str) -> None:
    algorithm, found = Registry().algorithm("move-annealing").plugin(), []
    for instance in map(read_instance, files):
        problem = IhtcProblem(instance)
        algorithm.run(problem, Budget(evaluations=100))
        began, result = time.process_time(), algorithm.run(problem, Budget(seconds=float(seconds)))
        checked = validate(instance.hospital, problem.solution(result.genome))
        found.append(100 * (checked.cost / instance.best_known - 1))
        print(
            f"{instance.name}: cost {checked.cost}, {checked.violations} violations, gap "
            f"{found[-1]:.2f}%, "
            f"{result.evaluations:,} moves in {time.process_time() - began:.0f} s of CPU",
            flush=True,
        )
    print(f"Mean gap: {statistics.fmean(found):.2f}%")


if __name__ == "__main__":
    part, *arguments = sys.argv[1:] or ["speed"]
    {"speed": speed, "gaps": gaps}[part](*arguments)
