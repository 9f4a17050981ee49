"""Kill a study's parent at 20 random moments, and compare the result with an unbroken study.

Usage: python benchmarks/kills.py
"""

import contextlib
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
from sizes import size

from surgbench.core import InputError
from surgbench.studies import load_results

STUDY = (
    f"replications = {size(10_000, 5)}"
    + """
budget = {evaluations = 1000}
problem = {instances = ["bai-15"]}
algorithms = {ga = {}}
"""
)


def start(folder: Path, name: str) -> psutil.Popen:
    command = ["run", str(folder / "study.toml"), "--out", str(folder / name), "--no-report"]
    return psutil.Popen(
        [sys.executable, "-m", "surgbench.cli", *command], stderr=subprocess.DEVNULL
    )


def stored(folder: Path) -> set[int]:
    with contextlib.suppress(InputError):  # Killed before its first run.
        return set(load_results(folder).runs["replication"])
    return set()


def alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


if __name__ == "__main__":
    rng, before = random.Random(0), set()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "study.toml").write_text(STUDY)
        for kill in range(1, size(20) + 1):
            process = start(folder, "broken")
            time.sleep(size(rng.uniform(1.0, 4.5), 0.3))
            assert process.poll() is None, "the study ended early: give it more replications"
            children = process.children(recursive=True)
            process.kill()
            process.wait()
            deadline = time.monotonic() + 10
            while any(map(alive, children)):
                assert time.monotonic() < deadline, "a worker was left behind"
                time.sleep(0.05)
            after = stored(folder / "broken")
            assert before <= after, "a finished run was lost"
            print(f"kill {kill}: {len(before := after)} runs stored")
        assert start(folder, "broken").wait() == start(folder, "whole").wait() == 0
        stores = [load_results(folder / name) for name in ("broken", "whole")]
        for table in stores[0].tables:
            frames = (s.table(table).drop(columns="cpu_seconds", errors="ignore") for s in stores)
            pd.testing.assert_frame_equal(*frames, check_exact=True)
        print("every table equals that of an unbroken study")
