"""The CPU time and the memory that reports take.

Usage: python benchmarks/reports.py [FOLDER ...]

It compares 100 algorithms on 12 instances with 10 runs, and then reports on each study's folder.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sizes import size


def measure(*arguments: object) -> None:
    command = [sys.executable, "-m", "surgbench.cli", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(process.returncode)
    print(*arguments, f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB")


def many_algorithms(path: Path) -> Path:
    rng = np.random.default_rng(0)
    rows = [
        (f"a{algorithm}", f"f{instance}", run, rng.lognormal(algorithm / 30 + instance))
        for algorithm in range(int(size(100, 3)))
        for instance in range(12)
        for run in range(10)
    ]
    pd.DataFrame(rows, columns=["algorithm", "instance", "run", "error"]).to_csv(path, index=False)
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure("compare", many_algorithms(Path(scratch, "many.csv")))
    for folder in sys.argv[1:]:
        measure("report", folder)
