import pytest

from surgbench.problems.surgery import Operation, SurgeryInstance, validate, validate_replan

DAY = SurgeryInstance(
    name="day",
    setup=10,
    cleanup=5,
    stages=[{"name": "A", "rooms": 2}, {"name": "B", "rooms": 2}],
    cases=[
        {"name": "1", "durations": [20, 30]},
        {"name": "E", "durations": [20, 30], "arrival": 5},
    ],
)
VALID = [
    Operation("1", None, "A", "a1", "ann", 0, 10, 30, 30, 35),
    Operation("1", None, "B", "b1", "bo", 20, 30, 60, 60, 65),
    Operation("E", 5, "A", "a2", "al", 5, 15, 35, 75, 80),
    Operation("E", 5, "B", "b1", "bo", 65, 75, 105, 105, 110),
]


def changed(at, **fields):
    return [op._replace(**fields) if index == at else op for index, op in enumerate(VALID)]


def test_a_valid_schedule_may_hold_an_emergency_past_the_limit():
    assert validate(VALID, DAY) == validate(VALID) == []


@pytest.mark.parametrize(
    ("schedule", "rule", "kind", "words"),
    [
        (changed(0, setup_start=2), 1, "timing", "setup from 2 to 10 (8 minutes) instead of 10"),
        (changed(0, end=25), 1, "timing", "processing from 10 to 25"),
        (changed(0, setup_start=-3), 1, "timing", "before the day"),
        (changed(0, end=float("nan")), 1, "timing", "not a number"),
        (VALID[1:], 1, "coverage", "case 1 has A 0 times"),
        (VALID[:2], 1, "coverage", "case E has A 0 times"),
        (VALID + VALID[:1], 1, "coverage", "A 2 times"),
        (changed(2, leave=35, release=40), 2, "buffer", "leaves at 35 but starts B at 75"),
        (changed(3, leave=110, release=115), 2, "buffer", "leaves at 110 but ends at 105"),
        (changed(0, release=31), 3, "cleanup", "cleanup from 30 to 31"),
        (changed(2, room="a1"), 3, "room_overlap", "a1 at A has case 1 until 35 and case E from 5"),
        (changed(2, staff="ann"), 3, "staff_overlap", "ann at A has case 1 until 35"),
        (changed(2, setup_start=4), 5, "early_setup", "set up at 4 but arrives at 5"),
    ],
)
def test_a_broken_rule_is_named(schedule, rule, kind, words):
    found = validate(schedule, DAY)
    assert any((v.rule, v.kind) == (rule, kind) and words in v.message for v in found), found


def test_an_elective_held_too_long_breaks_rule_4():
    electives = DAY.with_cases([case.model_copy(update={"arrival": None}) for case in DAY.cases])
    (found,) = validate(VALID, electives)
    assert (found.rule, found.cases) == (4, ("E",))


@pytest.mark.parametrize("staff_named", [True, False])
def test_more_staff_than_the_pool_has_breaks_rule_3(staff_named):
    small = DAY.model_copy(
        update={"stages": tuple(s.model_copy(update={"staff": 1}) for s in DAY.stages)}
    )
    schedule = VALID if staff_named else [op._replace(staff="") for op in VALID]
    assert [v.kind for v in validate(schedule, small)] == ["capacity"]


def test_a_replan_may_neither_move_a_started_case_nor_reach_into_the_past():
    assert validate_replan(VALID[:2], VALID, 5) == []
    assert [v.kind for v in validate_replan(VALID[:2], changed(1, room="b2"), 5)] == [
        "frozen_change"
    ]
    assert [v.kind for v in validate_replan(VALID[:2], VALID, 6)] == ["early_setup"]


@pytest.mark.parametrize(("hold", "kinds"), [(25, []), (25.01, ["max_wait"])])
def test_the_limit_on_holds_is_exact(hold, kinds):
    stages = [{"name": name, "rooms": 1} for name in "AB"]
    day = SurgeryInstance(
        name="day", setup=0, cleanup=0, stages=stages, cases=[{"name": "1", "durations": [10, 10]}]
    )
    leave, end = 10 + hold, 20 + hold
    schedule = [
        Operation("1", None, "A", "A_1", "", 0, 0, 10, leave, leave),
        Operation("1", None, "B", "B_1", "", leave, leave, end, end, end),
    ]
    assert [found.kind for found in validate(schedule, day)] == kinds
