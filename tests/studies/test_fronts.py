"""Studies, reports and tunings with several objectives."""

import numpy as np
import pytest

from surgbench.core import InputError
from surgbench.problems.surgery import load_instance, makespan, validate
from surgbench.problems.surgery.day.measures import room_overtime
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.plugin import Surgery
from surgbench.problems.surgery.timing.simulation import simulate
from surgbench.reports import study_report
from surgbench.studies import load_results, load_study, run_study
from surgbench.studies.tuning import tune

pytestmark = pytest.mark.usefixtures("in_process")
BOTH = "[algorithms.random]\n[algorithms.nsga2]\npopulation = 20"
ODD = """
import numpy as np
from pymoo.core.problem import Problem

class Odd(Problem):
    def __init__(self, kind):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        self.kind = kind

    def _evaluate(self, x, out, **_):
        second = {"constant": 0 * x[:, 1] + 7, "nan": np.where(x[:, 1] < 0.5, np.nan, 1)}
        out["F"] = np.column_stack([x[:, 0], second.get(self.kind, 1 - x[:, 0])])
        out["G"] = x[:, 0] * 0 + (self.kind == "empty")
"""


def pymoo(*instances):
    return f'name = "pymoo"\ninstances = {list(instances)}'


def test_an_algorithm_added_to_a_store_shifts_no_measure(study, tmp_path):
    problems = pymoo("bnh", "zdt1", "kursawe", "dtlz2 n_obj=4", "zdt2 ideal=[0,0] nadir=[1,9]")
    run_study(study("[algorithms.random]", "replications = 2", problems), tmp_path)
    alone = load_results(tmp_path).runs.set_index(["instance", "replication"])["hypervolume"]
    assert run_study(study(BOTH, "replications = 2", problems), tmp_path).ran == 10
    results = load_results(tmp_path)
    assert results.runs.query("algorithm == 'random'")["hypervolume"].tolist() == alone.tolist()
    assert set(results.runs.loc[results.runs["igd_plus"].isna(), "instance"]) == {"kursawe"}
    assert len(results.table("fronts")) == results.runs["front_size"].sum()
    report = study_report(results)
    assert "hypervolume" in report.verdict.headline
    assert {"fronts", "attainment", "attainment-differences", "igd-plus"} < set(report.figures())
    assert "that the study found" in report.tables()["objectives"].frame.to_csv()
    for name, plot in report.figures().items():
        if name.startswith(("attainment", "fronts", "parallel")):
            assert plot.draw().axes


@pytest.mark.parametrize(
    ("kind", "status"), [("empty", "infeasible"), ("constant", "ok"), ("nan", "failed")]
)
def test_an_odd_problem_gives_a_clear_result(study, write, tmp_path, kind, status):
    write("odd.py", ODD)
    run_study(study(BOTH, problem=pymoo(f"odd.py:Odd kind={kind}")), tmp_path)
    results = load_results(tmp_path)
    assert set(results.runs["status"]) == {status}
    if kind == "nan":
        assert "objective 2 is NaN" in results.runs["error"][0]
    else:
        assert set(results.runs["front_size"]) == {int(kind == "constant")}
        assert all(plot.draw().axes for plot in study_report(results).figures().values())


@pytest.mark.parametrize(
    ("tables", "problem", "message"),
    [
        (
            "[algorithms.ga]",
            'instances = ["bai-15"]\nobjectives = ["finish", "readiness"]',
            "one objective",
        ),
        (BOTH, 'instances = ["bai-15"]\nobjectives = ["finish", "held"]', "needs durations"),
        (BOTH, 'instances = ["bai-15"]\nobjectives = ["finish", "overtime"]', "needs an `end`"),
        (BOTH, pymoo("zdt1", "sphere"), "Give each a study"),
        (BOTH, pymoo("zdt1 ideal=[0] nadir=[1]"), "each of 2 objectives"),
    ],
)
def test_a_study_that_cannot_work_is_refused(study, tables, problem, message):
    with pytest.raises(InputError, match=message):
        load_study(study(tables, problem=problem))


@pytest.mark.parametrize("rooms", ["greedy", "either"])
def test_a_surgical_genomes_objectives_are_those_of_its_valid_schedule(rooms):
    day = load_instance("rules-12")
    known = Surgery(objectives=["overtime", "finish"], variability=0, rooms=rooms).front_problem(
        day, 0
    )
    hidden = Surgery(
        objectives=["finish", "held"], durations="hidden", scenarios=2000, rooms=rooms
    ).front_problem(day, 0)
    for genome in known.encoding.sample(5, np.random.default_rng(0)):
        plan = known.schedule(genome)
        assert known.evaluate(genome) == pytest.approx(
            [sum(room_overtime(day, plan).values()), makespan(plan)]
        )
        plan = hidden.schedule(genome)
        assert validate(plan, day) == []
        simulated = simulate(day, plan, variation_of(day, 0.15), 8000, np.random.default_rng(1))
        assert hidden.evaluate(genome) == pytest.approx(
            [simulated.finishes.mean(), 100 * simulated.held_shares().mean()], rel=0.003, abs=0.5
        )


def test_readiness_is_the_time_to_surgery_that_a_replan_gives():
    day = load_instance("bai-15")
    day = day.model_copy(update={"emergency_types": day.emergency_types[:1]})
    fixed = {"emergencies": 1, "variability": 0, "emergency_variability": 0, "rooms": "greedy"}
    fixed["arrivals"] = {"earliest": 200, "latest": 200}
    played = Surgery(**fixed).episode(day, 0, lambda problem: np.arange(len(problem.cases)))
    problem = Surgery(**fixed, objectives=["finish", "readiness"]).front_problem(day, 0)
    found = problem.evaluate(np.r_[np.arange(15), np.zeros(15)])
    assert found == pytest.approx(
        [played.metrics[m] for m in ("planned_makespan", "mean_time_to_surgery")]
    )


@pytest.mark.slow
def test_a_surgical_front_is_reported_with_its_ends_and_knee_and_can_be_tuned(study, tmp_path):
    path = study(
        BOTH + "\n[tuning]\ntraining_days = 3",
        problem='instances = ["bai-15"]\nobjectives = ["finish", "readiness"]',
    )
    assert not run_study(path, tmp_path / "out").failures
    figures = study_report(load_results(tmp_path / "out")).figures()
    assert ["knee" in plot.caption for name, plot in figures.items() if "gantt" in name] == [
        0,
        0,
        1,
    ]
    (history,) = tune(path, ["nsga2"], 3, tmp_path / "tuned").histories
    assert (history.metric, history.trials["error"].count()) == ("hypervolume", 0)
