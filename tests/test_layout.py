import ast
import doctest
import importlib
import subprocess
import sys

import pytest


@pytest.mark.parametrize("folder", ["core", "problems", "plugins", "studies", "reports"])
def test_a_folder_imports_only_itself_and_core(root, folder):
    imported = set()
    for path in (root / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    ours = {name.split(".")[1] for name in imported if name.startswith("surgbench.")}
    assert "core" in ours
    assert ours <= {"core", folder}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "surgbench.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "pandas", "pymoo"}
    assert "replan" in done.stdout


def test_planning_does_not_import_the_statistics():
    # -X importtime would miss scipy.stats, which SciPy loads through importlib.
    code = "import sys, surgbench.cli.plans; print(*sys.modules)"
    imported = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "matplotlib" in imported
    assert not imported & {"scipy.stats", "scikit_posthocs", "optuna"}


def test_a_report_does_not_import_the_compiler(root):
    store = root / "tests/fixtures/format-1/study"
    code = (
        "import sys; from surgbench import reports, studies; "
        "reports.study_report(studies.load_results(sys.argv[1])); print(*sys.modules)"
    )
    imported = set(subprocess.check_output([sys.executable, "-c", code, store], text=True).split())
    assert "pandas" in imported
    assert not imported & {"numba", "pymoo"}


def test_a_lazy_package_serves_its_names_and_modules():
    code = (
        "import surgbench.core as core; assert set(core.__all__) <= set(dir(core)); "
        "assert not hasattr(core, 'Serch'); print(core.meter.evaluate.__name__); "
        "from surgbench.core import *; from surgbench.studies import *; print(Search.__name__)"
    )
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert said.split() == ["evaluate", "Search"]


def test_docstring_examples_run(root):
    tried = 0
    for folder in ("core", "problems", "studies", "reports"):
        for path in (root / folder).rglob("*.py"):
            if ">>>" in path.read_text(encoding="utf-8"):
                name = ".".join(["surgbench", *path.relative_to(root).with_suffix("").parts])
                result = doctest.testmod(importlib.import_module(name))
                assert not result.failed, name
                tried += result.attempted
    assert tried
