"""Under a budget in seconds, one rule serves every space."""

import numpy as np
import pytest
from pymoo.problems import get_problem

from surgbench.core import Budget, BudgetSpent, Search
from surgbench.core.errors import OverTimeError
from surgbench.problems.surgery import SurgeryProblem
from surgbench.studies import load_results


@pytest.mark.parametrize(
    "make", [lambda: get_problem("sphere"), lambda: SurgeryProblem.from_file("bai-15")]
)
@pytest.mark.parametrize("starts", [False, True])
@pytest.mark.parametrize(("late", "counts"), [(0.02, True), (0.3, False)])
def test_one_call_within_the_grace_counts(monkeypatch, make, starts, late, counts):
    now = [0.0]
    monkeypatch.setattr("surgbench.core.search.timing.wall_seconds", lambda: now[0])
    search = Search(make(), Budget(seconds=1), np.random.default_rng(0))
    genomes = search.encoding.sample(5, search.rng)
    if starts:
        search.evaluate(genomes[:1])
    now[0] = 1 + late
    if counts:
        search.evaluate(genomes)
    with pytest.raises(BudgetSpent):
        search.evaluate(genomes)
    assert search.evaluations == starts + 5 * counts
    if starts or counts:
        assert search.result().diagnostics.ran_over != counts
    else:
        with pytest.raises(OverTimeError):
            search.result()


@pytest.mark.slow
def test_a_solver_that_overruns_ranks_last_and_its_childs_time_counts(
    cases, cli, tmp_path, no_figures, in_process
):
    done = cli("run", cases / "entrants" / "overrun.toml", "--out", "out", "--replications", 1)
    assert "late ran over its time" in done.out
    runs = load_results(tmp_path / "out").runs.set_index("algorithm")
    assert runs["status"].to_dict() == {"honest": "ok", "late": "infeasible"}
    assert 0.17 < runs["cpu_seconds"]["honest"] < 0.4


@pytest.mark.slow
def test_two_answers_that_are_just_late_tie(cases, cli, tmp_path, in_process):
    cli(
        "run",
        cases / "entrants" / "just_late.toml",
        "--out",
        "out",
        "--replications",
        1,
        "--no-report",
    )
    assert load_results(tmp_path / "out").runs["value"].tolist() == [1, 1]
