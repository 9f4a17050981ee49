import gc
import io
import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

from surgbench.cli.app import main
from surgbench.core import Registry
from surgbench.problems.surgery import SurgeryInstance
from surgbench.studies.execution.worker_process import TaskError

gc.set_threshold(200_000, 30, 100)  # As the command line does; compiling is much quicker for it.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

PLUGIN_HEAD = """
import ctypes, os, random, sys, time
from pathlib import Path
import numpy as np
from surgbench.core import Algorithm, hookimpl, tunable

def spend(search):
    while search.remaining:
        search.evaluate(search.encoding.sample(20, search.rng))

@hookimpl
def surgbench_algorithms():
    classes = (value for value in globals().values() if isinstance(value, type))
    return [found for found in classes if issubclass(found, Algorithm) and found is not Algorithm]
"""


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="Skip tests that are slow or start a process."
    )


@pytest.fixture(autouse=True)
def _quick(request, monkeypatch):
    if request.config.getoption("--quick"):
        if request.node.get_closest_marker("slow"):
            pytest.skip("it is slow")
        monkeypatch.setattr(
            subprocess, "Popen", lambda *_, **__: pytest.skip("it starts a process")
        )


@pytest.fixture(autouse=True)
def _ctrl_c():
    """Under nohup, Ctrl-C would be ignored. The command line sets handlers of its own."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def cases(root):
    """Small inputs that each stand for a kind of fault."""
    return root / "tests" / "fixtures" / "cases"


@pytest.fixture(scope="session")
def registry():
    return Registry()


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("SURGBENCH_TEST_DATA"):
        pytest.skip("SURGBENCH_TEST_DATA is not set")
    return Path(os.environ["SURGBENCH_TEST_DATA"])


@pytest.fixture(scope="session")
def ruled_day():
    """A random day with every kind of rule, by its seed."""

    def ruled_day(seed, cases=25, emergencies=3):
        rng = np.random.default_rng(seed)
        count, digits = int(rng.integers(1, 5)), int(rng.choice([0, 2, 9]))
        theatre = int(rng.integers(count))

        def minutes(most, least=0, chance=1.0):
            return round(rng.uniform(least, most), digits) if rng.random() < chance else 0

        def sessions():
            times = np.cumsum([minutes(100, chance=0.3), *(minutes(250, 1) for _ in range(5))])
            names, spans = ["AM", "PM", ""], times.reshape(3, 2).tolist()
            count = rng.integers(2, 4)
            return [
                {"name": n, "opens": a, "closes": b}
                for n, (a, b) in zip(names[:count], spans, strict=False)
            ]

        def room(name, general):
            rules = {"opens": minutes(200, chance=0.3), "closes": minutes(900, 201, 0.3) or None}
            if rng.random() < 0.3:
                rules = {"sessions": sessions()}
            kept = {"specialties": ["ab"[rng.integers(2)]], "emergencies_only": rng.random() < 0.3}
            return {"name": name} | rules | ({} if general else kept)

        def stage(at):
            rooms = [room(f"R{at}{n}", not n) for n in range(rng.integers(1, 5))]
            return {
                "name": "OR" if at == theatre else f"S{at}",
                "rooms": rooms if at == theatre or rng.random() < 0.5 else len(rooms),
                "staff": int(rng.integers(1, 5)),
                "setup": minutes(90, chance=0.8),
                "cleanup": minutes(40, chance=0.8),
            }

        def case(name, arrival=None):
            return {
                "name": name,
                "durations": [minutes(120, 1, 1 if at == theatre else 0.8) for at in range(count)],
                "arrival": arrival,
                "surgeon": (team := rng.choice([*"STUV"], rng.integers(3), False).tolist()),
                "session": str(rng.choice(["", "AM", "PM"])) if "V" in team else "",
                "equipment": [kind for kind in "xy" if rng.random() < 0.25],
                "specialty": str(rng.choice(["", *"ab"])),
                "room": f"R{theatre}0" * int(rng.random() < 0.15),
                "earliest": minutes(300, chance=0.2),
                "first": rng.random() < 0.2,
            }

        return SurgeryInstance(
            name="day",
            max_wait=minutes(30),
            end=minutes(1200, 201, 0.3) or None,
            changeover=minutes(30, chance=0.5),
            stages=[stage(at) for at in range(count)],
            surgeons={
                "S": {},
                "T": {"arrives": minutes(200), "changeover": minutes(60)},
                "U": {"leaves": minutes(600, 1)},
                "V": {"sessions": sessions()},
            },
            equipment={"x": 1, "y": 2},
            cases=[case(str(at)) for at in range(rng.integers(1, cases + 1))]
            + [
                case(f"E{at}", minutes(600, chance=0.9))
                for at in range(rng.integers(emergencies + 1))
            ],
        )

    return ruled_day


@pytest.fixture
def write(tmp_path):
    """Write a file of text or bytes into the test's folder."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        )
        return path

    return write


@pytest.fixture
def plugin(write):
    """Write a plugin file that registers every algorithm class in `source`."""
    return lambda source, name="mine.py": write(name, PLUGIN_HEAD + textwrap.dedent(source))


@pytest.fixture
def study(write):
    """Write a small study of bai-15; `tables` goes at its end."""

    def study(tables="[algorithms.ga]", top="replications = 3", problem='instances = ["bai-15"]'):
        head = f"{top}\n[budget]\nevaluations = 200\n[problem]\n{problem}\n"
        return write("study.toml", head + textwrap.dedent(tables))

    return study


@pytest.fixture
def cli(monkeypatch, tmp_path):
    """Run the command line in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def cli(*arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["surgbench", *map(str, arguments)])
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            patch.setattr(logging.getLogger("surgbench"), "handlers", [])
            with pytest.raises(SystemExit) as ended:
                main()
        text = [stream.buffer.getvalue().decode() for stream in (out, err)]
        return SimpleNamespace(code=int(ended.value.code or 0), out=text[0], err=text[1])

    return cli


class _InProcess:
    def run(self, task):
        try:
            task.prepare()
            return task()
        except Exception as error:
            raise TaskError.of(error) from None

    def close(self):
        pass


@pytest.fixture
def in_process(monkeypatch):
    """Run tasks in this process, which spares a test that is not about workers their start."""
    monkeypatch.setattr("surgbench.studies.execution.workers.WorkerProcess", _InProcess)
    monkeypatch.setattr(
        "surgbench.studies.conformance.checks.WorkerProcess", lambda _: _InProcess()
    )
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)


@pytest.fixture
def no_figures(monkeypatch):
    """Leave figures undrawn, in a test that is not about them."""
    monkeypatch.setattr("surgbench.reports.pages.page.render", lambda *_: b"")


@pytest.fixture
def advice():
    """The flags with values that an error message suggests, each as a list of arguments."""
    flags = "column|where|algorithms|metric|dates?|default|unit|times|sheet|at"
    pattern = rf"""--transpose|--(?:{flags}) (?:"[^"]*"|'[^']*'|\S*[^\s.,;])"""
    return lambda text: [
        shlex.split(found)
        for found in re.findall(pattern, text)
        if not re.search("HEADER|MINUTES", found)
    ]


@pytest.fixture
def spawn(tmp_path):
    """Start the command line as a process of its own, which ends with the test."""
    started = []

    def spawn(*arguments, **options):
        command = [sys.executable, "-m", "surgbench.cli", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes, **options))
        return started[-1]

    yield spawn
    for process in started:
        process.kill()
        process.stdout.close()
        process.wait()
