"""Faults on real processes."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from joblib.externals.loky.backend.queues import Queue
from ortools.sat.python import cp_model

from surgbench.studies import load_results, load_study, run_study
from surgbench.studies.execution.worker_process import WorkerProcess

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# While a file named `hold` lies beside it, this plugin stops in its fourth run and says where.
HOLDING = """
searches = []
class Holding(Algorithm):
    name = "holding"
    def solve(self, search):
        here = Path(__file__).parent
        searches.append(1)
        if len(searches) == 10 and (here / "hold").exists():
            (here / f"held-{os.getpid()}").touch()
            while (here / "hold").exists():
                time.sleep(0.01)
        spend(search)
"""


def gone(processes):
    with contextlib.suppress(psutil.NoSuchProcess):
        while processes:
            if processes[-1].is_running() and processes[-1].status() != psutil.STATUS_ZOMBIE:
                return False
            processes.pop()
    return not processes


@pytest.mark.slow
@posix_only
def test_a_study_survives_each_interruption_in_turn(
    cli, spawn, study, plugin, write, tmp_path, wait_until, stored, assert_same
):
    import resource

    plugin(HOLDING)
    path, out = (
        study("[algorithms.holding]", 'replications = 30\nplugins = ["mine.py"]'),
        tmp_path / "out",
    )
    command = ("run", path, "--out", out, "--jobs", 1, "--no-report", "--no-verify")
    run_study(path, tmp_path / "unbroken", jobs=1, verify=False)

    def start_and_hold(finished):
        write("hold", "")
        process = spawn(*command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        wait_until(lambda: list(tmp_path.glob("held-*")) and stored(out) == finished)
        (marker,) = tmp_path.glob("held-*")
        marker.unlink()
        return process, psutil.Process(int(marker.name.removeprefix("held-")))

    for finished, number, code in [
        (3, signal.SIGINT, 130),
        (6, signal.SIGKILL, -9),
        (9, signal.SIGTERM, 130),
    ]:
        process, _ = start_and_hold(finished)
        children = psutil.Process(process.pid).children(recursive=True)
        second = cli(*command)
        assert (second.code, "another surgbench process" in second.err) == (2, True)
        process.send_signal(number)
        assert process.wait(30) == code
        wait_until(lambda children=children: gone(children), 30)
        assert "Traceback" not in process.stdout.read()
        assert load_results(out).runs["status"].tolist() == ["ok"] * finished

    # A limit on file size makes writes fail as they do on a full disk.
    (tmp_path / "hold").unlink()
    limit = (out / "results.sqlite").stat().st_size + 60_000
    process = spawn(
        *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    output, _ = process.communicate(timeout=90)
    assert (process.returncode, "same command resumes" in output, "Traceback" in output) == (
        1,
        True,
        False,
    )
    assert 9 <= len(load_results(out).runs) < 20

    process, worker = start_and_hold(stored(out) + 3)
    worker.suspend()
    (tmp_path / "hold").unlink()
    worker.kill()
    output, _ = process.communicate(timeout=90)
    assert (process.returncode, "0 failed" in output) == (0, True)  # That run was made again.

    assert run_study(path, out, jobs=1, verify=False).ran == 0
    assert_same(out, tmp_path / "unbroken")


@pytest.mark.slow
def test_a_plugin_that_raises_exits_crashes_or_hangs_fails_alone(
    cli, study, plugin, write, tmp_path, no_figures
):
    faults = {
        "raises": ("raise ValueError('<b>no')", "ValueError: <b>no"),
        "quits": ("sys.exit(0)", "SystemExit"),
        "exits": ("os._exit(0)", "the worker process died"),
        "crashes": ("ctypes.string_at(0)", "OSError" if sys.platform == "win32" else "SIGSEGV"),
        "hangs": (
            "sum(range(10**15))",
            "time limit of 2 s",
        ),  # It never lets go of the interpreter.
    }
    template = """
class {name}(Algorithm):
    name = "{name}"
    def solve(self, search):
        if Path(__file__).with_name("broken").exists(): {line}
        spend(search)
"""
    plugin("".join(template.format(name=name, line=line) for name, (line, _) in faults.items()))
    path = study("".join(f"[algorithms.{name}]\n" for name in [*faults, "ga"]), "replications = 1")
    command = (
        "run",
        path,
        "--out",
        "out",
        "--plugin",
        "mine.py",
        "--time-limit",
        2,
        "--jobs",
        2,
        "--no-report",
        "--no-verify",
    )
    broken = write("broken", "")
    done = cli(*command)
    runs = load_results(tmp_path / "out").runs.set_index("algorithm")
    assert (done.code, runs.loc["ga", "status"]) == (1, "ok")
    for name, (_, message) in faults.items():
        assert (runs.loc[name, "status"], message in runs.loc[name, "error"]) == ("failed", True)
        assert message in done.err
    assert runs["makespan"].count() == 1
    assert "5 runs failed" in cli("report", "out").out
    assert "ValueError: &lt;b&gt;no" in (tmp_path / "out" / "report.html").read_text(
        encoding="utf-8"
    )

    broken.unlink()
    again = cli(*command)
    assert (again.code, "5 runs made, 1 already stored, 0 failed" in again.err) == (0, True)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows_when_a_worker_dies(
    study, plugin, tmp_path, wait_until, stored, assert_same, caplog
):
    from distributed import LocalCluster

    source = plugin("""
    class Slow(Algorithm):
        name = "slow"
        def solve(self, search):
            time.sleep(0.02)
            spend(search)
    """)
    loaded = load_study(
        study("[algorithms.slow]\n[algorithms.ga]", "replications = 25"), plugins=[source]
    )
    run_study(loaded, tmp_path / "local", jobs=1, verify=False)
    source.unlink()  # The cluster gets no files.
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        ThreadPoolExecutor(1) as background,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        running = background.submit(
            run_study, loaded, tmp_path / "cluster", dask=cluster.scheduler_address
        )
        wait_until(lambda: "has no workers" in caplog.text)
        workers = [
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            wait_until(lambda: stored(tmp_path / "cluster") >= 3)
            family = psutil.Process(workers[0].pid).children(recursive=True)
            workers[0].kill()
            assert stored(tmp_path / "cluster") < 50
            summary = running.result(90)
            assert (summary.failures, summary.warnings) == ({}, ())
            wait_until(lambda: gone(family), 20)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same(tmp_path / "local", tmp_path / "cluster")


WAITING = """
import subprocess
class Waiting(Algorithm):
    name = "waiting"
    def solve(self, search):
        sleep = [sys.executable, "-c", "import time; time.sleep(600)"]
        near = subprocess.Popen(sleep, close_fds=False, env={})
        far = subprocess.Popen(sleep, start_new_session=True)
        Path(__file__).with_name("pids").write_text(f"{os.getpid()} {near.pid} {far.pid}")
        near.wait()
"""


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("ending", ["time limit", "kill"])
def test_a_plugins_children_end_with_it_and_no_log_stays(
    spawn, study, plugin, tmp_path, monkeypatch, wait_until, ending
):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    plugin(WAITING)
    path = study("[algorithms.waiting]", 'replications = 1\nplugins = ["mine.py"]')
    limit = ["--time-limit", 1] if ending == "time limit" else []
    process = spawn("run", path, "--jobs", 1, "--no-report", "--no-verify", *limit)
    listed = tmp_path / "pids"
    wait_until(lambda: listed.exists() and listed.read_text())
    family = [psutil.Process(int(pid)) for pid in listed.read_text().split()]
    if ending == "kill":
        process.kill()
    else:
        assert "time limit of 1 s" in process.communicate(timeout=60)[0]
    wait_until(lambda: gone(family), 20)
    assert list((tmp_path / "tmp").iterdir()) == []


@posix_only
def test_a_closed_worker_leaves_no_thread_that_still_frees_semaphores(monkeypatch):
    """If the interpreter ended before such a thread, the user would be warned of a leak."""

    class Idle:
        time_limit = None
        prepare = __call__ = staticmethod(os.getpid)

    def feed_and_end_late(*arguments, feed=Queue._feed):
        feed(*arguments)
        time.sleep(0.3)

    monkeypatch.setattr(Queue, "_feed", feed_and_end_late)
    before, worker = set(threading.enumerate()), WorkerProcess()
    assert worker.run(Idle()) != os.getpid()
    worker.close()
    assert set(threading.enumerate()) <= before


@posix_only
def test_ctrl_c_stops_the_exact_solver():
    from surgbench.problems.surgery import load_instance, solve_exact

    interrupt = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])

    def solve(self, model, original=cp_model.CpSolver.solve):
        interrupt.start()
        return original(self, model)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(cp_model.CpSolver, "solve", solve)
        solve_exact(load_instance("gen-30-or"), 600, threads=2)
    signal.signal(signal.SIGINT, previous)
