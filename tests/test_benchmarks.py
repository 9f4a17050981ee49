"""Every benchmark script starts and ends, at a tiny size."""

import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
#: Of a script with parts that need a cold cache, another program or public data: the other parts.
ARGUMENTS = {
    "against_release": ["runs"],
    "rivals": ["lshade", "papers"],
    "tuners": ["flowshop random 20", "flowshop surgbench 16"],
    "waiting": ["calls", "replication", "flowshop"],
}
SCRIPTS = sorted(path.stem for path in FOLDER.glob("*.py") if "__main__" in path.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_a_benchmark_runs_to_its_end(name, monkeypatch, capsys, in_process):
    pytest.importorskip("minionpy")
    monkeypatch.setenv("SURGBENCH_TINY_BENCHMARKS", "1")
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr("logging.disable", lambda _: None)
    for arguments in ARGUMENTS.get(name, [""]):
        monkeypatch.setattr(sys, "argv", [name, *arguments.split()])
        code = 0
        try:
            runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        except SystemExit as ended:
            code = ended.code
        assert not code
        assert any(character.isdigit() for character in capsys.readouterr().out)
