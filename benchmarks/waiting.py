"""What users wait for, as CPU time in yardsticks: runs of a fixed piece of plain Python.

Usage: python benchmarks/waiting.py [calls | commands | replication | flowshop]
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import psutil
from sizes import size

from surgbench.core import Budget, Search
from surgbench.plugins.iterated_greedy import IteratedGreedy
from surgbench.problems.flowshop import FlowShopProblem, load_instances
from surgbench.problems.surgery import SurgeryProblem, load_instance
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.studies import load_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Key


def cpu() -> float:
    """Of this process and of those that it has waited for, which Windows leaves out."""
    own = psutil.Process().cpu_times()
    return time.process_time() + own.children_user + own.children_system


def cost(work: Callable[[], object], repeats: int = 3) -> float:
    """The median CPU seconds."""
    times = []
    for _ in range(size(repeats)):
        began = cpu()
        work()
        times.append(cpu() - began)
    return statistics.median(times)


def repeated(call: Callable[[], object], count: int) -> Callable[[], None]:
    def work() -> None:
        for _ in range(size(count)):
            call()

    call()
    return work


def calls() -> None:
    day, rng = load_instance("bai-15"), np.random.default_rng(0)
    search = Search(SurgeryProblem(day), Budget(evaluations=10**12), rng)
    space = search.encoding
    genome, keys = space.sample(1, rng)[0], rng.random(space.length)
    for name, call in {
        "evaluate": partial(search.evaluate, genome),
        "from_keys and evaluate": lambda: search.evaluate(space.from_keys(keys)),
        "complete": partial(search.complete, genome[: space.items]),
    }.items():
        print(f"a million calls of {name}: {cost(repeated(call, 10**6)):.1f}")
    sampled = SurgeryProblem(day, outlook=Scenarios(variation_of(day, 0.15), 64))
    batch = space.sample_balanced(1000, rng)
    plain, over = (
        repeated(partial(own.evaluate, batch), 10)
        for own in (search, Search(sampled, search.budget, rng))
    )
    # The two take turns, so that a change in the machine's speed meets both alike.
    ratio = statistics.median(
        timeit(over, number=1) / timeit(plain, number=1) for _ in range(size(300))
    )
    print(
        f"a million in batches: {cost(repeated(plain, 100)):.2f}; over 64 scenarios {ratio:.1f} "
        "times that"
    )


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"SURGBENCH_CACHE": f"{folder}/cache"}
        run = partial(
            subprocess.run, env=environment, cwd=folder, check=True, capture_output=True, text=True
        )

        def command(line: str) -> Callable[[], str]:
            return lambda: run([sys.executable, "-m", "surgbench.cli", *line.split()]).stdout

        def first_demo() -> None:
            for made in Path(folder).iterdir():
                shutil.rmtree(made)
            command("run demo")()

        print(f"the first `run demo`, with an empty cache: {cost(first_demo):.1f}")
        print(f"its report alone: {cost(command('report out/demo'), 9):.1f}")
        for source in (
            "bai-15",
            "bai-15 --hold-risk 0.05",
            "gen-30-or",
            "gen-30-or --hold-risk 0.05",
            "gen-200-or",
            "gen-200-or --hold-risk 0.05",
        ):
            plan = command(f"plan {source} --out plan")
            gap = plan().splitlines()[1].rpartition(": ")[2]
            print(f"`plan {source}`, compiled: {cost(plan):.1f}, with {gap}")


def replication(days: int = size(15)) -> None:
    study = load_study("paper")
    setting = problem_specs(study)["bai-15"]

    def play(count: int) -> None:
        for day in range(count):
            for label, contender in study.contenders.items():
                RunTask(Key("bai-15", day, label), setting, contender)()

    play(1)
    print(f"one replication of `paper`: {cost(partial(play, days)) / days:.2f}")


def flowshop(seeds: int = size(5)) -> None:
    gaps = {}
    for name in ("ta051", "ta055", "ta081", "ta085", "ta101"):
        (shop,) = load_instances(name)
        budget = Budget(seconds=size(np.size(shop.times) / 1000, 0.01))
        found = [
            IteratedGreedy().run(FlowShopProblem(shop), budget, seed).fitness
            for seed in range(seeds)
        ]
        gaps[name] = 100 * (statistics.fmean(found) / shop.best_known - 1)
    each = ", ".join(f"{name} {gap:.2f}" for name, gap in gaps.items())
    print(f"mean gap of iterated-greedy: {statistics.fmean(gaps.values()):.2f}% ({each})")


if __name__ == "__main__":
    print("Times are seconds of CPU.")
    for part in (calls, commands, replication, flowshop):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
