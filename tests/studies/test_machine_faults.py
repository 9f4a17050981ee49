"""A fault of the machine is not a result."""

import pandas as pd
import pytest

from surgbench.core.errors import RunError
from surgbench.studies.tuning import tune

# Its process ends without a word at one run, which is drawn at random, and only once.
STEADY = """
class Steady(Algorithm):
    name = "steady"
    rounds: int = tunable(1, low=1, high=6)

    def solve(self, search):
        global runs
        runs, mark = runs + 1, Path(__file__).with_name("armed")
        if runs == random.Random(5).randint(4, 20) and mark.exists():
            mark.unlink()
            FAULT
        for _ in range(self.rounds):
            search.evaluate(search.encoding.sample(30, search.rng))

runs = 0
"""
TUNING = "[tuning]\ntraining_replications = 4\nablation = false"
TOP = 'replications = 1\nverify = false\nplugins = ["mine.py"]'
SHOP = 'name = "flowshop"\ninstances = ["ta001"]'


@pytest.mark.slow
def test_a_tuning_with_a_killed_worker_has_the_winner_of_an_unbroken_one(plugin, study, tmp_path):
    plugin(STEADY.replace("FAULT", "__import__('psutil').Process().kill()"))
    path, armed = study(TUNING, TOP, SHOP), tmp_path / "armed"
    (whole,) = tune(path, ["steady"], 6, tmp_path / "whole", jobs=1).histories
    armed.touch()
    (broken,) = tune(path, ["steady"], 6, tmp_path / "broken", jobs=1).histories
    assert (armed.exists(), broken.best) == (False, whole.best)
    pd.testing.assert_frame_equal(broken.trials, whole.trials)


def test_a_full_disk_stops_a_tuning_and_counts_against_no_trial(
    plugin, study, tmp_path, in_process
):
    plugin(STEADY.replace("FAULT", "raise OSError(28, 'No space left on device')"))
    path = study(TUNING, TOP, SHOP)
    (tmp_path / "armed").touch()
    with pytest.raises(RunError, match="No space left"):
        tune(path, ["steady"], 6, tmp_path / "out")
    (history,) = tune(path, ["steady"], 6, tmp_path / "out").histories
    assert "failed" not in set(history.trials["state"])


def test_a_damaged_row_is_named_and_fails_verify(study, cli, tmp_path, in_process, edit_store):
    assert cli("run", study(), "--out", "out", "--no-report").code == 0
    edit_store(tmp_path / "out", "UPDATE details SET columns = '{\"a\": [1' WHERE replication = 0")
    for command in ("verify", "report"):
        done = cli(command, "out")
        assert (done.code, "replication 0 of ga on bai-15 is damaged" in done.err) == (2, True)
