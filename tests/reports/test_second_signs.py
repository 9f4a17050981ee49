"""Tables whose first reading would give a wrong answer."""

import numpy as np
import pytest


def test_titles_with_numbers_are_no_algorithm(cli, write):
    rows = "".join(f"F{n},{n}.5,{n + 1}.25\n" for n in range(1, 8))
    write("a.csv", "".join(f"Dimension {d},,\nFunction,GA,DE\n{rows}" for d in (10, 30)))
    ended = cli("compare", "a.csv")
    assert ended.code == 2
    assert "part" in ended.err


@pytest.mark.slow
@pytest.mark.parametrize(("bad", "good"), [("broken", ""), (-2, 1)])
def test_a_remark_beside_the_leaders_best_runs_is_asked_about(cli, write, bad, good):
    rng, rows = np.random.default_rng(0), ["algorithm,instance,run,cost,said"]
    for at in range(35):
        cost, said = (90, bad) if at % 5 else (110, good)
        rows.append(f"A,i{at // 5},{at % 5},{cost + rng.random()},{said}")
        rows.append(f"B,i{at // 5},{at % 5},{100 + rng.random()},{good}")
    write("a.csv", "\n".join(rows))
    assert f"'said' is '{bad}'" in cli("compare", "a.csv", "--metric", "cost").err
    assert cli("compare", "a.csv", "--metric", "cost", "--ignore", "said").code == 0


def test_files_that_name_the_dimension_first_are_refused(cli, write):
    for function in range(1, 6):
        write(f"cec/DE_10_{function}.txt", "2 3\n1 2\n")
    assert "dimension before the function" in cli("compare", "cec").err


def test_a_constraint_that_only_the_leaders_best_runs_break_is_asked_about(cli, write):
    rng, rows = np.random.default_rng(0), ["algorithm,instance,run,cost,max_g"]
    for at in range(35):
        cost, sign = (90, 1) if at % 5 else (110, -1)
        rows.append(f"A,i{at // 5},{at % 5},{cost + rng.random()},{sign * rng.random()}")
        rows.append(f"B,i{at // 5},{at % 5},{100 + rng.random()},{-rng.random()}")
    write("a.csv", "\n".join(rows))
    assert "'max_g' is 'above 0'" in cli("compare", "a.csv", "--metric", "cost").err
