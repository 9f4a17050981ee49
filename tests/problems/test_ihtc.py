import copy
import json
import sys
import tarfile

import numpy as np
import pandas as pd
import pytest

from surgbench.core import Budget, InputError
from surgbench.problems.ihtc import (
    IhtcOrderProblem,
    IhtcProblem,
    generate_instance,
    read_instance,
    read_solution,
    validate,
)
from surgbench.reports import study_report
from surgbench.studies import load_results

GENERATED = 'name = "ihtc"\ninstances = ["generated patients=20 days=7"]'


@pytest.fixture(scope="module")
def official(public_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ihtc")
    with tarfile.open(public_data / "ihtc/ihtc2024.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def small():
    problem = IhtcProblem(generate_instance(20, 7))
    solution = problem.solution(problem.starting_genome(np.random.default_rng(0)))
    return json.loads(problem.instance_file()[1]), solution.as_json()


@pytest.mark.slow
def test_the_validator_and_the_score_agree_with_the_official_one(public_data, official):
    for row in pd.read_csv(public_data / "ihtc/validated.csv").to_dict("records"):
        instance = read_instance(official / f"instances/{row['instance']}.json")
        found = validate(
            instance.hospital, read_solution(official / row["solution"], instance.hospital)
        )
        problem = IhtcProblem(instance)
        genome = problem.genome_of_file(official / row["solution"])
        assert found.parts == problem.parts(genome) == {name: row[name] for name in found.parts}
        assert (found.cost, found.violations) == (row["cost"], row["violations"])
        assert problem.evaluate(genome)[0] == row["cost"]


def test_a_best_known_cost_belongs_to_one_file(official, write):
    data = json.loads((official / "instances/i01.json").read_text())
    assert read_instance(write("renamed.json", json.dumps(data))).best_known == 3842
    data["rooms"][0]["capacity"] += 1
    assert read_instance(write("i01.json", json.dumps(data))).best_known is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("patients", "days", "seed"), [(1, 7, 0), (30, 7, 1), (60, 14, 2), (350, 7, 3)]
)
@pytest.mark.parametrize("start", ["greedy", "random"])
def test_running_sums_equal_a_full_score(patients, days, seed, start):
    problem, rng = IhtcProblem(generate_instance(patients, days, seed)), np.random.default_rng(seed)
    genome = (
        problem.starting_genome(rng) if start == "greedy" else problem.encoding.sample(1, rng)[0]
    )
    moves, score = (
        problem.neighbourhood(genome),
        lambda own: [part.sum() for part in problem.evaluate(own)],
    )
    running = np.array(score(genome))
    for step in range(1500):
        change = moves.propose(moves.kinds[step % len(moves.kinds)], rng)
        if rng.random() < 0.6:
            moves.accept()
            running += change
        else:
            moves.reject()
        if step % 25 == 0:
            assert score(moves.genome()) == running.tolist()
    assert validate(
        problem.instance.hospital, problem.solution(moves.genome())
    ).parts == problem.parts(moves.genome())


def test_an_order_gives_a_valid_plan(registry):
    found = (
        registry.algorithm("ga")
        .plugin()
        .run(IhtcOrderProblem(generate_instance(20, 7)), Budget(evaluations=100))
    )
    assert (found.violation, len(found.genome)) == (0, 20)


def _admitted(solution):
    return next(own for own in solution["patients"] if own["admission_day"] != "none")


def _busy(solution):
    return next(own for own in solution["nurses"][0]["assignments"] if own["rooms"])


FAULTS = {
    "'nobody' is unknown": lambda _, own: _admitted(own).update(id="nobody"),
    "listed 2 times": lambda _, own: own["patients"].append(_admitted(own)),
    "past the last day": lambda _, own: _admitted(own).update(admission_day=7),
    "room: it is missing": lambda _, own: _admitted(own).pop("room"),
    "off duty": lambda _, own: _busy(own).update(shift="night"),
    "listed twice": lambda _, own: _busy(own)["rooms"].extend(_busy(own)["rooms"]),
    "also given to n0": lambda _, own: own["nurses"][4]["assignments"].append(_busy(own)),
    r"patients\[0\].surgery_duration": lambda own, _: own["patients"][0].update(
        surgery_duration="90"
    ),
    "availability: it needs 7 values": lambda own, _: own["operating_theaters"][0][
        "availability"
    ].pop(),
    "weights: this key is missing": lambda own, _: own.pop("weights"),
    "days: .* 200": lambda own, _: own.update(days=10**4),
}


@pytest.mark.parametrize("said", FAULTS)
def test_a_damaged_file_gets_the_key_and_the_cause(small, write, said):
    instance, solution = copy.deepcopy(small)
    FAULTS[said](instance, solution)
    first, second = write("a.json", json.dumps(instance)), write("b.json", json.dumps(solution))
    with pytest.raises(InputError, match=rf"[ab]\.json: .*{said}"):
        read_solution(second, read_instance(first).hospital)


@pytest.mark.slow
def test_a_study_is_verified_reported_exported_and_validated(cli, study, write, small, in_process):
    write("own.json", json.dumps(small[0]))
    path = study(
        "[algorithms.move-annealing]\n[algorithms.random]",
        problem='name = "ihtc"\ninstances = ["*.json"]',
    )
    assert (
        cli("run", path, "--out", "out", "--no-report").code
        == cli("verify", "out", "--all").code
        == 0
    )
    results = load_results("out")
    assert set(results.runs.query("algorithm == 'random'")["status"]) == {"infeasible"}
    report = study_report(results)
    assert any("budget in seconds" in own for own in report.verdict.warnings)
    costs = report.tables()["costs"].frame.iloc[0]
    assert costs.iloc[1:-1].sum() == pytest.approx(costs["Total"])
    assert all(report.figures()[name].draw().axes for name in ("theatres", "beds", "moves"))
    assert cli("export", "out", "--solutions", "best").code == 0
    least = results.runs.query("status == 'ok'")["cost"].min()
    assert (
        f"The cost is {least:.0f}."
        in cli("validate", "best/sol_own.json", "--instance", "own.json").out
    )


def test_a_run_that_beats_a_users_best_known_is_named(cli, study, write, in_process, no_figures):
    cli(
        "run",
        study("[algorithms.late-acceptance]", problem=GENERATED),
        "--out",
        "out",
        "--no-report",
    )
    write("best.csv", "instance,best_known\ngenerated-20-7-0,1000000")
    assert (
        "A run beats the best known value: late-acceptance"
        in cli("report", "out", "--best-known", "best.csv").out
    )
    assert pd.read_csv("out/tables/best-known.csv")["Best known"][0] == 1_000_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("shutil.copy('ready.json', sys.argv[2])", "ok"),
        ("time.sleep(60)", "infeasible"),
        ("pass", "failed"),
    ],
)
def test_a_program_solves_from_files(cli, write, small, in_process, code, status):
    write("ready.json", json.dumps(small[1]))
    write(
        "solver.py",
        f"import json, shutil, sys, time\nassert json.load(open(sys.argv[1]))['days'] == 7\n{code}",
    )
    command = f"['{sys.executable}', 'solver.py', '{{instance}}', '{{solution}}', '{{seconds}}']"
    head = f"replications = 1\n[budget]\nseconds = 1\n[problem]\n{GENERATED}\n"
    cli(
        "run",
        write("s.toml", f"{head}[algorithms.own]\nuse = 'program'\ncommand = {command}"),
        "--out",
        "out",
        "--no-report",
    )
    assert load_results("out").runs["status"][0] == status


def test_the_finalists_file_gives_their_official_scores(cli, public_data):
    found = json.loads(
        cli(
            "compare",
            public_data / "ihtc/ihtc2024_fin_results.csv",
            "--score",
            "ihtc2024",
            "--json",
        ).out
    )
    official = {"V777V": 19.16, "SDU": 19.89, "Twente": 27.15, "Ortec": 28.56, "UGent": 32.74}
    assert found["scores"] == pytest.approx(official, abs=0.005)
    assert not found["score_is_partial"]


def test_a_study_is_ranked_among_the_finalists_with_no_further_flag(
    cli, public_data, official, study, in_process, no_figures
):
    problem = f"name = 'ihtc'\ninstances = ['{official}/instances/m03.json']"
    cli("run", study("[algorithms.move-annealing]", problem=problem), "--out", "out", "--no-report")
    said = cli("report", "out", "--against", public_data / "ihtc/ihtc2024_fin_results.csv").out
    assert "partial score of IHTC 2024, move-annealing has rank 6 of 6" in said
    assert "600 s on four threads" in said
