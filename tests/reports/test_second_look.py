"""A verdict must survive another reasonable choice, and a table another layout."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

from surgbench.core import InputError
from surgbench.reports import Criteria, compare, read_samples
from surgbench.reports.figures.style import Palette
from surgbench.reports.sections.deciding_tests import deciding_parts
from surgbench.reports.sections.verdict import judge


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("tenfold_win.csv --control mine", ["beats all 7 others", "a tenth of the error of b"]),
        ("four_instances.csv --control mine", ["beats all 3", "holds for these 4 instances"]),
        ("one_row_against_runs.csv", ["means are equal on every instance"]),
        ("mean_and_deviation.csv --runs 30", ["F5 and F6; it is not significantly", "on F7, F8"]),
        ("sorted_runs.csv", ["do not differ significantly (p = 0.295)", "runs are sorted"]),
        ("sorted_runs.csv --paired", ["rival is best"]),
        ("own_seeds.csv --metric error", ["mine is best", "better on all 8 instances"]),
        ("round_off.csv", ["No winner is named", "8 to 0 with 16 ties (p = 0.0078)"]),
        ("round_off.csv --tolerance 1e-8", ["mine beats rival (p = 0.0078)"]),
        ("round_off.csv --tolerance 0", ["rival is best"]),
        ("accuracy.csv", ["good is best", "give --minimize"]),
        ("accuracy.csv --minimize", ["bad is best"]),
        ("two_directions.csv --where IndicatorName=HV", ["good is best"]),
        ("two_directions.csv --where IndicatorName=IGD", ["good is best"]),
        ("side_cells.csv", ["GA, PSO, DE, on 14 instances", "GA is best"]),
        ("rank_footers.csv", ["on 7 instances", "Set aside as ranks"]),
        ("rank_footers.csv --where function!=", ["on 9 instances"]),
        (
            "wide_dim.csv --column instance=Function+Dim",
            ["GA is better on all 8 instances", "4 functions"],
        ),
        ("missing_plus_minus.csv", ["no result: F8", "on 7 instances"]),
    ],
)
def test_each_case_gets_the_right_verdict(cli, cases, command, phrases):
    name, *flags = command.split()
    done = cli("compare", cases / "results" / name, *flags)
    assert done.code == 0
    assert [phrase for phrase in phrases if phrase not in done.out + done.err] == []


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("checkpoints.csv", "checkpoints of one algorithm"),
        ("two_directions.csv --column instance=Problem+IndicatorName", "opposite directions"),
        ("side_cells.csv --runs 30", "standard deviation"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_its_cause(cli, cases, command, cause):
    name, *flags = command.split()
    done = cli("compare", cases / "results" / name, *flags)
    assert (done.code, cause in done.err) == (2, True)


@pytest.mark.parametrize("tolerance", [None, 1e-8])
def test_a_small_p_value_without_a_winner_is_marked_and_explained(cases, tolerance):
    samples = read_samples(cases / "results" / "round_off.csv")
    plot, table, *_ = deciding_parts(
        compare(samples, Criteria(tolerance=tolerance)), Palette(samples.algorithms)
    )
    cells = [text.get_text() for text in plot.draw().axes[0].texts]
    shown = [
        all(cell.endswith("?") for cell in cells),
        list(table.frame["Better"]) == ["?"],
        "question mark" in plot.caption,
        "question mark" in table.caption,
    ]
    assert shown == [tolerance is None] * 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wide_dim.csv", "two_directions.csv"])
def test_every_suggested_flag_works(cli, cases, advice, name):
    path = cases / "results" / name
    assert {cli("compare", path, *flag).code for flag in advice(cli("compare", path).err)} == {0}


def test_a_hint_of_the_direction_is_asked_about(cli, write):
    path = write("auc.csv", "data,a,b\nx,0.9,0.5\ny,0.8,0.6\n")
    assert "Give --maximize or --minimize" in cli("compare", path).err
    assert json.loads(cli("compare", path, "--maximize", "--json").out)["maximize"]


@pytest.mark.parametrize("layout", ["rows", "rows_merged", "columns", "two_headers"])
def test_deviations_are_found_in_each_layout(cases, layout):
    samples = read_samples(cases / "results" / f"mean_std_{layout}.csv", runs=30)
    assert samples.deviations.iloc[0].tolist() == [4, 1]
    first, second = samples.values.iloc[0]
    welch = stats.ttest_ind_from_stats(first, 4, 30, second, 1, 30, equal_var=False)
    assert compare(samples).instance_tests("alpha", "beta")["F1"].p == pytest.approx(welch.pvalue)


def test_a_win_that_hangs_on_one_instance_says_so():
    gains = np.array([1, 2, 3, 4, 5, 6, 7, -2.5])
    table = pd.DataFrame({"function": list("ABCDEFGH"), "a": 100 - gains, "b": 100.0})
    comparison = compare(table)
    assert comparison.beats("a", "b")
    # Without any of the five largest gains, the exact p-value is 10 / 128.
    assert judge(comparison).warnings[0] == (
        "The win of a over b is no longer significant if one instance is left out "
        "(true for 5 of the 8)."
    )


def test_a_weak_third_algorithm_changes_no_p_value(cases):
    path, criteria = cases / "results" / "tenfold_win.csv", Criteria(control="mine")
    few, many = (read_samples(path, algorithms=names) for names in (["mine", "b"], []))
    assert len({compare(own, criteria).decision("mine", "b").p for own in (few, many)}) == 1


FOOTERS = {
    "Mittel": lambda values: values.mean(axis=0),
    "平均順位": lambda values: stats.rankdata(values, axis=1).mean(axis=0),
    "Victoires": lambda values: (values == values.min(axis=1, keepdims=True)).sum(axis=0),
    "Summe": lambda values: values.sum(axis=0),
}


@pytest.mark.slow
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(6, 15), st.integers(2, 5)),
    footers=st.lists(st.sampled_from(list(FOOTERS)), unique=True, max_size=3),
    has_title=st.booleans(),
    blank_rows=st.integers(0, 2),
    notes=st.lists(st.integers(0, 6), max_size=3),
    separator=st.sampled_from(",;\t"),
)
def test_a_decorated_table_gives_the_clean_result_or_asks(
    write, seed, shape, footers, has_title, blank_rows, notes, separator
):
    values = np.random.default_rng(seed).lognormal(3, 1, shape).round(3)
    rows = [["function", *["GA", "PSO", "DE", "ABC", "SA"][: shape[1]]]]
    rows += [[f"F{number}", *own] for number, own in enumerate(values, 1)]

    def read():
        text = "\n".join(separator.join(map(str, row)) for row in rows)
        return read_samples(write("table.csv", text)).values

    clean = read()
    assert np.array_equal(clean, values)
    width = shape[1] + 1 + 2 * bool(notes)
    for at in set(notes):
        rows[at] += ["", "see the text"]
    rows += [[]] * blank_rows + [[name, *FOOTERS[name](values).round(3)] for name in footers]
    rows[:0] = [["Table 3"], []] * has_title
    rows = [row + [""] * (width - len(row)) for row in rows]
    try:
        decorated = read()
    except InputError as question:
        assert "--" in str(question)  # noqa: PT017
    else:
        pd.testing.assert_frame_equal(decorated, clean)


STRANGERS = {
    "decimal commas": (
        "Funktion;GA;Mine\n" + "".join(f"F{n};3{n},95;{n},27\n" for n in range(1, 8)),
        [],
        "Mine is best",
    ),
    "a column of means": (
        "Algo,oak,elm,fir,ash,yew,Moyenne\nGA,11,23,35,47,64,36\nPSO,10,21,32,43,59,33",
        ["--transpose"],
        "on 5 instances",
    ),
    "a row of times": (
        "function,a,b\n" + "".join(f"F{n},{n}.1,{n}.7\n" for n in range(1, 8)) + "Temps (s),9.5,2",
        [],
        "on 7 instances",
    ),
    "one measure": (
        "Model,Accuracy\nSVM,91.2 ± 0.5\nMine,95.1 ± 0.3",
        ["--runs", "10", "--transpose"],
        "Mine is best",
    ),
    "no column of algorithms": ("Model,Accuracy\nSVM,91\nMine,95", [], "algorithm=Model"),
    "percentages": ("Dataset,a,b\nx,85%,91%\ny,88%,94%", [], "Give --maximize or --minimize"),
    "instances that disagree": (
        "Function,GA,Mine\nF1,10 ± 1,8 ± 1\nF2,10 ± 1,8 ± 1\nF3,10 ± 0.01,15 ± 0.01",
        ["--runs", "30"],
        "no longer significant without F1",
    ),
    "rounded means": (
        "Function,a,b\nF1,3.01E+02 ± 1.2E-01,3.00E+02 ± 1.1E-01",
        ["--runs", "30"],
        "may come from rounding",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", STRANGERS)
def test_a_strangers_table_is_read_rightly_or_asked_about(cli, write, kind):
    text, flags, expected = STRANGERS[kind]
    done = cli("compare", write("table.csv", text), *flags)
    assert expected in done.out + done.err
