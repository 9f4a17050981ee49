"""Searching by moves."""

import numpy as np
import pytest
from pymoo.problems import get_problem

from surgbench.core import Budget, BudgetSpent, EncodedProblem, Encoding, Registry, Search
from surgbench.core.errors import WrongMoveError
from surgbench.problems.tsp.instance import TspInstance
from surgbench.problems.tsp.plugin import TspProblem

WALKERS = ["move-annealing", "late-acceptance", "iterated-local-search"]


class Swaps:
    kinds = ("swap", "neighbours")

    def __init__(self, order, slip):
        self.order, self.slip = order.copy(), slip

    def propose(self, kind, rng):
        a, b = rng.integers(len(self.order), size=2)
        self.pair = a, b = (a, b) if kind == "swap" else (a, max(a - 1, 0))
        change = (a - b) * (self.order[b] - self.order[a])
        return change - self.slip * (kind == "neighbours"), 0

    def accept(self):
        a, b = self.pair
        self.order[[a, b]] = self.order[[b, a]]

    def reject(self):
        self.pair = None

    def genome(self):
        return self.order


class Sorting(EncodedProblem):
    def __init__(self, slip=0):
        super().__init__(Encoding(8))
        self.slip = slip

    def _evaluate(self, x, out):
        out["F"] = x @ np.arange(8)

    def neighbourhood(self, genome):
        return Swaps(genome, self.slip)


def test_a_proposal_is_one_evaluation():
    search = Search(Sorting(), Budget(evaluations=400), np.random.default_rng(0))
    walk = search.walk()
    while search.remaining:
        if walk.propose()[0] <= 0:
            walk.accept()
    with pytest.raises(BudgetSpent):
        walk.propose()
    result = search.result()
    assert (result.evaluations, sum(result.tables["moves"]["proposals"])) == (400, 399)
    assert (result.fitness, result.genome.tolist()) == (walk.value, list(range(7, -1, -1)))


@pytest.mark.slow
@pytest.mark.parametrize("name", WALKERS)
def test_a_wrong_change_fails_the_run_and_names_its_kind(registry, name):
    with pytest.raises(WrongMoveError, match="the move 'neighbours' do not"):
        registry.algorithm(name).plugin().run(Sorting(slip=0.5), Budget(evaluations=500))


@pytest.mark.slow
@pytest.mark.parametrize("name", WALKERS)
def test_a_problem_without_moves_gets_the_usual_ones(registry, name):
    found = (
        registry.algorithm(name)
        .plugin()
        .run(get_problem("sphere", n_var=3), Budget(evaluations=3000))
    )
    assert (found.evaluations, found.fitness < 0.01) == (3000, True)


@pytest.mark.parametrize("cities", [4, 5, 12])
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_the_moves_of_a_tour_add_up(cities, is_symmetric):
    rng = np.random.default_rng(cities)
    rows = rng.integers(1, 99, (cities, cities))
    problem = TspProblem(
        TspInstance(name="t", distance="EXPLICIT", rows=(rows + rows.T * is_symmetric).tolist())
    )
    moves = problem.neighbourhood(rng.permutation(cities))
    for kind in moves.kinds * 150:
        expected = problem.evaluate(moves.genome()) + moves.propose(kind, rng)[0]
        moves.accept()
        assert problem.evaluate(moves.genome()) == expected


def test_a_users_plugin_keeps_a_built_in_name(plugin):
    path = plugin(
        'class Own(Algorithm):\n    name = "late-acceptance"\n    def solve(self, search): '
        "spend(search)"
    )
    assert Registry([path]).algorithm("late-acceptance").plugin.__name__ == "Own"
