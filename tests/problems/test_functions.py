"""Any pymoo problem, IOHexperimenter's suites and TSPLIB."""

import sys

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem

from surgbench.core import (
    Algorithm,
    Budget,
    EncodedProblem,
    Encoding,
    InputError,
    InvalidGenomeError,
    Search,
    Vector,
)
from surgbench.core.search import targets
from surgbench.problems.functions.catalogue import names
from surgbench.problems.functions.ioh_problems import IohProblem
from surgbench.problems.tsp.files import read_tsplib
from surgbench.problems.tsp.plugin import TspProblem
from surgbench.reports import export_ioh, study_report
from surgbench.reports.statistics.runtimes import expected_running_time, hitting_times
from surgbench.studies import load_results, load_study, run_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Key

ON_VECTORS = [
    "random",
    "cma-es",
    "pymoo-de",
    "pymoo-ga",
    "pymoo-pso",
    "pymoo-brkga",
    "sboa",
    "mshoa",
]
CLASSES = """
import numpy as np
from pymoo.core.problem import Problem

class Beam(Problem):
    def __init__(self, how="well", top=1.0, vtype=float):
        super().__init__(n_var=3, n_ieq_constr=1, xl=0, xu=top, vtype=vtype)
        self.how = how
    def _evaluate(self, x, out, *args, **kwargs):
        out["G"] = 2 - x[:, 0] if self.how == "impossible" else x[:, 0] - 0.5
        if self.how != "silent":
            out["F"] = x if self.how == "wide" else -x.sum(axis=1)
"""


def pymoo(*references):
    return f'name = "pymoo"\ninstances = {list(references)}'


def test_every_single_objective_problem_of_pymoo_runs_and_stores_its_own_value(study):
    single = [
        n
        for n in names()
        if n[0] == "g"
        or n
        in [
            "ackley",
            "cantilevered_beam",
            "himmelblau",
            "pressure_vessel",
            "rastrigin",
            "rosenbrock",
            "schwefel",
            "sphere",
            "zakharov",
        ]
    ]
    loaded = load_study(study("[algorithms.sboa]", problem=pymoo(*single, "knp")))
    for name, setting in problem_specs(loaded).items():
        run = RunTask(Key(name, 0, "sboa"), setting, loaded.contenders["sboa"])()
        problem = loaded.instances[name].problem() if name == "knp" else get_problem(name)
        stored = np.array(run.tables["searches"]["genome"][0].split(), dtype=float)
        own = problem.evaluate(stored, return_as_dictionary=True)
        assert run.metrics["value"] == own["F"].item(), name
        feasible = (own.get("G", 0) <= np.zeros(1)).all() and (
            abs(own.get("H", 0)) <= np.full(1, 1e-4)
        ).all()
        assert run.metrics.get("feasible", 1) == feasible, name
    assert len(single) == 34


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (pymoo("rastrigen"), "Did you mean 'rastrigin'?"),
        (pymoo("sphere n_var=len(x)"), "must be a number"),
        (pymoo("mine.py:Beam top=1e999"), "finite bounds"),
        (pymoo("mine.py:Beam how=wide"), 'out["F"] has the shape (3, 3)'),
        (pymoo("mine.py:Beam how=silent"), 'does not set out["F"]'),
        (pymoo("mine.py:Beam top=2 vtype=int"), "space=permutation"),
        (pymoo("mine.py:Bean"), "Did you mean 'Beam'?"),
        (pymoo("df1"), "changes with time"),
        (pymoo("sphere"), "'ga' cannot run on sphere: it searches order and permutation spaces"),
        ('name = "ioh"\ninstances = ["f25"]', "no function 'f25'"),
        ('name = "ioh"\nsuite = "cec2022"\ninstances = ["f6"]\ndimensions = [2]', "10, 20 only"),
        ('name = "ioh"\ninstances = ["f1"]', "'ga' cannot run on f1-d10"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(cli, study, write, tmp_path, problem, message):
    write("mine.py", CLASSES)
    done = cli("run", study(problem=problem))
    assert (done.code, message in done.err, (tmp_path / "out").exists()) == (2, True, False), (
        done.err
    )


def test_a_missing_extra_says_how_to_install_it(cli, study, monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    assert (
        'pip install ".[ioh]"' in cli("run", study(problem='name = "ioh"\ninstances = ["f1"]')).err
    )


def test_a_run_with_no_feasible_point_says_so_and_ranks_last(study, write, tmp_path, in_process):
    write("mine.py", CLASSES)
    tables = "[algorithms.random]\nbudget = {evaluations = 1}\n[algorithms.pymoo-de]"
    run_study(
        study(tables, "replications = 6", pymoo("mine.py:Beam", "mine.py:Beam how=impossible")),
        tmp_path,
    )
    results = load_results(tmp_path)
    runs = results.runs.set_index(["instance", "algorithm"]).sort_index()
    assert set(runs.loc["Beam how=impossible", "status"]) == {"infeasible"}
    assert set(runs.loc[("Beam", "random"), "status"]) == {"ok", "infeasible"}
    assert (runs.loc[("Beam", "pymoo-de"), "value"].between(-2.5, -2)).all()
    report = study_report(results)
    assert report.comparison.samples.ranks.to_numpy().tolist() == [[2, 1], [1.5, 1.5]]
    assert "infeasible" in " ".join(report.verdict.warnings)
    assert report.figures()["convergence"].draw().axes[0].lines


@pytest.mark.parametrize("name", ["constraint", "inf_penalty"])
def test_a_rule_as_a_constraint_or_as_a_penalty_is_kept(cases, tmp_path, in_process, name):
    assert run_study(cases / "plugins" / f"{name}.toml", tmp_path).failures == {}
    assert load_results(tmp_path).runs["cost"].tolist() == [2] * 4


@pytest.mark.parametrize("name", ["pattern", "locked_callback"])
def test_pymoo_algorithms_that_forget_their_seed_or_hold_a_lock_repeat(cases, name):
    loaded = load_study(cases / "plugins" / f"{name}.toml")
    ((label, contender),) = loaded.contenders.items()
    task = RunTask(Key("ta001", 0, label), problem_specs(loaded)["ta001"], contender)
    assert task().tables == task().tables


class Recipe(ElementwiseProblem):
    def __init__(self):
        kinds = {"x": Real(bounds=(0, 5)), "n": Integer(bounds=(1, 4)), "on": Binary()}
        super().__init__(vars=kinds | {"form": Choice(options=["flat", "round"])})

    def _evaluate(self, v, out):
        out["F"] = abs(v["x"] - 2) + abs(v["n"] - 3) + (not v["on"]) + (v["form"] != "round")


@pytest.mark.parametrize("name", ON_VECTORS)
def test_every_continuous_entrant_searches_mixed_variables(registry, name):
    result = registry.algorithm(name).plugin().run(Recipe(), Budget(evaluations=500))
    assert (result.evaluations, result.genome[1:].tolist()) == (500, [3, 1, 1])


def test_vectors_are_sampled_uniformly_and_checked():
    space, rng = Vector([0, -1], [2, 1], whole=[True, False]), np.random.default_rng(0)
    assert np.bincount(space.sample(3000, rng)[:, 0].astype(int)) == pytest.approx(
        [1000] * 3, rel=0.1
    )
    assert space.repair([[1.6, 7], [np.nan, -np.inf]]).tolist() == [[2, 1], [0, -1]]
    for bad in ([0.5, 0], [0, 1.1], [0, np.nan], [0]):
        with pytest.raises(InvalidGenomeError):
            space.checked(bad)


def test_random_search_is_uniform_off_the_surgical_problem(registry):
    ones = []

    class Coins(EncodedProblem):
        def _evaluate(self, x, out):
            out["F"] = x[:, 50:].sum(axis=1)
            ones.extend(out["F"])

    registry.algorithm("random").plugin().run(Coins(Encoding(50, (2,))), Budget(evaluations=500))
    assert np.std(ones) == pytest.approx(50**0.5 / 2, rel=0.15)


@pytest.mark.parametrize("function", [1, 2, 8, 10])
def test_cma_es_solves_bbob_and_our_hitting_times_are_those_of_iohs_logger(
    registry, tmp_path, function
):
    import ioh
    import pandas as pd

    problem = IohProblem("bbob", function, 5, 1)
    logger = ioh.logger.Analyzer([ioh.logger.trigger.ALWAYS], root=str(tmp_path))
    problem.function.attach_logger(logger)
    result = registry.algorithm("cma-es").plugin().run(problem, Budget(evaluations=3000), seed=1)
    assert problem.function.state.evaluations == 3000
    logger.close()
    theirs = np.loadtxt(next(tmp_path.rglob("*.dat")), skiprows=1)
    key = {"instance": "f", "replication": 0, "algorithm": "cma-es"}
    steps = pd.DataFrame(
        key
        | {
            "evaluations": result.improvements[:, 0],
            "gap": result.improvements[:, 1] - problem.known_optimum,
        }
    )
    (ours,) = hitting_times(steps, steps[:1])
    for hit, target in zip(ours, targets.TARGETS, strict=True):
        # The logger writes ten decimals.
        assert hit in {theirs[theirs[:, 1] <= target + digit][0, 0] for digit in (-5e-11, 5e-11)}


def test_a_long_run_of_improvements_is_bounded_and_keeps_its_hitting_times():
    class Steady(Algorithm):
        def solve(self, search):
            search.evaluate(0.5 + 0.5 * 0.999 ** np.arange(10_000.0)[:, None])

    problem = get_problem("sphere", n_var=1)
    problem.known_optimum = 0.0
    used, values = Steady().run(problem, Budget(evaluations=10_000)).improvements.T
    every = (0.5 * 0.999 ** np.arange(10_000.0)) ** 2
    assert len(used) <= targets.IMPROVEMENTS
    assert [used[values <= t][0] for t in targets.TARGETS] == [
        np.argmax(every <= t) + 1 for t in targets.TARGETS
    ]
    assert expected_running_time(np.array([100, np.inf, 300]), np.full(3, 1000)) == 700


def test_an_ioh_study_gets_fixed_targets_and_an_exact_export(study, tmp_path, in_process):
    problem = 'name = "ioh"\nsuite = "pbo"\ninstances = ["f1..f2"]\ndimensions = [12]'
    run_study(study("[algorithms.random]\n[algorithms.pymoo-ga]", problem=problem), tmp_path)
    results = load_results(tmp_path)
    report = study_report(results)
    assert (report.comparison.samples.metric.maximize, results.runs["gap_to_optimum"].min()) == (
        True,
        0,
    )
    assert report.tables()["ert"].frame["Instance"].tolist() == ["f1-d12", "f2-d12"]
    assert all(report.figures()[name]._repr_png_() for name in ("runtime-ecdf", "error"))
    export_ioh(results, tmp_path / "ioh")
    written = (
        next(tmp_path.glob("ioh/1-random/data_f1*/*.dat"))
        .read_text()
        .split("evaluations raw_y\n")[1]
    )
    steps = results.table("improvements", instance="f1-d12", replication=0, algorithm="random")
    assert written.splitlines()[: len(steps)] == [
        f"{row.evaluations} {row.gap}" for row in steps.itertuples()
    ]


def test_every_tsplib_tour_has_its_stated_length(public_data):
    lengths = {
        "berlin52": 7542,
        "att48": 10628,
        "ulysses16": 6859,
        "gr24": 1272,
        "bays29": 2020,
        "bayg29": 1610,
        "kroA100": 21282,
    }
    assert {
        name: read_tsplib(public_data / "tsplib" / f"{name}.tsp").optimum for name in lengths
    } == lengths


@pytest.mark.parametrize(
    ("name", "optimum", "budget"),
    [("br17.atsp", 39, 10**5), ("berlin52.tsp", 7542, 10**6), ("kroA100.tsp", 21282, 3 * 10**6)],
)
def test_annealing_comes_within_one_percent_on_tsplib(public_data, registry, name, optimum, budget):
    problem = TspProblem(read_tsplib(public_data / "tsplib" / name))
    assert (
        optimum
        <= registry.algorithm("annealing").plugin().run(problem, Budget(evaluations=budget)).fitness
        <= 1.01 * optimum
    )


SQUARE = (
    "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 3 4\n3 0 4\n4 3 0\nEOF"
)


def test_instance_data_is_a_read_only_copy_and_the_report_says_who_read_it(
    study, write, plugin, tmp_path, in_process
):
    search = Search(
        TspProblem(read_tsplib(write("square.tsp", SQUARE))), Budget(evaluations=9), None
    )
    distances = search.data["distances"]
    with pytest.raises(ValueError, match="read-only"):
        distances[:] = 0
    distances.flags.writeable = True
    distances[:] = 0
    assert search.evaluate([0, 2, 1, 3]) == 14
    plugin(
        'class Ant(Algorithm):\n    name = "ant"\n    def solve(self, '
        "search): search.data, spend(search)"
    )
    problem = 'name = "tsp"\ninstances = ["square.tsp optimum=14"]'
    run_study(
        study(
            "[algorithms.ant]\n[algorithms.pymoo-ga]",
            'replications = 1\nplugins = ["mine.py"]',
            problem,
        ),
        tmp_path,
    )
    assert load_results(tmp_path).runs["gap_to_optimum"].tolist() == [0, 0]
    assert "Instance data was read by ant." in " ".join(
        study_report(load_results(tmp_path)).verdict.warnings
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 0 4", "3 0 x", "line 7"),
        ("4 3 0\n", "", "has 9 numbers"),
        ("TSP", "CVRP", "only TSP"),
        ("EUC_2D", "XRAY1", "distance"),
    ],
)
def test_a_bad_tsplib_file_is_refused(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_tsplib(write("bad.tsp", SQUARE.replace(old, new)))
