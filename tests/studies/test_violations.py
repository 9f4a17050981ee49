"""A run that breaks a rule ranks last, unless its problem allows that."""

from surgbench.studies import load_results


def test_a_run_with_violations_ranks_last(cases, cli, tmp_path, in_process, no_figures):
    done = cli("run", cases / "studies" / "rules_broken.toml", "--out", "out")
    assert "valid is best on cost" in done.out.replace("invalid", "")
    assert "infeasible (invalid 8 of 8)" in done.out
    assert "lower bound" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_paper_model_is_compared_with_its_violations(study, cli, tmp_path, in_process):
    path = study(problem='instances = ["bai-15"]\nmodel = "paper"')
    assert cli("run", path, "--out", "out", "--no-report").code == 0
    runs = load_results(tmp_path / "out").runs
    assert (runs["violations"].max() > 0, set(runs["status"])) == (True, {"ok"})
