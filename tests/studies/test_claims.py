"""Optima, fronts and scales: only what is true of a problem is used."""

import contextlib
import json
import sqlite3

import numpy as np
import pytest

from surgbench.core import Frame, InputError
from surgbench.reports import study_report
from surgbench.studies import load_results, load_study, run_study

pytestmark = pytest.mark.usefixtures("in_process")
CLAIMS = """
import numpy as np
from pymoo.problems.multi import ZDT1
from pymoo.problems.single import G18, Sphere

class Fenced(ZDT1):
    def __init__(self):
        super().__init__(n_var=3, n_ieq_constr=1)
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = 1.2 - out["F"].sum(axis=1)

class Away(Sphere):
    def __init__(self):
        super().__init__(n_var=2)
        self.n_ieq_constr = 1
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = 0.7 - x[:, 0]

class Cloud(ZDT1):
    def _calc_pareto_front(self):
        return np.random.default_rng(0).random((200, 2))

class Raised(Sphere):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = out["F"] + 5

class Stretched(ZDT1):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = out["F"] * [3, 1]

class Renamed(G18):
    pass
"""


def pymoo(*references):
    return f'name = "pymoo"\ninstances = {list(references)}'


def volumes(folder):
    return load_results(folder).runs.groupby("algorithm")["hypervolume"].mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "good", "bad"), [("frame_penalty", 0.69, 0.13), ("frame_infeasible", 0.68, 0.45)]
)
def test_the_scale_comes_from_what_the_study_found_and_then_stays(cases, tmp_path, name, good, bad):
    path = cases / "studies" / f"{name}.toml"
    run_study(load_study(path, replications=3), tmp_path)
    first = load_results(tmp_path)
    assert volumes(tmp_path).to_dict() == pytest.approx({"nsga2": good, "random": bad}, abs=0.06)
    ends = first.table("indicators").groupby(["replication", "algorithm"])["hypervolume"].last()
    assert ends.tolist() == first.runs["hypervolume"].tolist()
    assert "that the study found" in study_report(first).tables()["objectives"].frame.to_csv()
    run_study(load_study(path, replications=4), tmp_path)
    later = load_results(tmp_path)
    assert later.runs["hypervolume"][:6].tolist() == first.runs["hypervolume"].tolist()
    assert len(later.table("objectives").drop_duplicates(["objective", "ideal", "nadir"])) == 2


def test_a_penalty_in_one_objective_does_not_set_the_nadir():
    line = np.column_stack([np.linspace(0.01, 1, 50), np.linspace(1, 0, 50)])
    assert Frame.of_found(np.vstack([line, [0, 1e20]])).nadir == (1, 1)


@pytest.mark.parametrize(("nadir", "word"), [("[1e9,1e9]", "full"), ("[1e-9,1e-9]", "zero")])
def test_a_scale_that_tells_nothing_apart_gets_a_warning(study, tmp_path, nadir, word):
    problem = pymoo(f"zdt1 ideal=[0,0] nadir={nadir}")
    run_study(study("[algorithms.random]", problem=problem), tmp_path)
    assert f"is {word}, so" in " ".join(study_report(load_results(tmp_path)).verdict.warnings)


@pytest.mark.slow
def test_a_front_that_runs_beat_is_not_used(cases, tmp_path):
    _, warning = run_study(cases / "studies" / "inherited_front.toml", tmp_path).warnings
    results = load_results(tmp_path)
    assert "beat the stated front" in warning
    assert warning in study_report(results).verdict.warnings
    assert results.table("true_front").empty
    with pytest.raises(InputError, match="beat the stated front"):
        study_report(results, "igd_plus")


def test_an_optimum_that_runs_beat_is_not_used(study, tmp_path):
    problem = pymoo("sphere n_var=2 optimum=0.1", "rastrigin n_var=2")
    (warning,) = run_study(study("[algorithms.random]", problem=problem), tmp_path).warnings
    results = load_results(tmp_path)
    assert "beat the stated optimum of sphere" in warning
    for table, column in (("runs", "gap_to_optimum"), ("improvements", "gap")):
        assert set(results.table(table).dropna(subset=column)["instance"]) == {"rastrigin n_var=2"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("Fenced", "may be infeasible"),
        ("Away", "break the constraints"),
        ("Cloud", "dominated"),
        ("Raised", "values differ"),
        ("Stretched", "values differ"),
    ],
)
def test_a_stated_front_is_checked_before_any_run(study, write, tmp_path, name, doubt):
    write("claims.py", CLAIMS)
    path = study("[algorithms.random]", problem=pymoo(f"claims.py:{name}"))
    (warning,) = run_study(path, tmp_path).warnings
    assert doubt in warning
    assert not {"igd_plus", "gap_to_optimum"} & set(load_results(tmp_path).runs)


def test_the_catalogues_claims(study, write, cases):
    write("claims.py", CLAIMS)
    right = {"g18": -0.866025, "pressure_vessel": 5885.3328, "schwefel": 2.5455e-5}
    problem = pymoo(*right, "g20", "claims.py:Renamed")
    instances = load_study(study("[algorithms.random]", problem=problem)).instances
    found = {name: instance.optimum for name, instance in instances.items()}
    assert found.pop("g20") is None
    assert found == pytest.approx(right | {"Renamed": -0.866025}, rel=1e-5)
    instances = load_study(cases / "studies" / "catalogue_fronts.toml").instances
    assert not instances["c3dtlz1"].frame.front
    assert instances["convex_dtlz2"].frame.nadir == pytest.approx((1, 1, 1))


@pytest.mark.slow
def test_iohs_wrong_optima_are_not_claimed(cases, tmp_path):
    assert run_study(cases / "studies" / "pbo_optimum.toml", tmp_path).warnings == ()
    results = load_results(tmp_path)
    assert "gap_to_optimum" not in results.runs
    assert "success" not in study_report(results).tables()


def test_an_earlier_store_is_told_that_its_optimum_has_been_corrected(study, tmp_path):
    run_study(study("[algorithms.random]", problem=pymoo("schwefel")), tmp_path)
    right = load_results(tmp_path).runs["gap_to_optimum"]
    with contextlib.closing(sqlite3.connect(tmp_path / "results.sqlite")) as store, store:
        for row, text in store.execute("SELECT rowid, metrics FROM runs").fetchall():
            metrics = json.loads(text)
            metrics["gap_to_optimum"] = metrics["value"]  # pymoo states 0.
            store.execute("UPDATE runs SET metrics = ? WHERE rowid = ?", [json.dumps(metrics), row])
    results = load_results(tmp_path)
    assert results.runs["gap_to_optimum"].tolist() == pytest.approx(right.tolist(), abs=1e-12)
    assert "has been corrected" in " ".join(study_report(results).verdict.warnings)


def test_runs_that_stop_at_an_error_tie(study, tmp_path):
    path = study("[algorithms.de]\n[algorithms.gwo]", "replications = 6", pymoo("sphere n_var=2"))
    path.write_text(path.read_text().replace("= 200", "= 2000\nstop_at_error = 0.01"))
    assert run_study(path, tmp_path).warnings == ()
    assert "are equal" in study_report(load_results(tmp_path)).verdict.headline
