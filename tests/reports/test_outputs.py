import csv
import io
import json
import re
import shutil
import subprocess
from functools import partial

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pypdfium2 import PdfDocument

from surgbench.reports import export_ioh, read_samples, study_report
from surgbench.reports.figures.rendering import as_pdf, as_png, rasterised
from surgbench.reports.figures.style import canvas
from surgbench.studies import load_results, run_study

NAMES = ["<b>x", "a_b&50%", "$x", "=1+1", "$\\bad{$", "_[y]"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A reported study under the paper model, whose labels are all hostile."""
    folder = tmp_path_factory.mktemp("hostile")
    text = 'title = "<script>"\nreplications = 3\n[budget]\nevaluations = 100\n'
    text += '[problem]\ninstances = ["bai-15"]\nmodel = "paper"\n'
    text += "".join(f"[algorithms.'{name}']\nuse = 'ga'\n" for name in NAMES)
    (folder / "study.toml").write_text(text + "budget = {evaluations = 50}")
    run_study(folder / "study.toml", folder, jobs=1, verify=False)
    study_report(load_results(folder)).write(folder)
    return folder


@pytest.mark.slow
class TestASurgicalReport:
    def test_the_page_is_self_contained_and_names_stay_text(self, folder):
        page = (folder / "report.html").read_text(encoding="utf-8")
        assert "&lt;b&gt;x" in page
        assert not re.search('<b>|<script|https?://|src="(?!data:)', page)
        assert "Budgets differ" in page
        assert re.search(r"18 of 18 schedules break the rules: .*room overlap", page)
        links = re.findall(r'href="((?:figures|tables)/[^"]+)"', page)
        assert {"figures/delays.pdf", "figures/utilisation.png", "tables/wilcoxon.tex"} < set(links)
        assert all((folder / link).stat().st_size for link in links)

    def test_names_stay_text_in_spreadsheets_and_come_back_whole(self, folder):
        for path in [folder / "runs.csv", *(folder / "tables").glob("*.csv")]:
            rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
            assert not any(cell.startswith("=") for row in rows for cell in row), path
        assert set(read_samples(folder / "runs.csv").algorithms) == set(NAMES)

    def test_the_latex_is_escaped_and_compiles(self, folder):
        summary = (folder / "tables" / "summary.tex").read_text(encoding="utf-8")
        assert all(
            text in summary
            for text in (r"a\_b\&50\%", r"\$\textbackslash{}bad\{\$", r"\textless{}b")
        )
        if not shutil.which("pdflatex"):
            pytest.skip("the escaping holds; pdflatex is not installed")
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "all.tex"]
        assert subprocess.run(command, cwd=folder / "tables", capture_output=True).returncode == 0

    def test_exports(self, cli, folder, tmp_path):
        for table, columns in {
            "runs": (
                "status makespan planned_makespan planned_fitness evaluations cpu_seconds "
                "violations lower_bound"
            ),
            "schedules": "case arrival stage room staff setup_start start end leave release",
            "emergencies": "case arrival delay time_to_surgery",
            "convergence": "search evaluations best mean",
        }.items():
            printed = pd.read_csv(io.StringIO(cli("export", folder, "--table", table).out))
            expected = ["instance", "replication", "algorithm", *columns.split()]
            assert list(printed)[: len(expected)] == expected
            cli("export", folder, "--table", table, "--output", "t.parquet")
            assert pd.read_parquet(tmp_path / "t.parquet").shape == printed.shape
        assert "Did you mean 'schedules'?" in cli("export", folder, "--table", "schedule").err
        assert "Did you mean 'makespan'?" in cli("report", folder, "--metric", "makespam").err

    def test_the_ioh_export_keeps_its_loaders_rules(self, folder, tmp_path):
        export_ioh(load_results(folder), tmp_path)
        indices = {path: json.loads(path.read_text()) for path in tmp_path.rglob("*.json")}
        assert {index["algorithm"]["name"] for index in indices.values()} == set(NAMES)
        for path, index in indices.items():
            assert "experiment_attributes" not in index
            (scenario,) = index["scenarios"]
            blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]
            for block, run in zip(blocks, scenario["runs"], strict=True):
                assert block.startswith("1 ")
                assert f"{run['best']['evals']} {run['best']['y']!r}\n" in block
                assert len(run["best"]["x"]) == scenario["dimension"]


@pytest.mark.slow
def test_a_flow_shop_report_has_no_hospital_sections(cli, study, tmp_path, in_process, no_figures):
    problem = 'name = "flowshop"\ninstances = ["ta001..ta002"]\nblocking = true'
    done = cli(
        "run", study("[algorithms.ga]\n[algorithms.annealing]", problem=problem), "--jobs", 1
    )
    assert (done.code, "each of 2 instances" in done.out) == (0, True), done.err
    page = re.sub(
        r'"data:[^"]*"', "", (tmp_path / "out/study/report.html").read_text(encoding="utf-8")
    )
    assert "gap to the best known" in page
    assert not re.search(r"emergenc|surgery|\broom", page, re.IGNORECASE)
    other = study_report(load_results(tmp_path / "out/study"), "gap_to_best_known")
    assert "gap to the best known" in other.verdict.headline


def test_reports_know_no_problem_by_name(root):
    for path in (root / "reports").rglob("*.py"):
        assert not re.search(r"""["'](surgery|flowshop)["']""", path.read_text(encoding="utf-8")), (
            path
        )


def lettered(label):
    figure, (axes,) = canvas(2.0)
    axes.bar([label, "other"], [1, 2], color="#0072B2")
    axes.set_xlabel("name")
    return figure


def test_a_figures_png_is_what_matplotlib_would_draw():
    draw = partial(lettered, "ga")
    ours, theirs = (Image.open(io.BytesIO(png)) for png in (rasterised(as_pdf(draw)), as_png(draw)))
    assert (ours.size, round(ours.info["dpi"][0])) == (theirs.size, 150)
    assert np.abs(np.subtract(ours.convert("RGB"), theirs.convert("RGB"), dtype=float)).mean() < 3


@pytest.mark.parametrize("label", ["Müller", "Жук"])
def test_a_pdf_has_letters_that_the_light_font_lacks(label):
    assert label in PdfDocument(as_pdf(partial(lettered, label)))[0].get_textpage().get_text_range()
    assert b"LastResort" not in as_pdf(partial(lettered, label))
