"""A batch is scored together, and nothing shows that but its speed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surgbench.core import Budget, BudgetSpent, InputError, InvalidGenomeError, Search, meter
from surgbench.core.search import timing
from surgbench.problems.surgery import SurgeryInstance, SurgeryProblem, Weights, load_instance
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.sampled.scenarios import Scenarios


@st.composite
def days(draw):
    """Round minutes make ties, and fractions make rounding."""
    minutes = draw(st.sampled_from([st.sampled_from([10, 20, 30]), st.floats(1, 200)]))
    turnover, count = st.sampled_from([0, 10, 45.3]), st.integers(1, 7)
    stage = {"rooms": count, "staff": count, "setup": turnover, "cleanup": turnover}
    cases = draw(st.lists(st.tuples(minutes, minutes, minutes), min_size=1, max_size=20))
    return SurgeryInstance(
        name="day",
        stages=[draw(st.fixed_dictionaries(stage)) | {"name": name} for name in "ABC"],
        cases=[{"name": str(at), "durations": own} for at, own in enumerate(cases)],
    )


def searched(day, count, **budget):
    problem, rng = SurgeryProblem(day, "paper"), np.random.default_rng(count)
    return Search(problem, Budget(**budget), rng), problem.encoding.sample(count, rng)


@given(days(), st.integers(4, 70))
def test_values_and_books_equal_those_of_one_genome_at_a_time(day, count):
    (together, genomes), (alone, _) = (searched(day, count, evaluations=99) for _ in range(2))
    assert together.evaluate(genomes).tolist() == [alone.evaluate(row).item() for row in genomes]
    np.testing.assert_equal(vars(together.result()), vars(alone.result()))


@pytest.mark.slow
@given(days(), st.integers(4, 70), st.integers(0, 2), st.sampled_from([0, 300]))
def test_so_do_those_of_orders_with_greedy_rooms(day, count, emergencies, readiness):
    urgent = [
        case.model_copy(update={"name": f"E{at}", "arrival": 15.0 * at})
        for at, case in enumerate(day.cases[:emergencies])
    ]
    day, weights = day.with_cases([*day.cases, *urgent]), Weights(readiness=readiness)
    problem, rng = SurgeryProblem(day, weights=weights, rooms="greedy"), np.random.default_rng(0)
    orders = problem.encoding.sample(count, rng)
    together = Search(problem, Budget(evaluations=99), rng).evaluate(orders)
    assert together.tolist() == problem.evaluate(orders).ravel().tolist()


def test_only_what_fits_the_budget_is_scored():
    own, genomes = searched(load_instance("bai-15"), 60, evaluations=41)
    fitness = np.zeros(60)
    meter.evaluate_all(own.meter, genomes, fitness)
    assert (own.evaluations, own.best_fitness) == (41, fitness.min())
    assert np.isfinite(fitness).tolist() == [True] * 41 + [False] * 19


def test_time_can_run_out_within_a_batch(monkeypatch):
    monkeypatch.setattr(timing, "wall_seconds", lambda: 0.0)
    own, genomes = searched(load_instance("bai-15"), 30, seconds=1)
    monkeypatch.setattr(timing, "wall_seconds", lambda: float(own.evaluations >= 5))
    with pytest.raises(BudgetSpent):
        own.evaluate(genomes)
    assert own.evaluations == 8


@pytest.mark.parametrize("bad", [0, 2, 17, 35])
def test_an_invalid_genome_never_reaches_the_kernel(bad):
    own, genomes = searched(load_instance("bai-15"), 40, evaluations=99)
    genomes[bad, 20] = 10**12
    with pytest.raises(InvalidGenomeError):
        meter.evaluate_all(own.meter, genomes, np.zeros(40))
    assert own.evaluations == bad


def test_sampled_days_are_refused_since_a_batch_would_overwrite_them():
    day = load_instance("bai-15")
    with pytest.raises(InputError, match="sampled days need model 'strict'"):
        SurgeryProblem(day, "paper", outlook=Scenarios(variation_of(day, 0.15), 8))
