"""Link the source folders into the one package that they install as, and run mypy on that.

Editors read the same links, through `[tool.pyright]`. With `--links`, mypy is not run.
"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "build" / "typecheck" / "surgbench"

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shutil.rmtree(PACKAGE, ignore_errors=True)
    PACKAGE.mkdir(parents=True, exist_ok=True)
    for folder in project["tool"]["setuptools"]["package-dir"].values():
        try:
            (PACKAGE / folder).symlink_to(Path("../../..", folder), target_is_directory=True)
        except OSError:  # Links need special rights on Windows.
            shutil.copytree(ROOT / folder, PACKAGE / folder, ignore=shutil.ignore_patterns("*.pyc"))
    if "--links" not in sys.argv:
        sys.exit(subprocess.call([sys.executable, "-m", "mypy"], cwd=ROOT))
