"""A verdict that no unit can change, and that keeps its error rates."""

import json
import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from hypothesis import given, settings
from hypothesis import strategies as st

from surgbench.core import Metric
from surgbench.reports import Criteria, Samples, compare, read_samples, study_report, table_report
from surgbench.reports.figures.scales import Scale
from surgbench.reports.sections.tests import verdict_groups
from surgbench.reports.statistics.intervals import mean_interval
from surgbench.studies import load_results


def samples_of(cube, maximize=False):
    """From an array of instances by replications by algorithms."""
    instances, replications, algorithms = np.shape(cube)
    index = pd.MultiIndex.from_product(
        [[f"F{at + 1}" for at in range(instances)], range(replications)],
        names=["instance", "replication"],
    )
    values = pd.DataFrame(np.reshape(cube, (-1, algorithms)), index, list("abcdefg"[:algorithms]))
    return Samples(values, Metric(label="cost", maximize=maximize), paired=True)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(2, 12), st.sampled_from([None, "b"]), st.booleans())
def test_rescaling_any_instance_changes_no_conclusion(seed, instances, control, positive):
    rng = np.random.default_rng(seed)
    cube = (rng.normal([0, 0.5, 2], 1, (instances, 3, 3)) + 9 * positive).round(seed % 3)
    units = 10 ** rng.uniform(-9, 9, (instances, 1, 1))
    first, second = (
        table_report(samples_of(values, seed % 2 == 0), criteria=Criteria(control=control))
        for values in (cube, cube * units)
    )
    assert first.verdict == second.verdict
    assert first.comparison.decisions == second.comparison.decisions
    for name in first.tables().keys() - {"results", "by-instance"}:
        frames = (report.tables()[name].frame for report in (first, second))
        pd.testing.assert_frame_equal(*frames, atol=1e-6)


def test_two_files_that_differ_only_in_units_get_one_verdict(cases):
    same, other = (
        table_report(read_samples(cases / "results" / f"{name}_units.csv"))
        for name in ("same", "other")
    )
    assert same.verdict == other.verdict
    assert "mann-whitney" not in same.tables()
    assert same.comparison.wilcoxon[0].p != other.comparison.wilcoxon[0].p, "the raw test stays raw"


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [5, 10, 30])
@pytest.mark.parametrize("kind", ["normal", "uniform", "laplace", "exponential"])
def test_intervals_keep_their_coverage(pairs, kind):
    rng = np.random.default_rng(pairs)
    truth = {"uniform": 0.5, "exponential": 1}.get(kind, 0)
    ends = np.array(
        [mean_interval(getattr(rng, kind)(size=pairs), 0.05) for _ in range(3000 // (pairs // 5))]
    )
    assert np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) >= 0.93


@pytest.mark.slow
@pytest.mark.parametrize("control", [None, "a"])
@pytest.mark.parametrize("shape", [(1, 20, 3), (12, 2, 3)])
def test_identical_algorithms_seldom_get_a_winner(shape, control):
    rng = np.random.default_rng(0)
    studies = (
        rng.lognormal(size=shape) * 10 ** rng.uniform(-3, 3, (shape[0], 1, 1)) for _ in range(120)
    )
    found = (compare(samples_of(cube), Criteria(control=control)).decisions for cube in studies)
    assert np.mean([any(pair.winner for pair in pairs) for pairs in found]) <= 0.07


def test_four_wins_out_of_four_are_not_significant_against_a_control():
    found = compare(samples_of([[[1, 2]]] * 4), Criteria(control="a"))
    assert (found.control[0].p < 0.05, found.decisions[0].winner) == (True, None)


def test_garcia_2010(cli, public_data):
    path = public_data / "statistics" / "garcia_2010.csv"
    found = json.loads(cli("compare", path, "--maximize", "--json", "--control", "PDFC").out)
    assert list(found["mean_ranks"].values()) == pytest.approx(
        [1.7708, 2.4792, 2.4792, 3.2708], abs=5e-5
    )
    assert found["friedman"]["uncorrected"] == pytest.approx(16.225, abs=5e-4)
    tests = {t["algorithm"]: [t["p"], t["p_holm"], t["p_finner"]] for t in found["control"]}
    assert tests["NNEP"] == pytest.approx([0.05735, 0.11469, 0.08477], rel=2e-4)
    assert tests["FH-GBML"] == pytest.approx([5.699e-5, 1.7098e-4, 1.7098e-4], rel=2e-4)
    assert "PDFC is best" in found["verdict"]["headline"]  # By signed ranks, which see more.


@pytest.mark.slow
def test_benavoli_2017(public_data):
    samples = read_samples(public_data / "statistics" / "benavoli_2017.csv", maximize=True)
    answers = pd.read_csv(public_data / "statistics" / "benavoli_2017_answers.csv")
    # The others are as good as certain, and each takes a second.
    answers = answers[answers.iloc[:, 3:].max(axis=1) < 0.96]
    pairs = list(zip(answers["first"], answers["second"], strict=True))
    found = compare(samples, Criteria(margin=1), pairs).bayesian
    chances = [(test.p_a_better, test.p_equivalent, test.p_b_better) for test in found]
    assert np.array(chances) == pytest.approx(answers.iloc[:, 3:].to_numpy(), abs=0.008)


def test_the_bayesian_test_knows_that_lower_is_better():
    (found,) = compare(samples_of([[[at, at + 5] for at in range(8)]]), Criteria(margin=1)).bayesian
    assert found.p_a_better > 0.99


def test_nemenyi_agrees_with_scikit_posthocs():
    cube = np.random.default_rng(0).normal([0, 0.4, 1, 2], 1, (1, 15, 4))
    expected = scikit_posthocs.posthoc_nemenyi_friedman(cube[0]).to_numpy()
    found = pd.DataFrame(compare(samples_of(cube)).nemenyi.p).loc[list("abcd"), list("abcd")]
    assert found.to_numpy() == pytest.approx(expected)


@settings(max_examples=15)
@given(st.integers(0, 999))
def test_the_verdicts_bars_join_just_the_undecided_pairs(seed):
    rng = np.random.default_rng(seed)
    found = compare(samples_of(rng.normal(np.arange(5) / 2, rng.uniform(0.1, 2, 5), (1, 13, 5))))
    groups = verdict_groups(found)
    for pair in combinations("abcde", 2):
        assert any(set(pair) <= set(group) for group in groups) != bool(
            found.decision(*pair).winner
        )


def test_the_table_that_papers_print(write, tmp_path):
    rows = [
        f"F{function},{run},{name},{10 + run + shift}"
        for function, shifts in ((10, (0, 20, 0.5)), (2, (0, -9, 20)))
        for run in range(6)
        for name, shift in zip(("mine", "x_1", "y"), shifts, strict=True)
    ]
    samples = read_samples(write("r.csv", "\n".join(["function,run,algorithm,error", *rows])))
    report = table_report(samples, criteria=Criteria(control="mine"))
    table = report.tables()["results"].frame.set_index("Instance")
    assert table["x_1"].tolist() == ["3.50 ± 1.87 +", "32.50 ± 1.87 −", "1 / 0 / 1", "2.00"]
    assert table["y"].tolist()[2] == "0 / 1 / 1"
    report.write(tmp_path)
    latex = (tmp_path / "tables" / "results.tex").read_text(encoding="utf-8")
    assert r"F2 & 12.50 $\pm$ 1.87 & \textbf{3.50 $\pm$ 1.87 +}" in latex


def test_an_undecided_pair_is_told_what_would_decide_it():
    noise = np.random.default_rng(3).normal([0, 0.4], 1, (1, 20, 2))
    report = table_report(samples_of(noise))
    (found,) = report.comparison.decisions
    assert "Deciding it would take about" in report.verdict.findings[0]
    repeated = np.tile(noise, (1, -(-found.needed // 20), 1))
    assert compare(samples_of(repeated)).decisions[0].winner


def test_far_values_are_clipped_and_decades_get_a_log_axis():
    outlier, decades = Scale.of([*range(11, 31), 4e9]), Scale.of(10.0 ** np.arange(-8, 3))
    assert (outlier.high, outlier.beyond, outlier.threshold) == (30, 1, None)
    assert (decades.threshold, decades.beyond) == (1e-8, 0)


def test_a_study_with_unequal_decoders_and_a_control(cli, study, tmp_path, in_process):
    path = study("[algorithms.ga]\n[algorithms.annealing]", 'replications = 8\ncontrol = "ga"')
    for command in (("run", path, "--control", "gb"), ("run", path, "--control", "sboa")):
        done = cli(*command)
        assert (done.code, "unknown control" in done.err) == (2, True)
    assert not (tmp_path / "out").exists()
    assert cli("run", path, "--jobs", 1, "--no-report").code == 0
    report = study_report(load_results(tmp_path / "out" / "study"))
    assert report.verdict.headline.startswith("On final makespan, ga ")
    assert report.verdict.warnings[0].startswith("The decoders differ: annealing had")
    assert "first search's fitness, ga loses to annealing" in report.verdict.optimised
    days = {
        p.caption.split(", on ")[1].split(":")[0]
        for s in report.sections
        for p in s.parts
        if getattr(p, "name", "").startswith("gantt")
    }
    assert days == {"bai-15 in replication 0"}


@pytest.mark.slow
def test_one_search_repeated_is_noticed(cli, cases, tmp_path, in_process):
    shutil.copytree(cases / "plugins", tmp_path, dirs_exist_ok=True)
    done = cli("plugins", "check", "fixed", "--plugin", "fixed_seed.py")
    assert (done.code, "FAIL another seed, another search" in done.out) == (1, True)
    cli("run", "fixed_seed.toml", "--out", "out", "--jobs", 1, "--no-report")
    warnings = study_report(load_results(tmp_path / "out")).verdict.warnings
    assert any("Every replication of" in text and "same result" in text for text in warnings)


@pytest.mark.slow
def test_the_terminal_gets_one_screen_and_a_rebuilt_report_leaves_nothing_behind(
    cli, write, tmp_path
):
    path = write("r.csv", "run,a,b\n" + "".join(f"{n},{n % 4},{n % 4 + n + 1}\n" for n in range(9)))
    mine = write("out/tables/mine.csv", "kept")
    long = cli("compare", path, "--out", "out", "--control", "a", "--pairwise")
    assert (tmp_path / "out/tables/control.tex").exists()
    short = cli("compare", path, "--out", "out")
    assert ("Mann-Whitney" in long.out, "Mann-Whitney" in short.out) == (True, False)
    assert len(short.out.splitlines()) < 15
    assert (list(tmp_path.glob("out/*/control.*")), mine.exists()) == ([], True)
