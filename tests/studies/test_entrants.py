"""Functions, MATLAB files and programs enter as their authors wrote them."""

import shutil
import sys
import zipfile

import psutil
import pytest
from pymoo.problems import get_problem

from surgbench.core import Budget, InputError
from surgbench.core.entrants.function import algorithm_of
from surgbench.core.loading.entrant_files import entrant_file
from surgbench.studies import load_results

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is absent")
SPHERE = 'name = "pymoo"\ninstances = ["sphere n_var=3"]'
GUESS = """
import random, sys
dimension, budget, seed = map(int, input().split())
lower, upper = ([float(word) for word in input().split()] for _ in range(2))
random.seed(seed)
print("# hello")
for _ in range(budget):
    print(*(random.uniform(a, b) * float(sys.argv[1]) for a, b in zip(lower, upper)), flush=True)
    input()
"""


def program(script="guess.py", more="scale = 0.5", arguments=', "{scale}"'):
    command = f"command = ['{sys.executable}', '{script}'{arguments}]"
    return f'[algorithms.own]\nuse = "program"\n{command}\n{more}\n'


@pytest.fixture
def run(cases, cli, tmp_path, in_process):
    def run(name, out="out"):
        path = cases / "entrants" / name if isinstance(name, str) else name
        ended = cli("run", path, "--out", tmp_path / out, "--no-report")
        ended.results = load_results(tmp_path / out) if ended.code != 2 else None
        return ended

    return run


def median(ended, label="mine"):
    return ended.results.runs.query("algorithm == @label")["value"].median()


def test_a_population_is_not_taken_for_the_budget(run):
    ended = run("flock.toml")
    assert ended.code == 2
    assert "N = 30" in ended.err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flock_30", "rounds"])
def test_a_function_of_iterations_runs_to_its_end(run, name):
    ended = run(f"{name}.toml")
    assert median(ended) < 2e-6
    assert "Warning" not in ended.out + ended.err


def test_the_iterations_are_the_least_that_spend_the_budget(cases):
    kind = entrant_file("rounds.py:herd", cases / "entrants/rounds.py", {}, 0).algorithm()
    names = [own.name for own in kind._parameters]
    plan = kind(**{names[4]: 25}).dry_run(get_problem("sphere"), Budget(evaluations=1000))
    assert plan.evaluations_per_iteration == 25
    assert plan.iterations in (39, 40)


def test_a_schedule_longer_than_the_budget_gets_a_warning(run):
    assert "cut off at about 50%" in run("two_phases.toml").results.findings[0].text


def test_a_value_has_numpys_methods(run):
    assert run("numpy_value.toml").code == 0


@pytest.mark.slow
def test_threads_change_no_value(run):
    one, four = (run(f"threaded_{count}.toml", f"out{count}") for count in (1, 4))
    assert list(one.results.runs["value"]) == list(four.results.runs["value"])
    assert not four.results.findings


@pytest.mark.slow
def test_f_cannot_go_to_another_process(cases, spawn):
    process = spawn("run", cases / "entrants/pooled.toml", "--no-report", "--jobs", 1)
    assert "use --jobs" in process.communicate()[0]
    assert process.returncode == 1


def test_roles_name_what_we_do_not_know():
    def odd(rounds, a, b, cost):
        for _ in range(7 * rounds):
            cost(a)

    kind = algorithm_of(odd, "odd")
    roles = {"f": "cost", "lower": "a", "upper": "b", "iterations": "rounds"}
    assert kind(roles=roles).dry_run(get_problem("sphere"), Budget(evaluations=70)).iterations == 10
    with pytest.raises(InputError, match="unknown role 'bound'"):
        kind.parse({"roles": {"bound": "a"}}, "odd")


@pytest.mark.slow
@needs_octave
def test_a_matlab_file_runs_unchanged_and_silently(run, tmp_path):
    ended = run("otter.toml")
    assert median(ended, "otter") < 1e-9
    assert ended.results.algorithms["otter"]["plans"][0]["iterations"] == 100
    printed = (tmp_path / "out/printed.log").read_text().splitlines()[1]
    assert printed not in ended.out + ended.err


@needs_octave
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("x = [1 2] + [1 2 3];", "own.m, line 2"),
        ("x = (;", "line 2"),
        ("x = no_such_function(1);", "no_such_function.m"),
    ],
)
def test_an_error_in_matlab_has_its_place(run, study, write, body, said):
    write("own.m", f"function own(N, T, lb, ub, dim, fobj)\n{body}\nend\n")
    ended = run(study('[algorithms.own]\nuse = "own.m"\nN = 5', problem=SPHERE))
    assert ended.code == 2
    assert said in ended.err


@pytest.mark.slow
@needs_octave
def test_a_setting_and_a_path_never_become_code(run, study, write, tmp_path):
    code = "function own(T, lb, ub, fobj, word)\ndisp(word);\nfor i = 1:T, fobj(lb); end\nend\n"
    write("it's; exit/own.m", code)
    table = """[algorithms.own]\nuse = "it's; exit/own.m"\nword = "'); exit; %" """
    assert run(study(table, problem=SPHERE)).code == 0
    assert "'); exit; %" in (tmp_path / "out/printed.log").read_text()


@pytest.mark.slow
@needs_octave
def test_the_matlab_template_runs_on_a_surgical_day_and_its_helpers_are_watched(
    cli, run, study, write, tmp_path
):
    assert cli("plugins", "new", "own", "--template", "matlab").code == 0
    text = (tmp_path / "own/own.m").read_text()
    write("own/own.m", text.replace("1e-6", "smallest()"))
    write("own/smallest.m", "function x = smallest()\nx = 1e-6;\nend\n")
    path = study('[algorithms.own]\nuse = "own/own.m"\nN = 10')
    assert run(path).code == 0
    write("own/smallest.m", "function x = smallest()\nx = 1e-3;\nend\n")
    assert "smallest.m" in run(path).err


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('[algorithms.own]\nuse = "script.m"', "is a script"),
        ('[algorithms.own]\nuse = "own.m"\ninterpreter = "absent"', "apt install octave"),
        ('[algorithms.own]\nuse = "program"', "needs command"),
        ('[algorithms.own]\nuse = "program"\ncommand = ["./absent"]', "cannot start"),
        (program(more=""), "scale = 1"),
        (program(more="scale = 1\nsacle = 2"), "has no effect"),
    ],
)
def test_bad_input_is_refused_before_any_run(run, study, write, table, said):
    write("script.m", "x = 1;")
    write("own.m", "function own(T, lb, ub, fobj)\nend")
    ended = run(study(table, problem=SPHERE))
    assert ended.code == 2
    assert said in ended.err


@pytest.mark.slow
def test_a_program_is_swept_verified_bundled_and_watched(cli, run, study, write, tmp_path):
    write("guess.py", GUESS)
    path = study(program() + "[sweep.own]\nscale = [0.5, 1.0]", top="replications = 2")
    runs = run(path).results.runs
    assert (len(runs), set(runs.evaluations)) == (4, {600})
    assert "hello" in (tmp_path / "out/printed.log").read_text()
    assert cli("export", "out", "--bundle", "all.zip").code == 0
    assert any(name.endswith("guess.py") for name in zipfile.ZipFile("all.zip").namelist())
    zipfile.ZipFile("all.zip").extractall("unpacked")
    assert cli("verify", "unpacked").code == 0
    write("guess.py", GUESS + "pass")
    assert "guess.py" in run(path).err


@pytest.mark.slow
def test_a_program_is_tuned(cli, study, write, tmp_path, in_process, no_figures):
    write("guess.py", GUESS)
    tuning = "[tuning]\ntraining_replications = 1\ntest_replications = 2\n"
    tuning += "[tuning.space.own]\nscale = { low = 0.1, high = 1.0 }"
    assert (
        cli(
            "tune",
            study(program() + tuning, problem=SPHERE),
            "--algorithm",
            "own",
            "--trials",
            3,
            "--out",
            "out",
        ).code
        == 0
    )
    assert "guess.py" in (tmp_path / "out/tuned.toml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("time.sleep(60)", "wrote no line"),
        ("sys.exit('my last words')", "my last words"),
        ("print('one two three', flush=True); time.sleep(60)", "one two three"),
    ],
)
def test_a_program_that_goes_wrong_fails_its_run_and_leaves_no_process(
    run, study, write, code, said
):
    child = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)', 'left-over'])"
    write("bad.py", f"import subprocess, sys, time\n{child}\n{code}")
    table = program("bad.py", "silence = 1", "")
    ended = run(study(table, top="replications = 1", problem=SPHERE))
    assert said in ended.results.runs.error[0]
    assert not [
        own
        for own in psutil.process_iter(["cmdline"])
        if "left-over" in (own.info["cmdline"] or ())
    ]


def test_one_that_goes_by_the_clock_is_excused_from_the_replay(run, study, write):
    write("guess.py", GUESS.replace("random.seed(seed)", ""))
    results = run(study(program(more="scale = 1\nrepeats = false"))).results
    assert not results.findings
    assert "repeats = false" in " ".join(results.factors)


def test_a_temperature_is_not_taken_for_the_iterations():
    def cooled(f, lb, ub, T=100.0): ...  # noqa: N803
    def both(f, lb, ub, max_iter, T=100): ...  # noqa: N803

    assert "iterations" not in algorithm_of(cooled, "a")()._roles
    assert algorithm_of(both, "a")(T=5)._roles["iterations"] == "max_iter"


def test_rare_long_iterations_show_in_the_plan():
    def restarting(f, lb, ub, max_iter):
        for iteration in range(1, max_iter + 1):
            f([lb] * (10 + 100 * (iteration % 25 == 0)))

    plan = algorithm_of(restarting, "a")().dry_run(get_problem("sphere"), Budget(evaluations=1000))
    assert plan.share == 1000 / 1400


@needs_octave
def test_square_matrices_alone_are_asked_about(run, study, write):
    write("own.m", "function own(T, lb, ub, dim, fobj)\nfor i = 1:T, fobj(rand(dim)); end\nend\n")
    table = '[algorithms.own]\nuse = "own.m"\n'
    assert 'points = "columns"' in run(study(table, problem=SPHERE)).err
    assert run(study(table + 'points = "columns"', problem=SPHERE)).code == 0
