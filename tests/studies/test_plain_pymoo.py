"""What plain pymoo runs, we run too, or we say before the first run why not."""

import importlib.util
import shutil

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from surgbench.core import Budget, EncodedProblem, Encoding, InputError, PymooAlgorithm
from surgbench.reports import study_report
from surgbench.studies import load_results, load_study, run_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Key

pytestmark = pytest.mark.usefixtures("in_process")
DIRECTIONS = np.column_stack([np.linspace(0, 1, 20), np.linspace(1, 0, 20)])
WEIGHTS = """
import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

class SumToOne(Repair):
    def _do(self, problem, x, **kwargs):
        with np.errstate(invalid="ignore"):
            return x / x.sum(axis=1, keepdims=True)

class Risk(Problem):
    def __init__(self, top=1.0):
        super().__init__(n_var=3, xl=0, xu=top)
    def _evaluate(self, x, out, *args, **kwargs):
        assert np.allclose(x.sum(axis=1), 1)
        out["F"] = (x * x).sum(axis=1)

class Own(Risk):
    repair = SumToOne()
"""
SHIFTED = """
import helper
import numpy as np
from pymoo.core.problem import Problem

class Flat(Problem):
    def __init__(self):
        super().__init__(n_var=1, xl=0, xu=1)
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = 0 * x + helper.LEVEL + np.loadtxt("shift.txt")
"""


def wrapped(build, **declared):
    return type("Wrapped", (PymooAlgorithm,), {"build": lambda _: build(), **declared})()


def pymoo(*references):
    return f'name = "pymoo"\ninstances = {list(references)}'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "algorithm", "metric", "low", "high"),
    [
        ("rvea", "rvea", "hypervolume", 0.82, 0.88),
        ("undefined_outside", "pymoo-ga", "value", 0, 1e-4),
        ("wrapper", "pymoo-de", "value", 1, 1.0002),
        ("beside/study", "cma-es", "value", 0, 1e-4),
        ("odd_variables", "pymoo-pso", "value", -3, 0.01),
    ],
)
def test_it_runs(cases, tmp_path, name, algorithm, metric, low, high):
    summary = run_study(load_study(cases / "studies" / f"{name}.toml", replications=2), tmp_path)
    assert (summary.failures, summary.warnings) == ({}, ())
    runs = load_results(tmp_path).runs
    assert runs.loc[runs["algorithm"] == algorithm, metric].between(low, high).all()


def test_rvea_spreads_its_generations_over_a_budget_in_seconds():
    rvea = wrapped(lambda: RVEA(DIRECTIONS), objectives="several")
    assert len(rvea.run(get_problem("zdt1", n_var=3), Budget(seconds=0.1)).front.values)


def test_constraints_as_an_objective_have_a_front(registry):
    problem = ConstraintsAsObjective(get_problem("g24"))
    front = registry.algorithm("nsga2").plugin().run(problem, Budget(evaluations=500)).front
    assert (front.values[0, 0], len(front.values) > 5) == (0, True)


def test_what_pymoo_itself_refuses_is_refused_before_any_run():
    moead = wrapped(lambda: MOEAD(DIRECTIONS), objectives="several")
    assert "does not support any constraints" in moead.refuses(
        get_problem("bnh"), Budget(seconds=1)
    )
    assert moead.refuses(get_problem("zdt1"), Budget(evaluations=9)) is None


def test_operators_for_whole_numbers_get_the_variables_and_may_read_the_problems_data():
    class AtMostTheLimit(Repair):
        def _do(self, problem, x, **_):
            assert not hasattr(problem, "known_optimum")
            return np.minimum(x, problem.limit)

    problem = FunctionalProblem(2, lambda x: abs(x - 7).sum(), xl=0, xu=20, vtype=int)
    problem.limit, problem.known_optimum = 6, 0
    whole = {"vtype": float, "repair": RoundingRepair()}
    operators = IntegerRandomSampling(), SBX(**whole), PM(**whole)
    named = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
    result = wrapped(lambda: GA(10, repair=AtMostTheLimit(), **named)).run(
        problem, Budget(evaluations=200)
    )
    assert (result.genome.tolist(), result.used_data) == ([6, 6], True)


@pytest.mark.slow
@pytest.mark.parametrize("entry", ["weights.py:Own", "weights.py:Risk repair=SumToOne"])
def test_a_problems_repair_serves_every_entrant(study, write, tmp_path, entry):
    write("weights.py", WEIGHTS)
    path = study("[algorithms.sboa]\n[algorithms.pymoo-de]", problem=pymoo(entry))
    summary = run_study(path, tmp_path / "out")
    results = load_results(tmp_path / "out")
    assert (summary.failures, summary.warnings) == ({}, ())
    assert results.runs["value"].between(1 / 3, 0.34).all()
    for genome in results.table("searches")["genome"]:
        assert sum(map(float, genome.split())) == pytest.approx(1)
    assert "own repair was applied to every point" in study_report(results).verdict.method


def test_a_repair_that_leaves_the_bounds_is_refused(study, write):
    write("weights.py", WEIGHTS)
    with pytest.raises(InputError, match="repair gave a point that is not allowed"):
        load_study(study("[algorithms.sboa]", problem=pymoo("weights.py:Own top=0.35")))


def test_a_repair_of_orders_serves_compiled_algorithms_too(registry):
    class ZeroFirst(Repair):
        def _do(self, problem, x, **_):
            return np.array([np.roll(row, -row.tolist().index(0)) for row in x])

    class Last(EncodedProblem):
        repair = ZeroFirst()

        def _evaluate(self, x, out):
            out["F"] = -x[:, 0] - x[:, -1]

    result = registry.algorithm("ga").plugin().run(Last(Encoding(5)), Budget(evaluations=200))
    assert (result.genome[0], result.fitness) == (0, -4)


def test_each_problem_gets_the_files_beside_it_also_where_its_folder_is_missing(study, write):
    for folder, level in (("one", 10), ("two", 20)):
        write(f"{folder}/model.py", SHIFTED.replace("Flat", folder))
        write(f"{folder}/helper.py", f"LEVEL = {level}")
        shift = write(f"{folder}/shift.txt", str(level // 10))
    problems = pymoo("one/model.py:one", "two/model.py:two")
    loaded = load_study(study("[algorithms.random]", problem=problems))
    settings = problem_specs(loaded)
    shutil.rmtree(shift.parent)
    found = [
        RunTask(Key(name, 0, "random"), settings[name], loaded.contenders["random"])()
        for name in ("one", "two", "one")
    ]
    assert [run.metrics["value"] for run in found] == [11, 22, 11]


@pytest.mark.parametrize(
    ("name", "problem"), [("NelderMead", "rastrigin"), ("SRES", "g24"), ("CTAEA", "bnh")]
)
def test_a_part_of_the_comparison_with_minimize(monkeypatch, root, name, problem):
    spec = importlib.util.spec_from_file_location("both", root / "benchmarks/pymoo_algorithms.py")
    monkeypatch.syspath_prepend(root / "benchmarks")
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    agree, text = script.compare(script.shipped()[name][0], get_problem(problem), 5, 120)
    assert (agree, text[:6]) == (True, "median")
