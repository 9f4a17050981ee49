import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surgbench.core import Metric
from surgbench.reports import Criteria, Samples, compare, read_samples, table_report
from surgbench.reports.figures.ranks import critical_difference
from surgbench.reports.figures.style import Palette
from surgbench.reports.statistics.pairwise import holm


def samples_of(maximize=False, **columns):
    values = pd.DataFrame(columns, dtype=float)
    values.index = pd.MultiIndex.from_product(
        [["x"], values.index], names=["instance", "replication"]
    )
    return Samples(values, Metric(label="cost", maximize=maximize), paired=True)


def test_demsar_2006(public_data):
    found = compare(read_samples(public_data / "statistics" / "demsar_2006_ranks.csv"))
    ranks = {"C4.5": 3.143, "C4.5+m": 2.000, "C4.5+cf": 2.893, "C4.5+m+cf": 1.964}
    assert found.mean_ranks == pytest.approx(ranks, abs=5e-4)
    assert found.friedman.uncorrected == pytest.approx(9.28, abs=5e-3)
    assert found.iman_davenport.statistic == pytest.approx(3.69, abs=5e-3)
    assert found.nemenyi.critical_difference == pytest.approx(1.25, abs=5e-3)


def test_garcia_and_herrera_2008(cli, public_data):
    done = cli(
        "compare", public_data / "statistics" / "garcia_herrera_2008.csv", "--maximize", "--json"
    )
    found = json.loads(done.out)
    ranks = {"C4.5": 2.1, "k-NN(k=1)": 3.25, "NaiveBayes": 2.2, "Kernel": 4.3333, "CN2": 3.1167}
    assert found["mean_ranks"] == pytest.approx(ranks, abs=5e-5)
    assert found["friedman"]["uncorrected"] == pytest.approx(39.647, abs=5e-4)
    assert found["friedman"]["statistic"] == pytest.approx(39.913, abs=5e-4)
    assert found["iman_davenport"]["statistic"] == pytest.approx(14.309, abs=5e-4)


@pytest.mark.parametrize("blocks", [6, 40])
def test_the_tests_agree_with_scipy_on_tied_data(blocks):
    a, b, c = np.random.default_rng(1).integers(0, 6, (3, blocks))
    found = compare(samples_of(a=a, b=b, c=c))
    assert (found.friedman.statistic, found.friedman.p) == pytest.approx(
        stats.friedmanchisquare(a, b, c)
    )
    expected = stats.wilcoxon(a, b)
    assert found.wilcoxon[0].statistic == expected.statistic
    # Past 13 tied pairs SciPy approximates, and we do not.
    assert found.wilcoxon[0].p == pytest.approx(expected.pvalue, abs=0.01 if len(a) > 13 else 1e-9)
    assert found.mann_whitney[0].r == pytest.approx(np.sign(b[:, None] - a).mean())


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


RISING = np.arange(12.0)
EDGES = {
    "one algorithm": ({"a": RISING}, "Only a has results"),
    "two algorithms": ({"a": RISING + 1, "b": RISING}, "b is best on cost: it beats a."),
    "one replication": ({"a": [1], "b": [2]}, "too small to reach significance"),
    "all tied": (
        {"a": [5] * 20, "b": [5] * 20, "c": [5] * 20},
        "equal on cost, in every replication",
    ),
    "all zero": ({"a": [0] * 6, "b": [0] * 6}, "equal on cost"),
    "identical ranks": ({name: np.arange(3000) + at for at, name in enumerate("abc")}, "a is best"),
    "a missing cell": (
        {"a": [np.nan, *RISING[1:]], "b": RISING + 1},
        "Not all runs of a have a result",
    ),
    "one always fails": ({"a": [np.nan] * 12, "b": RISING, "c": RISING + 1}, "a 12 of 12"),
    "all fail": ({"a": [np.nan], "b": [np.nan]}, "nothing to compare"),
    "nothing shared": ({"a": [1, np.nan], "b": [np.nan, 2]}, "cannot be ranked"),
    "maximised": ({"a": RISING + 1, "b": RISING, "maximize": True}, "a is better by 1.00"),
    "an outlier": (
        {"a": [999, *[1] * 19], "b": [2] * 20},
        "a is ahead in more runs",
    ),
    "no better than random": (
        {"random": RISING, "a": RISING[::-1]},
        "Not significantly better than random: a",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_case_gets_a_right_answer_or_an_explanation(edge, tmp_path):
    columns, expected = EDGES[edge]
    report = table_report(samples_of(**columns))
    verdict = report.verdict
    assert expected in " ".join([verdict.headline, *verdict.findings, *verdict.warnings])
    json.dumps(report.comparison.as_dict(), allow_nan=False)
    cells = {
        cell.lower() for table in report.tables().values() for row in table.cells for cell in row
    }
    assert not cells & {"nan", "inf", "none"}
    if edge in ("one algorithm", "one replication", "all zero", "all fail", "nothing shared"):
        assert verdict.headline in report.write(tmp_path).read_text(encoding="utf-8")


@pytest.mark.slow
def test_equivalence_needs_a_margin_that_holds_the_interval():
    noise = np.random.default_rng(0).normal(size=(2, 50))
    for margin, equivalent in ((None, False), (0.01, False), (2, True)):
        report = table_report(samples_of(a=noise[0], b=noise[1]), criteria=Criteria(margin=margin))
        assert ("equivalent" in report.verdict.findings[0]) == equivalent


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(2, 7), st.integers(2, 13), st.integers(0, 999))
def test_the_diagrams_bars_agree_with_the_nemenyi_table(algorithms, blocks, seed):
    values = (
        np.random.default_rng(seed).normal(np.arange(algorithms), 1, (blocks, algorithms)).round()
    )
    found = compare(samples_of(**dict(zip("abcdefg", values.T, strict=False))))
    figure = critical_difference(found.mean_ranks, found.nemenyi, Palette(found.mean_ranks))
    bars = [line.get_xdata() for line in figure.axes[0].lines if line.get_gid() == "group"]
    for test in found.wilcoxon:
        low, high = sorted([found.mean_ranks[test.a], found.mean_ranks[test.b]])
        joined = any(left <= low and high <= right for left, *_, right in bars)
        assert joined == (found.nemenyi.p[test.a][test.b] >= 0.05)
        assert joined == (high - low <= found.nemenyi.critical_difference)


def test_runs_are_never_pooled_across_instances(write):
    rows = [
        f"{i},{r},{name},{100**i + r + (name == 'b') * 50}"
        for i in (1, 2, 3)
        for r in range(9)
        for name in "ab"
    ]
    found = compare(read_samples(write("r.csv", "\n".join(["instance,run,algorithm,cost", *rows]))))
    assert (found.friedman.blocks, found.wilcoxon[0].pairs, found.mann_whitney[0].u) == (3, 3, 3)
    assert [tests[0].r for tests in found.mann_whitney_by_instance.values()] == [1, 1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "dataset,a,b\nx,1.5,2\ny,3,4",
        "b,a,Dataset\n2,1.5,x\n4,3,y",
        ",a,b\n0,1.5,2\n1,3,4",
        "Results\n\nname;a;b\nx;1,5;2\ny;3;4\nMean;2,25;3\nSD;1;1",
        "score,method,problem\n2,b,x\n1.5,a,x\n3,a,y\n4,b,y",
        "instance,algorithm,status,cpu,makespan\nx,a,ok,9,1.5\nx,b,ok,1,2\ny,a,ok,9,3\ny,b,ok,1,4",
    ],
)
def test_long_wide_and_swapped_tables_read_alike(write, text):
    assert read_samples(write("r.csv", text)).blocks[["a", "b"]].to_numpy().tolist() == [
        [1.5, 2],
        [3, 4],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dataset,a,b\nx,1,2\ny,oops,4\nz,5,6", "row 3, column 'a': 'oops' is not a number"),
        ("run,algorithm,cost\n1,a,2\n1,a,3", "row 3: the same run of a as in row 2"),
        ("run,algorithm,p,q\n1,a,2,3", "--metric (p, q)"),
        ("dataset,a,a\nx,1,2", "name of its own"),
        ("1,2\n3,4", "Add a header"),
        ("map,algorithm,cost\nx,a,1\nx,b,2\ny,a,3\ny,b,4", "--column instance=map"),
    ],
)
def test_a_doubtful_table_is_refused(cli, write, text, message):
    done = cli("compare", write("r.csv", text))
    assert (done.code, message in done.err) == (2, True), done.err


def test_names_that_differ_only_in_case_are_pointed_out(write, caplog):
    read_samples(write("r.csv", "run,algorithm,cost\n1,ga,2\n2,GA,3"))
    assert "'ga' and 'GA' are read as two algorithms" in caplog.text
