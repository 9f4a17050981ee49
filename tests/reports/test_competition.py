"""Ranking against published results: competition files, scores, and exports."""

import io
import json
import stat
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from surgbench.core import InputError
from surgbench.reports import Reading, export_cec, sources_report, study_report
from surgbench.reports.competition.entries import read_entries
from surgbench.reports.competition.matrices import read_matrix
from surgbench.reports.competition.reading import read_source
from surgbench.reports.competition.scores import scores_of
from surgbench.studies import benchmark

FALLING = np.outer(np.arange(14, 0, -1), [1.5, 2.5, 3.5])


def text_of(matrix, mark=" "):
    return "\n".join(mark.join(map(str, row)) for row in matrix) + "\n"


@pytest.fixture
def small(tmp_path, in_process):
    """Three runs of two algorithms on two functions."""
    pytest.importorskip("minionpy")

    def small(year, instances=("f1", "f5")):
        settings = {"problem": "cec", "settings": {"year": year}, "evaluations": 3000}
        out = tmp_path / f"study{year}"
        return benchmark(instances, ["jso", "gwo"], out=out, replications=3, **settings)

    return small


@pytest.mark.slow
def test_the_organisers_runs_give_the_official_ranking_of_2022(public_data):
    official = pd.read_csv(public_data / "cec/ranking_2022.csv", index_col=0)
    scores = sources_report([public_data / "cec/organisers_2022.csv"], score="cec2022").scores
    assert (scores.ranks.to_dict(), scores.partial) == (official["Rank"].to_dict(), ())
    assert scores.totals == official["Total"].to_dict() | {"Co-PPSO": 93796}


def test_the_raw_entries_of_2022(public_data):
    path = public_data / "cec/entries_2022.tar.gz"
    right = {"NL-SHADE-LBC": 43116.5, "NL-SHADE-RSP-MID": 31673, "jSObinexpEig": 28450.5}
    right["S_LSHADE_DP"] = 26360
    report = sources_report([path], score="cec2022", reading=Reading(algorithms=list(right)))
    assert report.scores.totals == right
    assert "last row" not in " ".join(report.verdict.warnings)
    source = read_entries(path)
    (caution,) = source.cautions
    named = {name for name in source.samples.algorithms if name in caution}
    assert (named, len(source.samples.algorithms)) == (
        {"EA4eigN100_10", "MTT_SHADE", "Co-PPSO"},
        13,
    )


@pytest.mark.slow
def test_the_entries_of_2017_give_the_official_first_score(public_data):
    chosen = Reading(algorithms=["jSO", "DES", "PPSO", "EBOwithCMAR", "MOS-SOCO2011"])
    path = public_data / "cec/entries_2017.tar.gz"
    first = sources_report([path], score="cec2017", reading=chosen).scores.parts["Score1"]
    assert first[chosen.algorithms].round(2).tolist() == [49.69, 45.94, 3.93, 50, 11.09]


@pytest.mark.parametrize(
    "text",
    [
        text_of(FALLING, ",").replace("\n", ",\r\n"),
        text_of(FALLING, ";").replace(".", ","),
        text_of(FALLING, "\t").replace(".", ","),
        "Run 1, Run 2, Run 3\n" + "".join(f"FEs = 7, {text_of([row], ', ')}" for row in FALLING),
        "1 2 3\n" + text_of(FALLING),
        text_of(np.column_stack([np.arange(1, 15), FALLING])),
    ],
)
def test_separators_and_headers(text):
    for encoding in ("utf-8-sig", "utf-16"):
        assert read_matrix(text.encode(encoding)).values.tolist() == FALLING.tolist()


def test_a_missing_or_short_file_is_named_and_the_score_is_partial(cli, write):
    for name, scale in (("a_1", 1), ("b", 2)):
        for function in (1, 3, 4):
            write(f"files/{name}_{function}_10.txt", text_of(scale * FALLING))
    write("files/b_3_10.txt", text_of(FALLING[:9]))
    write("files/b_4_10.txt", "").unlink()
    write("files/notes.txt", "hello")
    done = cli("compare", "files", "--score", "cec2017", "--json")
    found = json.loads(done.out)
    warnings = " ".join(found["verdict"]["warnings"])
    assert (found["scores"], "notes.txt" in done.err) == ({"a_1": 100, "b": 50}, True)
    for words in ("b_3_10.txt (it has 9 rows", "b_4_10.txt (it is missing", "covers 1 of the 116"):
        assert words in warnings
    assert "and not of CEC 2022" in cli("compare", "files", "--score", "cec2022").err


@pytest.mark.parametrize("budget", [100_000, 5000])
def test_one_source_with_another_budget_makes_the_score_partial(write, budget):
    labelled = "".join(f"FEs = {budget}, {text_of([row], ', ')}" for row in FALLING)
    files = write("one/a_1_10.txt", text_of(2 * FALLING)), write("two/b_1_10.txt", labelled)
    scores = sources_report([file.parent for file in files], score="cec2017").scores
    assert ("A budget is not the protocol's." in scores.partial) == (budget == 5000)


@pytest.mark.slow
@pytest.mark.parametrize("year", [2017, 2022])
def test_an_export_reads_back_as_the_study(small, tmp_path, year):
    results = small(year)
    export_cec(results, tmp_path / "files")
    ours, back = read_source(results, year=year), read_source(tmp_path / "files")
    assert (back.years, back.checkpoints.keys()) == ({year}, ours.checkpoints.keys())
    for key, errors in ours.checkpoints.items():
        assert back.checkpoints[key].tolist() == errors.tolist()
        final = results.runs.set_index(["instance", "algorithm"]).sort_index().loc[key]
        assert errors[-1].tolist() == final["gap_to_optimum"].tolist()
    read_back = sources_report([tmp_path / "files"], score=f"cec{year}")
    assert read_back.scores.totals == study_report(results, score=f"cec{year}").scores.totals
    assert "is 3,000 evaluations" in " ".join(read_back.verdict.warnings)
    for scores in (read_back.scores, scores_of(ours, year)):
        assert "A budget is not the protocol's." in scores.partial
    assert "departs from the protocol" in (tmp_path / "files/README.md").read_text()


@pytest.mark.slow
def test_a_study_against_the_entrants_of_2022(small, public_data):
    report = study_report(small(2022), against=[public_data / "cec/entries_2022.tar.gz"])
    assert len(report.scores.totals) == 15
    assert "partial score of CEC 2022, jso has rank" in report.verdict.headline
    assert "The budget of jso and gwo" in " ".join(report.verdict.warnings)
    assert not report.comparison.samples.is_paired
    assert "ZOCMAES (published)" in report.tables()["errors-d10"].frame["Algorithm"].tolist()
    assert len(report.figures()["convergence"].draw().axes[0].lines) == 14
    with pytest.raises(InputError, match="not of CEC 2017"):
        study_report(small(2017), against=[public_data / "cec/entries_2022.tar.gz"])


@pytest.mark.slow
def test_a_papers_table_and_its_numbering(small, write):
    results = small(2017, ["f5"])

    def against(functions, bias=0, **stated):
        rows = (f"F{n},{(n + 0.5) / 10 + bias * 100 * n:.2f} ± 0.01\n" for n in functions)
        table = write("paper.csv", "Function,Theirs\n" + "".join(rows))
        report = study_report(results, against=[table], reading=Reading(runs=51, **stated))
        mean = report.comparison.samples.values["Theirs (published)"].item()
        assert report.comparison.decision("Theirs (published)", "gwo").p < 0.5
        return mean, " ".join(report.verdict.warnings)

    assert against([1, *range(3, 31)])[0] == 0.55
    for (mean, warnings), right, words in (
        (against(range(1, 30)), 0.45, "its F4 is our f5"),
        (against(range(1, 30), bias=1), 0.45, "each optimum was subtracted"),
        (against([1, *range(3, 31)], bias=1), 0.55, "each optimum was subtracted"),
        (against(range(1, 9), numbering="code"), 0.55, "to be the organisers' f5"),
    ):
        assert (mean, words in warnings) == (pytest.approx(right, abs=0.051), True)
    with pytest.raises(InputError, match="--numbering report"):
        against(range(1, 9))


def test_printed_function_values_do_not_beat_their_own_runs(write):
    rows = {n: f"F{n},{100 * n + 0.3 * n:.2e} ± 0.01" for n in (1, *range(3, 12))}
    for function in rows:
        write(f"cec2017/a_{function}_10.txt", text_of(FALLING / 1000 + 0.3 * function))

    def compared():
        table = write("values.csv", "\n".join(["Function,same", *rows.values()]))
        return sources_report([table.with_name("cec2017"), table], reading=Reading(runs=51))

    assert compared().comparison.decisions[0].p == 1
    rows[6] = "F6,6.02e+01 ± 0.01"
    with pytest.raises(InputError, match="those on f6-d10 lie under"):
        compared()


def test_files_that_count_to_29_are_renumbered_or_refused(write):
    for function in range(1, 30):
        folder = write(f"files/a_{function}_10.txt", text_of(FALLING + function)).parent
    with pytest.raises(InputError, match="--numbering report"):
        read_entries(folder)
    assert (
        read_entries(folder, numbering=lambda: "report").samples.values.loc["f5-d10"].min().item()
        == 5.5
    )


def test_several_tables_are_joined_on_what_they_share(write):
    first = write(
        "a.csv", "Function,mine,DE\n" + "".join(f"F{n},{n}.5,{3 * n}.5\n" for n in range(1, 10))
    )
    second = write("b.csv", "Function,DE\n" + "".join(f"f{n},{2 * n}.5\n" for n in range(2, 10)))
    report = sources_report([first, second])
    assert report.comparison.order == ["mine", "DE (b.csv)", "DE (a.csv)"]
    assert "not every source has them: F1." in report.verdict.warnings[0]
    with pytest.raises(InputError, match="no instance in common"):
        sources_report([first, write("c.csv", "Function,PSO\nAckley,1\nSphere,2\n")])


def tar_with(path, **fields):
    entry = tarfile.TarInfo("a_1_10.txt")
    for name, value in fields.items():
        setattr(entry, name, value)
    with tarfile.open(path / "bad.tar.gz", "w:gz") as archive:
        archive.fileobj.write(entry.tobuf(tarfile.GNU_FORMAT))  # Without the data that it claims.
    return path / "bad.tar.gz"


def zip_with(path, names, mode=0):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in names:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = mode << 16
            archive.writestr(entry, "")
    (path / "bad.zip").write_bytes(data.getvalue())
    return path / "bad.zip"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: tar_with(path, name="../a_1_10.txt"), "leaves the archive"),
        (lambda path: tar_with(path, type=tarfile.SYMTYPE), "is a link"),
        (lambda path: tar_with(path, size=10**12), "larger than the limit"),
        (lambda path: tar_with(path, size=10**9, type=tarfile.GNUTYPE_LONGNAME), "the limit"),
        (lambda path: tar_with(path, size=10**5), "damaged"),
        (lambda path: zip_with(path, ["C:\\a_1_10.txt"]), "leaves the archive"),
        (lambda path: zip_with(path, ["a_1_10.txt"], stat.S_IFLNK), "is a link"),
        (lambda path: zip_with(path, map(str, range(20_001))), "more files than the limit"),
    ],
)
def test_an_unsafe_archive_is_refused(cli, tmp_path, make, message):
    done = cli("compare", make(tmp_path))
    assert (done.code, message in done.err) == (2, True), done.err
