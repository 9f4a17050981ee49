"""Studies from scripts and notebooks, and one plugin that goes everywhere."""

import json
import subprocess
import sys

import pytest
from pymoo.problems import get_problem

from surgbench.core import Algorithm, InputError
from surgbench.core.loading.pickling import code_of_object
from surgbench.studies import benchmark, check_algorithm, load_results, load_study, run_study
from surgbench.studies.tuning import tune


@pytest.mark.slow
def test_the_example_notebook_runs_on_workers_resumes_and_stores_no_pickle(root, tmp_path):
    cells = json.loads((root / "examples" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    shown = (
        "\nassert report.figures()['runtime-ecdf']._repr_png_()\n"
        "print(results.runs.cpu_seconds.sum())"
    )
    # With -c the classes live in __main__ and have no file, as in a notebook.
    first, again = (
        subprocess.check_output([sys.executable, "-c", code + shown], cwd=tmp_path)
        for _ in range(2)
    )
    assert first == again
    runs = load_results(tmp_path / "out/notebook").runs
    assert (len(runs), set(runs["status"]), "Climber step=0.02" in set(runs["algorithm"])) == (
        30,
        {"ok"},
        True,
    )
    assert b"cloudpickle" not in (tmp_path / "out/notebook/results.sqlite").read_bytes()


def drawing(batch):
    class Draws(Algorithm):
        def solve(self, search):
            while search.remaining:
                search.evaluate(search.encoding.sample(batch, search.rng))

    return Draws


def test_an_edited_class_or_another_object_is_noticed(tmp_path, in_process, no_figures):
    def run(batch=5, a=10):
        problem = get_problem("rastrigin", n_var=2, A=a)
        return benchmark(
            [problem, "sphere"], [drawing(batch)], evaluations=20, replications=2, out=tmp_path
        )

    assert run().runs["cpu_seconds"].tolist() == run().runs["cpu_seconds"].tolist()
    for change in ({"batch": 6}, {"a": 9}):
        with pytest.raises(InputError, match="made differently"):
            run(**change)
    assert code_of_object(drawing(5)) == code_of_object(drawing(5))
    from surgbench.reports import study_report

    assert study_report(run())._repr_html_().startswith('<iframe sandbox srcdoc="&lt;!doctype')


def test_the_grey_wolf_goes_unchanged_through_check_bbob_tuning_and_surgery(
    root, study, tmp_path, in_process
):
    wolf = root / "examples" / "wolf.py"
    checks = {check.name: check for check in check_algorithm("wolf", [wolf])}
    assert [check for check in checks.values() if check.fault] == []
    assert "at the origin" in checks["centre bias"].finding
    for problem in (
        'name = "ioh"\ninstances = ["f1..f2"]\ndimensions = [3]',
        'instances = ["bai-15"]',
    ):
        loaded = load_study(
            study("[algorithms.wolf]\n[tuning]\ntraining_days = 2", problem=problem), plugins=[wolf]
        )
        out = tmp_path / loaded.problem.name
        assert run_study(loaded, out).failures == {}
        assert tune(loaded, ["wolf"], 3, out / "tuning").test.failures == {}
