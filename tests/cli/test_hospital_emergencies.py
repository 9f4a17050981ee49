"""Emergencies keep their places as the day goes on."""

import shutil
from itertools import count

import numpy as np
import pytest

from surgbench.core import InputError
from surgbench.problems.surgery import generate_with_sessions, load_instance, validate
from surgbench.problems.surgery.hospital import Effort, load_plan, plan_day, revise_plan, summarise
from surgbench.problems.surgery.hospital.revising import emergency_case

QUICK = ("--evaluations", 1000)
AUDIT = ("validate", "plan/schedule.csv", "--instance", "plan/instance.toml")
pytestmark = pytest.mark.usefixtures("no_figures")


def starts(plan):
    return {op.case: op.start for op in plan.schedule if op.stage == "OR"}


@pytest.fixture
def replan(cli, cases, tmp_path):
    """Replan the plan of a file, which is made first. Returns the output and the surgeries."""

    def run(name, flags, *planning):
        if not (tmp_path / "plan").exists():
            cli("plan", cases / "hospital" / name, "--out", "plan", *QUICK, *planning)
        done = cli("replan", "plan", *(flags.split() if isinstance(flags, str) else flags), *QUICK)
        assert done.code == 0, done.err
        return done, starts(load_plan(tmp_path / "plan"))

    return run


def test_a_booked_emergency_is_put_back_only_by_a_more_urgent_one(replan):
    day = "emergency_put_back.toml"
    booked = replan(day, "--at 08:40 --case E1 --durations 0,100,30")[1]["E1"]
    assert replan(day, "--at 08:50 --case E2 --durations 20,100,30")[1]["E1"] == booked
    assert replan(day, "--at 09:00 --cancel B")[1]["E1"] == booked
    after = replan(day, "--at 09:10 --case E3 --durations 0,50,30 --urgency 1")[1]
    assert after["E3"] == booked < after["E1"] < after["E2"]


def test_bump_is_offered_with_its_gain_and_cost_and_then_does_that(replan):
    done, _ = replan("empty_theatre.toml", "--at 08:01 --case E1 --durations 10,40,30")
    assert "delay 309 minutes" in done.out
    assert "E1 at 08:21, 309 minutes sooner" in done.out
    assert "A at 09:21, 11 minutes later" in done.out
    done, after = replan("empty_theatre.toml", "--at 08:01 --bump")
    assert (after, "--bump" in done.out) == ({"E1": 21, "A": 81}, False)


def test_bump_works_until_the_surgery_begins_and_then_says_that_it_cannot(replan):
    day = "empty_theatre.toml"
    assert replan(day, "--at 09:05 --case E1 --durations 0,40,30 --bump")[1] == {"E1": 75, "A": 135}
    done, _ = replan(day, "--at 10:30 --case E2 --durations 0,40,30 --bump")
    assert "--bump changes nothing" in done.err


def test_an_emergency_takes_a_gap_that_fits_and_one_that_an_early_end_opens(replan):
    day = "empty_theatre.toml"
    assert replan(day, "--at 08:01 --case E1 --durations 10,20,30")[1] == {"E1": 21, "A": 70}
    assert replan(day, "--at 10:00 --case E2 --durations 0,20,30")[1]["E2"] == 330
    assert replan(day, "--at 12:10 --early A=60")[1]["E2"] == 270


def test_a_surgeon_in_a_flag_is_the_surgeon_of_the_list(cli, replan):
    flags = ["--at", "09:00", "--case", "E1", "--durations", "10,40,30", "--surgeon", "team s1"]
    after = replan("emergency_surgeon.csv", flags)[1]
    assert (after["E1"], cli(*AUDIT).code) == (after["A"] + 120, 0)


def test_an_untouched_table_is_not_called_edited(replan):
    flags = "--at 08:30 --case E --durations 10,40,30"
    assert "edited" not in replan("false_edit.toml", flags, "--hold-risk", 0.005)[0].err


@pytest.mark.slow
def test_a_replan_keeps_the_hold_risk():
    effort = Effort(evaluations=6000)
    plan = plan_day(load_instance("bai-15"), effort=effort, hold_risk=0.05)
    for notice in (60, None):
        emergency = emergency_case(plan, 45, "E", (30, 120, 40))
        after = revise_plan(plan, 45, emergency=emergency, effort=effort, notice=notice)
        assert not any("hold risk" in warning for warning in summarise(after).warnings)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_plan_of_each_format_opens_and_replans(cli, root, tmp_path, version):
    folder = shutil.copytree(root / f"tests/fixtures/format-{version}/plan", tmp_path / "plan")
    done = cli("replan", folder, "--at", "23:00", "--case", "Z", "--durations", "9,60,9", *QUICK)
    assert (done.code, "edited" in done.err, cli(*AUDIT).code) == (0, False, 0)


def random_event(plan, time, rng, name):
    day, kind = plan.day, rng.integers(6)
    case, model = (day.cases[at] for at in rng.integers(len(day.cases), size=2))
    if kind < 3:
        keys = {"urgency": rng.choice([None, 1, 2]), "equipment": model.equipment}
        keys["surgeon"] = " / ".join(model.surgeons[: rng.integers(3)])
        durations = (rng.choice([0, 20]), rng.integers(20, 150), rng.choice([0, 40]))
        emergency = emergency_case(plan, time, name, list(map(float, durations)), **keys)
        return {"emergency": emergency, "bump": rng.random() < 0.4}
    if kind == 3:
        return {"cancel": [case.name]}
    return {"late" if kind == 4 else "early": {case.name: float(rng.integers(5, 60))}}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_events_keep_a_day_valid_and_its_emergencies_in_place(seed):
    rng, effort, names = np.random.default_rng(seed), Effort(evaluations=100), count()
    plan = plan_day(generate_with_sessions(int(rng.integers(8, 20)), seed), effort=effort)
    for time in np.cumsum(rng.integers(0, 50, size=12)).astype(float).tolist():
        event = random_event(plan, time, rng, f"E{next(names)}")
        try:
            after = revise_plan(plan, time, **event, effort=effort, notice=rng.choice([60, None]))
        except InputError:  # A surgery that has begun was cancelled, or one to come ended early.
            assert event.keys() & {"cancel", "early"}
            continue
        broken = {found.kind for found in validate(after.schedule, after.day)}
        assert broken <= ({"max_wait", "first_in_list"} if after.upset else set())
        new, old, now = event.get("emergency"), starts(plan), starts(after)
        for case in (c for c in plan.day.cases if c.arrival is not None and c.name in now):
            outranked = new and (new.urgency or 9) < (case.urgency or 9)
            assert now[case.name] <= old[case.name] + 1e-6 or outranked or "late" in event
        past = {op[:4] + op[5:7] for op in plan.schedule if op.start < time and op.case in now}
        assert event.keys() & {"late", "early"} or past <= {
            op[:4] + op[5:7] for op in after.schedule
        }
        plan = after
