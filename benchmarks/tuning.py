"""Tuning: the gain from many workers.

Usage: python benchmarks/tuning.py
"""

import random
import tempfile
import time
from pathlib import Path
from unittest import mock

from sizes import size

from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Outcome
from surgbench.studies.tuning import tune

STUDY = (
    f"replications = {size(100, 2)}"
    + """
verify = false
[budget]
evaluations = 5000
[problem]
name = "flowshop"
instances = ["ta021"]
"""
)
PAUSE = size(0.1, 0)


def sleeping(_: object, task: RunTask, _generation: int) -> Outcome:
    """A run that only waits, so that two cores can stand for any number."""
    time.sleep(PAUSE)
    noise = random.Random(repr([task.key, task.contender.parameters])).gauss(0, 1)
    makespan = 100 + 5 * task.contender.parameters["mutation"] + noise
    return Outcome(task.key, metrics={"makespan": makespan, "evaluations": 5000})


def workers(folder: Path) -> None:
    study, found = folder / "sleep.toml", {}
    study.write_text(STUDY)
    with mock.patch("surgbench.studies.execution.workers._Pool.perform", sleeping):
        for jobs in (32, 1):
            began = time.perf_counter()
            (history,) = tune(study, ["ga"], size(25, 2), folder / str(jobs), jobs=jobs).histories
            found[jobs] = time.perf_counter() - began, history.best
    same = "the same" if found[1][1] == found[32][1] else "another"
    print(f"32 workers: {found[1][0] / found[32][0]:.1f} times one, with {same} winner")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        workers(Path(scratch))
