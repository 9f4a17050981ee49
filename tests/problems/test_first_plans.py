"""With equal seeds, the searches make the plans that release 0.2.1 made."""

import hashlib
import json
from pathlib import Path

import pytest

from surgbench.core import Budget
from surgbench.problems.surgery import load_instance
from surgbench.problems.surgery.plugin import Surgery

#: Digests of the schedules that commit 9085d07 gave. They are never made again.
RELEASED = json.loads(
    (Path(__file__).parents[1] / "fixtures/format-2/plans.json").read_text("utf-8")
)


@pytest.mark.parametrize("entry", RELEASED, ids=lambda entry: entry["name"])
def test_the_whole_day_is_as_it_was(registry, entry):
    for name, digest in entry["digests"].items():
        algorithm = registry.algorithm(name).plugin()
        episode = Surgery(**entry["settings"]).episode(
            load_instance(entry["instance"]),
            3,
            lambda problem, own=algorithm: own.run(problem, Budget(evaluations=2000), 5).genome,
        )
        assert hashlib.sha256(repr(episode.tables["schedules"]).encode()).hexdigest()[:10] == digest
