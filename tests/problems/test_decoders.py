"""The decoder as a stated factor."""

import numpy as np
import pytest

from surgbench.core import Budget, Search
from surgbench.problems.surgery import SurgeryProblem, load_instance
from surgbench.studies import load_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Key

USE_THE_RULE = {"annealing", "iterated-greedy"}


@pytest.mark.slow
@pytest.mark.parametrize("rooms", ["either", "greedy", "searched"])
def test_every_algorithm_gives_valid_schedules_under_each_setting(study, registry, rooms):
    names = [
        name
        for name, (entry,) in registry.algorithms.items()
        if entry.origin == "built in" and getattr(entry.plugin, "objectives", "one") != "several"
    ]
    path = study(problem=f'instances = ["bai-15"]\nrooms = "{rooms}"')
    loaded = load_study(path, algorithms=names)
    for name, contender in loaded.contenders.items():
        run = RunTask(Key("bai-15", 0, name), problem_specs(loaded)["bai-15"], contender)()
        assert (run.error, run.metrics["violations"]) == (None, 0)
        assert (run.metrics["completions"] > 0) == (rooms == "either" and name in USE_THE_RULE)
        genes = len(run.tables["searches"]["genome"][0].split())
        assert genes == (15 if rooms == "greedy" else 60)


def test_greedy_is_the_rule_of_complete_and_searched_withholds_it():
    day, order = load_instance("bai-15"), np.random.default_rng(0).permutation(15)

    def completed(rooms):
        search = Search(SurgeryProblem(day, rooms=rooms), Budget(evaluations=1), None)
        return search.complete(order)

    (genome,), fitness = completed("either")
    ordered = SurgeryProblem(day, rooms="greedy")
    assert ordered.evaluate(order) == fitness
    assert ordered.schedule(order) == SurgeryProblem(day).schedule(genome)
    (dealt,), worse = completed("searched")
    assert dealt[15::3][order].tolist() == [turn % 4 for turn in range(15)]
    assert worse > fitness


def test_the_published_model_cannot_honour_greedy_rooms(cli, study, tmp_path):
    done = cli("run", study(problem='instances = ["bai-15"]\nmodel = "paper"\nrooms = "greedy"'))
    assert (done.code, "needs model 'strict'" in done.err) == (2, True)
    assert not (tmp_path / "out").exists()
