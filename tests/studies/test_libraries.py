"""surgbench agrees with the libraries that it builds on."""

import json
import runpy

import numpy as np
import optuna
import pytest

from surgbench.core import Budget, InputError
from surgbench.plugins.jso import JSO
from surgbench.plugins.lshade import LShade
from surgbench.plugins.minion import Minion
from surgbench.problems.functions import CecProblem
from surgbench.studies import export_bundle, run_study
from surgbench.studies.tuning import GaussianProcessSampler


@pytest.fixture
def minionpy():
    return pytest.importorskip("minionpy")


def test_an_option_of_minion_takes_effect_or_is_refused(cases, cli, minionpy):
    done = cli("run", cases / "studies" / "minion_options.toml")
    assert (done.code, "DE has no option 'popsize'" in done.err) == (2, True)
    for options in ({"population_size": 2.5}, {"bound_strategy": "bounce"}, {"x_tol": True}):
        with pytest.raises(InputError, match=next(iter(options))):
            Minion.parse({"algorithm": "DE", "options": options}, "test")
    plain, whole, real = (
        Minion(algorithm="DE", options=options).run(
            CecProblem(2022, 1, 10), Budget(evaluations=500)
        )
        for options in ({}, {"crossover_rate": 1}, {"crossover_rate": 1.0})
    )
    assert whole.fitness == real.fitness != plain.fitness


def test_a_function_keeps_its_value_beside_another_years(cases, tmp_path, minionpy, in_process):
    problem, origin = CecProblem(2017, 5, 10), np.zeros(10)
    for _ in range(2):
        for number in (6, 5):
            minionpy.CEC2014Functions(number, 10)([origin.tolist()])
        assert problem.evaluate(origin).item() == pytest.approx(726.71, abs=0.01)
    summary = run_study(cases / "studies" / "two_years.toml", tmp_path)
    assert (summary.ran, summary.failures, summary.warnings) == (6, {}, ())


def test_an_export_keeps_the_numbers_of_bbob(cases, cli, tmp_path, in_process):
    pytest.importorskip("ioh")
    cli("run", cases / "studies" / "bbob_ids.toml", "--out", "out", "--no-report")
    assert cli("export", "out", "--ioh", "ioh").code == 0
    indexes = (json.loads(path.read_bytes()) for path in tmp_path.glob("ioh/*/*.json"))
    assert sorted(index["function_id"] for index in indexes) == [3, 3, 8, 8]


@pytest.mark.slow
def test_the_sampler_moves_on_from_a_pruned_point(cases, capsys):
    runpy.run_path(str(cases / "studies" / "pruned.py"))
    assert int(capsys.readouterr().out.split()[0]) > 50


def test_the_sampler_refuses_two_objectives_at_once():
    study = optuna.create_study(sampler=GaussianProcessSampler(), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="one objective"):
        study.ask()


def test_a_bundle_is_made_in_a_folder_with_an_accent(write, tmp_path, in_process):
    source = "def draw(f, lower, upper, budget, rng):\n    f(rng.uniform(lower, upper))\n"
    path = write("josé/draw.py", source)
    text = f"""
        replications = 1
        budget.evaluations = 1
        problem = {{name = "pymoo", instances = ["sphere"]}}
        algorithms.mine.use = '{path.as_posix()}:draw'
    """
    run_study(write("josé/study.toml", text), tmp_path / "josé" / "out")
    names = export_bundle(tmp_path / "josé" / "out", tmp_path / "a.zip")
    assert any(name.startswith("files/") and name.endswith("/draw.py") for name in names)


@pytest.mark.parametrize("changed", [JSO(best_falls=True), LShade(crossover_recovers=True, size=2)])
def test_the_authors_variants_are_other_searches(changed, minionpy):
    usual = changed.model_copy(update={"best_falls": False, "crossover_recovers": False})
    problem, budget = CecProblem(2017, 5, 10), Budget(evaluations=20_000)
    found = [
        [own.run(problem, budget, seed).fitness for seed in range(3)] for own in (usual, changed)
    ]
    assert found[0] != found[1]
