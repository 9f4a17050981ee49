import pytest

from surgbench.studies import assert_conforms, check_algorithm

MANY_FAULTS = """
class Faulty(Algorithm):
    name = "faulty"
    share: float = tunable(0.5, low=0.0, high=1.0)

    def solve(self, search):
        encoding = search.encoding
        search.rng.choice(encoding.items, 2, replace=False)
        1 / self.share, 1 / (encoding.choices[0] - 1)
        search.evaluate(encoding.from_keys(np.random.default_rng().random(encoding.length)))
"""


def failed(plugin, source):
    return {
        check.name: check for check in check_algorithm("faulty", [plugin(source)]) if check.fault
    }


@pytest.mark.slow
def test_each_fault_of_a_careless_plugin_is_caught_with_advice(plugin):
    found = failed(plugin, MANY_FAULTS)
    assert "spent 1 of 700" in found["spends its budget"].fault
    assert "default_rng()" in found["same seed, same result"].advice
    assert "different genomes" in found["same seed, same result"].fault
    assert found["one case"].fault.startswith("ValueError")
    assert found["one room"].fault.startswith("ZeroDivisionError")
    assert found["permutation only"].fault.startswith("IndexError")
    assert found["ends of tunable ranges"].fault.startswith("with share = 0.0: ZeroDivisionError")


@pytest.mark.slow
def test_a_result_that_differs_only_in_another_process_is_caught(plugin):
    source = """
    class Faulty(Algorithm):
        name = "faulty"
        def solve(self, search):
            search.rng.random(hash("text") % 1000)
            spend(search)
    """
    assert list(failed(plugin, source)) == ["same result in another process"]


@pytest.mark.slow
def test_invalid_genomes_fail_a_plugins_own_test(plugin):
    source = """
    class Faulty(Algorithm):
        name = "faulty"
        def solve(self, search):
            search.evaluate(np.zeros(search.encoding.length, dtype=int))
    """
    with pytest.raises(
        AssertionError, match=r"(?s)valid genomes: .*no permutation.*encoding\.repair"
    ):
        assert_conforms("faulty", [plugin(source)])


@pytest.mark.slow
def test_centre_bias_is_a_finding_and_cma_es_has_none(plugin, in_process):
    source = """
    class Faulty(Algorithm):
        name = "faulty"
        def solve(self, search):
            while search.remaining:
                spread = 0.001**search.progress
                search.objective(search.rng.normal(0.5, spread, search.encoding.length))
    """
    biased, fair = (
        next(
            check
            for check in check_algorithm(name, [plugin(source)])
            if check.name == "centre bias"
        )
        for name in ("faulty", "cma-es")
    )
    assert (biased.fault, "the middle of the box" in biased.finding) == (None, True)
    assert not fair.fault
    assert not fair.finding


def test_seeded_global_state_is_a_warning_on_the_users_own_problem(cli, plugin, study, in_process):
    source = """
    class Faulty(Algorithm):
        name = "faulty"
        def solve(self, search):
            np.random.seed(search.rng.integers(2**32))
            while search.remaining:
                search.objective(np.random.random(search.encoding.length))
    """
    path = study(problem='name = "pymoo"\ninstances = ["g6"]')
    done = cli("plugins", "check", "faulty", "--plugin", plugin(source), "--study", path)
    assert (done.code, "note no global random state" in done.out, "one room" in done.out) == (
        0,
        True,
        False,
    )
