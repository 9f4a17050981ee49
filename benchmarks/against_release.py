"""Speed as a ratio to an earlier release, with the two taking turns in one run.

Usage: python benchmarks/against_release.py [COMMIT] [runs | demo | commands]

It needs git, and installs that commit beside this checkout's libraries in a temporary folder.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from sizes import IS_TINY, size

RELEASE = "56c11c9"
# It plays one replication for each line that it reads, and prints the CPU seconds.
PLAYER = """
import sys, time
from surgbench.studies import load_study
try:
    from surgbench.studies.execution.problem_spec import problem_specs
    from surgbench.studies.execution.tasks import Key, RunTask
except ImportError:
    from surgbench.studies.tasks import Key, RunTask, settings_of as problem_specs

study = load_study(sys.argv[1])
setting = problem_specs(study)["bai-15"]
for day, _ in enumerate(sys.stdin):
    began = time.process_time()
    for label, contender in study.contenders.items():
        RunTask(Key("bai-15", day, label), setting, contender)()
    print(time.process_time() - began, flush=True)
"""
GREEDY = """
[problem]
instances = ["bai-15"]
rooms = "greedy"
[algorithms.ga]
[algorithms.dpso]
[algorithms.sboa]
[algorithms.dmshoa]
"""


def install(commit: str, folder: Path) -> dict[str, str]:
    """The environment in which `import surgbench` finds that commit."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "source", filter="data")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", folder / "source"], check=True)
    return os.environ | {
        "PYTHONPATH": str(folder / "site"),
        "SURGBENCH_CACHE": str(folder / "cache"),
    }


def runs(release: dict[str, str], folder: Path, days: int = size(25)) -> None:
    (folder / "greedy.toml").write_text(GREEDY)
    (folder / "searched.toml").write_text(GREEDY.replace("greedy", "searched"))
    strict = {f"strict bai-15, {rooms} rooms": f"{rooms}.toml" for rooms in ("greedy", "searched")}
    for name, study in ({"`paper`": "paper"} | strict).items():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        command = [sys.executable, "-c", PLAYER, study]
        with (
            subprocess.Popen(command, env=release, **pipes) as old,
            subprocess.Popen(command, **pipes) as new,
        ):
            times = [(play(old), play(new)) for _ in range(days + 1)][1:]  # The first compiles.
        ratio = statistics.median(now / before for before, now in times)
        before, now = map(statistics.median, zip(*times, strict=True))
        print(f"a replication of {name}: {ratio:.2f} of the time ({now:.3f} s, from {before:.3f})")


def play(player: subprocess.Popen[str]) -> float:
    print(file=player.stdin, flush=True)
    return float(player.stdout.readline())


def demo(release: dict[str, str], folder: Path, repeats: int = 3) -> None:
    def seconds(environment: dict[str, str], cache: str, *flags: str) -> float:
        command = [sys.executable, "-m", "surgbench.cli", "run", "demo", *flags]
        own = environment | {"SURGBENCH_CACHE": str(folder / cache)}
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            subprocess.run(command, env=own, cwd=out, check=True, capture_output=True)
            return time.perf_counter() - began

    now, ratios = dict(os.environ), []
    for turn in range(repeats):
        old, new = seconds(release, f"old-{turn}"), seconds(now, f"new-{turn}")
        unchecked = seconds(now, f"unchecked-{turn}", "--no-verify")
        warm = seconds(now, f"new-{turn}") / seconds(now, f"new-{turn}", "--no-verify")
        ratios.append((unchecked / old, new / old, new / unchecked, warm))
    unchecked, whole, first, later = map(statistics.median, zip(*ratios, strict=True))
    print(f"the first demo: {whole:.2f} of the time, and {unchecked:.2f} with --no-verify")
    print(f"signatures and replay add {first - 1:.0%} to it, and {later - 1:.0%} once compiled")


def commands(release: dict[str, str], folder: Path, repeats: int = 5) -> None:
    def seconds(environment: dict[str, str], out: str, line: str) -> float:
        command = [sys.executable, "-m", "surgbench.cli", *line.format(out=out).split()]
        began = time.perf_counter()
        subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began

    sides = (release, "old"), (dict(os.environ), "new")
    for side in sides:
        seconds(*side, "run demo --no-report --out {out}-demo")
    plans = (
        f"plan {day}{risk} --out {{out}}"
        for day in ("bai-15", "gen-200-or")
        for risk in ("", " --hold-risk 0.05")
    )
    for line in ("report {out}-demo", *plans):
        # The first turn compiles.
        times = [[seconds(*side, line) for side in sides] for _ in range(repeats + 1)][1:]
        ratio = statistics.median(now / before for before, now in times)
        now = statistics.median(now for _, now in times)
        print(f"`{line.format(out='out')}`: {ratio:.2f} of the time ({now:.1f} s)", flush=True)


if __name__ == "__main__":
    every = {part.__name__: part for part in (runs, demo, commands)}
    parts = [part for name, part in every.items() if name in sys.argv] or every.values()
    commits = [word for word in sys.argv[1:] if word not in every]
    with tempfile.TemporaryDirectory() as scratch:
        commit = commits[0] if commits else RELEASE
        environment = dict(os.environ) if IS_TINY else install(commit, Path(scratch))
        for part in parts:
            part(environment, Path(scratch))
