import numpy as np
import pandas as pd
import pytest

from surgbench.core import Budget, InputError
from surgbench.problems.functions import ClassicProblem, DesignProblem
from surgbench.problems.functions.classic import has_twin

POINTS = {
    "welded-beam": [0.20572964, 3.47048867, 9.03662391, 0.20572964],
    "welded-beam-l4": [0.20572964, 3.25312004, 9.03662391, 0.20572964],
    "spring": [0.05168906, 0.35671778, 11.28896365],
    "vessel": [0.77816864, 0.38464916, 40.31961872, 200],
    "vessel-discrete": [0.8125, 0.4375, 42.0984456, 176.6365958],
    "speed-reducer": [3.5, 0.7, 17, 7.3, 7.71531991, 3.35021467, 5.28665446],
    "speed-reducer-7.8": [3.5, 0.7, 17, 7.3, 7.8, 3.35021467, 5.28668323],
    "three-bar-truss": [0.78867514, 0.40824828],
    "gear-train": [16, 19, 43, 49],
}


def test_every_published_value(public_data):
    for row in pd.read_csv(
        public_data / "classic/values.csv", dtype={"lower": str, "upper": str}
    ).itertuples():
        problem = ClassicProblem(row.function, row.dimension)
        x, lower, upper = (np.array(own.split(), float) for own in (row.x, row.lower, row.upper))
        assert problem.without_noise([x])[0] == pytest.approx(row.value, rel=1e-10, abs=1e-12)
        assert (problem.xl == lower).all()
        assert (problem.xu == upper).all()


@pytest.mark.parametrize("function", [own for own in range(1, 24) if has_twin(own)])
def test_a_twin_has_the_same_least_value_well_inside_the_box(function):
    twin = ClassicProblem(function, 8, shifted=True)
    optimum = twin._shift + {5: 1, 6: -0.5, 12: -1, 13: 1}.get(function, 0)
    assert twin.without_noise([optimum])[0] == pytest.approx(0, abs=1e-12)
    assert (abs(abs(optimum) / twin.xu - 0.5) <= 0.3).all()


@pytest.mark.parametrize("name", POINTS)
def test_a_design_has_its_value_at_its_point_and_no_run_beats_it(registry, name):
    problem = DesignProblem(name)
    found = problem.evaluate(np.array(POINTS[name], float), return_as_dictionary=True)
    assert found["F"].item() == pytest.approx(problem.known_optimum, rel=3e-7)
    assert np.max(found.get("G", 0), initial=0) < 1e-6
    best = registry.algorithm("jso").plugin().run(problem, Budget(evaluations=20_000)).fitness
    assert best >= problem.known_optimum * (1 - 2e-8)


def test_bad_input_says_what_is_allowed():
    with pytest.raises(InputError, match="always has 2 variables"):
        ClassicProblem(14, 30)
    with pytest.raises(InputError, match="three-bar-truss"):
        DesignProblem("bridge")
