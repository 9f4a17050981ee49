import contextlib
import shutil
import sqlite3

import pytest

from surgbench.core import InputError
from surgbench.problems.surgery import load_instance, sample_day
from surgbench.reports import study_report
from surgbench.studies import load_results, load_study, run_study

MINE = """
class Mine(Algorithm):
    name = "mine"
    def solve(self, search): spend(search)
"""


@pytest.mark.slow
def test_results_depend_on_no_order_worker_count_or_resuming(study, tmp_path, assert_same):
    path = study("[algorithms.ga]\n[algorithms.annealing]\n[algorithms.sboa]")
    run_study(path, tmp_path / "whole", jobs=2, verify=False)
    part = load_study(path, replications=2, algorithms=["sboa", "ga"])
    run_study(part, tmp_path / "parts", jobs=1, verify=False)
    summary = run_study(path, tmp_path / "parts", jobs=1, verify=False)
    assert (summary.ran, summary.reused, summary.failures) == (5, 4, {})
    assert_same(tmp_path / "whole", tmp_path / "parts")

    schedules = load_results(tmp_path / "whole").table("schedules")
    schedules["minutes"] = (schedules["end"] - schedules["start"]).round(6)
    met = schedules.groupby(["replication", "case", "stage"])[["minutes", "arrival"]]
    assert (met.size() == 3).all()
    assert met.nunique().max().max() == 1, "every algorithm meets the same days and emergencies"


def test_changed_settings_are_never_mixed_with_stored_runs(
    study, plugin, write, tmp_path, in_process
):
    day = 'stages = [{name = "OR", rooms = 2}]\ncases = [{name = "A", durations = [%d]}]'
    out, top, problem = (
        tmp_path / "out",
        'replications = 2\nplugins = ["mine.py"]',
        'instances = ["day.toml"]',
    )

    def prepare(ga="", extra="", seed="", minutes=50, comment=""):
        write("day.toml", day % minutes)
        plugin(MINE + comment)
        return study(
            f"[algorithms.mine]\n[algorithms.ga]\n{ga}", f"{top}\n{seed}", f"{problem}\n{extra}"
        )

    run_study(prepare(), out, jobs=1)
    before = (out / "results.sqlite").read_bytes()
    for change, message in [
        ({"ga": "population = 40"}, "algorithm 'ga': parameters.population was 30 and is now 40"),
        ({"ga": "budget = {evaluations = 9}"}, "budget.evaluations was 200"),
        ({"extra": "emergencies = 1"}, "the problem: settings.emergencies was 2"),
        ({"seed": "seed = 5"}, "seed was 0"),
        ({"minutes": 60}, r"instance 'day': cases\[1\].durations\[1\] was 50"),
        ({"comment": "# edited"}, "algorithm 'mine': the plugin's source code changed"),
    ]:
        with pytest.raises(InputError, match=f"(?s){message}.*--if-changed rerun"):
            run_study(prepare(**change), out, if_changed="stop" if "comment" in change else "keep")
    assert (out / "results.sqlite").read_bytes() == before

    assert run_study(prepare(comment="# edited"), out, if_changed="keep").ran == 0
    assert any(
        "kept after a change" in text for text in study_report(load_results(out)).verdict.warnings
    )
    summary = run_study(
        prepare("population = 40", comment="# edited"), out, jobs=1, if_changed="rerun"
    )
    assert (summary.ran, summary.reused) == (2, 2)


def test_proven_bounds_replace_the_quick_ones(study, write, tmp_path, in_process):
    cases = ", ".join(f'{{name = "{name}", durations = [50]}}' for name in "ABC")
    write("day.toml", f'stages = [{{name = "OR", rooms = 2}}]\ncases = [{cases}]')
    problem = 'instances = ["day.toml"]\nemergencies = 0\nvariability = 0'
    run_study(
        study("[algorithms.ga]\n[bounds]\nseconds = 20", "replications = 1", problem),
        tmp_path / "out",
        jobs=1,
    )
    (run,) = load_results(tmp_path / "out").runs.itertuples()
    assert (run.lower_bound, run.gap, run.bound_status) == (
        200,
        0,
        "optimal",
    )  # The quick one is 150.


@pytest.fixture
def old_store(root, tmp_path):
    return shutil.copytree(root / "tests" / "fixtures" / "format-1" / "study", tmp_path / "old")


def test_a_version_1_store_opens_whole_and_grows(old_store, in_process):
    results = load_results(old_store)
    sizes = {name: len(results.table(name)) for name in results.tables}
    assert sizes == {
        "runs": 4,
        "convergence": 276,
        "emergencies": 8,
        "rooms": 48,
        "schedules": 204,
        "searches": 12,
        "violations": 0,
    }
    assert study_report(results).tables()["summary"].frame["n"].tolist() == [2, 2]
    more = run_study(
        load_study(old_store / "study.toml", replications=3), old_store, jobs=1, if_changed="keep"
    )
    assert (more.ran, more.reused) == (2, 4)


@pytest.mark.parametrize(
    ("pragma", "message"),
    [("user_version = 2", "format 2"), ("application_id = 7", "not a surgbench")],
)
def test_a_newer_or_foreign_store_is_refused_untouched(cli, old_store, pragma, message):
    with contextlib.closing(sqlite3.connect(old_store / "results.sqlite")) as db:
        db.execute(f"PRAGMA {pragma}")
    before = (old_store / "results.sqlite").read_bytes()
    for command in (["run", old_store / "study.toml", "--out"], ["report"], ["export"]):
        done = cli(*command, old_store)
        assert (done.code, message in done.err) == (2, True)
    assert (old_store / "results.sqlite").read_bytes() == before


DRAWS = """
class Draws(Algorithm):
    name = "draws"
    def solve(self, search):
        with (Path(__file__).parent / "draws").open("a") as file:
            print(search.rng.random(), file=file)
        spend(search)
"""


def test_each_search_has_its_own_seed_and_none_is_made_again_on_resume(
    study, plugin, tmp_path, in_process
):
    plugin(DRAWS)
    for replications in (2, 3):
        top = f'replications = {replications}\nplugins = ["mine.py"]'
        run_study(study("[algorithms.draws]", top), tmp_path / "out", verify=False)
    draws = (tmp_path / "draws").read_text().split()
    assert len(draws) == len(set(draws)) == 3 * 3


def test_a_replication_is_the_day_of_the_seed_plus_its_index(study, tmp_path, in_process):
    run_study(study(top="replications = 2\nseed = 40"), tmp_path)
    days = (sample_day(load_instance("bai-15"), number) for number in (40, 41))
    arrivals = [case.arrival for day in days for case in day.cases[15:]]
    assert load_results(tmp_path).table("emergencies")["arrival"].tolist() == arrivals
