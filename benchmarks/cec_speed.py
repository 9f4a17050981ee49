"""What an evaluation costs on CEC 2017's f10 in 10 dimensions, in bare calls of the function.

Usage: python benchmarks/cec_speed.py

All take turns in one run. mealpy is timed if it is installed.
"""

import contextlib
import time

import minionpy
import numpy as np
from sizes import size

from surgbench.core import Budget, Registry, Search
from surgbench.problems.functions import CecProblem

PROBLEM, BARE = CecProblem(2017, 10, 10), minionpy.CEC2017Functions(10, 10)
POINTS = list(np.random.default_rng(0).uniform(-100, 100, (size(20_000, 20), 10)))
REGISTRY = Registry()


def bare() -> int:
    for point in POINTS:
        BARE([point.tolist()])
    return len(POINTS)


def function() -> int:
    evaluate = Search(PROBLEM, Budget(evaluations=len(POINTS)), None).function
    for point in POINTS:
        evaluate(point)
    return len(POINTS)


def cpp_jso() -> int:
    return (
        minionpy.Minimizer(BARE, BARE.bounds, algo="jSO", maxevals=size(100_000, 300))
        .optimize()
        .nfev
    )


def plugin(name: str, evaluations: int):
    algorithm = REGISTRY.algorithm(name).plugin()
    return lambda: algorithm.run(PROBLEM, Budget(evaluations=evaluations)).evaluations


def mealpy_gwo() -> int:
    import mealpy

    bounds = mealpy.FloatVar(lb=[-100] * 10, ub=[100] * 10)
    task = {"obj_func": lambda x: BARE([x.tolist()])[0], "bounds": bounds, "log_to": None}
    mealpy.GWO.OriginalGWO(epoch=99, pop_size=30).solve(task | {"minmax": "min"})
    return 3000


def main(turns: int = size(9)) -> None:
    entries = {"the bare function": bare, "search.function": function, "minionpy's jSO": cpp_jso}
    for name in ("jso", "lshade", "de", "pso", "gwo", "woa", "minion"):
        entries[name] = plugin(name, size(100_000, 300))
    entries |= {name: plugin(name, size(3000, 100)) for name in ("pymoo-de", "cma-es")}
    with contextlib.suppress(ImportError):
        mealpy_gwo()
        entries["mealpy's GWO"] = mealpy_gwo
    times = {name: [] for name in entries}
    for _ in range(turns + 1):
        for name, work in entries.items():
            began = time.process_time()
            evaluations = work()
            times[name].append((time.process_time() - began) / evaluations)
    times = {name: np.array(some[1:]) for name, some in times.items()}  # The first turn compiles.
    for name, some in times.items():
        ratio = np.median(some / times["the bare function"])
        print(f"{name:18} {ratio:6.2f} ({1e6 * np.median(some):.2f} µs)")
    ratio = np.median(times["jso"] / times["minionpy's jSO"])
    print(f"jso takes {ratio:.2f} times as long as the C++ one")


if __name__ == "__main__":
    main()
