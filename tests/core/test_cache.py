"""The cache can only ever cost time."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from surgbench.core import compiled
from surgbench.core.files import cache
from surgbench.core.jit.constants import constants_digest
from surgbench.core.loading.plugin_files import PluginFile
from surgbench.reports.figures import fonts

MAIN = """
import pathlib
import numpy as np
from surgbench.core import compiled
import helper

DATA = np.loadtxt(pathlib.Path(__file__).with_name("data.txt"), ndmin=1)

@compiled
def total():
    return DATA[0] + helper.more()

print(total(), total.stats.cache_hits.total())
"""
HELPER = "from surgbench.core import kernel\n@kernel\ndef more():\n    return %d"


@pytest.fixture
def run(write, tmp_path, monkeypatch):
    """What a new process computes, and whether it took the compiled code from the cache."""
    monkeypatch.setenv("SURGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    write("main.py", MAIN)
    write("helper.py", HELPER % 10)
    write("data.txt", "1")
    time.sleep(1.1)  # A process's start is known to a second, and a later edit is never cached.

    def run():
        command = [sys.executable, "-c", "import surgbench.core, main"]
        value, hits = subprocess.check_output(command, cwd=tmp_path, text=True).split()
        return float(value), hits == "1"

    return run


@pytest.mark.slow
def test_edited_data_and_damaged_entries_are_compiled_again(run, write, tmp_path):
    assert run() == (11, False)
    assert run() == (11, True)
    write("data.txt", "2")
    assert run() == (12, False)
    for entry in tmp_path.glob("cache/**/*.compiled"):
        entry.write_bytes(entry.read_bytes()[:500])
    assert run() == (12, False)


@pytest.mark.slow
def test_processes_that_start_together_compile_a_function_once(run):
    with ThreadPoolExecutor(2) as threads:
        together = [threads.submit(run), threads.submit(run)]
    assert sorted(own.result() for own in together) == [(11, False), (11, True)]


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_leaves_nothing_stale(run, write):
    write("cache", "a file where the folder should be")
    assert run() == (11, False)
    write("helper.py", HELPER % 200)
    assert run() == (201, False)


def test_values_are_followed_through_closures_and_unknown_ones_are_not_cached():
    def adding(value):
        inner = compiled(lambda: value)
        return constants_digest(lambda: inner())

    assert adding(np.ones(2000)) == adding(np.ones(2000)) != adding(np.ones(2001))
    assert adding((1, 2.5)) != adding((1, 2.6))
    assert adding(lambda: 1) is None


def test_pruning_keeps_a_few_states_and_every_file_of_the_user(
    plugin, write, monkeypatch, tmp_path
):
    monkeypatch.setenv("SURGBENCH_CACHE", str(tmp_path / "cache"))
    state = f"code/gone-{'a' * 16}/{'b' * 16}"
    unused = write(f"cache/{state}/{'c' * 32}.compiled", "")
    names = ["code/thesis/old/notes.txt", "20240101-20241231/results.csv", f"{state}/mine.txt"]
    theirs = [write(f"cache/{name}", "mine") for name in names]
    for path in theirs:
        os.utime(path.parent, (0, 0))
    for edit in range(6):
        source = f"from surgbench.core import kernel\n@kernel\ndef f(): return {edit}"
        PluginFile.read(plugin(source)).load()
    assert len(list(cache.cache_folder().glob("code/mine-*/*"))) == 3
    assert not unused.exists()
    assert [path.read_text() for path in theirs] == ["mine"] * 3


def test_a_damaged_font_is_made_again(monkeypatch, tmp_path):
    monkeypatch.setenv("SURGBENCH_CACHE", str(tmp_path))
    font = fonts._light_font("DejaVuSans")
    whole = font.read_bytes()
    font.write_bytes(whole[:100])
    assert len(fonts._light_font("DejaVuSans").read_bytes()) == len(whole)


PLAIN = """
import numba
from surgbench.core import Budget, Registry, compiled
from surgbench.problems.flowshop import FlowShopProblem, load_instances

problem = FlowShopProblem(load_instances("ta001")[0])
found = Registry().algorithm("random").plugin().run(problem, Budget(evaluations=500), 1)
print(type(compiled(lambda: 1)) is type(numba.njit(lambda: 1)), found.fitness, found.found_at)
"""


@pytest.mark.slow
def test_plain_numba_gives_the_same_results(monkeypatch, capsys):
    exec(PLAIN)
    monkeypatch.setenv("SURGBENCH_PLAIN_NUMBA", "1")
    plain = subprocess.check_output([sys.executable, "-c", PLAIN], text=True)
    assert plain == capsys.readouterr().out.replace("False", "True")
    assert plain.startswith("True")
