"""No command loses a file of the user's."""

import os
import random
import shutil
import stat
import sys
import threading

import matplotlib
import openpyxl
import pytest

from surgbench.core import InputError
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.workbooks import read_sheets
from surgbench.reports import read_samples, table_report
from surgbench.reports.pages.page import render

STUDY = """
replications = 2
[budget]
evaluations = 30
[problem]
name = "pymoo"
instances = ["sphere n_var=2"]
[algorithms.mshoa]
[algorithms.sboa]
[tuning]
training_days = 2
ablation = false
"""
TABLE = "instance,a,b\n" + "".join(f"f{n},{n * n}.5,{n * n + 1}.2\n" for n in range(1, 8))
LOG = (
    "case,date,room,wheels in,wheels out\nA,2026-01-05,1,08:00,09:00\nB,2026-01-05,1,09:30,10:15\n"
)
COMMANDS = {
    "run": "run study.toml --out",
    "tune": "tune study.toml --algorithm mshoa,sboa --trials 2 --out",
    "compare": "compare table.csv --out",
    "export": "export store --ioh",
    "plan": "plan bai-15 --evaluations 50 --out",
    "import": "import log.csv --evaluations 20 --out",
}


@pytest.fixture
def inputs(write, root, tmp_path, in_process, monkeypatch):
    write("study.toml", STUDY), write("table.csv", TABLE), write("log.csv", LOG)
    shutil.copytree(root / "tests/fixtures/format-1/study", tmp_path / "store")
    monkeypatch.setattr("surgbench.reports.pages.page.as_pdf", lambda _: b"a figure")
    monkeypatch.setattr("surgbench.reports.pages.page.as_png", lambda _: b"a picture")
    monkeypatch.setattr("surgbench.reports.pages.page.rasterised", lambda _: b"a picture")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_files_under_our_names_all_survive(cli, inputs, write, tmp_path, command):
    arguments = COMMANDS[command].split()
    assert cli(*arguments, "ours").code == 0
    names, rng = sorted(contents(tmp_path / "ours")), random.Random(command)
    refused = ("results.sqlite", "trials.log", "study.toml", "uncertain.toml", "days/", "expected/")
    harmless = [name for name in names if not any(part in name for part in refused)]
    trials = [harmless, names, *(rng.sample(names, len(names) // 3 + 1) for _ in range(2))]
    for trial, chosen in enumerate(trials):
        theirs = {name: f"my {name} {rng.random()}".encode() for name in chosen}
        for name, data in theirs.items():
            write(f"{trial}/{name}", data)
        done = cli(*arguments, trial)
        assert done.code in ((0,) if chosen is harmless else (0, 2)), done.err
        assert set(theirs.values()) <= set(contents(tmp_path / str(trial)).values())
    if command != "import":
        again = cli(*arguments, "ours")
        assert (again.code, "is kept as" in again.err) == (0, False)


@pytest.mark.slow
def test_an_edited_file_is_kept_and_an_obsolete_one_goes(cli, inputs, tmp_path):
    cli("compare", "table.csv", "--out", "out", "--margin", 1)
    edited = tmp_path / "out/tables/summary.tex"
    edited.write_text("my caption")
    assert (tmp_path / "out/tables/bayesian.csv").exists()
    assert "summary.tex was edited" in cli("compare", "table.csv", "--out", "out").err
    assert edited.with_name("summary.kept.tex").read_text() == "my caption"
    assert not (tmp_path / "out/tables/bayesian.csv").exists()


@pytest.mark.slow
def test_a_folder_without_a_list_is_known_by_its_contents(cli, write, tmp_path, in_process):
    cli("run", write("study.toml", STUDY), "--out", "out")
    (tmp_path / "out/.surgbench-files").unlink()
    with (tmp_path / "out/tables/summary.tex").open("a") as file:
        file.write("% Checked with my supervisor\n")
    cli("run", "study.toml", "--out", "out", "--replications", 3)
    assert [name for name in contents(tmp_path / "out") if "kept" in name] == [
        "tables/summary.kept.tex"
    ]


@pytest.mark.parametrize(
    ("command", "name", "text"),
    [
        ("compare {}", "tables/summary.csv", TABLE),
        ("import {}", "rejected.csv", LOG),
        ("import {}", "comparison.csv", LOG),
        ("tune {} --algorithm sboa --trials 2", "tuned.toml", STUDY),
        ("plan {} --evaluations 50", "schedule.csv", "case,OR\nA,50\n"),
    ],
)
def test_an_input_is_never_an_output(cli, inputs, write, command, name, text):
    path = write(f"out/{name}", text)
    done = cli(*command.format(path).split(), "--out", "out")
    assert (done.code, "is an input" in done.err, path.read_text()) == (2, True, text)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links, pipes and modes")
def test_export_writes_through_links_and_pipes_and_keeps_a_mode(cli, inputs, write, tmp_path):
    target = write("private.csv", "old")
    target.chmod(0o600)
    (tmp_path / "link.csv").symlink_to(target)
    cli("export", "store", "--output", "link.csv")
    assert (tmp_path / "link.csv").is_symlink()
    assert (target.read_text()[:8], stat.S_IMODE(target.stat().st_mode)) == ("instance", 0o600)
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    read = []
    reader = threading.Thread(target=lambda: read.append(pipe.read_text()), daemon=True)
    reader.start()
    cli("export", "store", "--output", pipe)
    reader.join(10)
    assert (read, pipe.is_fifo()) == ([target.read_text()], True)
    (tmp_path / "store.csv").symlink_to(tmp_path / "store/results.sqlite")
    assert cli("export", "store", "--output", "store.csv").code == 2


def test_a_list_cannot_name_a_file_outside_its_folder(write, tmp_path):
    with OutputFolder(tmp_path / "out") as folder:
        folder.write("a", "same")
    listed = tmp_path / "out/.surgbench-files"
    listed.write_text(listed.read_text().replace('"a"', '"../b"'))
    write("b", "same")
    assert OutputFolder(tmp_path / "out").names() == []


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["garbled", "line lost", "foreign end"])
def test_a_damaged_journal_is_left_as_it_was(cli, inputs, tmp_path, damage):
    arguments = "tune study.toml --algorithm sboa --trials 2 --out out".split()  # noqa: SIM905
    cli(*arguments)
    journal = tmp_path / "out/trials.log"
    first, second, *rest = journal.read_bytes().splitlines(keepends=True)
    lines = {
        "garbled": [first, second[:40] + b"\xff\n", *rest],
        "line lost": [second, *rest],
        "foreign end": [first, second, *rest, b"my note"],
    }[damage]
    journal.write_bytes(b"".join(lines))
    done = cli(*arguments)
    assert (done.code, "trials.log" in done.err) == (2, True)
    assert journal.read_bytes() == b"".join(lines)


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["case", "OR"])
    book.save(path := tmp_path / "book.xlsx")
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.randrange(4, len(whole))] ^= 1 << rng.randrange(8)
        try:
            read_sheets(bytes(damaged), path, None)
        except InputError:
            refused += 1
    assert refused > 50


def test_a_users_matplotlib_settings_change_no_figure(write):
    (plot, *_) = table_report(read_samples(write("table.csv", TABLE))).figures().values()
    plain = plot._repr_png_(), render(plot, {})
    theirs = {
        "axes.facecolor": "k",
        "savefig.bbox": "tight",
        "font.weight": "bold",
        "axes.grid": True,
        "image.origin": "lower",
    }
    with matplotlib.rc_context(theirs):
        assert (plot._repr_png_(), render(plot, {})) == plain
