"""Tuning: the gain from many workers, and the default against random search at equal runs.

Usage: python benchmarks/tuning.py [workers | samplers]
"""

import random
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from surgbench.studies import load_results
from surgbench.studies.outcomes import Outcome
from surgbench.studies.tasks import RunTask
from surgbench.studies.tuning import tune

STUDY = """
seed = {seed}
replications = 100
[budget]
evaluations = 5000
[problem]
name = "flowshop"
instances = ["ta021"]
[tuning]
ablation = {ablation}
training_days = {days}
{settings}
"""
SEEDS, RUNS, PAUSE = range(0, 8000, 1000), 2000, 0.1


def sleeping(_: object, task: RunTask) -> Outcome:
    """A run that only waits, so that two cores can stand for any number."""
    time.sleep(PAUSE)
    noise = random.Random(repr([task.key, task.contender.parameters])).gauss(0, 1)
    return Outcome(
        task.key, metrics={"makespan": 100 + 5 * task.contender.parameters["mutation"] + noise}
    )


def workers(folder: Path) -> None:
    study, found = folder / "sleep.toml", {}
    study.write_text(STUDY.format(seed=0, ablation="true", days=100, settings=""))
    with mock.patch("surgbench.studies.workers._Sandboxes.perform", sleeping):
        for jobs in (32, 1):
            began = time.perf_counter()
            (history,) = tune(study, ["ga"], 25, folder / str(jobs), jobs=jobs).histories
            found[jobs] = time.perf_counter() - began, history.best
    same = "the same" if found[1][1] == found[32][1] else "another"
    print(f"32 workers: {found[1][0] / found[32][0]:.1f} times one, with {same} winner")


def samplers(folder: Path) -> None:
    ways = {"default": "", "random search": 'sampler = "random"\npruning = false'}
    print(f"ga on ta021, {RUNS:,} runs: change in makespan on 100 unseen runs, by seed")
    for name, settings in ways.items():
        changes = []
        for seed in SEEDS:
            study = folder / f"{name}-{seed}.toml"
            study.write_text(STUDY.format(seed=seed, ablation="false", days=50, settings=settings))
            result = tune(study, ["ga"], None, study.with_suffix(""), runs=RUNS)
            means = load_results(result.test_folder).runs.groupby("algorithm")["makespan"].mean()
            changes.append(100 * (means["ga-tuned"] / means["ga"] - 1))
        error = statistics.stdev(changes) / len(changes) ** 0.5
        each = " ".join(f"{change:.2f}" for change in changes)
        print(f"{name:14} {statistics.fmean(changes):.2f}% ± {error:.2f}   ({each})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (workers, samplers):
            if sys.argv[1:] in ([], [part.__name__]):
                part(Path(scratch))
