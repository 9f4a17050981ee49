"""What it costs to enter a MATLAB file or a program. It needs GNU Octave and a C compiler.

Usage: python benchmarks/entrants.py [GWO.m]

Without a file it times a grey wolf optimiser of our own writing, with the usual loops.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from sizes import size

from surgbench.core import Budget, Registry, Search
from surgbench.core.loading.entrant_files import entrant_file

HERE = Path(__file__).parent
WOLVES, DIMENSION, ITERATIONS = 30, 30, int(size(40, 2))


def problem():
    plugin = Registry().problem("cec").plugin(year=2017, dimensions=[DIMENSION])
    return next(iter(plugin.first_problems(plugin.load("f1", Path()))))[1]


def seconds(work) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def octave(path: Path) -> None:
    kind = entrant_file(path.name, path, {}, 0).algorithm()
    entrant, own = kind(**{kind._parameters[0].name: WOLVES}), problem()
    budget = Budget(evaluations=WOLVES * ITERATIONS)
    print(f"Starting Octave and the dry run: {seconds(lambda: entrant.dry_run(own, budget)):.2f} s")
    call = f"{path.stem}({WOLVES}, {ITERATIONS}, -5, 5, {DIMENSION}, @(x) sum(x .^ 2))"
    command = ["octave-cli", "--norc", "--eval", f"tic; {call}; disp(toc)"]
    through, alone = [], []
    for seed in range(int(size(3))):
        through.append(seconds(lambda seed=seed: entrant.run(own, budget, seed)))
        ended = subprocess.run(command, cwd=path.parent, capture_output=True, check=True)
        alone.append(float(ended.stdout.split()[-1]))
    print(f"{path.name}: {min(through):.2f} s through surgbench, {min(alone):.2f} s alone")
    print(f"Ratio: {min(through) / min(alone):.2f}")


def cpu_seconds() -> float:
    return sum(psutil.Process().cpu_times()[:4])


def c_program(folder: Path) -> None:
    source = HERE.parent / "examples" / "climb.c"
    subprocess.run(["cc", "-O2", "-o", folder / "climb", source], check=True)
    settings, own, count = {"command": ["./climb"]}, problem(), int(size(100_000, 10))
    entrant = entrant_file("program climb", folder / "program", settings, 0).algorithm()(**settings)
    entrant.run(own, Budget(evaluations=10))
    began = cpu_seconds()
    entrant.run(own, Budget(evaluations=count))
    through = cpu_seconds() - began
    function = Search(own, Budget(evaluations=count), np.random.default_rng(0)).function
    point = np.zeros(DIMENSION)
    alone = seconds(lambda: [function(point) for _ in range(count)])
    print(f"C, {DIMENSION} variables: {(through - alone) / count * 1e6:.1f} µs over the function")


if __name__ == "__main__":
    if shutil.which("octave-cli"):
        octave(Path(sys.argv[1]).resolve() if sys.argv[1:] else HERE / "wolves.m")
    if shutil.which("cc"):
        with tempfile.TemporaryDirectory() as name:
            c_program(Path(name))
