"""A study notices faults in users' code by itself, and says nothing of a sound one."""

import contextlib
import random
import shutil

import numba
import numpy as np
import pytest
from pymoo.problems import get_problem

from surgbench.core import Algorithm, Budget, InputError, InvalidGenomeError, compiled, meter
from surgbench.problems.surgery import SurgeryProblem
from surgbench.reports import study_report
from surgbench.studies import benchmark, load_results, load_study, run_study, verify_study
from surgbench.studies.tuning import tune

PROBLEM = """
import os, random, time
import numpy as np
from pymoo.core.problem import Problem
{top}
class Mine(Problem):
    def __init__(self):
        super().__init__(n_var=3, n_obj={objectives}, xl=-1, xu=1)
        self.shift = {shift}
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = {value}
"""


@pytest.fixture
def own(write, study):
    """A study of a problem that is put together from a few expressions."""

    def own(value="self.shift + (x**2).sum(1)", shift="0", top="", tables="", objectives=1, seed=0):
        write("own.py", PROBLEM.format(value=value, shift=shift, top=top, objectives=objectives))
        problem = 'name = "pymoo"\ninstances = ["own.py:Mine"]'
        return study(tables or "[algorithms.random]", f"replications = 3\nseed = {seed}", problem)

    return own


@pytest.fixture
def folder(cases, tmp_path, monkeypatch, no_figures):
    shutil.copytree(cases / "studies", tmp_path, dirs_exist_ok=True)
    return tmp_path


def warnings_in(text):
    return [line for line in text.splitlines() if line.startswith("Warning:")]


@pytest.mark.slow
def test_a_random_constructor_gives_one_problem_for_all(cli, folder, in_process):
    done = cli("run", "random_data.toml")
    assert (done.code, warnings_in(done.out)) == (0, [])
    assert "cma-es is best" in done.out
    assert "p = 0.0078" in done.out


def test_what_a_file_draws_on_import_follows_the_studys_seed(own, tmp_path, in_process):
    values = []
    for at, seed in enumerate((1, 2, 1)):
        path = own("DRAWN + 0 * x[:, 0]", top="DRAWN = random.random()", seed=seed)
        run_study(path, tmp_path / str(at))
        values += set(load_results(tmp_path / str(at)).runs["value"])
    assert values[0] == values[2] != values[1]


def test_a_noisy_problem_repeats_and_is_scored_again(cli, folder, in_process, assert_same):
    done, again = (cli("run", "noisy.toml", "--out", out) for out in "ab")
    assert_same(folder / "a", folder / "b")
    assert ("is noisy" in done.out, "does not repeat" in again.out) == (True, False)
    # The luckiest draws lie where x + y is far under 1, which the constraint does not allow.
    assert set(load_results(folder / "a").runs["status"]) == {"infeasible"}


@pytest.mark.parametrize("verify", [True, False])
def test_a_lucky_draw_is_not_the_result(own, tmp_path, in_process, verify):
    run_study(own("np.random.normal(5, 1, len(x))"), tmp_path / "out", verify=verify)
    values = load_results(tmp_path / "out").runs["value"]
    assert values.between(4.4, 5.6).all()
    assert values.nunique() == 3


def test_a_noisy_front_is_scored_again(own, tmp_path, in_process):
    path = own("np.random.normal(5, 1, (len(x), 2))", objectives=2)
    assert "is noisy" in run_study(path, tmp_path / "out").warnings[0]
    assert load_results(tmp_path / "out").table("fronts")["f1"].min() > 4


@pytest.mark.slow
def test_ported_code_repeats_and_its_mistake_is_named(cli, folder, in_process):
    done = cli("run", "ported.toml", "--no-report")
    (warning,) = warnings_in(done.out)
    assert (done.code, "wrong-box" in warning, "bounds, 0 to 1" in warning) == (0, True, True)
    assert cli("verify", "out/ported", "--all").code == 0


def test_an_unspent_budget_is_named_with_its_share(cli, folder, in_process):
    assert "Warning: scipy-de spent only 4% of its budget" in cli("run", "unspent.toml").out


@pytest.mark.slow
def test_carried_state_is_named_in_every_report_until_the_runs_are_made_again(
    cli, folder, no_figures
):
    assert "creep does not repeat" in cli("run", "carried_state.toml", "--jobs", 1).out
    later = cli("report", "out/carried_state").out
    assert ("creep does not repeat" in later, "random does not" in later) == (True, False)
    assert cli("verify", "out/carried_state", "--jobs", 1).code == 1
    path = folder / "carried_state.toml"
    path.write_text(path.read_text().replace("creep]", "creep]\nfresh = true"))
    mended = load_study(path, replications=2)
    assert run_study(mended, "out/carried_state", jobs=1, if_changed="rerun").warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("first", [[], ["--no-verify"]])
def test_edited_data_stops_a_resume(cli, folder, monkeypatch, in_process, first):
    monkeypatch.chdir(folder / "changed_data")
    cli("run", "study.toml", "--algorithms", "random", "--no-report", *first)
    store = folder / "changed_data/out/study/results.sqlite"
    before = store.read_bytes()
    (folder / "changed_data/data.csv").write_text("1,2,3,50")
    for flags in ([], ["--if-changed", "keep"]):
        done = cli("run", "study.toml", *flags)
        assert (done.code, "the problem has changed" in done.err) == (2, True)
    monkeypatch.chdir(folder)
    assert cli("verify", store.parent).code == 1
    assert store.read_bytes() == before
    monkeypatch.chdir(folder / "changed_data")
    assert cli("run", "study.toml", "--if-changed", "rerun", "--no-report").code == 0
    assert (load_results(store).runs["value"] >= 50).all()
    assert cli("verify", store.parent).code == 0


def test_edited_data_stops_a_tuning(own, write, tmp_path, in_process):
    data = write("data.txt", "1")
    tables = "[tuning]\ntraining_days = 2\nablation = false"
    path = own(shift=f"np.loadtxt({str(data)!r})", tables=f"[algorithms.mshoa]\n{tables}")
    tune(path, ["mshoa"], 2, tmp_path / "out")
    write("data.txt", "2")
    with pytest.raises(InputError, match="the problem has changed"):
        tune(path, ["mshoa"], 3, tmp_path / "out")


def test_round_off_is_no_change(own, tmp_path, in_process):
    path = own("(1 + (x**2).sum(1)) * (1 + 1e-13 * np.random.default_rng().random(len(x)))")
    assert run_study(path, tmp_path / "out").warnings == ()
    assert verify_study(tmp_path / "out", every_run=True).faults == ()


def test_a_problem_that_is_new_at_each_build_is_refused(cli, own, in_process):
    done = cli("run", own(shift="np.random.default_rng().random()"))
    assert (done.code, "another problem each time" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("(x**2).sum(1) + np.random.default_rng().normal(size=len(x))", "No seed fixes the noise"),
        ("((x - x.mean(0))**2).sum(1)", "depends on the other solutions"),
    ],
)
def test_a_faulty_problem_is_named_and_no_algorithm_is_blamed(
    own, tmp_path, in_process, value, said
):
    found = " ".join(run_study(own(value), tmp_path / "out").warnings)
    assert (said in found, "does not repeat" in found) == (True, False)


EDITOR = """
class Editor(Algorithm):
    name = "editor"
    def solve(self, search):
        Path({data!r}).write_text("2")
        {then}
"""


def test_data_that_changes_during_a_study_fails_its_runs(own, plugin, write, tmp_path, in_process):
    data = write("data.txt", "1")
    source = plugin(EDITOR.format(data=str(data), then="spend(search)"))
    # Away from the centre, so that no test for centre bias calls the editor before the runs.
    value = "self.shift + ((x - 0.5)**2).sum(1)"
    path = own(value, shift=f"np.loadtxt({str(data)!r})", tables="[algorithms.editor]")
    failures = run_study(load_study(path, plugins=[source]), tmp_path / "out").failures
    assert [error.partition(":")[0] for error in failures.values()] == [
        "the problem changed while the study ran"
    ] * 3


@pytest.mark.slow
def test_a_worker_with_other_data_fails_its_runs(own, plugin, write, tmp_path):
    data = write("data.txt", "1")
    source = plugin(EDITOR.format(data=str(data), then="os._exit(1)"))
    path = own(top=f"DATA = np.loadtxt({str(data)!r})", shift="DATA")
    study = load_study(path, plugins=[source], algorithms=["editor", "random"], replications=1)
    failures = run_study(study, tmp_path / "out", jobs=1).failures
    assert "this worker has another problem" in failures["Mine", 0, "random"]


class Unseeded(Algorithm):
    def solve(self, search):
        rng = np.random.default_rng()
        while search.remaining:
            search.evaluate(search.encoding.sample(20, rng))


@pytest.mark.parametrize("budget", [{"evaluations": 100}, {"seconds": 0.02}])
def test_a_script_is_told_which_algorithm_does_not_repeat(tmp_path, caplog, in_process, budget):
    results = benchmark(["sphere"], [Unseeded, "sboa"], out=tmp_path, replications=2, **budget)
    assert [finding.algorithm for finding in results.findings] == ["Unseeded"]
    assert "Unseeded does not repeat" in caplog.text
    assert results.findings[0].text in study_report(results).verdict.warnings
    assert results.only(["sboa"]).findings == ()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "faults"), [("sound", 0), ("unseeded", 1)])
def test_the_first_part_of_a_long_run_is_enough(
    study, plugin, tmp_path, monkeypatch, in_process, name, faults
):
    plugin("""
    class Sound(Algorithm):
        name = "sound"
        def solve(self, search):
            rng = search.rng if self.name == "sound" else np.random.default_rng()
            while search.remaining:
                search.objective(rng.random(10) * (1 - search.progress))
                time.sleep(0.001)
                Path(__file__).with_name("reached").write_text(str(search.evaluations))
    class Unseeded(Sound):
        name = "unseeded"
    """)
    monkeypatch.setattr("surgbench.studies.checking.replays._SHORTEST_REPLAY", 0.02)
    top, problem = (
        'replications = 1\nplugins = ["mine.py"]',
        'name = "pymoo"\ninstances = ["sphere"]',
    )
    summary = run_study(study(f"[algorithms.{name}]", top, problem), tmp_path / "out")
    assert len(summary.warnings) == faults
    assert int((tmp_path / "reached").read_text()) < 200


def test_the_checks_cost_no_more_with_more_replications(own, write, tmp_path, in_process):
    def calls_outside_runs(replications):
        log = write("calls", "")
        top = (
            f"def counted(x):\n    open({str(log)!r}, 'a').write('x' * len(x))\n    return x[:, 0]"
        )
        study = load_study(own("counted(x)", top=top, seed=replications), replications=replications)
        run_study(study, tmp_path / str(replications))
        return len(log.read_text()) - replications * (200 + 2)

    assert calls_outside_runs(2) == calls_outside_runs(9)


def test_verify_notices_an_altered_store(cli, study, tmp_path, in_process, edit_store):
    run_study(study(), tmp_path / "out")
    assert cli("verify", "out", "--all").code == 0
    edit = "UPDATE runs SET metrics = json_set(metrics, '$.makespan', 700) WHERE replication = 1"
    edit_store(tmp_path / "out", edit)
    done = cli("verify", "out", "--all")
    assert (done.code, "1 of its 3 runs differ" in done.out) == (1, True)
    assert "ga does not repeat" in load_results(tmp_path / "out").findings[0].text


def test_verify_does_not_take_overtime_for_a_timing(cli, write, tmp_path, in_process, edit_store):
    text = 'replications = 1\nbudget = {evaluations = 50}\nproblem = {instances = ["sessions-12"]}'
    run_study(write("study.toml", f"{text}\n[algorithms.random]"), tmp_path / "out")
    for name, code in (("cpu_seconds", 0), ("overtime", 1)):
        edit_store(
            tmp_path / "out", "UPDATE runs SET metrics = json_set(metrics, ?, 12345)", f"$.{name}"
        )
        assert cli("verify", "out", "--all").code == code


KINDS_OF_PROBLEM = {
    "order": 'instances = ["gen-10-or"]\nemergencies = 1',
    "permutation": 'name = "flowshop"\ninstances = ["ta001"]',
    "real": 'name = "pymoo"\ninstances = ["g6"]',
    "binary": 'name = "ioh"\nsuite = "pbo"\ninstances = ["f1"]',
    "front": 'name = "pymoo"\ninstances = ["zdt1 n_var=4"]',
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS_OF_PROBLEM)
def test_every_built_in_algorithm_repeats_without_a_warning(
    study, registry, tmp_path, in_process, kind
):
    path = study("[algorithms.random]", "replications = 2", KINDS_OF_PROBLEM[kind])
    loaded = load_study(path)
    _, problem = next(loaded.problem.posed(list(loaded.instances.values())))
    fit = [
        name
        for name in registry.algorithms
        if not registry.algorithm(name).plugin.unfit_for(problem)
    ]
    summary = run_study(loaded.with_algorithms(fit), tmp_path / "out")
    assert (summary.failures, summary.warnings) == ({}, ())
    found = verify_study(tmp_path / "out", every_run=True)
    assert (found.replayed, found.faults) == (2 * len(fit), ())


@compiled
def _swallowing(handle, genome):
    meter.evaluate(handle, genome)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda search: search.objective(np.full(search.encoding.length, np.nan)),
        lambda search: search.encoding.from_box(np.full(search.encoding.length, np.nan)),
        lambda search: search.evaluate(np.full(search.encoding.length, 99)),
        lambda search: _swallowing(search.meter, np.zeros(search.encoding.length, int)),
    ],
)
def test_a_refused_genome_fails_the_run_though_the_plugin_caught_it(mistake):
    class Careless(Algorithm):
        def solve(self, search):
            with contextlib.suppress(Exception):
                mistake(search)
            while True:
                search.evaluate(search.encoding.sample(10, search.rng))

    with pytest.raises(InvalidGenomeError):
        Careless().run(SurgeryProblem.from_file("bai-15"), Budget(evaluations=30))


@numba.njit
def _compiled_draw():
    return np.random.random() + random.random()


@numba.njit
def _compiled_seed():
    np.random.seed(1)
    random.seed(1)


def test_the_global_generators_follow_the_seed_and_are_put_back():
    drawn = []

    def draw():
        return random.random(), np.random.random(), _compiled_draw()

    class Drawing(Algorithm):
        def solve(self, search):
            drawn.append(draw())
            search.objective(np.zeros(10))

    def callers_draws(seeds):
        random.seed(1), np.random.seed(1), _compiled_seed()
        for seed in seeds:
            Drawing().run(get_problem("sphere"), Budget(evaluations=1), seed)
        return draw()

    assert callers_draws([5, 6, 5]) == callers_draws([])
    assert drawn[0] == drawn[2]
    assert not set(drawn[0]) & set(drawn[1])


class GlobalDraws(Algorithm):
    def solve(self, search):
        while search.remaining:
            search.objective(np.random.random(search.encoding.length))


def test_a_problem_that_seeds_the_global_generator_does_not_reset_the_algorithm():
    plain, seeding = get_problem("sphere"), get_problem("sphere")
    seeding.callback = lambda *_: np.random.seed(0)
    found = [GlobalDraws().run(own, Budget(evaluations=50), 1).fitness for own in (plain, seeding)]
    assert found[0] == found[1]


def test_a_problem_that_hangs_as_it_is_loaded_is_stopped(cli, own, monkeypatch):
    monkeypatch.setattr("surgbench.studies.execution.loading._LEAST_TO_LOAD", 0.5)
    done = cli("run", own("time.sleep(600)"), "--time-limit", 0.2)
    assert (done.code, "own.py:Mine took over 0.5 s" in done.err) == (1, True)
