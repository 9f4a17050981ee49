"""The paper model and the day sampler against outputs of the study authors' program."""

import json
from pathlib import Path

import numpy as np
import pytest

from surgbench.problems.surgery import (
    Case,
    SurgeryInstance,
    SurgeryProblem,
    load_instance,
    lower_bound,
    makespan,
    sample_day,
)
from surgbench.problems.surgery.day.schedule import frozen_at
from surgbench.problems.surgery.published.merge import merge_as_published

STAGES = ("APR", "OR", "ARR")


def vectors(name):
    path = Path(__file__).parents[1] / "fixtures" / "reference" / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()]


def instance_of(vector, durations):
    sizes = zip(STAGES, vector["rooms"], vector["staff"], strict=True)
    return SurgeryInstance(
        name="reference",
        stages=[{"name": name, "rooms": rooms, "staff": staff} for name, rooms, staff in sizes],
        cases=[{"name": str(at), "durations": row} for at, row in enumerate(durations)],
    )


def setup_starts(schedule):
    ordered = sorted(schedule, key=lambda op: (int(op.case), STAGES.index(op.stage)))
    return np.reshape([op.setup_start for op in ordered], (-1, 3))


def close(expected):
    return pytest.approx(np.array(expected), abs=1e-6, rel=0)


@pytest.mark.parametrize("vector", vectors("evaluations"))
def test_evaluations(vector):
    problem = SurgeryProblem(instance_of(vector, vector["durations"]), "paper")
    genome = np.concatenate([vector["order"], np.ravel(vector["room_of"])])
    schedule = problem.schedule(genome)
    assert problem.evaluate(genome)[0] == close(vector["fitness"])
    assert makespan(schedule) == close(vector["makespan"])
    assert setup_starts(schedule) == close(vector["setup_start"])


@pytest.mark.parametrize("vector", vectors("merges"))
def test_merges(vector):
    planned = instance_of(vector, vector["durations"])
    genome = np.concatenate([vector["order"], np.ravel(vector["room_of"])])
    frozen = frozen_at(SurgeryProblem(planned, "paper").schedule(genome), vector["arrival"])
    emergency = Case(name="15", durations=vector["emergency_durations"])
    day = planned.with_cases([*planned.cases, emergency])
    order = [day.cases[case] for case in vector["new_order"]]
    fresh_genome = np.concatenate([np.arange(len(order)), np.ravel(vector["new_room_of"])])
    fresh = SurgeryProblem(day.with_cases(order), "paper").schedule(fresh_genome)
    merged = merge_as_published(day, frozen, order, fresh, vector["arrival"])
    assert makespan(merged) == close(vector["makespan"])
    assert setup_starts(merged) == close(vector["setup_start"])


@pytest.mark.parametrize("vector", vectors("days"))
def test_days(vector):
    instance = load_instance("bai-15")
    cases = sample_day(instance, vector["replication"]).cases
    assert np.array([case.durations for case in cases[:15]]) == close(vector["durations"])
    for case, expected in zip(cases[15:], vector["emergencies"], strict=True):
        assert case.name == expected["case"]
        assert case.arrival == close(expected["arrival"])
        assert case.procedure == instance.emergency_types[expected["type"] - 1]


def test_mean_bounds_over_the_studys_days():
    days = [sample_day(load_instance("bai-15"), replication) for replication in range(300)]
    electives = [day.with_cases(day.cases[:15]) for day in days]
    assert np.mean([lower_bound(day) for day in days]) == pytest.approx(885.1, abs=0.05)
    assert np.mean([lower_bound(day) for day in electives]) == pytest.approx(719.0, abs=0.05)
