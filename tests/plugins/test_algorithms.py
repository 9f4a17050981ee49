import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

from surgbench.core import (
    Budget,
    EncodedProblem,
    Encoding,
    GenomeCrossover,
    GenomeMutation,
    GenomeSampling,
    PymooAlgorithm,
)
from surgbench.problems.flowshop import FlowShopProblem, load_instances
from surgbench.problems.surgery import (
    DaySettings,
    SurgeryProblem,
    load_instance,
    makespan,
    sample_day,
)
from surgbench.studies import assert_conforms

BUILT_IN = ["random", "ga", "dpso", "sboa", "dmshoa", "iterated-greedy", "annealing"]
ALL = [*BUILT_IN, "pymoo-ga", "pymoo-brkga", "pymoo-de", "pymoo-pso", "cma-es", "mshoa"]
OF_FRONTS = ["nsga2", "sms-emoa", "moead"]
# These search a box of real numbers, and have their tests in test_standard_experiment.py.
RIVALS = ["jso", "lshade", "de", "pso", "gwo", "woa", "minion"]
WALKERS = ["move-annealing", "late-acceptance", "iterated-local-search"]


@pytest.fixture(scope="module")
def problems():
    return SurgeryProblem.from_file("bai-15"), FlowShopProblem(load_instances("ta001")[0], True)


def test_the_tests_cover_every_registered_algorithm(registry):
    assert {
        name for name, found in registry.algorithms.items() if found[0].origin == "built in"
    } == {*ALL, *OF_FRONTS, *RIVALS, *WALKERS}


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL + OF_FRONTS + RIVALS + WALKERS)
def test_it_passes_the_plugin_check(name, in_process):
    assert_conforms(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_it_spends_exactly_its_budget_on_both_problems(registry, problems, name):
    algorithm = registry.algorithm(name).plugin()
    for budget in (1, 29, 100, 30_000 if name in BUILT_IN else 1001):
        for problem in problems:
            result = algorithm.run(problem, Budget(evaluations=budget))
            assert result.evaluations == budget
            assert problem.evaluate(result.genome)[0] == result.fitness
            assert result.curve[0, 0] == 1


@pytest.mark.parametrize("name", ALL)
def test_it_ends_under_a_budget_in_seconds(registry, problems, name):
    for seconds in (1e-9, 0.05):
        result = registry.algorithm(name).plugin().run(problems[0], Budget(seconds=seconds))
        assert problems[0].evaluate(result.genome)[0] == result.fitness


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [("random", 1620), ("ga", 1170), ("dpso", 1425), ("sboa", 1236), ("dmshoa", 1534)],
)
def test_the_studys_algorithms_search_as_well_as_an_independent_prototype(registry, name, expected):
    algorithm, budget = (
        registry.algorithm(name).plugin(),
        Budget(evaluations=60_000 if name == "sboa" else 30_000),
    )
    days = (
        sample_day(load_instance("bai-15"), day, DaySettings(emergencies=0)) for day in range(20)
    )
    found = [
        algorithm.run(SurgeryProblem(day, "paper"), budget, seed).fitness
        for seed, day in enumerate(days)
    ]
    assert np.mean(found) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("name", ["annealing", "iterated-greedy"])
def test_the_strong_algorithms_come_close_to_the_best_known(registry, problems, name):
    algorithm, (surgery, shop) = registry.algorithm(name).plugin(), problems
    assert algorithm.run(shop, Budget(evaluations=300_000)).fitness <= 1374 * 1.005
    assert (
        makespan(surgery.schedule(algorithm.run(surgery, Budget(evaluations=30_000)).genome)) <= 745
    )


def test_random_search_gains_from_greedy_rooms(registry, problems):
    plain, greedy = (registry.algorithm("random").plugin(complete=flag) for flag in (False, True))
    budget = Budget(evaluations=1000)
    assert greedy.run(problems[0], budget).fitness < plain.run(problems[0], budget).fitness - 50


def test_the_bridge_restarts_pymoo_when_a_tiny_space_is_exhausted():
    class Tiny(EncodedProblem):
        def _evaluate(self, x, out):
            out["F"] = x[:, 0] * 1.0

    class Stock(PymooAlgorithm):
        view = "genomes"

        def build(self):
            return GA(
                4, sampling=GenomeSampling(), crossover=GenomeCrossover(), mutation=GenomeMutation()
            )

    result = Stock().run(Tiny(Encoding(2)), Budget(evaluations=9))
    assert (result.evaluations, result.fitness) == (9, 0)
