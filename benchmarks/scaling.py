"""How time and the parent's memory grow with the runs, and what a second worker gives.

Usage: python benchmarks/scaling.py
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from sizes import IS_TINY, size


def start(runs: int, jobs: int, out: Path) -> psutil.Popen:
    options = ["--algorithms", "ga", "--replications", runs, "--jobs", jobs, "--out", out]
    command = [sys.executable, "-m", "surgbench.cli", "run", "strict", "--no-report", *options]
    command += ["--no-verify"] if IS_TINY else []
    return psutil.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)


def measure(label: str, runs: int, jobs: int, copies: int = 1) -> float:
    """Print and return the runs a second of one study, or of several side by side."""
    with tempfile.TemporaryDirectory() as folder:
        began, parent, worker = time.perf_counter(), 0, 0
        processes = [
            start(runs // copies, jobs, Path(folder) / str(copy)) for copy in range(copies)
        ]
        while any(process.poll() is None for process in processes):
            with contextlib.suppress(psutil.Error):
                parent = max(parent, processes[0].memory_info().rss)
                worker = max([worker, *(c.memory_info().rss for c in processes[0].children())])
            time.sleep(0.25)
        seconds = time.perf_counter() - began
    if any(process.returncode for process in processes):
        sys.exit(f"{label}: the study failed")
    print(f"{label:32}{seconds:7.1f} s, parent {parent / 1e6:.0f} MB, worker {worker / 1e6:.0f} MB")
    return runs / seconds


if __name__ == "__main__":
    runs = size(1200, 2)
    if not IS_TINY:
        measure("warm-up", 2, 1)
    one = measure("1,200 runs, one worker", runs, 1)
    two = measure("1,200 runs, two workers", runs, 2)
    apart = measure("1,200 runs, two separate studies", runs, 1, copies=2)
    large = measure("12,000 runs, two workers", 10 * runs, 2)
    print(f"two workers: {two / one:.2f} times one; two separate studies: {apart / one:.2f}")
    print(f"ten times the runs: {10 * two / large:.1f} times as long")
