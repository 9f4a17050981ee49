import csv
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surgbench.core import Budget, BudgetSpent, InputError, InvalidGenomeError, Search
from surgbench.problems.flowshop import FlowShopInstance, FlowShopProblem, load_instances
from surgbench.studies import load_study
from surgbench.studies.store.provenance import changes_between


@pytest.mark.parametrize(("blocking", "expected"), [(False, 12), (True, 15)])
def test_a_makespan_worked_by_hand(blocking, expected):
    problem = FlowShopProblem(
        FlowShopInstance(name="shop", times=[[1, 9], [1, 1], [4, 1]]), blocking
    )
    assert (
        problem.evaluate(np.arange(3))[0] == problem.schedule(np.arange(3))[-1]["end"] == expected
    )
    assert problem.lower_bound() == 12


def test_all_120_published_blocking_sequences(public_data):
    rows = list(
        csv.DictReader(
            (public_data / "taillard/blocking_permutations.csv").read_text().splitlines()
        )
    )
    assert len(rows) == 120
    for row in rows:
        problem = FlowShopProblem(load_instances(row["instance"])[0], blocking=True)
        order = np.array(row["permutation_1based"].split(), dtype=int) - 1
        assert problem.evaluate(order)[0] == int(row["blocking_makespan"])


def test_taillards_files_hold_what_the_seeds_give(public_data):
    assert load_instances("taillard/tai20_5.txt", public_data) == load_instances("ta001..ta010")
    assert load_instances("taillard/Ta031.txt", public_data) == load_instances("ta031")


def test_or_library_loads_and_has_its_published_optima(public_data):
    assert len(load_instances("orlib/flowshop1.txt", public_data)) == 31
    for name, optimum in {"car6": 8505, "car7": 6590, "car8": 8366}.items():
        (instance,) = load_instances(f"orlib/flowshop1.txt#{name}", public_data)
        orders = np.array(list(permutations(range(len(instance.times)))))
        assert FlowShopProblem(instance).evaluate(orders).min() == optimum == instance.best_known


@pytest.mark.parametrize(
    "text", ["3 2\n1 2 3\n4 5 6", "A shop\r\n3\t2\r\n\r\n0 1 1 4\r\n0 2 1 5\r\n0 3 1 6\r\n"]
)
def test_both_layouts(write, text):
    assert load_instances(str(write("shop.txt", text)))[0].times == ((1, 4), (2, 5), (3, 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2 3", "line 1: the file ends"),
        ("3 2\n1 2 3\n4 5", "line 3: expected 3 times"),
        ("3 2\n1 2 3\n4 -5 6", "line 3: .*negative"),
        ("3 2\n1 x 3\n4 5 6", "line 2: 'x' is not a number"),
        ("2 2\n0 1 1 4\n1 2 0 5", "line 3: expected machines 0 to 1"),
        ("9999999 2", "line 1: give 1 to 5,000 jobs"),
    ],
)
def test_a_bad_file_is_refused_at_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        load_instances(str(write("shop.txt", text)))


def test_a_row_a_job_and_machines_counted_from_one(cases):
    (by_job,), (pairs,) = (
        load_instances(name, cases / "flowshop") for name in ("job_rows.txt", "pairs_from_one.txt")
    )
    assert by_job.times == ((9, 1, 1), (9, 1, 1), (2, 7, 3), (5, 5, 4))
    assert pairs.times == ((9, 4), (6, 8), (2, 7))


def test_a_square_matrix_is_asked_about(cases, study):
    problem = (
        f'name = "flowshop"\ninstances = ["{(cases / "flowshop/square_job_rows.txt").as_posix()}"]'
    )
    with pytest.raises(InputError, match='Add rows = "jobs" or rows = "machines"'):
        load_study(study(problem=problem))
    for rows, optimum in (("jobs", 31), ("machines", 24)):
        (instance,) = load_study(study(problem=f'{problem}\nrows = "{rows}"')).instances.values()
        assert (
            FlowShopProblem(instance).evaluate(np.array(list(permutations(range(3))))).min()
            == optimum
        )


@pytest.mark.slow
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 0.25, 10**4]))
def test_accelerated_insertions_equal_plain_ones_and_cost_the_same(seed, blocking, unit):
    rng = np.random.default_rng(seed)
    jobs = int(rng.integers(1, 30))
    shop = FlowShopInstance(
        name="shop", times=(unit * rng.integers(0, 99, (jobs, rng.integers(1, 9)))).tolist()
    )
    fast, plain = (
        Search(FlowShopProblem(shop, blocking), Budget(evaluations=10**6), rng) for _ in "ab"
    )
    order = rng.permutation(jobs)
    for placed in [jobs, *rng.integers(1, jobs + 1, 10), *[jobs] * 30]:
        order = np.append(np.delete(order, at := rng.integers(jobs)), order[at])
        *others, item = order[:placed]
        expected = plain.complete([np.insert(others, at, item) for at in range(placed)])[1]
        assert fast.insertions(others, item).tolist() == expected.tolist()
    one, other = fast.result(), plain.result()
    for field in ("genome", "fitness", "found_at", "evaluations", "curve", "improvements"):
        np.testing.assert_array_equal(getattr(one, field), getattr(other, field))


def test_insertions_check_their_order_and_stop_at_the_budget():
    search = Search(FlowShopProblem(load_instances("ta001")[0]), Budget(evaluations=30), None)
    for order, item in (([0, 1], 1), ([0, 1], 20), ([-1], 0), ([0.5], 1)):
        with pytest.raises(InvalidGenomeError):
            search.insertions(order, item)
    search.insertions(range(19), 19)
    with pytest.raises(BudgetSpent):
        search.insertions(range(19), 19)
    assert search.evaluations == 30


def test_a_store_with_an_older_best_known_value_can_be_kept():
    old, new = ({("instance", "ta031"): {"best_known_blocking": best}} for best in (2995, 2974))
    assert [change.source_only for change in changes_between(old, new)] == [True]
