"""Rank tests are exact under ties."""

import numpy as np
import pytest
from scipy import stats

from surgbench.reports import compare, read_samples
from surgbench.reports.statistics import pairwise

EVERY = stats.PermutationMethod(n_resamples=np.inf, batch=4096)


def test_ties_at_zero_give_no_winner_in_the_verdict_or_in_a_mark(cases):
    comparison = compare(read_samples(cases / "results" / "tied.csv"))
    (decision,), (mark,) = comparison.decisions, comparison.instance_tests("a", "b").values()
    assert (decision.winner, mark.winner) == (None, None)
    assert decision.p == comparison.mann_whitney[0].p == pytest.approx(0.0867, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_they_agree_with_trying_every_permutation(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.poisson(0.5, 5 + seed % 3).astype(float), rng.poisson(1.5, 7).astype(float)
    expected = stats.mannwhitneyu(first, second, method=EVERY)
    assert pairwise.rank_sum(first, second) == pytest.approx(tuple(expected))
    differences = rng.choice([-2.0, -1, 1, 2, 3], 15)
    ranks = stats.rankdata(abs(differences))
    signs = np.arange(2**15)[:, None] >> np.arange(15) & 1
    sums, seen = signs @ ranks, ranks[differences > 0].sum()
    p = min(1, 2 * min((sums <= seen).mean(), (sums >= seen).mean()))
    assert pairwise.signed_ranks(differences).p == pytest.approx(p)


def test_many_equal_differences_give_the_sign_test():
    differences = np.repeat([200.0, -200.0], [38, 22])
    assert pairwise.signed_ranks(differences).p == pytest.approx(stats.binomtest(38, 60).pvalue)


def test_a_large_tie_is_exact_among_many_runs():
    first, second = np.zeros(51), np.repeat([0.0, 1.0], [46, 5])
    expected = stats.fisher_exact([[51, 0], [46, 5]]).pvalue
    assert pairwise.rank_sum(first, second)[1] == pytest.approx(expected)
