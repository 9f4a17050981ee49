import os
import subprocess
import sys

import pandas as pd
import pytest


@pytest.mark.slow
def test_the_scaffold_installs_passes_its_test_and_runs_on_two_workers(cli, spawn, tmp_path):
    assert cli("plugins", "new", "my-search").code == 0
    install = [
        "pip",
        "install",
        "--no-build-isolation",
        "--no-deps",
        "--no-index",
        "--target",
        "site",
    ]
    subprocess.run([sys.executable, "-m", *install, "./my-search"], check=True, capture_output=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    own_test = [sys.executable, "-m", "pytest", "my-search/test_surgbench_my_search.py"]
    assert subprocess.run(own_test, env=environment, capture_output=True).returncode == 0
    flags = ("--out", "out", "--jobs", 2, "--replications", 2, "--no-report", "--no-verify")
    process = spawn("run", "my-search/study.toml", *flags, env=environment)
    output, _ = process.communicate()
    assert process.returncode == 0, output
    assert set(pd.read_csv(tmp_path / "out" / "runs.csv")["algorithm"]) == {
        "my-search",
        "ga",
        "random",
    }


@pytest.mark.parametrize("name", ["ga", "../up", "two words", "taken"])
def test_a_name_that_cannot_work_is_refused(cli, write, name):
    kept = write("taken/notes.txt", "mine")
    assert (cli("plugins", "new", name).code, list(kept.parent.iterdir())) == (2, [kept])


@pytest.mark.slow
@pytest.mark.parametrize("template", ["continuous", "front"])
def test_the_other_templates_keep_the_contract(cli, template, in_process):
    assert cli("plugins", "new", "mine", "--template", template).code == 0
    plugin = ("--plugin", "mine/surgbench_mine.py")
    assert cli("plugins", "check", "mine", *plugin).code == 0
    flags = ("--replications", 1, "--algorithms", "mine", "--no-report", "--out", "out")
    assert cli("run", "mine/study.toml", *plugin, *flags).code == 0
