import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from scipy import special, stats

from surgbench.core import (
    Encoding,
    GenomeCrossover,
    GenomeMutation,
    GenomeRepair,
    GenomeSampling,
    operators,
)
from surgbench.core.jit import series
from surgbench.core.problem import EncodedProblem
from surgbench.problems.surgery import SurgeryProblem

encodings = st.builds(
    Encoding, st.integers(1, 90), st.lists(st.integers(1, 5), max_size=3).map(tuple)
)
generators = st.integers(0, 999).map(np.random.default_rng)


def is_valid(encoding, genomes):
    orders = np.sort(genomes[:, : encoding.items]) == np.arange(encoding.items)
    return orders.all() and ((genomes >= 0) & (genomes < encoding.sizes)).all()


def test_order_crossover_keeps_the_segment_in_place_and_the_rest_in_the_donors_order():
    child, kept = np.empty(9, dtype=np.int64), np.empty(9, dtype=np.int64)
    operators.cross_orders(
        np.arange(9), np.array([9, 3, 7, 8, 2, 6, 5, 1, 4]) - 1, child, 3, 7, kept
    )
    assert (child + 1).tolist() == [9, 3, 8, 4, 5, 6, 7, 2, 1]


@given(encodings, generators)
def test_every_operator_keeps_genomes_valid(encoding, rng):
    problem = EncodedProblem(encoding)
    parents = GenomeSampling().do(problem, 6, random_state=rng)
    children = GenomeCrossover(1).do(problem, parents, np.arange(6).reshape(3, 2), random_state=rng)
    mutants = GenomeMutation(1).do(problem, children, inplace=False, random_state=rng)
    noise = Population.new("X", rng.normal(0, 9, (4, encoding.length)))
    for population in (parents, children, mutants, GenomeRepair().do(problem, noise)):
        assert is_valid(encoding, population.get("X"))
    assert (encoding.repair(mutants.get("X")) == mutants.get("X")).all()


@given(encodings, generators)
def test_balanced_genomes_use_options_equally(encoding, rng):
    choices = encoding.sample_balanced(1, rng)[0, encoding.items :].reshape(encoding.items, -1)
    assert choices.shape[1] == len(encoding.choices)
    for column, options in zip(choices.T, encoding.choices, strict=True):
        assert np.ptp(np.bincount(column, minlength=options)) <= 1


@given(encodings, generators)
def test_keys_decode_as_a_stable_sort_even_with_ties(encoding, rng):
    keys = rng.uniform(-0.2, 1.2, (3, encoding.length)).round(1)
    genomes = encoding.from_keys(keys)
    expected = np.argsort(keys.clip(0, 1)[:, : encoding.items], kind="stable")
    assert is_valid(encoding, genomes)
    assert (genomes[:, : encoding.items] == expected).all()


@given(st.integers(1, 5), st.integers(0, 5), st.integers(0, 5))
def test_a_block_lands_where_it_was_sent(length, source, target):
    genome, rest = np.arange(10), list(range(10))
    operators.move_block(genome, source, length, target)
    block = [rest.pop(source) for _ in range(length)]
    assert genome.tolist() == rest[:target] + block + rest[target:]


def test_the_fast_sigmoid_toss_agrees_with_the_sigmoid():
    values, heads = np.linspace(-40, 40, 2001), np.empty(2001, dtype=np.int64)
    for offset, expected in ((-1e-8, 1), (1e-8, 0)):
        operators.toss_sigmoid(values, special.expit(values) + offset, heads)
        assert (heads == expected).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", np.linspace(-32, 32, 999)),
        ("log", np.geomspace(1e-300, 1e300, 9998)),
        ("sin", np.linspace(-np.pi / 2, np.pi / 2, 999)),
    ],
)
def test_a_series_agrees_with_its_function(name, values):
    found = list(map(getattr(series, name), values))
    assert found == pytest.approx(getattr(np, name)(values), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("fill", "law"), [(operators.fill_uniform, stats.uniform), (operators.fill_normal, stats.norm)]
)
def test_fast_draws_follow_their_law_into_its_tails_and_are_uncorrelated(fill, law):
    rng, draws = np.random.default_rng(0), np.empty((20_000, 50))
    for row in draws:
        fill(row, rng)
    assert stats.kstest(draws.ravel(), law.cdf).pvalue > 0.01
    for beyond in (draws < law.ppf(1e-4), draws > law.isf(1e-4)):
        assert 65 < beyond.sum() < 135
    assert np.abs(np.corrcoef(draws.T) - np.eye(50)).max() < 0.035


@pytest.mark.parametrize("model", ["strict", "paper"])
def test_stock_pymoo_solves_the_surgical_problem_reproducibly(model):
    problem = SurgeryProblem.from_file("bai-15", model=model)
    parts = {
        "sampling": GenomeSampling(),
        "crossover": GenomeCrossover(),
        "mutation": GenomeMutation(),
    }

    def solve(seed, generations=25):
        return minimize(
            problem, GA(30, repair=GenomeRepair(), **parts), ("n_gen", generations), seed=seed
        )

    first, again, other = solve(1), solve(1), solve(2)
    assert first.X.tolist() == again.X.tolist() != other.X.tolist()
    assert problem.evaluate(first.X) == first.F < solve(1, generations=1).F
