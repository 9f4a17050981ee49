"""Tables of results as papers and tools save them."""

import io
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surgbench.core import InputError
from surgbench.reports import compare, read_samples, table_report

TWO = ["alpha", "beta"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "order", "blocks", "significant", "note"),
    [
        ("mean_std_rows.csv", TWO, 7, True, "'Mean' rows are compared"),
        ("mean_std_rows_merged.csv", TWO, 7, True, "'Mean' rows are compared"),
        ("mean_std_columns.csv", TWO, 9, True, "'mean' columns are compared"),
        ("mean_std_two_headers.csv", TWO, 9, True, "'Mean' columns are compared"),
        ("plus_minus.csv", TWO, 6, True, "give --runs"),
        ("numeric_instance_id.csv", TWO, 2, True, "instance = 'func_id'"),
        ("long_read_as_wide.csv", [*TWO, "gamma"], 3, False, "not used: seconds"),
        ("size_columns.csv", TWO, 10, True, "not used: jobs, machines, best_known"),
        ("best_worst_footer.csv", TWO, 4, False, "'Best', as a summary"),
        ("empty_instance_counted.csv", TWO, 6, True, "no result: P3"),
        ("inf_result.csv", TWO, 7, True, "7 instances"),
        ("underscore_labels.csv", TWO, 6, True, "instance = 'size'"),
        ("transposed_named.csv", [*TWO, "gamma"], 7, True, "a column for each instance"),
        ("sheet_per_algorithm.xlsx", TWO, 3, True, "algorithm = 'sheet'"),
        ("wide_range.csv", TWO, 6, True, "replication = 'run'"),
    ],
)
def test_each_case_is_read_rightly_and_says_how(
    cases, caplog, name, order, blocks, significant, note
):
    report = table_report(read_samples(cases / "results" / name))
    assert report.comparison.order == order
    assert report.comparison.beats("alpha", "beta") == significant
    assert len(report.comparison.samples.blocks) == blocks
    assert note in caplog.text
    json.dumps(report.comparison.as_dict(), allow_nan=False)


@pytest.mark.slow
def test_several_indicators_are_asked_about(cli, cases, advice):
    path = cases / "results" / "mixed_indicators.csv"
    asked = cli("compare", path)
    assert (asked.code, "--where IndicatorName=HV" in asked.err) == (2, True)
    assert [cli("compare", path, *flag).code for flag in advice(asked.err)] == [0]
    assert "alpha is best on IGD" in cli("compare", path, "--where", "IndicatorName=IGD").out
    assert "Higher HV" in cli("compare", path, "--where", "IndicatorName=HV").err
    assert "Did you mean 'IGD'" in cli("compare", path, "--where", "IndicatorName=IDG").err


def lines(header, row, count=6):
    return "\n".join([header, *map(row, range(1, count + 1))])


DOUBTFUL = {
    "a counter": lines("lap,x,y", lambda n: f"{n},{n * n}.5,{n * n + 2}.1"),
    "a size": lines("problem,k,x,y", lambda n: f"P{n},{n % 2 + 5},{n}00.5,{n}07.1"),
    "a setting": lines("problem,D,x,y", lambda n: f"P{n},30,{n}0.5,{n}7.1"),
    "a closing mean": "problem,x,y\noak,1,5\nelm,2,9\nfir,7,8\nash,4,4\nall,3.5,6.5",
    "a column of means": lines("problem,x,y,both", lambda n: f"P{n},{n}.5,{3 * n}.5,{2 * n}.5"),
    "unknown long": lines(
        "who,problem,makespan,time", lambda n: f"{'xy'[n % 2]},P{(n + 1) // 2},{n}0,1.{n}"
    ),
    "a dimension": lines(
        "algorithm,function,d,error",
        lambda n: f"{'xy'[n % 2]},F{(n + 3) // 4},{(10, 30)[(n - 1) // 2 % 2]},{n}.5",
        8,
    ),
    "instances as columns": "name,P1,P2,P3\nfirst,1.5,2,3\nsecond,2,3.5,4",
    "named instances as columns": "algorithm,iris,wine,glass\nx,1.5,2,3\ny,2,3.5,4",
    "two measures each": lines(
        "problem,x_cost,x_time,y_cost,y_time", lambda n: f"P{n},{n}0,1.5,{n}1,0.5"
    ),
    "no mean": lines(
        "problem,row,x,y", lambda n: f"P{(n + 1) // 2},{('Worst', 'Best')[n % 2]},{n}0,{n}1"
    ),
    "one run's curve": lines("iteration,x,y", lambda n: f"{n},{100 / n:.2f},{120 / n:.2f}", 9),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_doubtful_table_is_asked_about_and_every_suggested_flag_works(cli, write, advice, kind):
    path = write("r.csv", DOUBTFUL[kind])
    asked = cli("compare", path)
    flags = [flag for flag in advice(asked.err) if not flag[-1].startswith("(")]
    assert (asked.code, bool(flags)) == (2, True), asked.err
    for flag in flags:
        done = cli("compare", path, *flag, "--json")
        assert done.code == 0, (flag, done.err)


def layouts(cube):
    """Instances by runs by algorithms, as text in every layout that is read."""
    names, functions = ["GA", "my DE", "PSO"], [f"F{n + 1}" for n in range(len(cube))]
    means, spreads = (
        pd.DataFrame(part, pd.Index(functions, name="Function"), names)
        for part in (cube.mean(1), cube.std(1))
    )
    index = pd.MultiIndex.from_product([functions, range(cube.shape[1])], names=["problem", "seed"])
    runs = pd.DataFrame(cube.reshape(-1, 3), index, pd.Index(names, name="solver"))
    long = runs.stack().rename("error")
    paired = pd.concat({"Mean": means, "Std": spreads}, axis=1).swaplevel(axis=1)[names]
    stacked = (
        pd.concat({"Mean": means, "Std": spreads}, names=["Measure"]).swaplevel().loc[functions]
    )
    merged = stacked.reset_index().assign(
        Function=lambda f: f["Function"].mask(f["Measure"] == "Std")
    )
    head = "Function," + ",".join(f"{name}," for name in names) + "\n" + ",Mean,Std" * 3 + "\n"
    yield from (
        frame.to_csv()
        for frame in (means, runs, long, stacked, long.unstack("seed").add_prefix("Run "))
    )
    yield merged.to_csv(index=False, sep=";", decimal=",")
    yield means.T.rename_axis("Method").to_csv()
    yield head + paired.to_csv(header=False)
    yield paired.set_axis([f"{a}_{b.lower()}" for a, b in paired], axis=1).to_csv()
    yield means.join(spreads.add_suffix(" (SD)")).to_csv()
    yield paired.stack(0).rename_axis(["Function", "Algorithm"]).to_csv()
    for form in ("{:.9E} ± {:.2E}", "{:.7f}({:.1f})+"):
        yield means.map(lambda mean, form=form: form.format(mean, 0.5)).to_csv()
    footer = means.agg(["min", "mean", "std"]).set_axis(["Best", "Average", "SD"])
    yield pd.concat([means, footer]).assign(Dim=30, optimum=0).to_csv(index_label="Function")
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="openpyxl") as sheets:
        for name in names:
            runs[name].unstack("problem").to_excel(sheets, sheet_name=name)
    yield book.getvalue()


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 999), instances=st.integers(2, 11), runs=st.integers(2, 4))
def test_every_layout_gives_the_same_ranks(write, seed, instances, runs):
    rng = np.random.default_rng(seed)
    cube = rng.lognormal(3, 1, (instances, runs, 3)) * rng.uniform(1, 99, (instances, 1, 1))
    expected = pd.DataFrame(cube.mean(1), columns=["GA", "my DE", "PSO"]).rank(axis=1).mean()
    for content in layouts(cube):
        found = compare(read_samples(write("results.csv", content)))
        assert found.mean_ranks == pytest.approx(expected.to_dict()), content


def test_a_data_frame_is_read_as_a_file_is():
    frame = pd.DataFrame({"x": [1.5, 2, np.nan], "y": [2, 3, np.inf]}, ["p", "q", "r"])
    assert compare(frame).mean_ranks == {"x": 1, "y": 2}
    assert read_samples(frame.T, transpose=True, algorithms=["y"]).algorithms == ["y"]


def test_fewer_infinite_runs_rank_first(write):
    text = "problem,run,x,y,z\nP,1,inf,inf,9\nP,2,inf,1,9\nQ,1,inf,inf,8\nQ,2,5,6,8"
    assert read_samples(write("r.csv", text)).ranks.to_numpy().tolist() == [[3, 2, 1], [2, 3, 1]]


@pytest.mark.parametrize(
    ("value", "form", "message"),
    [
        ("#DIV/0!", None, "row 3, column 'y': #DIV/0! is a spreadsheet error"),
        ("#N/A", None, "row 3, column 'y': #N/A is a spreadsheet error"),
        ("=B3*2", None, "row 3, column 'y': a formula with no saved value"),
        (1e12, "[h]:mm", "out of range"),
    ],
)
def test_a_cell_that_a_spreadsheet_failed_on_is_no_missing_run(tmp_path, value, form, message):
    book = openpyxl.Workbook()
    for row in (["problem", "x", "y"], ["P", 1, 2], ["Q", 3, value]):
        book.active.append(row)
    book.active["C3"].number_format = form or "General"
    book.save(tmp_path / "r.xlsx")
    with pytest.raises(InputError, match=message):
        read_samples(tmp_path / "r.xlsx")


@pytest.mark.slow
def test_an_export_is_utf_8_on_any_console(study, cli, monkeypatch, in_process):
    cli(
        "run",
        study("[algorithms.'遗传']\nuse = 'ga'", "replications = 1"),
        "--jobs",
        1,
        "--no-report",
    )
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    printed = subprocess.check_output(
        [sys.executable, "-m", "surgbench.cli", "export", "out/study"]
    )
    assert "遗传" in printed.decode("utf-8")
