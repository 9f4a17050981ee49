"""Whatever a reader sets aside or merges is weighed, and a guess needs a second sign."""

import json
import shutil

import pytest


def compared(cli, *arguments):
    done = cli("compare", *arguments, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "winner", "p"),
    [
        ("cec2015", "late", 0.031),
        ("cec2020", "one", 0.031),
        ("titled.csv", "mine", 0.016),
        ("violations.csv", "valid", None),
    ],
)
def test_the_right_algorithm_wins(cases, cli, tmp_path, name, winner, p):
    path = cases / "results" / name
    if path.is_dir():  # Its name must not be needed.
        path = shutil.copytree(path, tmp_path / "results")
    (decision,) = compared(cli, path)["decisions"]
    assert decision["winner"] == winner
    assert p is None or decision["p"] == pytest.approx(p, abs=5e-4)


def test_files_with_a_suffix_are_an_entrant_or_are_asked_about(cases, cli, advice, tmp_path):
    folder = shutil.copytree(cases / "results" / "suffixed", tmp_path / "files")
    assert next(iter(compared(cli, folder)["mean_ranks"])) == "gamma"
    for number, path in enumerate(sorted(folder.glob("gamma*"))):
        path.rename(folder / f"third-{'abcdef'[number]}.txt")
    done = cli("compare", folder)
    assert (done.code, "6 files look like an algorithm's runs" in done.err) == (2, True)
    assert set(compared(cli, folder, *advice(done.err)[0])["mean_ranks"]) == {"alpha", "beta"}


def test_another_years_files_get_no_score_and_a_refusal_says_what_was_found(cases, cli, write):
    done = cli("compare", cases / "results" / "cec2015", "--score", "cec2022")
    assert (done.code, "CEC 2015, and not of CEC 2022" in done.err) == (2, True)
    done = cli("compare", write("files/notes.md", "text").parent)
    assert (done.code, "1 other file (notes.md)" in done.err) == (2, True)


@pytest.mark.parametrize("titles", [True, False])
def test_stacked_blocks_are_asked_about(cases, cli, advice, write, titles):
    lines = (cases / "results" / "stacked.csv").read_text().splitlines()
    path = write("a.csv", "\n".join(line for line in lines if titles or "dimensions" not in line))
    done = cli("compare", path)
    assert done.code == 2
    found = compared(cli, path, *advice(done.err)[1])
    assert (found["decisions"][0]["pairs"], round(found["mean_ranks"]["mine"], 2)) == (24, 1.33)


def test_a_column_of_violations_is_noticed_under_any_name(cases, cli, advice, write):
    text = (cases / "results" / "violations.csv").read_text()
    path = write("a.csv", text.replace("violations", "Verstöße"))
    done = cli("compare", path, "--metric", "cost")
    assert done.code == 2
    for flags, winner in ((advice(done.err)[0], "valid"), (["--ignore", "Verstöße"], "invalid")):
        assert compared(cli, path, "--metric", "cost", *flags)["decisions"][0]["winner"] == winner


def test_a_huge_round_value_marks_an_infeasible_run(cli, write):
    rows = [f"p{n},{100 + n},{100000000 if n < 5 else 90 + n}" for n in range(8)]
    path = write("a.csv", "\n".join(["instance,a,b", *rows]))
    assert "infeasible (b 5 of 8)" in cli("compare", path).out
    done = cli("compare", path, "--maximize")
    assert (done.code, "--infeasible 100000000" in done.err) == (2, True)
    assert compared(cli, path, "--maximize", "--infeasible", "1e8")["mean_ranks"]["a"] == 1
    assert compared(cli, path, "--maximize", "--infeasible", "none")["mean_ranks"]["a"] > 1


def test_runs_with_other_numbers_are_not_missing(cases, cli):
    warnings = compared(cli, cases / "results" / "numbered_runs.csv")["verdict"]["warnings"]
    assert not [text for text in warnings if "missing" in text or "no value" in text]


def test_two_hospitals_are_asked_about(cases, cli, advice):
    path = cases / "results" / "two_hospitals.csv"
    done = cli("validate", path)
    assert done.code == 2
    assert cli("validate", path, *advice(done.err)[0]).code == 0
    assert cli("validate", path, "--ignore", "hospital").code == 1


def test_a_study_is_narrowed_by_where_and_dimension(study, cli, in_process):
    pytest.importorskip("ioh")
    problem = 'name = "ioh"\ninstances = ["f1", "f2", "f3"]\ndimensions = [2, 10]'
    cli("run", study("[algorithms.random]\n[algorithms.de]", problem=problem), "--no-report")
    assert cli("compare", "out/study", "--where", "nonsense=1").code == 2
    for flags in (["--where", "dimension=10"], ["--dimension", 10]):
        found = compared(cli, "out/study", *flags)["mann_whitney_by_instance"]
        assert list(found) == ["f1-d10", "f2-d10", "f3-d10"]
