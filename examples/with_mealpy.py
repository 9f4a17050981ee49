"""Any algorithm of mealpy as a program. It runs in an environment of its own, with its own NumPy.

Usage: python with_mealpy.py ALGORITHM POPULATION
"""

import math
import sys

import mealpy

_, budget, seed = map(int, input().split())
lower, upper = (list(map(float, input().split())) for _ in range(2))


def objective(point):
    print(*point.tolist(), flush=True)
    if not (answer := sys.stdin.readline()):
        sys.exit()  # The budget is spent.
    return float(answer)


kind, population = mealpy.get_all_optimizers(verbose=False)[sys.argv[1]], int(sys.argv[2])
# This suits an algorithm that evaluates each member once in each epoch.
epochs = min(max(1, math.ceil(budget / population) - 1), 100_000)
task = {"obj_func": objective, "bounds": mealpy.FloatVar(lb=lower, ub=upper), "log_to": None}
kind(epoch=epochs, pop_size=population).solve(task | {"minmax": "min"}, seed=seed)
