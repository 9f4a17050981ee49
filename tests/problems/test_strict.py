"""Properties of the strict decoder, the bounds and the exact solver, on random days."""

import os
import subprocess
import sys
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surgbench.core import Budget, Search
from surgbench.core.errors import RunError
from surgbench.problems.surgery import (
    SurgeryInstance,
    SurgeryProblem,
    Weights,
    load_instance,
    lower_bound,
    makespan,
    play_day,
    sample_day,
    solve_exact,
    validate,
    validate_replan,
)
from surgbench.problems.surgery.day.generator import SUITE
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.day.schedule import frozen_at
from surgbench.problems.surgery.exact.model import ExactModel
from surgbench.problems.surgery.hospital import Effort, plan_day
from surgbench.problems.surgery.hospital.large_days import balanced_lists
from surgbench.problems.surgery.timing.simulation import simulate


@st.composite
def days(draw, cases=40, stages=5, rooms=4, emergencies=6):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    digits, count = draw(st.sampled_from([0, 2, 9])), draw(st.integers(1, stages))

    def minutes(most, least=0):
        return round(rng.uniform(least, most), digits) if least or rng.random() < 0.8 else 0

    def case(name, arrival=None):
        durations = [minutes(120, 1) for _ in range(count)]
        return {
            "name": name,
            "procedure": "ab"[rng.integers(2)],
            "durations": durations,
            "arrival": arrival,
        }

    sizes = st.integers(1, rooms)
    # Few arrival times, so that they repeat; the last is after any day has ended.
    times = st.sampled_from([0, minutes(100), minutes(300), minutes(900), 90_000])
    return SurgeryInstance(
        name="day",
        max_wait=minutes(30),
        stages=[
            {"name": f"S{at}", "rooms": draw(sizes), "staff": draw(sizes), "setup": minutes(90)}
            for at in range(count)
        ],
        procedures={"a": {"cleanup": {"S0": minutes(200)}}, "b": {"setup": minutes(40)}},
        cases=[case(str(at)) for at in range(draw(st.integers(1, cases)))]
        + [
            case(f"E{at}", time)
            for at, time in enumerate(draw(st.lists(times, max_size=emergencies)))
        ],
    )


def at_random(greedy=False):
    rng = np.random.default_rng(0)

    def optimise(problem):
        genome = problem.encoding.sample(1, rng)[0]
        if greedy:
            search = Search(problem, Budget(evaluations=1), rng)
            return search.complete(genome[: problem.encoding.items])[0][0]
        return genome

    return optimise


@pytest.mark.slow
@settings(max_examples=250)
@given(days(), st.booleans())
def test_every_plan_and_replan_is_valid_and_over_the_bound(day, greedy):
    revisions = play_day(day, at_random(greedy))
    assert validate(revisions[-1].schedule, day) == []
    for earlier, later in pairwise(revisions):
        assert validate_replan(earlier.schedule, later.schedule, later.time) == []
    assert (
        lower_bound(day) <= lower_bound(day, queues=True) <= makespan(revisions[-1].schedule) + 1e-6
    )


@given(days(cases=12))
def test_the_fitness_of_a_replan_is_that_of_the_whole_day(day):
    def checked(problem):
        genome = at_random()(problem)
        schedule = problem.schedule(genome)
        waits = [op.leave - op.end for op in schedule]
        delays = [
            op.setup_start - op.arrival
            for op in schedule
            if op.arrival is not None and op.stage == "S0"
        ]
        imbalance = 0
        for stage in day.stages:
            loads = np.array(
                [sum(op.room == stage.room_name(r) for op in schedule) for r in range(stage.rooms)]
            )
            imbalance += loads.std() / loads.mean() + sum(loads == 0) * (sum(loads == 0) + 1)
        expected = makespan(schedule) + 1e-6 * sum(op.start for op in schedule) + 100 * imbalance
        expected += 0.7 * sum(waits) + 1.4 * max(waits) + 10 * sum(delays)
        assert problem.evaluate(genome)[0] == pytest.approx(expected, abs=1e-6, rel=1e-12)
        return genome

    play_day(day, checked)


def test_an_elective_never_waits_and_an_emergency_goes_first_and_is_held():
    day = SurgeryInstance(
        name="day",
        setup=10,
        cleanup=5,
        stages=[{"name": "A", "rooms": 1}, {"name": "B", "rooms": 1}],
        cases=[
            {"name": "1", "durations": [20, 100]},
            {"name": "2", "durations": [20, 50]},
            {"name": "E", "durations": [10, 10], "arrival": 40},
        ],
    )
    first, final = play_day(day, lambda problem: [*range(len(problem.cases)), 0, 0, 0, 0])
    assert [op.start for op in first.schedule] == [10, 30, 125, 145]
    assert [(op.case, op.start, op.leave) for op in final.schedule[2:]] == [
        ("E", 50, 145),
        ("E", 145, 155),
        ("2", 160, 180),
        ("2", 180, 230),
    ]


def test_readiness_charges_for_the_time_that_one_more_case_would_add():
    day = SurgeryInstance(
        name="day", stages=[{"name": "OR", "rooms": 1}], cases=[{"name": "1", "durations": [50]}]
    )
    plain, ready = (SurgeryProblem(day, weights=Weights(readiness=weight)) for weight in (0, 0.5))
    assert ready.evaluate(np.zeros(2)) - plain.evaluate(np.zeros(2)) == pytest.approx(
        0.5 * (30 + 50 + 20)
    )


def test_a_negative_start_weight_puts_the_long_case_first():
    cases = [{"name": "short", "durations": [10]}, {"name": "long", "durations": [200]}]
    day = SurgeryInstance(name="day", stages=[{"name": "OR", "rooms": 1}], cases=cases)
    genomes = np.array([[0, 1, 0, 0], [1, 0, 0, 0]])
    problems = (SurgeryProblem(day, weights=Weights(start=weight)) for weight in (0.003, -0.003))
    assert [problem.evaluate(genomes).argmin() for problem in problems] == [0, 1]


@pytest.mark.slow
@settings(max_examples=40)
@given(days(cases=3, stages=2, rooms=2, emergencies=1))
def test_the_exact_optimum_is_valid_and_no_worse_than_the_best_genome(day):
    problem = SurgeryProblem(
        day, weights=Weights(start=0, wait=0, max_wait=0, imbalance=0, delay=0)
    )
    items = problem.encoding.items
    rooms = list(product(*map(range, problem.encoding.sizes[items:])))
    best = problem.evaluate(
        np.array([o + r for o in permutations(range(items)) for r in rooms])
    ).min()
    result = solve_exact(day, 20, threads=1)
    assert validate(result.schedule, day) == []
    assert result.status == "optimal"
    assert result.bound <= best + 1e-6
    assert lower_bound(day, queues=True) <= result.makespan + 1e-6
    # Times finer than the solver's tick can cost a few ticks.
    whole = all(round(time, 2) == time for case in day.cases for time in case.durations)
    assert result.makespan <= best + (1e-6 if whole else 0.2)
    assert result.bound >= result.makespan - (1e-6 if whole else 0.2)


@settings(max_examples=30)
@given(days(cases=5, stages=3, rooms=3, emergencies=2))
def test_the_exact_solver_respects_frozen_work_and_improves_on_its_start(day):
    *earlier, (now, start) = play_day(day, at_random())
    before = earlier[-1].schedule if earlier else []
    result = solve_exact(day, 0.5, start=start, frozen=frozen_at(before, now), now=now, threads=1)
    assert validate(result.schedule, day) + validate_replan(before, result.schedule, now) == []
    assert lower_bound(day) - 1e-6 <= result.bound <= result.makespan <= makespan(start)


@given(days(cases=10))
def test_a_plan_that_meets_its_own_durations_ends_on_time(day):
    plan = play_day(day, at_random())[-1].schedule
    simulated = simulate(day, plan, variation_of(day, 0), 2, np.random.default_rng(0))
    assert simulated.finishes == pytest.approx(makespan(plan))


def test_each_instance_of_the_suite_has_the_bottleneck_in_its_name():
    instances = [load_instance(name) for name in SUITE]
    assert {len(instance.cases) for instance in instances} >= {10, 200}
    assert len(instances) >= 20
    for instance in instances:
        work = np.sum([case.durations for case in instance.cases], axis=0) + 50 * len(
            instance.cases
        )
        busiest = instance.stages[np.argmax(work / [stage.rooms for stage in instance.stages])]
        assert instance.name.endswith(f"-{busiest.name.lower()}")
        assert instance == load_instance(instance.name)


def test_sampled_emergencies_take_names_that_are_free():
    instance = load_instance("bai-15")
    clash = instance.with_cases(
        [*instance.cases[:-1], instance.cases[-1].model_copy(update={"name": "E16"})]
    )
    assert len({case.name for case in sample_day(clash, 0).cases}) == 17


def test_no_kernel_reads_out_of_bounds(root):
    """Runs the kernels as plain Python, where NumPy checks every index."""
    script = root / "tests" / "fixtures" / "edge_shapes.py"
    done = subprocess.run(
        [sys.executable, script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.strip()) == (0, "done"), done.stderr


@settings(max_examples=25)
@given(days(cases=3, stages=2, rooms=2, emergencies=1))
def test_the_solvers_raw_bound_is_under_every_schedule_with_frozen_work_too(day):
    *earlier, (now, start) = play_day(day, at_random())
    frozen = frozen_at(earlier[-1].schedule, now) if earlier else []
    weights = Weights(start=0, wait=0, max_wait=0, imbalance=0, delay=0)
    problem = SurgeryProblem(day, weights=weights, frozen=frozen, now=now)
    items = problem.encoding.items
    rooms = list(product(*map(range, problem.encoding.sizes[items:])))
    genomes = np.array([order + some for order in permutations(range(items)) for some in rooms])
    _, bound, proven = ExactModel(day, frozen, now, makespan(start)).solve(20, 1, 0)
    assert proven
    assert lower_bound(day) - 0.02 <= bound <= problem.evaluate(genomes).min() + 1e-6


def test_a_bound_above_a_valid_schedule_is_an_error(monkeypatch):
    monkeypatch.setattr(ExactModel, "solve", lambda *_: ([], 1e5, False))
    with pytest.raises(RunError, match="lies above a valid schedule"):
        solve_exact(load_instance("bai-15"))


@pytest.mark.parametrize("way", [1, -1])
def test_the_bound_counts_a_queue_at_the_stage_before_or_after(way):
    stages = [{"name": "A", "rooms": 1}, {"name": "OR", "rooms": 3}][::way]
    cases = [{"name": name, "durations": [10, 100][::way]} for name in "123456"]
    day = SurgeryInstance(name="day", setup=0, cleanup=0, stages=stages, cases=cases)
    assert (lower_bound(day), lower_bound(day, queues=True), solve_exact(day).bound) == (
        210,
        220,
        230,
    )


@pytest.mark.slow
def test_balanced_lists_are_valid():
    found = []

    @given(days(emergencies=0))
    def check(day):
        first = play_day(day, at_random())[0].schedule
        plan = balanced_lists(day, first, 30, np.random.default_rng(0))
        found.append(plan is not None)
        if plan is not None:
            assert validate(plan, day) == []

    check()
    assert sum(found) >= len(found) / 2


def test_a_large_day_is_planned_closer_to_its_bound_than_a_search_of_orders_gets():
    day = load_instance("gen-120-or")
    plans = (
        plan_day(day, effort=Effort(algorithm=name, evaluations=20_000))
        for name in ("annealing", "iterated-greedy")
    )
    ours, by_orders = (makespan(plan.schedule) / plan.bound for plan in plans)
    assert ours < 1.05 < by_orders
