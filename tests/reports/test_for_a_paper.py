"""Tables and figures that go into a paper unchanged, and numbers that a reviewer can repeat."""

import json
import re
import shutil
import subprocess
import textwrap
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from python_calamine import CalamineWorkbook

from surgbench.core import Metric
from surgbench.reports import Criteria, Presentation, Samples, study_report, table_report
from surgbench.reports.figures.rendering import as_png
from surgbench.reports.statistics import within
from surgbench.reports.wording import aligned, p_value
from surgbench.studies import load_results

FUNCTIONS = 'name = "pymoo"\ninstances = ["sphere n_var=2", "sphere n_var=3", "ackley n_var=2"]'


def samples(algorithms, instances, runs, digits=12, label="a", dimensions=("",)):
    rng = np.random.default_rng(1)
    rows = [
        (
            f"f{i}{d}",
            run,
            f"{label}{a}",
            round(rng.lognormal(a / algorithms), digits) * 10.0 ** (i % 9 - 3),
        )
        for a in range(algorithms)
        for i in range(instances)
        for d in dimensions
        for run in range(runs)
    ]
    frame = pd.DataFrame(rows, columns=["instance", "replication", "algorithm", "value"])
    return Samples.from_frame(frame, "value", Metric(label="error"))


def test_a_function_counts_once_across_its_dimensions(cases, cli):
    path, flags = cases / "results/two_dimensions.csv", ["--column", "instance=function+dimension"]
    found = json.loads(cli("compare", path, *flags, "--json").out)
    assert [(own["pairs"], own["winner"]) for own in found["decisions"]] == [(12, None)]
    assert [own["decisions"][0]["winner"] for own in found["by_dimension"].values()] == [None] * 3


@pytest.mark.slow
def test_digits_show_each_difference(cases, cli, in_process):
    cli("run", cases / "studies/tiny_values.toml", "--out", "out", "--no-report")
    for row in study_report(load_results("out")).tables()["results"].cells[:3]:
        (first, spread), (second, _) = (re.findall(r"\d[\d.e+-]*", cell) for cell in row[1:])
        assert first != second
        assert min(float(first), float(spread)) > 0


def test_no_number_looks_like_another():
    assert float(aligned([5e6, 1.02e-3])(1.02e-3)) == 1.02e-3
    assert len(set(map(aligned([49.1001, 49.1002]), [49.1001, 49.1002]))) == 2
    assert p_value(0.04996) == "0.04996"


def test_one_algorithm_gets_no_word_of_a_test():
    assert "test" not in table_report(samples(1, 1, 5)).verdict.method


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        (3, 12, 5),
        (3, 1, 12),
        (2, 1, 11, 0),
        (2, 11, 1, 0),
        (2, 60, 1),
        (2, 9, 2, 9, "a", ("-d10", "-d30")),
    ],
)
def test_scipy_repeats_each_deciding_p_value_from_the_files(given, tmp_path, no_figures):
    report = table_report(samples(*given))
    report.write(tmp_path)
    caption = report.tables()["verdict-data"].caption
    calls = {
        '"exact"': "exact",
        "PermutationMethod": scipy.stats.PermutationMethod(n_resamples=2**20, batch=2**12),
        '"asymptotic"': "asymptotic",
    }
    (method,) = (own for text, own in calls.items() if text in caption)
    data, tests = (
        pd.read_csv(tmp_path / f"tables/{name}.csv") for name in ("verdict-data", "verdict")
    )
    for test in tests.to_dict("records"):
        d = data.loc[(data.a == test["A"]) & (data.b == test["B"]), "difference"].to_numpy()
        theirs = scipy.stats.wilcoxon(d[d != 0], method=method)
        assert theirs.pvalue == pytest.approx(test["p"])
        assert theirs.statistic == min(test["R+"], test["R−"])
        assert (test["R+"] > test["R−"]) == (
            scipy.stats.rankdata(abs(d[d != 0])) @ np.sign(d[d != 0]) < 0
        )


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("digits", [1, 12])
def test_many_pairs_together_agree_with_each_alone(paired, digits):
    values = samples(6, 7, 10, digits).values
    values.iloc[3, 1], values.iloc[14, 2] = np.nan, np.inf
    own, pairs = Samples(values, Metric(label="error"), paired), list(combinations(values, 2))
    alone = [within.on_instances(own, *pair, own.instances, paired)[:3] for pair in pairs]
    assert np.allclose([test[:3] for test in within.on_all_instances(own, pairs)], alone)


@pytest.mark.slow
def test_the_report_table_chooses_orders_and_names_without_a_new_run(
    cli, study, in_process, no_figures
):
    tables = "[algorithms.de]\n[algorithms.jso]\n[algorithms.random]\n"
    cli("run", study(tables, problem=FUNCTIONS), "--out", "out", "--no-report")
    tables += (
        '[report]\nalgorithms = ["random", "de"]\nnames = { de = "=D_E" }\nwhere = ["dimension=2"]'
    )
    assert "0 runs made" in cli("run", study(tables, problem=FUNCTIONS), "--out", "out").err
    results = pd.read_csv("out/tables/results.csv")
    assert [name.lstrip("'") for name in results] == ["Instance", "random", "=D_E"]
    assert not results["Instance"].str.contains("n_var=3").any()
    sheet = CalamineWorkbook.from_path("out/tables/all.xlsx").get_sheet_by_name("results")
    assert sheet.to_python()[2] == ["Instance", "random", "=D_E"]
    assert cli("report", "out", "--algorithms", "jso,de", "--numbers", "scientific").code == 0
    assert re.match(r"\d\.\d+e", pd.read_csv("out/tables/results.csv")["jso"][0])
    assert cli("report", "out", "--names", "de=random").code == 2


@pytest.mark.slow
def test_an_ablation_tests_each_part(cli, study, in_process):
    tables = "[algorithms.de]\nsize = 10\n[ablation.de]\nsize = 100"
    cli("run", study(tables, "replications = 20", FUNCTIONS), "--out", "out", "--no-report")
    report = study_report(load_results("out"))
    row = report.tables()["ablation-of-de"].frame.iloc[1]
    assert (row["Algorithm"], row["The part"]) == ("de without size", "helps")
    assert row["Holm p"] == report.comparison.decisions[0].p_holm
    assert "ablation-of-de" in report.figures()
    assert "already has" in cli("run", study(tables[:-1], problem=FUNCTIONS)).err


@pytest.mark.slow
def test_the_first_screen_is_short(cli, write):
    samples(30, 12, 3).values.stack().rename("error").to_csv(write("many.csv", ""))
    lines = cli("compare", "many.csv").out.splitlines()
    assert sum(len(textwrap.wrap(line, 100)) for line in lines) <= 18


@pytest.mark.slow
@pytest.mark.parametrize("width", ["page", "column"])
def test_figures_have_their_printed_size_and_two_ticks(width):
    report = table_report(
        samples(16, 2, 4, label="long " * 8), presentation=Presentation(width=width)
    )
    plot = report.figures()["box-grid"]
    drawn = [plot.draw()]
    as_png(lambda: drawn[0])
    assert drawn[0].get_figwidth() == {"page": 7, "column": 3.45}[width]
    assert "14 of the 16" in plot.caption
    assert len({own.get_text() for own in drawn[0].axes[0].get_yticklabels()}) == 14
    for axes in drawn[0].axes:
        low, high = axes.get_xlim()
        assert sum(low <= tick <= high for tick in axes.get_xticks()) >= 2


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is absent")
@pytest.mark.parametrize(
    ("kind", "width"), [("IEEEtran", "page"), ("IEEEtran", "column"), ("elsarticle", "page")]
)
def test_latex_sets_every_table_without_overflow(kind, width, tmp_path, no_figures):
    shapes = [samples(14, 29, 5), samples(30, 2, 2, label="de size=20 mutation_strategy=best_")]
    for at, own in enumerate(shapes):
        criteria = Criteria(control=own.algorithms[0])
        table_report(own, "t", criteria, Presentation(width=width)).write(tmp_path / str(at))
    files = sorted(path for path in tmp_path.glob("*/tables/*.tex") if path.stem != "all")
    body = "".join(f"Text.\\input{{{path}}}\\clearpage\n" for path in files)
    head = f"\\documentclass{{{kind}}}\\usepackage{{booktabs}}\\begin{{document}}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{body}\\end{{document}}")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode(
        "latin-1"
    )
    overflows = re.findall(r"(?:Overfull \\.box \(|too large for page by )([\d.]+)pt", log)
    assert max(map(float, overflows), default=0) <= 5
