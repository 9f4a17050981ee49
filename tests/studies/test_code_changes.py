"""No result is stored under code that did not make it, and none is discarded unasked."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import optuna
import psutil
import pytest

from surgbench.core import InputError
from surgbench.core.fingerprint import fingerprint
from surgbench.studies import load_results, load_study, run_study
from surgbench.studies.definition.code import code_of
from surgbench.studies.tuning import tune

# It spends as many evaluations as two other modules of its package say, so runs show their code.
PLUGIN = """
import os, pathlib, time
from surgbench.core import Algorithm, compiled, hookimpl
from .sizes import FIRST
from mine.kernels import more

@compiled
def how_many():
    return FIRST + more()

class Mine(Algorithm):
    name = "mine"
    def solve(self, search):
        if pathlib.Path("hang").exists():
            pathlib.Path(f"held-{os.getpid()}").touch()
            time.sleep(600)
        search.evaluate(search.encoding.sample(how_many(), search.rng))

@hookimpl
def surgbench_algorithms():
    return [Mine]
"""
KERNEL = "from surgbench.core import kernel\n@kernel\ndef more():\n    return %d"
SHOP = 'name = "flowshop"\ninstances = ["ta001"]'


@pytest.fixture
def package(write, study, monkeypatch, tmp_path):
    """An installed plugin package, and a study of it. Only new processes see it."""
    write("site/mine/__init__.py", "")
    write("site/mine/plugin.py", PLUGIN)
    write("site/mine/sizes.py", "FIRST = 3")
    write("site/mine/kernels.py", KERNEL % 10)
    write("site/mine/plots.py", "")
    write("site/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1")
    write("site/mine-1.dist-info/entry_points.txt", "[surgbench]\nmine = mine.plugin")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    return study("[algorithms.mine]", "replications = 1", SHOP)


@pytest.fixture
def spent(spawn, tmp_path, package):
    """Run the study in a new process, and give what its run spent, or else what it printed."""

    def spent(out, *flags):
        flags += () if "--dask" in flags else ("--jobs", 1)
        flags += ("--no-report", "--no-verify")
        process = spawn("run", package, "--out", out, *flags)
        printed = process.communicate(timeout=120)[0]
        return (
            printed if process.returncode else load_results(tmp_path / out).runs["evaluations"][0]
        )

    return spent


@pytest.mark.slow
def test_an_edit_to_a_helper_is_compiled_and_noticed(spent, write, tmp_path):
    assert spent("out") == 13
    # An edit that keeps the size and the second, which Python's own cache would miss.
    helper = tmp_path / "site/mine/sizes.py"
    second = helper.stat().st_mtime_ns // 10**9 * 10**9
    write("site/mine/sizes.py", "FIRST = 4")
    for cached in tmp_path.glob("site/mine/__pycache__/sizes.*"):
        os.utime(cached, ns=(second, second))
    os.utime(helper, ns=(second + 1, second + 1))
    write("site/mine/kernels.py", KERNEL % 200)
    write("site/mine/plots.py", "# No run reaches this.")
    write("site/pymoo-9.9.dist-info/METADATA", "Name: pymoo\nVersion: 9.9")
    refusal = spent("out")
    assert "the plugin's source code changed (mine.kernels, mine.sizes)" in refusal
    assert "is now version 9.9" in refusal
    shutil.rmtree(tmp_path / "site/pymoo-9.9.dist-info")
    write("site/mine/kernels.py", KERNEL % 20)
    assert spent("new") == 24


def test_what_decides_results_is_covered_and_reports_are_not(registry):
    code = code_of(registry, "algorithm", "ga") | code_of(registry, "problem", "surgery")
    ours = {name.removeprefix("surgbench.") for name in code}
    assert {
        "core.operators",
        "core.meter",
        "plugins.ga",
        "studies.execution.tasks",
        "numpy",
        "pymoo",
    } <= ours
    assert "problems.surgery.strict.decoder" in ours
    assert not [
        name for name in ours if name.startswith(("reports", "cli", "plugins.sboa", "core.files"))
    ]


def test_a_module_edited_after_it_was_loaded_equals_nothing_on_disk(write, monkeypatch, tmp_path):
    write("late_edit.py", "A = 1")
    monkeypatch.syspath_prepend(tmp_path)
    before = fingerprint("late_edit", loaded=False)
    __import__("late_edit")
    time.sleep(0.02)
    write("late_edit.py", "A = 22")
    assert fingerprint("late_edit", loaded=True) not in (
        before,
        fingerprint("late_edit", loaded=False),
    )


RECURSIVE = """
import numba, numpy as np
from surgbench.core import kernel
from surgbench.core.operators import swap

@kernel
def down(order, depth):
    return 0 if depth == 0 else 1 + up(order, depth - 1)

@kernel
def up(order, depth):
    if depth == 0:
        return 0
    swap(order, 0, depth)
    return 10 + down(order, depth - 1)

order = np.arange(4)
print(numba.njit(lambda own: down(own, 4))(order), *order)
"""


@pytest.mark.slow
def test_kernels_that_call_each_other_run_again_in_a_second_process(write, tmp_path):
    write("recursive.py", RECURSIVE)
    command = [sys.executable, "-c", "import surgbench.core, recursive"]
    for _ in range(2):
        said = subprocess.check_output(command, cwd=tmp_path)
        assert said.decode().strip() == "22 1 3 2 0"


@pytest.mark.parametrize(
    "source",
    [
        "import os\n\n\ndef late():\n    import far_helper\n\n    return far_helper\n",
        "try:\n    import far_helper\n\nexcept OSError:\n    pass\n",
        "from far_helper import (\n    A,\n\n    B,\n)\n\nC = 1\n",
        'import far_helper\n\nTEXT = """\nimport nothing\n\n"""\n',
        "A = 1\r\n\r\nimport far_helper\r\n\r\nB = 2",
    ],
)
def test_an_import_is_followed_wherever_it_stands(source, write, tmp_path, monkeypatch):
    write("far_helper.py", "A = B = 1")
    write("far_user.py", source.encode())
    monkeypatch.syspath_prepend(tmp_path)
    assert set(fingerprint("far_user", loaded=False)) == {"far_user", "far_helper"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_cluster_runs_the_edited_package_and_stops_on_ctrl_c(
    spent, spawn, package, write, tmp_path, wait_until
):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        worker = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
        try:
            assert spent("first", "--dask", cluster.scheduler_address) == 13
            write("site/mine/sizes.py", "FIRST = 50")
            assert spent("second", "--dask", cluster.scheduler_address) == 60
            study = write(
                "tune.toml",
                f"[budget]\nevaluations = 50\n[problem]\n{SHOP}\n[tuning]\n"
                "training_days = 11\ntest_days = 1\nablation = false",
            )
            places = {"there": {"dask": cluster.scheduler_address}, "here": {"jobs": 1}}
            there, here = (
                tune(study, ["mshoa"], 4, tmp_path / name, **how).histories[0]
                for name, how in places.items()
            )
            assert (there.best, there.race, there.trials.equals(here.trials)) == (
                here.best,
                here.race,
                True,
            )
            write("hang", "")
            process = spawn(
                *("run", package, "--out", "third", "--dask", cluster.scheduler_address),
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            wait_until(lambda: list(tmp_path.glob("held-*")))
            running = int(next(tmp_path.glob("held-*")).name.removeprefix("held-"))
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
            wait_until(lambda: not psutil.pid_exists(running), 10)
        finally:
            worker.kill()
            worker.wait()


@pytest.fixture
def old_store(root, tmp_path):
    return shutil.copytree(root / "tests/fixtures/format-1/study", tmp_path / "out" / "test")


def test_tuning_leaves_an_unrelated_study_alone(study, old_store, tmp_path):
    before = (old_store / "results.sqlite").read_bytes()
    with pytest.raises(InputError, match="nothing was changed"):
        tune(study("[tuning]\ntraining_days = 2"), ["ga"], 2, tmp_path / "out", jobs=1)
    assert (old_store / "results.sqlite").read_bytes() == before


def test_an_upgrade_is_explained_and_a_rerun_keeps_what_it_will_not_repeat(
    cli, old_store, in_process
):
    done = cli("run", old_store / "study.toml", "--out", old_store)
    assert (done.code, "upgraded from 0.1.0" in done.err, "--if-changed keep" in done.err) == (
        2,
        True,
        True,
    )
    fewer = load_study(old_store / "study.toml", algorithms=["ga"])
    run_study(fewer, old_store, if_changed="rerun")
    assert [len(load_results(folder).runs) for folder in (old_store, old_store / "earlier/1")] == [
        2,
        4,
    ]


@pytest.mark.slow
def test_tunings_share_a_database_and_touch_no_other_study(
    study, tmp_path, monkeypatch, in_process
):
    path = study('[tuning]\ntraining_days = 2\nstorage = "sqlite:///trials.db"', problem=SHOP)
    url = f"sqlite:///{(tmp_path / 'trials.db').as_posix()}"
    optuna.create_study(storage=url, study_name="ga").optimize(
        lambda t: t.suggest_float("x", 0, 1), 2
    )
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    with ThreadPoolExecutor(2) as both:
        list(both.map(lambda trials: tune(path, ["ga"], trials, f"out{trials}"), [3, 4]))
    tune(path, ["ga"], 5, "out4")
    studies = {found.study_name: found for found in optuna.get_all_study_summaries(url)}
    assert (studies["ga"].n_trials, studies["ga"].user_attrs) == (2, {})
    assert sorted(studies[name].n_trials for name in ("ga-2", "ga-3")) == [3, 5]


def test_a_locked_runs_csv_does_not_cost_the_report(cli, study, tmp_path, in_process, no_figures):
    (tmp_path / "out" / "runs.csv" / "held").mkdir(parents=True)
    done = cli("run", study(problem=SHOP), "--out", "out")
    assert (done.code, "See runs.new.csv" in done.err) == (0, True)
    assert (tmp_path / "out" / "report.html").exists()


def test_a_bound_above_a_valid_schedule_fails_the_run(cli, study, monkeypatch, in_process):
    from surgbench.core import Bound
    from surgbench.problems.surgery import plugin

    with monkeypatch.context() as patch:
        patch.setattr(plugin, "lower_bound", lambda *_: 1e5)
        quick = cli("run", study(), "--out", "quick", "--no-report")
    monkeypatch.setattr(plugin.Surgery, "prove_bound", lambda *_: Bound(1e5, "optimal"))
    proven = cli(
        "run", study("[algorithms.ga]\n[bounds]\nseconds = 1"), "--out", "proven", "--no-report"
    )
    for done in (quick, proven):
        assert (done.code, "lies above this valid solution" in done.err) == (1, True)
