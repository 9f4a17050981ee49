"""Surgeons, rooms with rules, hours, skipped stages and calm replans."""

from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surgbench.core import Budget, InputError, Search
from surgbench.problems.surgery import (
    SurgeryInstance,
    SurgeryProblem,
    Weights,
    load_instance,
    lower_bound,
    makespan,
    play_day,
    solve_exact,
    validate,
    validate_replan,
    write_instance,
)
from surgbench.problems.surgery.day.measures import overruns, room_overtime, surgeon_overtime
from surgbench.problems.surgery.day.schedule import frozen_at
from surgbench.problems.surgery.hospital import Effort, plan_day
from surgbench.problems.surgery.timing.bounds import bound_within_hours
from surgbench.problems.surgery.timing.network import live

SEEDS = st.integers(0, 10**6)


def at_random(greedy):
    rng = np.random.default_rng(0)

    def optimise(problem):
        genome = problem.encoding.sample(1, rng)[0]
        if not greedy:
            return genome
        search = Search(problem, Budget(evaluations=1), rng)
        (genome,), fitness = search.complete(genome[: problem.encoding.items])
        assert problem.evaluate(genome) == fitness
        return genome

    return optimise


@pytest.mark.slow
@settings(max_examples=300)
@given(SEEDS, st.booleans(), st.sampled_from([None, 0, 90]))
def test_every_genome_gives_a_valid_plan_and_replan(ruled_day, seed, greedy, notice):
    day = ruled_day(seed)
    revisions = play_day(day, at_random(greedy), notice=notice)
    final = revisions[-1].schedule
    assert validate(final, day) == []
    assert lower_bound(day, queues=True) <= makespan(final) + 1e-6
    late = [v for v in validate(final, day, overtime=True) if v.rule == 9]
    assert len(late) == len(overruns(day, final))
    assert live(day, final, {(op.case, op.stage): op.start for op in final}) == final
    for earlier, later in pairwise(revisions):
        assert validate_replan(earlier.schedule, later.schedule, later.time) == []
        told = {(op.case, op.stage): op.start for op in earlier.schedule if op.arrival is None}
        for op in later.schedule if notice is not None else ():
            assert op.start >= told.get((op.case, op.stage), 0) - 1e-6, "brought forward"


@given(SEEDS)
def test_the_fitness_counts_the_overtime(ruled_day, seed):
    day = ruled_day(seed).model_copy(update={"end": 250.0})
    weights = Weights(start=0, wait=0, max_wait=0, delay=0, overtime=3, surgeon_overtime=7)
    problem = SurgeryProblem(day, weights=weights)
    genome = at_random(False)(problem)
    plan = problem.schedule(genome)
    late = 3 * sum(room_overtime(day, plan).values()) + 7 * sum(
        surgeon_overtime(day, plan).values()
    )
    assert problem.evaluate(genome)[0] == pytest.approx(makespan(plan) + late)


@settings(max_examples=40)
@given(SEEDS, st.booleans())
def test_the_solver_keeps_the_rules_and_its_bound_is_under_every_order(ruled_day, seed, hours):
    day = ruled_day(seed, cases=4, emergencies=1)
    *earlier, (now, start) = play_day(day, at_random(False))
    frozen = frozen_at(earlier[-1].schedule, now) if earlier else []
    result = solve_exact(day, 20, start=start, frozen=frozen, now=now, threads=1, keep_hours=hours)
    assert validate(result.schedule, day) + validate_replan(frozen, result.schedule, now) == []
    problem = SurgeryProblem(day, frozen=frozen, now=now, rooms="greedy")
    plans = [problem.schedule(order) for order in permutations(range(len(problem.cases)))]
    if hours:
        plans = [plan for plan in plans if not validate(plan, day, overtime=True)]
        if plans:
            assert not validate(result.schedule, day, tolerance=0.1, overtime=True)
    assert all(result.bound <= makespan(plan) + 1e-6 for plan in plans)


def test_the_solver_keeps_the_hours_where_overtime_would_end_the_day_sooner():
    stages = [{"name": "OR", "rooms": [{"name": "A", "closes": 60}, "B"], "staff": 2}]
    cases = [{"name": name, "durations": [100]} for name in "12"]
    day = SurgeryInstance(name="day", setup=0, cleanup=0, stages=stages, cases=cases)
    kept, free = (solve_exact(day, 20, threads=1, keep_hours=hours) for hours in (True, False))
    assert (kept.makespan, validate(kept.schedule, day, overtime=True)) == (200, [])
    assert free.makespan == 100
    assert validate(free.schedule, day, overtime=True)


DAY = {
    "name": "day",
    "setup": 10,
    "cleanup": 10,
    "start": "08:00",
    "stages": [
        {
            "name": "OR",
            "rooms": [{"name": "A", "specialties": ["eyes"]}, "B", {"name": "C", "opens": "09:00"}],
        },
        {"name": "ARR", "rooms": 3},
    ],
    "surgeons": {"S": {"changeover": 20}, "T": {}},
    "cases": [
        {"name": "1", "durations": [60, 30], "surgeon": "S", "specialty": "eyes"},
        {"name": "2", "durations": [60, 0], "surgeon": "S", "specialty": "eyes"},
        {"name": "3", "durations": [60, 30], "surgeon": "T"},
    ],
}


def changed(case=None, room=None, **keys):
    """`DAY` with other values for its second case, its second room or itself."""
    stages = [{**DAY["stages"][0]}, DAY["stages"][1]]
    stages[0]["rooms"] = [
        DAY["stages"][0]["rooms"][0],
        {"name": "B", **(room or {})},
        DAY["stages"][0]["rooms"][2],
    ]
    cases = [DAY["cases"][0], DAY["cases"][1] | (case or {}), DAY["cases"][2]]
    return SurgeryInstance.parse(DAY | {"stages": stages, "cases": cases} | keys, "day.toml")


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("surgeon_overlap", {"surgeons": {"S": {"changeover": 21}, "T": {}}}),
        ("surgeon_absent", {"surgeons": {"S": {}, "T": {"arrives": "08:11"}}}),
        ("surgeon_overtime", {"surgeons": {"S": {"leaves": "10:29"}, "T": {}}}),
        ("unknown_room", {"room": {"name": "D"}}),
        ("room_closed", {"room": {"opens": 1}}),
        ("specialty", {"room": {"specialties": ["eyes"]}}),
        ("emergency_room", {"room": {"emergencies_only": True}}),
        ("fixed_room", {"case": {"room": "C"}}),
        ("earliest_start", {"case": {"earliest": "09:31"}}),
        ("first_in_list", {"case": {"first": True}}),
        ("coverage", {"case": {"durations": [60, 5]}}),
        ("overtime", {"end": "10:39"}),
    ],
)
def test_the_validator_names_each_rule(kind, change):
    plan = SurgeryProblem(changed()).schedule([0, 1, 2, 0, 0, 0, 0, 1, 1])
    assert [(op.room, op.start) for op in plan if op.stage == "OR"] == [
        ("A", 10),
        ("A", 90),
        ("B", 10),
    ]
    assert validate(plan, changed(), overtime=True) == []
    assert [found.kind for found in validate(plan, changed(**change), overtime=True)] == [kind]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"case": {"room": "A", "specialty": "ears"}}, "case '2': no room of OR can take it"),
        ({"case": {"surgeon": "U"}}, "case '2': unknown surgeon 'U'"),
        ({"case": {"room": "Z"}}, "case '2': unknown room 'Z'"),
        ({"case": {"room": "ARR_1"}}, "case '2': it skips the stage of its room"),
        ({"case": {"durations": [0, 9]}}, "case '2': durations.1.: must be greater than 0"),
        ({"case": {"earliest": "noon"}}, "cases.2..earliest: 'noon' is not a time of day"),
        ({"room": {"opens": "12:00", "closes": "11:00"}}, "room 'B': 'closes' is not after"),
        ({"room": {"name": "A"}}, "the room name 'A' is used 2 times"),
        ({"surgeons": {"S": {"arrives": 90, "leaves": 60}}}, "surgeons.S: 'leaves' is not after"),
        ({"end": "07:00"}, "end: 07:00 is not after the day starts at 08:00"),
        ({"end": "08:30"}, "'end' is not after room 'C' opens"),
    ],
)
def test_an_impossible_day_is_refused_by_case_or_key(change, message):
    with pytest.raises(InputError, match=f"day.toml: .*{message}"):
        changed(**change)


@pytest.mark.parametrize(
    ("old", "new", "reading"),
    [
        ('"19:00"', "1900", 'end = 1900 as 15:10+1, not "19:00"'),
        ('"12:30"', "1230", 'surgeons.S2.leaves = 1230 as 04:00+1, not "12:30"'),
        ('earliest = "13:00"', "earliest = 13.30", 'earliest = 13.30 as 07:43, not "13:30"'),
        ('earliest = "13:00"', "earliest = 13.00", 'earliest = 13.00 as 07:43, not "13:00"'),
        ('arrives = "13:00"', "arrives = 13", 'S4.arrives = 13.00 as 07:43, not "13:00"'),
        *[('"19:00"', minutes, "") for minutes in ("600", "1090", "1900.0", '"19:00"')],
        ('earliest = "13:00"', "earliest = 2.5", ""),
    ],
)
def test_minutes_that_look_like_a_time_of_day_are_warned_of(tmp_path, caplog, old, new, reading):
    example = Path(__file__).parents[2] / "examples" / "theatres.toml"
    path = tmp_path / "day.toml"
    path.write_text(example.read_text().replace(old, new))
    day = load_instance(path)
    assert reading in caplog.text
    assert bool(caplog.text) == bool(reading)
    caplog.clear()
    write_instance(day, path)
    assert load_instance(path) == day
    assert bool(caplog.text) == ("as 07:43" in reading)  # Written as 13.0 or 13.3, still in doubt.


def test_a_day_with_rules_is_written_as_it_is_read(ruled_day, tmp_path):
    for day in (changed(end="17:00"), ruled_day(1), load_instance("rules-20")):
        write_instance(day, tmp_path / "day.toml")
        assert load_instance(tmp_path / "day.toml") == day


def test_names_and_specialties_that_bind_nothing_leave_the_schedule_as_it_was():
    plain = load_instance("bai-15")
    data = plain.model_dump()
    data["stages"][1]["rooms"] = [f"OR_{n}" for n in range(1, 5)]
    data["cases"] = [case | {"specialty": "General"} for case in data["cases"]]
    named = SurgeryInstance.parse(data, "named")
    assert play_day(named, at_random(True)) == play_day(plain, at_random(True))


def test_a_patient_due_soon_keeps_their_place_under_any_genome():
    cases = [{"name": str(n), "durations": [50]} for n in range(6)]
    emergency = {"name": "E", "durations": [50], "arrival": 40}
    day = SurgeryInstance(
        name="day",
        setup=5,
        cleanup=5,
        stages=[{"name": "OR", "rooms": 2}],
        cases=[*cases, emergency],
    )
    for order in permutations(range(5)):
        orders = iter([range(6), order])
        before, after = play_day(
            day, lambda _, orders=orders: list(next(orders)), rooms="greedy", notice=30
        )
        due = [op for op in before.schedule if op.setup_start == 60]
        assert sum(op in after.schedule for op in due) == 1, "the emergency needs one of two rooms"


def test_the_bound_within_hours_is_under_every_plan_and_knows_the_closed_hours(ruled_day):
    for seed in range(40):
        day = ruled_day(seed, emergencies=0)
        plan = play_day(day, at_random(True))[0].schedule
        overtime = sum(room_overtime(day, plan).values())
        assert bound_within_hours(day, overtime) <= makespan(plan) + 1e-6
    week = [{"opens": 1440 * at, "closes": 1440 * at + 480} for at in range(5)]
    stages = [{"name": "OR", "rooms": [{"name": "A", "sessions": week}]}]
    cases = [{"name": str(at), "durations": [240]} for at in range(10)]
    day = SurgeryInstance(name="week", setup=0, cleanup=0, stages=stages, cases=cases)
    plan = plan_day(day, effort=Effort(evaluations=500))
    assert plan.bound == pytest.approx(makespan(plan.schedule))
