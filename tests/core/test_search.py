import contextlib
import copy
import pickle

import numba
import numpy as np
import pytest

from surgbench.core import (
    Algorithm,
    Budget,
    BudgetSpent,
    EncodedProblem,
    Encoding,
    InvalidGenomeError,
    Search,
    meter,
    tunable,
)
from surgbench.core.jit.clock import wall_seconds
from surgbench.problems.surgery import SurgeryProblem


class Counting(EncodedProblem):
    def __init__(self, poison=0.0):
        super().__init__(Encoding(4, (2,)))
        self.scored, self.poison = [], poison

    def _evaluate(self, x, out):
        out["F"] = x @ np.arange(8.0) + self.poison
        self.scored += out["F"].tolist()


def search_of(problem, **budget):
    return Search(problem, Budget(**budget), np.random.default_rng(0))


@pytest.fixture(params=["python", "compiled"])
def problem(request):
    return Counting() if request.param == "python" else SurgeryProblem.from_file("bai-15")


def test_the_part_of_a_batch_that_fits_is_scored_and_the_search_ends(problem):
    search = search_of(problem, evaluations=7)
    genomes = problem.encoding.sample(10, search.rng)
    with pytest.raises(BudgetSpent):
        search.evaluate(genomes)
    fitness, result = problem.evaluate(genomes[:7]).ravel(), search.result()
    assert (result.evaluations, search.remaining, search.progress) == (7, 0, 1)
    assert (result.fitness, result.found_at) == (fitness.min(), fitness.argmin() + 1)
    assert result.curve[0].tolist() == [1, fitness[0], fitness[0]]
    assert result.curve[-1, :2].tolist() == [7, fitness.min()]


@pytest.mark.parametrize("budget", [1, 29, 100, 30_000])
def test_a_plugin_that_loops_for_ever_and_swallows_errors_cannot_overspend(budget):
    class Greedy(Algorithm):
        def solve(self, search):
            while True:
                with contextlib.suppress(Exception):
                    search.evaluate(search.encoding.sample(30, search.rng))

    problem = Counting()
    assert Greedy().run(problem, Budget(evaluations=budget)).evaluations == budget
    assert len(problem.scored) == budget


def test_a_compiled_loop_that_ignores_the_budget_is_ended():
    @numba.njit
    def for_ever(handle, genome):
        while True:
            meter.evaluate(handle, genome)

    search = search_of(Counting(), evaluations=5)
    with pytest.raises(BudgetSpent):
        for_ever(search.meter, search.encoding.sample(1, search.rng)[0])
    assert search.evaluations == 5


@pytest.mark.parametrize(
    "laid_out",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda rows: rows.repeat(2, axis=1)[:, ::2],
        lambda rows: np.broadcast_to(rows, rows.shape),
        lambda rows: rows.astype(">i8"),
    ],
    ids=["list", "by columns", "strided", "read-only", "big-endian"],
)
def test_genomes_may_lie_anyhow_in_memory_and_are_left_alone(problem, laid_out):
    search, items = search_of(problem, evaluations=99), problem.encoding.items
    genomes = problem.encoding.sample(5, search.rng)
    orders, before = genomes[:, :items].copy(), genomes.copy()
    np.testing.assert_equal(search.evaluate(laid_out(genomes)), search.evaluate(genomes))
    np.testing.assert_equal(search.complete(laid_out(orders)), search.complete(orders))
    np.testing.assert_equal((genomes, orders), (before, before[:, :items]))
    assert not np.shares_memory(problem.encoding.checked(genomes), genomes)


def test_changing_a_genome_afterwards_does_not_change_the_best(problem):
    search = search_of(problem, evaluations=9)
    genomes = problem.encoding.sample(3, search.rng)
    search.evaluate(genomes)[:] = -1
    genomes[:] = 0
    search.best_genome[:] = 0
    assert problem.evaluate(search.result().genome)[0] == search.result().fitness


@pytest.mark.parametrize(
    ("genome", "cause"),
    [
        ([0, 1, 1, 3, 0, 0, 0, 0], "2 is missing"),
        ([0, 1, 2, 3, 0, 2, 0, 0], "gene 5 is 2"),
        ([0, 1, 2, 3, 0, -1, 0, 0], "gene 5 is -1"),
        ([0, 1, 2, 3, 0, -(2**63), 0, 2**63 - 1], "gene 5"),
        ([0, 1, 2, 3], "8 genes"),
        ([0, 1, 2, 3, 0.5, 0, 0, 0], "whole numbers"),
        ([np.nan] * 8, "whole numbers"),
    ],
)
def test_an_invalid_genome_is_explained_and_costs_nothing(genome, cause):
    search = search_of(Counting(), evaluations=9)
    with pytest.raises(InvalidGenomeError, match=cause):
        search.evaluate(genome)
    assert search.evaluations == 0


def test_the_compiled_route_checks_genomes_too(problem):
    search = search_of(problem, evaluations=9)
    good = problem.encoding.sample(1, search.rng)[0]
    for bad in (good[:-1].copy(), good * 0, good + 10**9):
        with pytest.raises(InvalidGenomeError):
            meter.evaluate(search.meter, bad)
    with pytest.raises(InvalidGenomeError):
        meter.complete(search.meter, good, 99)
    assert meter.evaluate(search.meter, good) == problem.evaluate(good)[0]


def test_completed_genomes_have_the_fitness_that_was_reported(problem):
    search = search_of(problem, evaluations=9)
    orders = problem.encoding.sample(5, search.rng)[:, : problem.encoding.items]
    genomes, fitness = search.complete(orders)
    assert (genomes[:, : problem.encoding.items] == orders).all()
    assert problem.evaluate(genomes).ravel().tolist() == fitness.tolist()
    assert search.evaluations == 5


def test_a_partial_order_is_paid_for_but_never_the_best(problem):
    search = search_of(problem, evaluations=9)
    search.complete([[2, 0]])
    assert (search.evaluations, search.best_fitness) == (1, np.inf)
    with pytest.raises(InvalidGenomeError):
        search.complete([[1, 1]])


def test_a_nan_fitness_is_an_error_and_never_the_best():
    search = search_of(Counting(np.nan), evaluations=9)
    with pytest.raises(ArithmeticError, match="not a finite number"):
        search.evaluate(search.encoding.sample(2, search.rng))


def test_a_budget_in_seconds_follows_the_clock(monkeypatch):
    problem = Counting()
    monkeypatch.setattr(
        "surgbench.core.search.timing.wall_seconds", lambda: len(problem.scored) / 100
    )
    search, shares = search_of(problem, seconds=2), []
    with contextlib.suppress(BudgetSpent):
        while search.remaining:
            shares.append(search.progress)
            search.evaluate(problem.encoding.sample(50, search.rng))
    assert shares == pytest.approx([0, 0.25, 0.5, 0.75], abs=1e-6)
    assert search.progress == 1


def test_the_clock_stands_still_while_code_compiles(monkeypatch):
    now = [0.0]

    class Slow(numba.core.event.Listener):
        def on_start(self, _):
            now[0] += 100

        def on_end(self, _):
            pass

    monkeypatch.setattr("surgbench.core.jit.clock.time.perf_counter", lambda: now[0])
    before = wall_seconds()
    with numba.core.event.install_listener("numba:compile", Slow()):
        numba.njit(lambda: 1)()
    assert now[0] >= 100
    assert wall_seconds() == pytest.approx(before)


def test_a_compiled_problem_survives_copying_and_pickling():
    problem = SurgeryProblem.from_file("bai-15")
    genomes = problem.encoding.sample(3, np.random.default_rng(0))
    for twin in (copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert (twin.evaluate(genomes) == problem.evaluate(genomes)).all()


@pytest.mark.parametrize("span", [{}, {"low": 6, "high": 9}, {"low": 0, "high": 9, "log": True}])
def test_a_bad_tunable_range_is_refused_where_it_is_written(span):
    with pytest.raises(ValueError, match=r"low|outside"):
        tunable(5, **span)
