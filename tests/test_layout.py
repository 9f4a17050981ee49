import ast
import doctest
import graphlib
import importlib
import re
import subprocess
import sys

import pytest

from surgbench.studies.definition.code import code_of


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


@pytest.mark.slow
def test_planning_does_not_import_the_statistics():
    # -X importtime would miss scipy.stats, which SciPy loads through importlib.
    code = "import sys, surgbench.cli.plans; print(*sys.modules)"
    imported = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "matplotlib" in imported
    assert not imported & {"scipy.stats", "scikit_posthocs", "optuna"}


@pytest.mark.slow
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


#: From the lowest layer up. A part may import from its own layer, and from those before it.
LAYERS = {
    "core": [
        "arrays errors limits naming legacy cec fingerprint extras",
        "settings diagnostics budget presentation",
        "files",
        "jit",
        "operators",
        "spaces",
        "fronts",
        "moves problem traits",
        "counting",
        "meter box walker",
        "search",
        "algorithm problem_plugin results construction",
        "bridge",
        "entrants",
        "loading",
    ],
    "studies": [
        "definition",
        "store",
        "execution",
        "checking",
        "conformance",
        "bundle",
        "running verifying exporting scripting",
        "tuning",
    ],
    "problems.surgery": [
        *("day", "timing", "strict", "published", "sampled"),
        *("problem", "playing", "exact", "hospital", "plugin"),
    ],
}


@pytest.fixture(scope="module")
def imports(root):
    """For each of our modules, those of ours that it imports, in functions too."""
    folders = ("core", "problems", "plugins", "studies", "reports", "cli")
    paths = {
        ".".join(["surgbench", *path.relative_to(root).with_suffix("").parts]): path
        for folder in folders
        for path in (root / folder).rglob("[!_]*.py")
    }
    found = {}
    for name, path in paths.items():
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        froms = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        named = {node.module for node in froms}
        named |= {f"{node.module}.{alias.name}" for node in froms for alias in node.names}
        found[name] = named & paths.keys()
    return found


def test_no_modules_import_each_other_in_a_circle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


@pytest.mark.parametrize("package", LAYERS)
def test_no_import_runs_upwards_within_a_package(imports, package):
    start, layers = f"surgbench.{package}.", [layer.split() for layer in LAYERS[package]]

    def layer(name):
        part = name.removeprefix(start).partition(".")[0]
        return next((at, part) for at, parts in enumerate(layers) if part in parts)

    own = {name: some for name, some in imports.items() if name.startswith(start)}
    pairs = [(name, other) for name, some in own.items() for other in some & own.keys()]
    assert len(pairs) > 100
    assert [pair for pair in pairs if layer(pair[0])[0] < layer(pair[1])[0]] == []


def test_the_architecture_has_a_line_for_each_folder(root):
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = [
        path.parent.relative_to(root).as_posix()
        for package in ("core", "studies")
        for path in (root / package).glob("*/__init__.py")
    ]
    assert [folder for folder in folders if f"| `{folder}/`" not in page] == []


def test_only_code_that_can_alter_a_result_decides_whether_it_is_reused(registry, imports):
    found = {*code_of(registry, "problem", "flowshop"), *code_of(registry, "algorithm", "ga")}
    deciding = {name.removeprefix("surgbench.") for name in found & imports.keys()}
    of_studies = {name for name in deciding if name.startswith("studies.")}
    assert of_studies == {
        f"studies.execution.{own}" for own in ("tasks", "problem_spec", "optimiser")
    }
    of_core = {name.removeprefix("surgbench.") for name in imports if ".core." in name}
    # Only the surgical problem uses the views.
    left_out = {
        name.split(".")[1] for name in of_core - deciding - {"core.jit.views", "core.construction"}
    }
    assert left_out == {
        "files",
        "loading",
        "results",
        "errors",
        "naming",
        "fingerprint",
        "entrants",
        "extras",
        "presentation",
    }


def test_the_general_code_names_no_surgical_table_or_column(root, imports):
    surgical = re.compile(
        r"\b(makespan|planned_makespan|schedules|front_schedules|emergencies|rooms|setup_start"
        r"|time_to_surgery|over_limit|surgeon|surgery|arrival|occupied)\b"
    )
    # The first holds what earlier programs rely on. The second reads strangers' tables.
    exempt = ("core/legacy.py", "reports/reading/vocabulary.py", "reports/scheduling/")
    found = [
        (name, node.value)
        for folder in ("core", "studies", "reports")
        for path in (root / folder).rglob("*.py")
        if not (name := path.relative_to(root).as_posix()).startswith(exempt)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and surgical.search(str(node.value))
    ]
    assert found == []
    users = {name for name, some in imports.items() if any(".scheduling." in own for own in some)}
    assert {name for name in users if ".scheduling." not in name} == {"surgbench.cli.plans"}
