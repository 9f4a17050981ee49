"""Each write of each command fails in turn. The folder is then as it was, or complete."""

import errno
import itertools
import os
import pathlib
import pkgutil
import random
import shutil
import warnings

import pytest

from surgbench.core import InputError
from surgbench.core.files.folders import sole_writer

PLAN = "plan bai-15 --evaluations 50 --out out"
COMMANDS = {
    "plan": (None, PLAN),
    "plan again": (PLAN, f"{PLAN} --seed 1"),
    "replan": (PLAN, "replan out --at 30 --case E --durations 10,20,30 --evaluations 50"),
    "compare": ("compare a.csv --out out", "compare a.csv --out out --maximize"),
    "report": ("run study.toml --out out --no-report", "report out"),
    "export": (
        "run study.toml --out out --no-report",
        "export out --ioh out/ioh --output out/a.csv",
    ),
    "import": (None, "import log.csv --evaluations 20 --out out"),
    "plugins new": (None, "plugins new mine --out out"),
}
LOG = "case,room,date,start time,end time\n1,A,2026-03-16,08:00,09:00\n2,A,2026-03-16,09:30,10:40\n"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def fail_at(patch, folder, number, error):
    """Let one write fail, after it has written a part. Returns the counter of writes."""
    counter = itertools.count()

    def failing(name):
        original = getattr(pathlib.Path, name)

        def call(path, *arguments, **keywords):
            mode = arguments[0] if arguments else keywords.get("mode", "r")
            is_write = name != "open" or "r" not in mode
            if is_write and path.absolute().is_relative_to(folder) and next(counter) == number:
                if name == "open":
                    with original(path, *arguments, **keywords) as file:
                        file.write(b"half" if "b" in mode else "half")
                raise error
            return original(path, *arguments, **keywords)

        patch.setattr(pathlib.Path, name, call)

    for name in ("open", "replace", "mkdir"):
        failing(name)
    return counter


def compute_once(monkeypatch):
    """Each attempt then takes only the time of its writes."""
    for name in ("reports.study_report", "reports.table_report", "cli.plans.summarise"):
        monkeypatch.setattr(f"surgbench.{name}", once(pkgutil.resolve_name(f"surgbench.{name}")))


def once(function):
    results = []

    def call(*arguments, **keywords):
        if not results:
            results.append(function(*arguments, **keywords))
        return results[0]

    return call


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_failed_write_leaves_the_folder_as_it_was_or_complete(
    name, cli, write, study, tmp_path, monkeypatch, in_process, no_figures
):
    study(top="replications = 1\nverify = false")
    write("a.csv", "run,a,b\n1,1.5,2.5\n2,1.2,2.8\n3,1.1,2.1\n")
    write("log.csv", LOG)
    (setup, command), out, start = COMMANDS[name], tmp_path / "out", tmp_path / "start"
    assert not setup or cli(*setup.split()).code == 0
    out.mkdir(exist_ok=True)
    compute_once(monkeypatch)
    shutil.copytree(out, start)

    def attempt(number, error):
        shutil.rmtree(out)
        shutil.copytree(start, out)
        with monkeypatch.context() as patch:
            counter = fail_at(patch, out, number, error)
            code = cli(*command.split()).code
        files = contents(out)
        return code, files, next(counter)

    code, complete, writes = attempt(-1, None)
    assert (code, writes > 3) == (0, True)
    rng, undone = random.Random(0), 0
    errors = [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), KeyboardInterrupt()]
    for number in range(writes):
        code, files, _ = attempt(number, rng.choice(errors))
        if files == contents(start):
            assert code
            undone += 1
        else:  # The list of our files may be longer than it needs to be.
            differing = {
                path.name for path in {*files, *complete} if files.get(path) != complete.get(path)
            }
            assert differing <= {".surgbench-files"}, number
    assert undone


def test_a_lock_without_flock_keeps_a_second_command_out(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def unsupported(*_):
        raise OSError(errno.ENOSYS, "flock is not supported")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with warnings.catch_warnings(action="ignore"), sole_writer(tmp_path):
        with pytest.raises(InputError, match="another surgbench process"), sole_writer(tmp_path):
            pass
        assert [path.name for path in tmp_path.iterdir()] == [".lock"]
