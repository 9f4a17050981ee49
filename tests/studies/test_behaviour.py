"""Diversity, observed series, centre bias, and the tables of designs and of twins."""

import json

import numpy as np
import pytest
from pymoo.problems import get_problem

from surgbench.core import Budget, InputError, Search
from surgbench.core.search.behaviour import recording_behaviour
from surgbench.problems.functions import ClassicProblem
from surgbench.problems.surgery import SurgeryProblem
from surgbench.reports import study_report
from surgbench.studies import load_results

SELECTION = """
from pymoo.core.problem import ElementwiseProblem

class Selection(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, xl=0, xu=1)
        self.variable_names = ["depth", "rate"]

    def _evaluate(self, x, out):
        out["F"] = abs(x - 0.3).sum()
        out["accuracy"], out["kept"], out["note"] = 1 - out["F"], -out["F"], "text"
"""


@pytest.fixture
def reported(cli, in_process):
    def reported(path, *arguments):
        assert cli("run", path, "--out", "out", "--no-report").code == 0
        return study_report(load_results("out"), *arguments)

    return reported


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [lambda: ClassicProblem(1), lambda: SurgeryProblem.from_file("bai-15")]
)
@pytest.mark.parametrize("name", ["random", "jso"])
def test_recording_changes_no_result(registry, make, name):
    algorithm, budget = registry.algorithm(name).plugin(), Budget(evaluations=20_000)
    with recording_behaviour():
        on = algorithm.run(make(), budget)
    off = algorithm.run(make(), budget)
    assert (on.improvements.tolist(), off.tables) == (off.improvements.tolist(), {})
    assert len(json.dumps(on.tables)) < 10_000
    if name == "random":
        assert np.mean(on.tables["behaviour"]["diversity"]) == pytest.approx(0.25, abs=0.005)
    else:
        assert set(on.tables["observations"]["series"]) == {"F", "CR", "population"}


def test_a_series_is_thinned_evenly_and_must_be_finite():
    search = Search(get_problem("sphere"), Budget(evaluations=1000), np.random.default_rng(0))
    for step in range(1000):
        search.function(np.zeros(10))
        search.observe(step=step)
    values = search.result().tables["observations"]["value"]
    assert (values[0], values[-1], len(values) < 50) == (0, 999, True)
    assert len(set(np.diff(values[:-1]))) == 1
    with pytest.raises(InputError, match="step must be one finite number"):
        search.observe(step=float("nan"))


@pytest.mark.slow
def test_a_centre_bias_is_told_beside_the_verdict(cases, reported):
    verdict = reported(cases / "entrants/to_origin.toml").verdict
    assert verdict.warnings[0].startswith("mine has a centre bias")
    assert "no objective value" not in " ".join(verdict.findings)


@pytest.mark.slow
def test_sound_algorithms_have_no_bias_and_twins_stand_side_by_side(reported, study):
    tables = "".join(f"[algorithms.{own}]\n" for own in ("jso", "lshade", "de", "cma-es", "random"))
    problem = 'name = "classic"\ninstances = ["f1", "f9"]\ndimensions = [5]\nshifted = true'
    report = reported(study(tables, "replications = 2", problem))
    results = load_results("out")
    assert set(results.centred) == {"f1-d5", "f9-d5"}
    assert [body["centre_bias"] for body in results.algorithms.values()] == [{}] * 5
    twin = results.runs.query("instance == 'f9-d5-shifted' and algorithm == 'de'")["value"].mean()
    assert report.tables()["shifted"].frame["de, shifted"][1] == pytest.approx(twin)


def test_a_design_shows_its_best_variables(reported, study):
    report = reported(
        study("[algorithms.de]", problem='name = "design"\ninstances = ["vessel-discrete"]')
    )
    best, spread = (
        report.tables()[f"{own}-vessel-discrete"].frame for own in ("solution", "spread")
    )
    assert list(best) == ["Algorithm", "s", "h", "R", "L", "g1", "g2", "g3", "Value"]
    assert (best["s"][0] % 0.0625, best["Value"][0]) == (0, spread["Best"][0])


@pytest.mark.slow
def test_a_further_number_is_a_metric_and_every_figure_is_drawn(cli, reported, study, write):
    write("own.py", SELECTION)
    problem = 'name = "pymoo"\ninstances = ["own.py:Selection"]'
    path = study(
        "[algorithms.jso]\n[algorithms.random]", "replications = 8\nbehaviour = true", problem
    )
    report = reported(path, "accuracy")
    assert report.comparison.samples.metric.maximize
    assert "depth" in report.tables()["solution-Selection"].headers
    for name in (
        "diversity",
        "exploration",
        "best-path",
        "history",
        "observed-1-F",
        "ranks-by-budget",
    ):
        assert report.figures()[name].draw().axes
    assert "--maximize" in cli("report", "out", "--metric", "kept").err
    assert cli("verify", "out", "--all").code == 0


def test_the_area_over_the_curve_is_the_mean_quality(reported, study):
    path = study("[algorithms.de]", "replications = 1", 'name = "classic"\ninstances = ["f16"]')
    (area,) = reported(path, "aocc").comparison.samples.values["de"]
    steps = load_results("out").table("improvements").set_index("evaluations")["gap"]
    errors = steps.reindex(range(1, 201)).ffill().clip(1e-8, 100)
    assert area == pytest.approx(((2 - np.log10(errors)) / 10).mean())
