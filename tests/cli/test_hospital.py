import shutil

import pandas as pd
import pytest

from surgbench.problems.surgery import SurgeryProblem, load_instance, makespan
from surgbench.problems.surgery.hospital import load_plan
from surgbench.studies import load_study

QUICK = ("--evaluations", 2000)
EMERGENCY = ("--case", "E1", "--durations", "30,1:00,40", *QUICK)


def snapshot(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".lock"
    }


@pytest.fixture
def saved(root, tmp_path):
    """A plan of the example day in format 1, last replanned at 10:00."""
    return shutil.copytree(root / "tests" / "fixtures" / "format-1" / "plan", tmp_path / "plan")


def test_plan_replan_and_validate(cli, root, tmp_path):
    done = cli("plan", root / "examples" / "day.toml", "--out", "plan", "--start", "07:30", *QUICK)
    assert (done.code, "18 cases from 07:30" in done.out, "9 days in 10" in done.out) == (
        0,
        True,
        True,
    )
    before = pd.read_csv(tmp_path / "plan" / "schedule.csv")
    done = cli("replan", "plan", "--at", "10:00", *EMERGENCY)
    assert "Emergency E1 arrives at 10:00" in done.out
    assert "cases moved" in (tmp_path / "plan" / "gantt.html").read_text(encoding="utf-8")
    after = pd.read_csv(tmp_path / "plan" / "schedule.csv")
    started = before[before["case"].isin(before.query("setup_start < 150")["case"])]
    assert 0 < len(started) == len(started.drop(columns="arrival").merge(after))
    assert pd.read_csv(tmp_path / "plan" / "earlier" / "1" / "schedule.csv").equals(before)
    assert cli("validate", "plan/schedule.csv", "--instance", "plan/instance.toml").code == 0
    after.assign(room=after["room"].replace("OR_2", "OR_1")).to_csv(tmp_path / "bad.csv")
    done = cli("validate", "bad.csv")
    assert (done.code, "rule 3 (room overlap): OR_1 at OR has case" in done.out) == (1, True)


@pytest.mark.slow
def test_a_case_list_with_flags_solved_exactly_and_a_breach_of_the_limit(cli, write, tmp_path):
    write("cases.csv", "case,knife\n=A,200\n$B$,200\nC,200")
    flags = ("--stages", "OR", "--rooms", 2, "--setup", 10, "--column", "OR=knife", "--exact")
    done = cli("plan", "cases.csv", "--out", "plan", *flags, *QUICK)
    assert "proved it optimal" in done.out
    assert makespan(load_plan(tmp_path / "plan").schedule) == 460
    assert cli("validate", "plan/schedule.csv", "--instance", "plan/instance.toml").code == 0
    done = cli("replan", "plan", "--at", 30, "--case", "E", "--durations", 50, *QUICK)
    assert "The limit of 60 minutes is not kept: emergency E waits 200.0 minutes" in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--at", "09:00"), "earlier than the last one, at 10:00"),
        (("--at", "06:00"), "before the plan starts"),
        (("--at", "noon"), "not a time of day"),
        (("--case", "C01"), "'C01' is used 2 times"),
        (("--durations", "30,0,40"), "durations[2]: must be greater than 0"),
        (("--durations", "30,,40"), "empty"),
        (("--durations", "30,long,40"), "'long' is not a number"),
        (("--durations", "30,40"), "give 3 durations"),
    ],
)
def test_a_bad_replan_changes_nothing(cli, saved, arguments, message):
    before = snapshot(saved)
    done = cli(
        "replan", saved, "--at", "12:00", "--case", "E2", "--durations", "30,60,40", *arguments
    )
    assert (done.code, message in done.err) == (2, True), done.err
    assert snapshot(saved) == before


@pytest.mark.parametrize(
    "rows", ["A,1,2,3\nA,1,2,3", "A,1,,3", "A,1,0,3", "A,1,-2,3", "A,1,x,3", None]
)
def test_a_bad_case_list_changes_nothing(cli, write, saved, tmp_path, rows):
    path, before = write("cases.csv", f"case,APR,OR,ARR\n{rows}" if rows else ""), snapshot(saved)
    for out in (saved, tmp_path / "new"):
        done = cli("plan", path, "--out", out)
        assert (done.code, "cases.csv" in done.err) == (2, True)
    assert (snapshot(saved), (tmp_path / "new").exists()) == (before, False)


def test_a_version_1_plan_opens_whole(saved):
    plan = load_plan(saved)
    assert (len(plan.schedule), plan.clock(plan.time)) == (57, "10:00")
    assert load_instance(saved / "instance.toml") == plan.day


def test_another_tools_schedule_with_clock_times_and_few_columns(cli, write):
    cases = ", ".join(f'{{name = "{name}", durations = [30, 60]}}' for name in "AB")
    write(
        "day.toml",
        f'stages = [{{name = "APR", rooms = 2}}, {{name = "OR", rooms = 1}}]\ncases = [{cases}]',
    )
    rows = "Paciente;Etapa;Sala;Inicio;Fin\nA;Anestesia;1;8:30;9:00\nA;Cirugía;1;9:00;10:00\n"
    write("s.csv", rows + "B;Anestesia;2;9:00;9:30\nB;Cirugía;1;10:30;11:30")
    done = cli("validate", "s.csv", "--instance", "day.toml")
    assert "1 at OR has case A until 10:20 and case B from 10:00" in done.out
    assert "rule 4 (max wait): case B at APR in 2 is held from 09:30 to 10:30" in done.out


LOG = """\
Case,Date,Room,Procedure,Wheels In,Wheels Out
1,03/04/2022,A,Hip,08:00,09:30
2,03/04/2022,B,Hip,23:30,00:45
3,03/04/2022,A,Hip,10:00,09:50
4,03/04/2022,A,Hip,,12:00
1,03/04/2022,A,Hip,13:00,14:00
"""


def test_import_settles_dates_crosses_midnight_and_lists_bad_rows(cli, write, tmp_path):
    done = cli("import", write("log.csv", LOG), "--out", "out")
    assert (done.code, "--dates day-first" in done.err, (tmp_path / "out").exists()) == (
        2,
        True,
        False,
    )
    write("log.csv", LOG + "5,13/04/2022,A,Knee,08:00,09:00")
    done = cli("import", "log.csv", "--out", "out", "--default", "ARR=0:45")
    assert "6 rows: 3 cases on 2 days, 3 rejected" in done.out
    assert "no APR times. Every case takes 65 minutes" in done.out
    assert pd.read_csv(tmp_path / "out" / "rejected.csv")["row"].tolist() == [4, 5, 6]
    day = load_study(tmp_path / "out" / "study.toml").instances["2022-04-03"]
    assert [case.durations for case in day.cases] == [(65, 90, 45), (65, 75, 45)]
    assert "already holds a study" in cli("import", "log.csv", "--out", "out").err


@pytest.mark.slow
def test_the_public_case_log_is_accounted_for(cli, public_data, tmp_path):
    log = public_data / "case-log" / "2022_Q1_OR_Utilization.csv"
    done = cli("import", log, "--out", "out", "--evaluations", 200)
    assert "8 cases overlap" in done.out
    days = load_study(tmp_path / "out" / "study.toml").instances.values()
    assert sum(len(day.cases) for day in days) == 2172
    had = pd.read_csv(log, dtype=str).assign(
        Date=lambda rows: pd.to_datetime(rows["Date"], format="%m/%d/%y")
    )
    had = {(str(row.Date.date()), row[4], row.Service) for row in had.itertuples()}
    for day in days:
        problem = SurgeryProblem(day, rooms="greedy")
        specialty = {case.name: case.specialty for case in day.cases}
        plan = problem.schedule(range(len(day.cases)))
        assert {(day.name, op.room, specialty[op.case]) for op in plan if op.stage == "OR"} <= had
    assert max(day.stages[1].rooms for day in days) == 8
    assert any(p.variability["OR"] > 0 for day in days for p in day.procedures.values())
