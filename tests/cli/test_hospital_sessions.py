"""Case lists with sessions, teams and equipment, and columns that are easy to misread."""

import pytest

from surgbench.problems.surgery import load_instance
from surgbench.problems.surgery.hospital import load_plan

QUICK = ("--evaluations", 1000)
AUDIT = ("validate", "plan/schedule.csv", "--instance", "plan/instance.toml")
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def plan(cli, cases, tmp_path):
    """Plan a file. The result has the command's output, and each case's surgery."""

    def run(source, *flags):
        path = cases / "hospital" / source if isinstance(source, str) else source
        done = cli("plan", path, "--out", "plan", *QUICK, *flags)
        if done.code:
            return done, {}
        assert cli(*AUDIT).code == 0
        return done, {
            op.case: op for op in load_plan(tmp_path / "plan").schedule if op.stage == "OR"
        }

    return run


@pytest.mark.parametrize("name", ["urgent_pm.csv", "first_pm.csv"])
def test_a_case_is_first_in_its_own_session(plan, name):
    done, ops = plan(name)
    assert ops["AM1"].start < 180 > ops["AM2"].start
    assert ops["PM1"].setup_start == 330
    assert "within hours" in done.out


def test_an_urgent_afternoon_case_leaves_its_surgeons_morning_alone(plan, root):
    done, ops = plan(root / "examples" / "sessions.csv", "--equipment", "robot=1")
    assert ops["A4"].end < ops["P2"].start < ops["P1"].start
    assert ("within hours" in done.out, "Warning" in done.out) == (True, False), done.out


@pytest.mark.parametrize(
    ("name", "overrun"),
    [("session_end.csv", "T1 180 (its session until 12:00"), ("surgeon_sessions.csv", "S1 55 (")],
)
def test_a_mornings_overrun_is_named(plan, name, overrun):
    done, _ = plan(name)
    assert (overrun in done.out, "within hours" in done.out) == (True, False), done.out


def test_am_and_pm_have_stated_hours(plan):
    done, ops = plan("session_am_pm.csv")
    assert (ops["P1"].setup_start, ops["P2"].setup_start, ops["A1"].end < 270) == (330, 330, True)
    assert "AM is 08:00–12:30 and PM is 13:30–18:00" in done.err


def test_an_instance_gives_a_named_session_its_hours(plan, write):
    hours = '[{name = "am", closes = "11:00"}, {name = "pm", opens = "15:00"}]'
    theatre = write(
        "t.toml", f'stages = [{{name = "OR", rooms = [{{name = "T1", sessions = {hours}}}]}}]'
    )
    done, ops = plan(
        write("list.csv", "case,session,surgery\nA,PM,60\nB,AM,60"), "--instance", theatre
    )
    assert (ops["A"].setup_start, ops["B"].setup_start, "assumed" in done.err) == (420, 0, False)


def test_the_day_starts_with_its_first_session(plan, tmp_path):
    done, _ = plan("session_0700.csv")
    assert (load_plan(tmp_path / "plan").start, "within hours" in done.out) == (420, True)
    assert "is cut to 08:00" in plan("session_0700.csv", "--start", "08:00")[0].err


def test_two_surgeons_in_a_cell_are_two_people(plan, write):
    listed = [
        f'{{name = "{n}", durations = [60], surgeon = "{s}"}}'
        for n, s in (("A", "S1"), ("B", "s1 & S2"), ("C", "s2"))
    ]
    day = f'stages = [{{name = "OR", rooms = 3}}]\ncases = [{", ".join(listed)}]'
    columns = "case,surgeon,second surgeon,surgery\nA,S1,,60\nB,S1,S2,60\nC,S2,,60"
    for source in ("two_surgeons.csv", write("day.toml", day), write("list.csv", columns)):
        a, b, c = (plan(source)[1][name] for name in "ABC")
        assert all(op.end <= b.start or b.end <= op.start for op in (a, c))


def test_equipment_has_its_units(plan, write):
    path = write("list.csv", "case,equipment,surgery\nA,Robot,60\nB,robot,60\nC,none,60")
    done, ops = plan(path)
    assert (abs(ops["A"].start - ops["B"].start), "Robot (row 2)" in done.err) == (60, True)
    assert len({op.start for op in plan(path, "--equipment", "ROBOT=2")[1].values()}) == 1


def test_columns_under_other_headers_are_used(plan):
    one, two = plan("consultant_id.csv")[1].values()
    assert abs(one.start - two.start) >= 60
    assert min(plan("priority_float.csv")[1].values(), key=lambda op: op.start).case == "B"
    for name in ("not_cancelled.csv", "spelt_dates.csv", "extra_number.csv"):
        assert set(plan(name)[1]) == {"A", "B"}
    assert len(plan("foreign_month.csv", "--date", "3 marraskuuta 2026")[1]) == 2


def test_columns_that_look_important_are_named_with_their_flag(plan, write):
    path = write(
        "list.csv",
        "case,when,slot,lead,surgery\nA,2026-01-02,09:00,Dr X,60\nB,2026-01-03,10:00,Dr X,60",
    )
    said = plan(path)[0].err
    assert all(
        f"--column {flag}" in said for flag in ("date=when", "earliest=slot", "surgeon=lead")
    )
    assert "looks like" not in plan("two_surgeons.csv", "--ignore", "surgeon")[0].err


def test_names_that_look_alike_and_unknown_statuses_are_shown(plan, write):
    rows = "A,Smith,Booked,60\nB,Mr Smith w/ Lee,On hold,60\nC,Lee,CANX,60"
    done, ops = plan(write("list.csv", f"case,surgeon,status,surgery\n{rows}"))
    assert ("'Smith' and 'Mr Smith'" in done.err, "Booked, On hold" in done.err) == (True, True)
    assert set(ops) == {"A", "B"}


SESSIONS = "case,room,session start,session end,surgery\nA,T1,08:00,12:00,60\n"


@pytest.mark.parametrize(
    ("source", "flags", "message"),
    [
        ("scheduled_date.csv", (), "Pick it with --date 2026-03-17"),
        ("earliest_130.csv", (), "row 3, column 'earliest': '1:30' could be in the night"),
        ("foreign_month.csv", ("--date", "2026-11-03"), "cannot be read as a date"),
        (SESSIONS + "B,T1,11:00,15:00,60", (), "row 3: room T1 has the session 11:00–15:00, which"),
        (SESSIONS + "B,T1,13:00,15:00,130", (), "row 3: case 'B' has 130 minutes of surgery"),
        ("case,equipment,surgery\nA,2 x C-arm,60", (), "'2 x C-arm' has a count"),
        ("case,session,surgery\nA,late,60", (), "row 2: the hours of the session 'late'"),
        (
            "case,equipment,surgery\nA,robt,60",
            ("--equipment", "robot=1"),
            "row 2: unknown equipment",
        ),
    ],
)
def test_a_doubtful_list_is_refused(plan, write, tmp_path, source, flags, message):
    done, _ = plan(write("list.csv", source) if "\n" in source else source, *flags)
    assert (done.code, message in done.err) == (2, True), done.err
    assert not (tmp_path / "plan" / "plan.json").exists()


def test_an_arrival_that_looks_like_a_time_of_day_gets_a_warning(plan, write):
    day = (
        'stages = [{name = "OR", rooms = 1}]\n'
        'cases = [{name = "A", durations = [60]}, {name = "E", durations = [60], arrival = %s}]'
    )
    assert 'not "11:30"' in plan(write("day.toml", day % 1130))[0].err
    done, ops = plan(write("day.toml", day % '"11:30"'))
    assert (ops["E"].arrival, "leaves no doubt" in done.err) == (210, False)


def test_logs_of_a_start_and_a_duration_or_of_one_day_are_read(cli, cases, write, tmp_path):
    assert cli("import", cases / "hospital" / "start_duration_log.csv", "--out", "log").code == 0
    day = load_instance(tmp_path / "log" / "days" / "2026-03-17.toml")
    assert [case.durations[1] for case in day.cases] == [60, 90]
    assert cli("validate", cases / "hospital" / "one_day_log.csv").code == 0
    assert cli("import", cases / "hospital" / "one_day_log.csv", "--out", "one").code == 0
    clash = "case,room,surgeon,start,duration\nA,T1,S1 / S2,08:00,60\nB,T2,s2,08:30,60"
    done = cli("validate", write("clash.csv", clash))
    assert (done.code, "S2 has case A until 09:00" in done.out) == (1, True), done.out
