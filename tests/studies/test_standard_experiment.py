"""A plain function on a CEC suite, against the built-in rivals."""

import csv
import functools
import os
import pickle
import signal
from typing import get_args

import numpy as np
import pytest
from pymoo.problems import get_problem

from surgbench.core import Budget, BudgetSpent, InputError, InvalidGenomeError, Search
from surgbench.core.cec import PROTOCOLS
from surgbench.core.entrants.function import algorithm_of
from surgbench.plugins.minion import Minion, Name
from surgbench.problems.functions import CecProblem
from surgbench.reports import study_report
from surgbench.studies import benchmark, load_results, load_study, run_study, verify_study
from surgbench.studies.execution.progress import forecast

pytest.importorskip("minionpy")
pytestmark = pytest.mark.usefixtures("in_process")
CEC = 'name = "cec"\nyear = 2017\ninstances = ["f1..f3"]\ndimensions = [10, 30]'
MINE = """
import numpy as np

def shrink(f, lower, upper, budget, agents=30, rate=1):
    best, spread = np.random.uniform(lower, upper), upper - lower
    while True:
        points = (best + spread * np.random.normal(size=(agents, len(best)))).clip(lower, upper)
        best, spread = min(points, key=f), spread * 0.8**rate

def classic(objf, lb, ub, dim, agents, max_iter): ...
"""


class Watched(CecProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        self.seen = [*getattr(self, "seen", ()), x.copy()]
        if len(self.seen) == getattr(self, "interrupt_at", 0):
            os.kill(os.getpid(), signal.SIGINT)
        super()._evaluate(x, out)


def test_the_suites_give_the_organisers_values(public_data):
    with (public_data / "cec" / "values.csv").open() as file:
        for row in csv.DictReader(file):
            year, function, size = (int(row[key]) for key in ("year", "function", "dimension"))
            if (year, function) != (2017, 2):
                point = np.array(row["point"].split(), dtype=float)
                value = CecProblem(year, function, size).evaluate(point).item()
                assert value == pytest.approx(float(row["value"]), rel=1e-9), row


def test_a_cec_problem_can_be_pickled_and_checks_a_points_length():
    problem = CecProblem(2022, 3, 10)
    assert pickle.loads(pickle.dumps(problem)).evaluate(np.ones(10)) == problem.evaluate(
        np.ones(10)
    )
    with pytest.raises(ValueError, match="10 variables"):
        problem.evaluate([[1.0, 2.0]])


@pytest.mark.parametrize("problem", [CecProblem(2017, 5, 10), get_problem("rastrigin", n_var=10)])
def test_function_takes_a_point_or_rows_and_is_refereed(problem):
    search = Search(problem, Budget(evaluations=9), None)
    rows = np.random.default_rng(0).uniform(-5, 5, (3, 10))
    right = problem.evaluate(rows).ravel().tolist()
    singly = [search.function(x) for x in (rows[0], rows[1].tolist(), np.asfortranarray(rows)[2])]
    assert (singly, type(singly[0]), search.function(rows).tolist()) == (right, float, right)
    assert search.function(np.full(10, 1e3)) == problem.evaluate(problem.xu).item()
    assert (search.evaluations, search.account.clipped, search.best_fitness) == (7, 1, min(right))
    for bad in (np.full(10, np.nan), np.ones(9)):
        with pytest.raises(InvalidGenomeError):
            search.function(bad)
    for late in (rows, rows[0]):
        with pytest.raises(BudgetSpent):
            search.function(late)
    assert search.evaluations == 9


@pytest.mark.parametrize(
    ("name", "error"),
    [("jso", 1e-8), ("lshade", 1e-8), ("de", 1e-8), ("pso", 1e-3), ("gwo", 1e4), ("woa", 1e4)],
)
def test_each_rival_makes_progress_and_stops_at_the_error(registry, name, error):
    budget = Budget(evaluations_per_variable=10_000, stop_at_error=1e-8)
    result = registry.algorithm(name).plugin().run(CecProblem(2017, 3, 10), budget)
    assert result.fitness - 300 <= error
    assert result.evaluations == (result.found_at if result.fitness - 300 <= 1e-8 else 100_000)
    assert result.account.clipped == 0


def test_a_value_that_beats_the_optimum_stops_nothing(registry):
    problem = get_problem("sphere", n_var=2)
    problem.known_optimum = 5.0
    budget = Budget(evaluations=50, stop_at_error=1e-8)
    assert registry.algorithm("de").plugin().run(problem, budget).evaluations == 50


def test_the_best_at_each_checkpoint_survives_thinning(registry):
    problem = Watched(2022, 6, 10)
    steps = registry.algorithm("gwo").plugin().run(problem, Budget(evaluations=30_000)).improvements
    best = np.minimum.accumulate(CecProblem(2022, 6, 10).evaluate(np.vstack(problem.seen)).ravel())
    for count in PROTOCOLS[2022].checkpoints(10, 30_000):
        assert steps[steps[:, 0] <= count][-1, 1] == best[count - 1]
    assert len(steps) < 170


@pytest.mark.parametrize("name", get_args(Name))
def test_a_minion_algorithm_keeps_the_budget_and_the_bounds_and_stops_at_ctrl_c(name):
    problem = Watched(2017, 10, 10)
    result = Minion(algorithm=name).run(problem, Budget(evaluations=777))
    seen = np.vstack(problem.seen)
    assert (result.evaluations, len(seen), abs(seen).max() <= 100) == (777, 777, True)
    problem.seen, problem.interrupt_at = [], 2
    with pytest.raises(KeyboardInterrupt):
        Minion(algorithm=name).run(problem, Budget(evaluations=10**8))
    assert len(problem.seen) == 2


@pytest.mark.slow
def test_a_swept_function_gets_the_tables_of_a_paper(study, write, tmp_path):
    write("mine.py", MINE)
    tables = """
        [algorithms.mine]
        use = "mine.py:shrink"
        rate = 0.5
        [algorithms.jso]
        [sweep.mine]
        agents = [5, 20]
    """
    summary = run_study(study(tables, problem=CEC), tmp_path / "out")
    assert (summary.ran, summary.failures, summary.warnings) == (36, {}, ())
    results = load_results(tmp_path / "out")
    assert list(results.algorithms) == ["mine agents=5", "mine agents=20", "jso"]
    report = study_report(results)
    errors = report.tables()["errors-d30"].frame.set_index(["Function", "Algorithm"])
    own = results.runs.query("instance == 'f3-d30' and algorithm == 'jso'")["gap_to_optimum"]
    assert errors.loc["f3-d30", "jso"].tolist() == pytest.approx(
        [3, own.min(), own.max(), own.median(), own.mean(), own.std()]
    )
    rows = report.tables()["results-d10"].frame["Instance"].tolist()
    assert rows == ["f1-d10", "f3-d10", "+ / = / −", "Mean rank"]
    assert len(report.tables()["complexity"].frame) == 6
    assert all(report.figures()[name].draw().axes for name in ("sweep-mine", "convergence-2"))
    assert verify_study(tmp_path / "out", every_run=True).faults == ()


@pytest.mark.parametrize(
    ("tables", "problem", "message"),
    [
        ("[algorithms.de]", CEC.replace("2017", "2019"), "2014, 2017 and 2022"),
        ("[algorithms.de]", CEC.replace("f1..f3", "f2"), "withdrawn f2"),
        ("[algorithms.de]", CEC.replace("f1..f3", "f31"), "f1 to f30"),
        ("[algorithms.de]", CEC.replace("30]", "20]"), "10, 30, 50, 100"),
        ("[algorithms.de]", CEC.replace("f1..f3", "f1 label=One"), "a label names one"),
        ("[algorithms.de]\nbudget.evaluations_by_dimension = {10 = 5}", CEC, "has 10, and no 30"),
        ('[algorithms.a]\nuse = "mine.py:classic"', CEC, "needs a value for 'agents'"),
        ('[algorithms.a]\nuse = "mine.py:shrnk"', CEC, "Did you mean 'shrink'"),
        ('[algorithms.a]\nuse = "mine.py:shrink"\nagent = 3', CEC, "Did you mean 'agents'"),
        ('[algorithms.a]\nuse = "mine.py:shrink"\nbudget.seconds = 1', CEC, "in evaluations"),
        ("[sweep.de]\nwieght = [1]", CEC, "Did you mean 'weight'"),
        ("[sweep.de]\nweight = [1, 1]", CEC, "twice"),
        (f"[sweep.de]\nsize = {list(range(1, 102))}", CEC, "the limit is 100"),
        ('[algorithms.minion]\nalgorithm = "SHADY"', CEC, "LSHADE"),
    ],
)
def test_bad_input_is_refused_with_what_is_allowed(study, write, tables, problem, message):
    write("mine.py", MINE)
    with pytest.raises(InputError, match=message):
        load_study(study(tables, problem=problem))


def test_parameters_are_matched_by_name_and_else_by_place():
    def by_place(cost, lo, hi, n, F=0.5): ...  # noqa: N803
    def by_name(func, dim, bounds, max_fes=100, seed=None): ...
    def counts_iterations(iterations, upper, lower, f): ...

    def roles(function):
        return algorithm_of(function, "a")()._roles

    assert roles(by_place) == {"f": "cost", "lower": "lo", "upper": "hi", "budget": "n"}
    assert roles(by_name).keys() == {"f", "dim", "bounds", "budget", "seed"}
    assert roles(counts_iterations).keys() == {"f", "lower", "upper", "iterations"}


def test_a_function_from_a_notebook_with_a_label(tmp_path):
    def guess(f, lower, upper, budget, rng, rows=1):
        return f(rng.uniform(lower, upper, (rows, len(lower))))

    entrants = [guess, functools.partial(guess, rows=7)]
    problems = ["sphere n_var=2 label=My bowl"]
    runs = benchmark(problems, entrants, evaluations=7, replications=1, out=tmp_path).runs
    assert runs[["instance", "algorithm", "evaluations"]].to_numpy().tolist() == [
        ["My bowl", "guess", 1],
        ["My bowl", "guess rows=7", 7],
    ]


def test_a_users_plugin_keeps_the_name_of_a_later_built_in(study, plugin, tmp_path):
    plugin('class Own(Algorithm):\n    name = "gwo"\n    def solve(self, search): spend(search)')
    path = study("[algorithms.gwo]", 'replications = 1\nplugins = ["mine.py"]', CEC)
    run_study(path, tmp_path / "out")
    assert load_results(tmp_path / "out").algorithms["gwo"]["parameters"] == {}
    assert verify_study(tmp_path / "out").faults == ()


@pytest.mark.parametrize("year", PROTOCOLS)
def test_a_preset_is_the_whole_protocol(year):
    study, protocol = load_study(f"cec{year}"), PROTOCOLS[year]
    budget = study.file.budget
    assert {
        size: budget.for_variables(size).evaluations for size in protocol.budgets
    } == protocol.budgets
    assert len(study.instances) == len(protocol.optima) * len(protocol.budgets)
    assert (study.file.replications, budget.stop_at_error) == (protocol.runs, 1e-8)


def test_a_long_study_says_how_long_it_will_take():
    timings = {"seconds_per_evaluation": {"a": 1e-4}, "variables": {"a": 36}}
    runs = [("a", Budget(evaluations_per_variable=10**6))] * 10
    assert "about 5 hours" in forecast(timings, runs, 2)
