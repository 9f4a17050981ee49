import math
import random
import shutil
import threading
import time
from collections import Counter
from dataclasses import replace
from statistics import fmean

import optuna
import pandas as pd
import pytest

from surgbench.core import Budget, InputError
from surgbench.core.files.folders import OutputFolder
from surgbench.reports import tuning_report
from surgbench.studies import load_results, load_study
from surgbench.studies.definition.study_file import TuningTable
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.worker_process import TaskError
from surgbench.studies.execution.workers import Workers
from surgbench.studies.store.outcomes import Key, Outcome
from surgbench.studies.tuning import GaussianProcessSampler, tune
from surgbench.studies.tuning.scoring import Scorer
from surgbench.studies.tuning.storage import open_storage

# It wastes most of its budget by default, and crashes on one of its choices.
WASTEFUL = """
class Wasteful(Algorithm):
    name = "wasteful"
    effort: float = tunable(0.01, low=0.01, high=1.0, log=True)
    rounds: int = tunable(1, low=1, high=3)
    mood: str = tunable("calm", choices=["calm", "brisk", "crash"])
    greedy: bool = tunable(False)

    def solve(self, search):
        assert self.mood != "crash"
        search.evaluate(search.encoding.sample(int(200 * self.effort), search.rng))
"""
SHOP = 'name = "flowshop"\ninstances = ["ta001"]'
TUNING = "[algorithms.ga]\n[tuning]\ntraining_days = 20\n"


@pytest.fixture
def seen(monkeypatch, in_process):
    """The tasks that were run. `seen.stop_at` raises Ctrl-C once there are so many."""

    class Tasks(list):
        stop_at = None

    tasks, feed = Tasks(), Workers.feed

    def spy(self, source):
        for finished in feed(self, source):
            tasks.extend(task for task, _ in finished if isinstance(task, RunTask))
            yield finished
            if tasks.stop_at and len(tasks) >= tasks.stop_at:
                raise KeyboardInterrupt

    monkeypatch.setattr(Workers, "feed", spy)
    return tasks


def runs_of(tasks):
    return [(task.key, str(task.contender.parameters)) for task in tasks]


@pytest.mark.slow
def test_a_third_party_plugin_is_tuned_and_resumes_to_the_same_winner(
    study, plugin, tmp_path, seen, no_figures
):
    plugin(WASTEFUL)
    path = study(TUNING, 'replications = 20\nplugins = ["mine.py"]', SHOP)
    whole = tune(path, ["wasteful"], 20, tmp_path / "whole")
    (history,) = whole.histories
    assert history.parameters.iloc[0].to_dict() == history.defaults
    assert set(history.trials["state"]) == {"complete", "pruned", "failed"}
    assert history.trials["error"].dropna().str.startswith("AssertionError").all()
    assert max(history.importance, key=history.importance.get) == "effort"
    report = tuning_report(whole.histories, load_results(whole.test_folder))
    assert report.verdict.headline == "On unseen runs, tuning helped wasteful."
    assert "mattered most is effort from 0.01" in report.verdict.findings[1]
    broken = replace(history, trials=history.trials.assign(error="ValueError: no"))
    warned = tuning_report([broken], load_results(whole.test_folder)).verdict.warnings
    assert "20 of 20 trials of wasteful failed" in warned[0]
    assert "0.01 to 1, log" in report.write(tmp_path / "whole").read_text(encoding="utf-8")
    assert list(load_study(whole.tuned_study).contenders) == ["wasteful", "wasteful-tuned", "ga"]
    blocks = Counter(
        replication // 10**6 for replication in {task.key.replication for task in seen}
    )
    assert blocks == {0: 20, 10: 20, 12: 20, 14: 20}, "test, trials, race and ablation share no run"

    seen.clear()
    seen.stop_at = 130
    with pytest.raises(KeyboardInterrupt):
        tune(path, ["wasteful"], 12, tmp_path / "parts")
    for name in ("trials.log", "runs.log"):
        with (tmp_path / "parts" / name).open("a") as journal:
            journal.write('{"op_code": 4, "half of a li')
    seen.stop_at = None
    (resumed,) = tune(path, ["wasteful"], 20, tmp_path / "parts").histories
    sound = runs_of(task for task in seen if task.contender.parameters["mood"] != "crash")
    assert len(sound) == len(set(sound)), "no run is repeated"
    assert (resumed.best, resumed.race, resumed.ablation) == (
        history.best,
        history.race,
        history.ablation,
    )
    pd.testing.assert_frame_equal(resumed.parameters, history.parameters)
    pd.testing.assert_frame_equal(
        resumed.trials.drop(columns="error"), history.trials.drop(columns="error")
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["up", "down"])
def test_the_order_of_the_instances_does_not_choose_the_winner(cases, tmp_path, in_process, name):
    (history,) = tune(cases / "plugins" / f"{name}.toml", ["switch"], 10, tmp_path).histories
    assert (history.best, len(history.trials), history.exhausted) == ({"big": True}, 2, True)


def test_each_configuration_is_run_once(cases, tmp_path, seen):
    (history,) = tune(cases / "plugins" / "repeated_trials.toml", ["ga"], 14, tmp_path).histories
    assert (len(history.trials), history.parameters.duplicated().any()) == (5, False)
    assert len(set(runs_of(seen))) == len(seen)


class StandIn:
    """Workers whose runs only draw a value: `effect` of the parameters, and noise."""

    pause = 0

    def __init__(self, monkeypatch, effect):
        self.effect, self.lock, self.running, self.peak = effect, threading.Lock(), 0, 0
        monkeypatch.setattr("surgbench.studies.execution.workers._Pool.perform", self.perform)

    def perform(self, task, _):
        if not isinstance(task, RunTask):
            return TaskError("only runs are made here")
        with self.lock:
            self.running += 1
            self.peak = max(self.peak, self.running)
        noise = random.Random(repr([task.spec.seed, task.key, task.contender.parameters]))
        time.sleep(self.pause * noise.random())
        with self.lock:
            self.running -= 1
        value = 100 + self.effect(task.contender.parameters) + noise.gauss(0, 1)
        return Outcome(task.key, metrics={"makespan": value, "evaluations": 200}, seconds=0.5)


@pytest.mark.slow
def test_many_workers_are_kept_busy_and_find_the_same_winner(study, tmp_path, monkeypatch):
    stand_in, path = (
        StandIn(monkeypatch, lambda p: 5 * p["mutation"]),
        study("[tuning]\ntraining_days = 40", problem=SHOP),
    )
    (one,) = tune(path, ["ga"], 20, tmp_path / "one", jobs=1).histories
    stand_in.pause = 0.03
    (many,) = tune(path, ["ga"], 20, tmp_path / "many", jobs=32).histories
    pd.testing.assert_frame_equal(one.trials, many.trials)
    assert (one.best, stand_in.peak) == (many.best, 32)
    assert list(one.ablation[0][0]) == ["mutation"]


@pytest.mark.slow
def test_where_no_parameter_matters_tuning_seldom_claims_a_gain(study, tmp_path, monkeypatch):
    StandIn(monkeypatch, lambda _: 0)
    claims = 0
    for seed in range(20):
        path = study(
            "[tuning]\ntraining_days = 4\nablation = false",
            f"replications = 12\nseed = {seed}",
            SHOP,
        )
        result = tune(path, ["ga"], 4, tmp_path / str(seed), jobs=1)
        claims += (
            "helped"
            in tuning_report(result.histories, load_results(result.test_folder)).verdict.headline
        )
    assert claims <= 1


def test_a_trial_that_was_lucky_in_training_loses_the_race(study, tmp_path, monkeypatch):
    def perform(_, task, __):
        if not isinstance(task, RunTask):
            return TaskError("only runs are made here")
        lucky = task.contender.parameters["elites"] == 1
        trial = task.key.replication < 11 * 10**6
        return Outcome(
            task.key,
            metrics={
                "makespan": 100 - (task.contender.parameters["elites"] == 3) - 5 * lucky * trial,
                "evaluations": 200,
            },
        )

    monkeypatch.setattr("surgbench.studies.execution.workers._Pool.perform", perform)
    space = (
        "[tuning]\ntraining_days = 3\n[tuning.space.ga]\nelites = [1, 3]\n"
        "population = 30\ncrossover = 0.8\nmutation = 0.3"
    )
    (history,) = tune(study(space, problem=SHOP), ["ga"], 3, tmp_path).histories
    assert (
        history.parameters["elites"][history.trials["score"].idxmin()],
        history.best["elites"],
    ) == (1, 3)


def test_budgets_in_runs_and_in_seconds(study, tmp_path, monkeypatch):
    StandIn(monkeypatch, lambda p: p["population"] / 100)
    path = study('[tuning]\nsampler = "tpe"\ntraining_days = 20\nfinalists = 1', problem=SHOP)
    for history in tune(path, ["ga", "dpso"], None, tmp_path / "runs", runs=200).histories:
        assert 200 - 40 - 20 < history.trials["runs"].sum() <= 200 - 40
    (timed,) = tune(path, ["ga"], None, tmp_path / "timed", seconds=50).histories
    assert 80 < timed.trials["runs"].sum() <= 100
    with pytest.raises(InputError, match="need --runs 80"):
        tune(path, ["ga"], None, tmp_path / "few", runs=79)


CONDITIONAL = """
class Choosy(Algorithm):
    name = "choosy"
    size: int = tunable(2, low=1, high=3, when={"mode": "sized"})
    mode: str = tunable("plain", choices=["plain", "sized"])
    cap: int | None = tunable(1, low=1, high=2, optional=True)
    def solve(self, search):
        search.evaluate(search.encoding.sample(self.cap or 50 * self.size, search.rng))
"""


def test_conditional_and_optional_parameters(study, plugin, tmp_path, in_process):
    plugin(CONDITIONAL)
    path = study("[tuning]\ntraining_days = 5", 'replications = 2\nplugins = ["mine.py"]', SHOP)
    result = tune(path, ["choosy"], 50, tmp_path)
    (history,) = result.histories
    assert len(history.trials) == (1 + 3) * 3
    assert history.parameters[1:].query("mode == 'plain'")["size"].isna().all()
    assert load_study(result.tuned_study).contenders["choosy-tuned"].parameters["cap"] is None
    assert (
        tuning_report([history], load_results(result.test_folder))
        .figures()["slices-1-choosy"]
        .draw()
    )


@pytest.mark.parametrize("default", [5.0, 0.0, -5.0, 1e-9, math.inf])
def test_scores_keep_their_order_at_zero_below_it_and_when_infeasible(default):
    day = Key("a", 0)
    scores = [
        Scorer([day], [default])(day, value, default)
        for value in (-1e6, -1, 0, 1e-6, 1, 1e6, math.inf)
    ]
    assert all(map(math.isfinite, scores))
    assert scores == sorted(scores)
    assert len(set(scores)) == (2 if default == math.inf else 7)


@pytest.mark.slow
def test_several_algorithms_a_narrowed_space_a_holdout_and_a_database(
    cli, study, tmp_path, seen, no_figures
):
    url = f"sqlite:///{(tmp_path / 'trials.db').as_posix()}"
    tables = f"""
    [tuning]
    training_replications = 2
    holdout = ["gen-10-or"]
    sampler = "random"
    storage = "{url}"
    [tuning.space.ga]
    population = {{low = 2, high = 4}}
    elites = [1, 8]
    crossover = 0.5
    """
    path = study(tables, problem='instances = ["bai-15", "gen-10-or", "gen-20-or"]')
    done = cli("tune", path, "--algorithm", "ga,dmshoa", "--trials", 6, "--out", "out", "--jobs", 1)
    assert (done.code, "too small" in done.out) == (0, True), done.err
    training, test = (
        {t.key.instance for t in seen if t.keep_tables == tested} for tested in (False, True)
    )
    assert (training, test) == ({"bai-15", "gen-20-or"}, {"gen-10-or"})
    assert "Tuned against tuned" in done.out
    assert "dmshoa-tuned" in (tmp_path / "out/comparison/report.html").read_text(encoding="utf-8")
    ga, dmshoa = (
        optuna.load_study(study_name=name, storage=url).trials for name in ("ga", "dmshoa")
    )
    assert len(ga) == len(dmshoa) == 6
    assert all(2 <= t.params["population"] <= 4 and "crossover" not in t.params for t in ga[1:])
    assert any("'elites' must be fewer" in trial.user_attrs.get("error", "") for trial in ga)
    path.write_text(path.read_text().replace("evaluations = 200", "evaluations = 300"))
    with pytest.raises(InputError, match=r"budget\.evaluations was 200"):
        tune(path, ["ga"], 7, tmp_path / "out")


@pytest.mark.parametrize(
    ("algorithm", "tables", "message"),
    [
        ("random", "", "'random' has nothing to tune"),
        ("ga", "[tuning.space.ga]\nmutaton = 1", "Did you mean 'mutation'?"),
        ("ga", "[tuning.space.ga]\nmutation = {low = 2}", "'low' under 'high'"),
        ("ga", "[tuning.space.ga]\nelites = {when = {size = 3}}", "depends on the unknown 'size'"),
        (
            "ga",
            "[tuning.space.ga]\nelites = {when = {mutation = 1}}\nmutation = {when = {elites = 1}}",
            "form a cycle",
        ),
        ("ga", '[tuning]\nholdout = ["bai-15"]', "no instance is left"),
    ],
)
def test_bad_tuning_input_gets_a_clear_message(cli, study, tmp_path, algorithm, tables, message):
    done = cli("tune", study(tables), "--algorithm", algorithm, "--out", "out")
    assert (done.code, message in done.err) == (2, True), done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_tuning_opens_whole_and_goes_on(root, tmp_path, in_process, version):
    stored = root / "tests" / "fixtures" / "format-1"
    folder = shutil.copytree(stored.with_name(f"format-{version}") / "tuning", tmp_path / "old")
    assert list(load_study(folder / "tuned.toml").contenders) == ["ga", "ga-tuned"]
    before = optuna.load_study(
        study_name="ga", storage=open_storage(OutputFolder(folder), None)
    ).trials
    path = stored / "study" / "study.toml"
    result = tune(path, ["ga"], 4, folder, jobs=1, keep_trials=True)
    (more,) = tune(path, ["ga"], None, folder, runs=200, keep_trials=True).histories
    assert (more.facts["Sampler"][:3], len(more.trials) > 4) == ("tpe", True)
    scores = result.histories[0].trials["score"].tolist()
    assert (len(scores), scores[:3]) == (4, [trial.value for trial in before])
    assert result.histories[0].facts["Score"].startswith("percent" if version == 1 else "100 ×")


def test_a_stored_tuning_by_the_model_opens_whole_and_goes_on(root, tmp_path, in_process):
    folder = shutil.copytree(root / "tests/fixtures/format-3/tuning", tmp_path / "old")
    path = root / "tests/fixtures/format-1/study/study.toml"
    before = optuna.load_study(study_name="ga", storage=open_storage(OutputFolder(folder), None))
    stored = pd.DataFrame([trial.params for trial in before.trials])
    (history,) = tune(path, ["ga"], None, folder, runs=24, keep_trials=True).histories
    assert (len(stored), len(history.trials), history.facts["Sampler"][:2]) == (16, 24, "gp")
    assert history.parameters[:16].to_dict() == stored.to_dict()


def bowl(parameters):
    return (
        40 * (parameters["crossover"] - 0.3) ** 2 + 2 * math.log(parameters["mutation"] / 0.1) ** 2
    )


@pytest.mark.slow
def test_the_model_finds_the_best_setting_whatever_the_workers_and_interruptions(
    study, tmp_path, monkeypatch
):
    stand_in, path = StandIn(monkeypatch, bowl), study(problem=SHOP)
    result = tune(path, ["ga"], None, tmp_path / "one", runs=150, jobs=1)
    (one,) = result.histories
    assert (one.trials["runs"].sum(), bowl(one.best) < 0.5) == (150, True)
    assert set(list(one.importance)[:2]) == {"crossover", "mutation"}
    report = tuning_report([one], load_results(result.test_folder))
    effects = report.tables()["effects-1-ga"].frame.set_index("Parameter")
    assert effects.loc["crossover", "Low"] > 0 > effects.loc["elites", "Low"]
    assert "More runs are" in " ".join(report.verdict.findings)
    assert len(report.figures()["effects-1-ga"].draw().axes) == 4

    tune(path, ["ga"], None, tmp_path / "parts", runs=150, jobs=8)
    journal = (tmp_path / "parts/trials.log").read_text().splitlines(keepends=True)
    (tmp_path / "parts/trials.log").write_text("".join(journal[: len(journal) // 2 + 3]))
    stand_in.pause = 0.002
    (resumed,) = tune(path, ["ga"], None, tmp_path / "parts", runs=150, jobs=8).histories
    pd.testing.assert_frame_equal(one.parameters, resumed.parameters)
    assert one.best == resumed.best


@pytest.mark.slow
def test_the_model_avoids_settings_that_fail_in_a_narrowed_space(
    study, plugin, tmp_path, in_process
):
    plugin(WASTEFUL)
    space = "[tuning]\nablation = false\n[tuning.space.wasteful]\neffort = {low = 0.02}"
    path = study(space, 'replications = 10\nplugins = ["mine.py"]', SHOP)
    result = tune(path, ["wasteful"], None, tmp_path, runs=120)
    (history,) = result.histories
    assert (history.best["effort"] > 0.3, history.best["mood"] != "crash") == (True, True)
    assert (history.trials["state"][-20:] == "failed").sum() <= 3
    test = load_results(result.test_folder)
    verdict = tuning_report([history], test).verdict
    assert "helped wasteful" in verdict.headline
    assert "of wasteful with mood = crash failed" in " ".join(verdict.findings)


def test_a_winner_that_fails_more_often_is_not_simply_said_to_help(
    study, plugin, tmp_path, in_process
):
    plugin(WASTEFUL)
    path = study("[tuning]\nablation = false", 'replications = 20\nplugins = ["mine.py"]', SHOP)
    result = tune(path, ["wasteful"], None, tmp_path, runs=60)
    test = load_results(result.test_folder)
    failed = test.runs.index[test.runs["algorithm"] == "wasteful-tuned"][0]
    test.runs["error"] = test.runs["error"].astype(object)
    test.runs.loc[failed, ["status", "error"]] = "failed", "MemoryError"
    verdict = tuning_report(result.histories, test).verdict
    assert "more failed or infeasible runs for wasteful" in verdict.headline
    assert "1 test run of wasteful-tuned failed" in " ".join(verdict.findings)


def test_the_sampler_serves_any_optuna_study():
    def objective(trial):
        shift = trial.suggest_categorical("side", [-1, 1])
        return -((trial.suggest_float("x", -2, 2) - shift) ** 2) + shift

    sampler = GaussianProcessSampler(spread_trials=8)
    trials = optuna.create_study(direction="maximize", sampler=sampler)
    trials.optimize(objective, 20)
    assert trials.best_value > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("budget", [{"trials": 8}, {"trials": None, "runs": 24}])
def test_ablation_changes_a_parameter_only_while_its_condition_holds(
    cases, tmp_path, in_process, budget
):
    (history,) = tune(cases / "studies/ablation.toml", ["toy"], out=tmp_path, **budget).histories
    (first, after_first), (second, after_both) = history.ablation
    assert (first, second) == ({"mode": "on"}, {"step": 2})
    assert [fmean(after_first), fmean(after_first) - fmean(after_both)] == pytest.approx(
        [12, 150], abs=1
    )


@pytest.mark.slow
@pytest.mark.parametrize("budget", [{"trials": 10}, {"trials": None, "runs": 24}])
def test_steps_and_constrained_whole_numbers(cases, tmp_path, in_process, budget):
    path = cases / "studies/tune_steps.toml"
    stepped, keeper = tune(path, ["stepped", "keeper"], out=tmp_path, **budget).histories
    assert not (stepped.parameters["brood"] % 2).any()
    assert not (keeper.parameters["keep"].dropna() % 1).any()
    assert "failed" not in {*stepped.trials["state"], *keeper.trials["state"]}


def test_a_plain_functions_arguments_are_tuned_from_the_study_file(
    study, write, tmp_path, in_process
):
    write("near.py", "def near(f, lower, upper, budget, at=1, tries=1): f([at * upper] * tries)")
    tables = """
        [algorithms.near]
        use = "near.py:near"
        [tuning.space.near]
        at = {low = 0.0, high = 1.0, step = 0.1}
        tries = {low = 1, high = 3}
    """
    path = study(tables, problem='name = "pymoo"\ninstances = ["sphere n_var=2"]')
    result = tune(path, ["near"], None, tmp_path / "out", runs=40)
    assert (result.histories[0].best["at"], result.test.failures) == (0.5, {})


def test_a_front_is_tuned_on_a_scale_that_tells_runs_apart(cases, tmp_path, in_process):
    study = load_study(cases / "studies/frame_penalty.toml", replications=1, algorithms=["nsga2"])
    quick = {"budget": Budget(evaluations=300), "tuning": TuningTable(ablation=False)}
    study = replace(study, file=study.file.model_copy(update=quick))
    (history,) = tune(study, ["nsga2"], None, tmp_path, runs=16).histories
    assert history.trials["score"].std() > 1
