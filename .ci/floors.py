"""Install the lowest declared versions, and run a study, a tuning and a report on them.

Usage: python .ci/floors.py [--newest]

With --newest it takes the newest versions instead, as is wanted on a new Python.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = [
    "run demo --replications 2 --no-report",
    "report out/demo --control annealing --margin 5",
    "tune ../examples/study.toml --algorithm ga --trials 8 --replications 5 --out out/tune",
    "plan ../examples/day.toml --exact --seconds 2 --out out/plan",
    "plan ../examples/theatres.toml --hold-risk 0.05 --out out/careful",
    "run zdt --replications 1 --algorithms nsga2,random",
    "run bbob --replications 1 --algorithms cma-es --no-report",
    "run ../.ci/cec.toml",
    "export out/demo --output out/runs.parquet",
]

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [
        some
        for name, some in project["optional-dependencies"].items()
        if name not in ("dev", "docs")
    ]
    wanted = [entry for some in [project["dependencies"], *extras] for entry in some]
    if "--newest" not in sys.argv:
        wanted = [entry.replace(">=", "==") for entry in wanted]
    with tempfile.TemporaryDirectory(prefix=".floors-", dir=ROOT) as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        install = [python, "-m", "pip", "install", "--quiet", "--no-compile", ROOT, *wanted]
        subprocess.run(install, check=True)
        environment = os.environ | {"SURGBENCH_CACHE": str(Path(folder, "cache"))}
        for command in COMMANDS:
            arguments = [python, "-m", "surgbench.cli", *command.split()]
            subprocess.run(arguments, check=True, cwd=folder, env=environment)
    print(f"All ran on Python {sys.version.split()[0]}.")
