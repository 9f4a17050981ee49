"""A bundle is replayed far from where it was made, and read without running its code."""

import shutil
import zipfile

import pytest

from surgbench.core import InputError
from surgbench.studies import export_bundle, load_study, run_study

MODEL = """
from pathlib import Path
import numpy as np
from pymoo.core.problem import Problem
Path(__file__).with_name("ran").touch()

class Fit(Problem):
    def __init__(self):
        super().__init__(n_var=2, xl=-5, xu=5)
        self.centre = np.loadtxt(Path(__file__).parents[1] / "data" / "centre.txt")
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x - self.centre) ** 2).sum(axis=1)
"""
WALK = """
from pathlib import Path

def walk(f, lower, upper, budget, rng, fails=False):
    import walk_helper
    step = float(Path(__file__).with_name("step.txt").read_text())
    if fails:
        open(Path(__file__).with_name("absent.txt"))
    while True:
        f(walk_helper.near(rng, step))
"""
STUDY = """
replications = 4
plugins = ["{folder}/mine.py"]
[budget]
evaluations = 50
[problem]
name = "pymoo"
instances = ["model.py:Fit"]
[algorithms.own]
[algorithms.walk]
use = "{folder}/walk.py:walk"
[algorithms.broken]
use = "{folder}/walk.py:walk"
fails = true
"""


@pytest.fixture
def project(tmp_path, write, plugin, in_process):
    plugin(
        'class Own(Algorithm):\n    name = "own"\n    def solve(self, search): spend(search)',
        "lab/code/mine.py",
    )
    write("lab/code/model.py", MODEL)
    write("lab/code/walk.py", WALK)
    write("lab/code/walk_helper.py", "def near(rng, step): return step * rng.uniform(-1, 1, 2)")
    write("lab/code/step.txt", "2.5")
    write("lab/code/private.txt", "not read")
    write("lab/data/centre.txt", "1 2")
    path = write("lab/code/study.toml", STUDY.format(folder=(tmp_path / "lab/code").as_posix()))
    assert len(run_study(load_study(path), tmp_path / "lab/out").failures) == 4
    return tmp_path / "lab"


@pytest.mark.slow
def test_a_bundle_is_replayed_elsewhere_and_notices_an_edit(
    project, tmp_path, cli, spawn, no_figures, edit_store
):
    names = export_bundle(project / "out", tmp_path / "study.zip")
    assert {name.removeprefix("files/") for name in names if "/" in name} == {
        *(f"code/{name}" for name in ("mine.py", "model.py", "walk.py", "walk_helper.py")),
        *("code/step.txt", "code/study.toml", "data/centre.txt"),
    }
    shutil.rmtree(project)
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        assert not any(tmp_path.name.encode() in archive.read(name) for name in names)
        archive.extractall(tmp_path / "far")
    for source in ("study.zip", "far"):
        assert cli("compare", source).code == cli("report", source).code == 0
    assert not list(tmp_path.rglob("ran"))
    fresh = spawn("verify", "far", "--jobs", 1)
    assert fresh.wait() == 0, fresh.stdout.read()
    edit = "UPDATE runs SET metrics = json_set(metrics, '$.value', 0.0)"
    edit_store(tmp_path / "far", f"{edit} WHERE replication = 1 AND algorithm = 'own'")
    done = cli("verify", "far")
    assert (done.code, "of own have been changed" in done.out) == (1, True)
    assert "of own have been changed" in cli("report", "far").out


@pytest.mark.slow
def test_a_study_that_no_one_could_replay_is_refused(project, tmp_path):
    with (project / "data/centre.txt").open("a") as file:
        file.write(f" # From {project.as_posix()}/data")
    with pytest.raises(InputError, match=r"centre\.txt names"):
        export_bundle(project / "out", tmp_path / "study.zip")
    (project / "code/step.txt").write_text("3")
    with pytest.raises(InputError, match="walk does not repeat"):
        export_bundle(project / "out", tmp_path / "study.zip")
    assert not (tmp_path / "study.zip").exists()


@pytest.mark.slow
def test_a_preset_gets_a_study_file(tmp_path, cli, in_process):
    cli("run", "zdt", "--replications", 1, "--algorithms", "random", "--no-report", "--out", "out")
    assert cli("export", "out", "--bundle", "zdt.zip").code == 0
    zipfile.ZipFile(tmp_path / "zdt.zip").extractall(tmp_path / "far")
    assert list(load_study(tmp_path / "far/files/stored-study.toml").contenders) == ["random"]
    assert cli("verify", "far").code == 0
