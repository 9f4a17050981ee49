"""What the search adds to pymoo's time, and the manual's figure of a surgical front.

Usage: python benchmarks/fronts.py [overhead | figure]
"""

import io
import statistics
import sys
import time
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from sizes import IS_TINY, size, some

from surgbench.core import Budget, Search
from surgbench.plugins.nsga2 import Nsga2
from surgbench.problems.surgery import load_instance
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.hospital import plan_day
from surgbench.problems.surgery.plugin import Surgery
from surgbench.problems.surgery.timing.simulation import simulate
from surgbench.reports.figures.style import INK, STYLE, canvas


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def overhead() -> None:
    problem, measure, rows = get_problem("zdt1"), HV(ref_point=np.array([1.1, 1.1])), []
    Nsga2().run(problem, Budget(evaluations=300))
    for seed in range(size(7)):
        ours, spent = timed(
            partial(Nsga2().run, problem, Budget(evaluations=size(25_000, 200)), seed)
        )
        stock, unit = timed(
            partial(minimize, problem, NSGA2(100), ("n_eval", size(25_000, 200)), seed=seed)
        )
        rows.append((measure(ours.front.values), measure(stock.F), spent / unit))
    ours, stock, ratio = np.median(rows, axis=0)
    print(
        f"nsga2 on ZDT1: hypervolume {ours:.4f} (least {min(rows)[0]:.4f}), stock {stock:.4f}; "
        f"{ratio:.2f} times its time"
    )
    problem = get_problem("rastrigin", n_var=10)
    for rows_each in (100, 1000):
        batch, ratios = np.random.default_rng(0).uniform(-5, 5, (rows_each, 10)), []
        search = Search(problem, Budget(evaluations=10**9), None)
        for _ in range(size(21)):
            ours, bare = (
                timed(lambda f=f, batch=batch: [f(batch) for _ in range(size(200, 20))])[1]
                for f in (search.evaluate, problem.evaluate)
            )
            ratios.append(ours / bare)
        print(
            f"rastrigin in batches of {rows_each}: {statistics.median(ratios):.2f} times pymoo's "
            "evaluate"
        )


def figure() -> None:
    day = load_instance("bai-15")

    def fresh(plan):
        simulated = simulate(
            day, plan, variation_of(day, 0.15), 10_000, np.random.default_rng(12345)
        )
        return simulated.finishes.mean(), 100 * simulated.held_shares().mean()

    settings = Surgery(
        objectives=("finish", "held"), durations="hidden", scenarios=size(1024, 16), rooms="greedy"
    )
    problem = settings.front_problem(day, 0)
    front = Nsga2(population=200).run(problem, Budget(evaluations=size(300_000, 200))).front
    points = np.array([fresh(problem.schedule(genome)) for genome in front.genomes])
    with matplotlib.rc_context(STYLE):
        drawn, (axes,) = canvas(3.4)
        axes.plot(*points.T, "o", markersize=3, color="#0072B2", label="nsga2's front")
        for risk in some((None, 0.075, 0.03, 0.01)):
            point = fresh(plan_day(day, hold_risk=risk).schedule)
            axes.plot(
                *point, "D", color="#D55E00", label=None if risk else "single-objective plans"
            )
            name = f"plan --hold-risk {risk}" if risk else "plan"
            axes.annotate(name, point, (14, 8), textcoords="offset points", color=INK)
            print(f"{name}: {point[0]:.1f} minutes, {point[1]:.1f}% held")
        axes.set(xlabel="mean finish (min)", ylabel="patients held over 25 min (%)")
        axes.legend()
        axes.grid()
        drawn.savefig(
            io.BytesIO() if IS_TINY else Path(__file__).parents[1] / "docs" / "front.png", dpi=110
        )
    print(f"{len(points)} plans on the front, from {points[0].round(1)} to {points[-1].round(1)}")


if __name__ == "__main__":
    for part in (overhead, figure):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
