"""Report sections are plugins, and say which tables they need."""

import pytest

from surgbench.core import ReportSection
from surgbench.reports import Plot, study_report
from surgbench.studies import load_results, run_study

HOTEL = """
from pymoo.problems import get_problem
from surgbench.core import Episode, Instance, ProblemPlugin, hookimpl

class Hotel(ProblemPlugin):
    name = "hotel"
    instance_type = Instance
    objective = "cost"

    def load(self, reference, folder):
        return [Instance(name=reference)]

    def episode(self, instance, replication, optimise):
        cost = float(optimise(get_problem("sphere")).sum())
        names = "rooms schedules emergencies violations objectives indicators".split()
        return Episode({"cost": cost}, {name: [{"guest": "A", "floor": 2}] for name in names})

@hookimpl
def surgbench_problems():
    return [Hotel]
"""


@pytest.fixture
def hotel(write, study, in_process):
    write("hotel.py", HOTEL)
    top = 'replications = 2\nplugins = ["hotel.py"]'
    return study("[algorithms.random]", top, 'name = "hotel"\ninstances = ["a"]')


def test_another_problems_tables_may_have_surgical_names(cli, hotel, tmp_path, no_figures):
    done = cli("run", hotel, "--out", "out")
    assert (done.code, "failed:" in done.out) == (0, False)
    results = load_results(tmp_path / "out")
    assert list(results.table("schedules"))[3:] == ["guest", "floor"]
    assert "makespan" not in results.runs


@pytest.mark.slow
def test_the_example_adds_a_plot_only_where_its_file_is_named(
    cli, hotel, root, tmp_path, no_figures
):
    example, page = root / "examples/found_at.py", tmp_path / "out/report.html"
    for command, shown in [
        (["run", hotel, "--out", "out", "--plugin", example], True),
        (["report", "out"], False),
        (["report", "out", "--plugin", example], True),
    ]:
        assert cli(*command).code == 0
        assert ("figures/found-at.pdf" in page.read_text(encoding="utf-8")) == shown


def test_a_faulty_section_is_named_and_costs_nothing_else(hotel, tmp_path, caplog):
    class Raises(ReportSection):
        title = "Raises"

        def parts(self, study):
            return study.results.table("runs")["nothing"]

    class Careless(ReportSection):
        title = "Careless"

        def parts(self, study):
            yield Plot("../box-plot", "It has our figure's name.", lambda: 1 / 0)

    run_study(hotel, tmp_path)
    report = study_report(load_results(tmp_path), sections=[Raises, Careless])
    assert "The section 'Raises' failed: KeyError" in report.verdict.warnings[0]
    assert report.figures()["box-plot-2"]._repr_png_().startswith(b"\x89PNG")
    assert "ZeroDivisionError" in caplog.text
