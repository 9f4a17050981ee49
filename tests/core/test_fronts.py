"""Several objectives: the search, the indicators and the built-in algorithms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem

from surgbench.core import Budget, BudgetSpent, Frame, FrontSearch, InputError, limits


class Listed(Problem):
    """Variable 0 picks a row of objectives and a constraint."""

    def __init__(self, rows):
        super().__init__(
            n_var=1, n_obj=rows.shape[1] - 1, n_ieq_constr=1, xl=0, xu=len(rows), vtype=int
        )
        self.rows, self.frame = rows, Frame(ideal=[0] * self.n_obj, nadir=[9] * self.n_obj)

    def _evaluate(self, x, out, **_):
        out["F"], out["G"] = self.rows[x[:, 0], :-1].copy(), self.rows[x[:, 0], -1]


def searched(rows, budget, rng):
    search = FrontSearch(Listed(rows), Budget(evaluations=budget), rng)
    cuts = np.sort(rng.integers(0, len(rows), 8))
    with pytest.raises(BudgetSpent):  # noqa: PT012
        for batch in [*np.split(np.arange(len(rows)), cuts), [0]]:
            search.evaluate(np.reshape(batch, (-1, 1)))[:] = -1
    return search.result()


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 300))
def test_the_front_is_a_brute_force_filter_of_all_that_was_evaluated(seed, objectives, budget):
    rng = np.random.default_rng(seed)
    rows = rng.integers(0, 9, (300, objectives + 1)).astype(float)
    rows[:, -1] -= 5
    rows[rng.random(300) < 0.05, 0] = np.inf
    front = searched(rows, budget, rng).front
    feasible = {tuple(row[:-1]) for row in rows[:budget] if row[-1] <= 0 and row[0] < np.inf}
    expected = [
        p for p in feasible if not any(q != p and np.less_equal(q, p).all() for q in feasible)
    ]
    assert sorted(map(tuple, front.values)) == sorted(expected)
    assert (rows[front.genomes[:, 0], :-1] == front.values).all()
    assert (front.found_at == front.genomes[:, 0] + 1).all()


def test_a_front_past_the_limit_keeps_its_ends_and_nearly_all_its_hypervolume():
    line = np.random.default_rng(0).permutation(np.linspace(0, 9, 3 * limits.FRONT))
    rows = np.column_stack([line, 9 - line, 0 * line])
    front = searched(rows, len(rows), np.random.default_rng(0)).front
    assert (front.thinned, front.values.min(axis=0).tolist()) == (True, [0, 0])
    assert limits.FRONT / 2 < len(front.values) <= limits.FRONT
    assert front.curve[-1]["hypervolume"] == pytest.approx(0.71, abs=0.001)


def test_a_nan_objective_is_an_error():
    with pytest.raises(ArithmeticError, match="objective 2 is NaN"):
        searched(np.array([[1, np.nan, 0]]), 1, np.random.default_rng(0))


@pytest.mark.parametrize(("name", "tolerance"), [("zdt3", 1e-12), ("dtlz1", 1e-12), ("", 0.01)])
def test_the_indicators_are_pymoos(name, tolerance):
    rng = np.random.default_rng(0)
    true = get_problem(name).pareto_front() if name else rng.dirichlet(np.ones(6), 60)
    points = true[::3] + rng.uniform(0, 0.05, true[::3].shape)
    scale = {"zero_to_one": True, "ideal": true.min(axis=0), "nadir": true.max(axis=0)}
    corner = np.full(true.shape[1], 1.1)
    assert Frame.of_front(true).indicators(points) == {
        "hypervolume": pytest.approx(
            HV(corner, norm_ref_point=False, **scale)(points), rel=tolerance
        ),
        "igd_plus": pytest.approx(IGDPlus(true, **scale)(points)),
    }


@pytest.mark.slow
def test_nsga2_does_as_well_on_zdt1_as_stock_pymoo(registry):
    result = (
        registry.algorithm("nsga2").plugin().run(get_problem("zdt1"), Budget(evaluations=25_000))
    )
    assert HV(ref_point=np.array([1.1, 1.1]))(result.front.values) >= 0.869


@pytest.mark.parametrize(
    ("name", "problem", "reason"),
    [
        ("cma-es", "zdt1", "one objective"),
        ("nsga2", "sphere", "several objectives"),
        ("moead", "bnh", "no constraints"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused(registry, name, problem, reason):
    with pytest.raises(InputError, match=reason):
        registry.algorithm(name).plugin().run(get_problem(problem), Budget(evaluations=9))
