"""Plans, replans, audits and imports of days with surgeons, rooms and hours."""

import shutil

import pandas as pd
import pytest

from surgbench.problems.surgery import load_instance, makespan
from surgbench.problems.surgery.hospital import load_plan

QUICK = ("--evaluations", 1000)
AUDIT = ("validate", "plan/schedule.csv", "--instance", "plan/instance.toml")
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def saved(root, tmp_path):
    """A plan of `examples/theatres.toml` in format 2."""
    return shutil.copytree(root / "tests" / "fixtures" / "format-2" / "plan", tmp_path / "plan")


def surgeries(folder):
    return {op.case: op for op in load_plan(folder).schedule if op.stage == "OR"}


def test_a_surgeon_does_one_operation_at_a_time(cli, cases, tmp_path):
    path = cases / "hospital" / "surgeon_in_two_rooms.csv"
    cli("plan", path, "--out", "plan", "--changeover", 5, *QUICK)
    assert makespan(load_plan(tmp_path / "plan").schedule) == 30 + 20 + 330 + 2 * 5 + 40 + 20
    assert "Surgeon A</figcaption>" in (tmp_path / "plan" / "gantt.html").read_text(
        encoding="utf-8"
    )
    assert cli(*AUDIT).code == 0
    done = cli("plan", path, "--out", "late", "--end", "13:00", *QUICK)
    assert "cannot fit: the 330 minutes of work for surgeon Surgeon A" in done.out
    cli("plan", path, "--out", "free", "--ignore", "surgeon", *QUICK)
    pd.read_csv(tmp_path / "free" / "schedule.csv").assign(surgeon="A").to_csv(tmp_path / "s.csv")
    done = cli("validate", "s.csv")
    assert (done.code, done.out.count("rule 6 (surgeon overlap)")) == (1, 3)


def test_a_day_case_skips_recovery(cli, cases, tmp_path):
    done = cli("plan", cases / "hospital" / "skips_recovery.csv", "--out", "plan", *QUICK)
    assert "skips ARR: case K2" in done.err
    rows = pd.read_csv(tmp_path / "plan" / "schedule.csv")
    assert rows.query("case == 'K2'")["stage"].tolist() == ["APR", "OR"]
    assert cli(*AUDIT).code == cli(*AUDIT[:2]).code == 0
    rows.drop(columns="skips").to_csv(tmp_path / "s.csv")
    assert "--may-skip" in cli("validate", "s.csv").out
    assert cli("validate", "s.csv", "--may-skip", "ARR").code == 0


def test_a_list_brings_its_rooms_priorities_and_sessions(cli, write, tmp_path):
    path = write(
        "list.csv",
        "Case,Theatre,Consultant,Priority,Session start,Session end,Not before,Duration\n"
        "A,T1,Dr X,Routine,09:00,12:00,,60\nB,t 1,dr. x,High,09:00,12:00,,30\n"
        "C,T2,TBC,Routine,08:00,11:00,09:30,200\n",
    )
    done = cli("plan", path, "--out", "plan", "--start", "07:00", *QUICK)
    a, b, c = (surgeries(tmp_path / "plan")[name] for name in "ABC")
    assert (a.room, b.room, c.room, b.setup_start, c.start) == ("T1", "T1", "T2", 120, 215)
    assert a.start > b.start
    assert [case.surgeon for case in load_plan(tmp_path / "plan").day.cases] == ["Dr X", "Dr X", ""]
    assert "cannot fit: the 250 minutes of work for room T2" in done.out
    assert "overtime is 205 minutes: T2 195, T1 10" in done.out
    assert (cli(*AUDIT).code, cli(*AUDIT, "--no-overtime").code) == (0, 1)
    assert "rule 9 (overtime): T2 has case C until 14:15" in cli(*AUDIT).out
    assert "are not used" in cli("plan", path, "--out", "plan", "--rooms", 1, *QUICK).err


def test_names_that_a_chart_cannot_show_are_numbered(cli, write, tmp_path):
    path = write("list.csv", f"case,room,surgery\n患者,手術室,60\n{'long' * 20},<b>,50\nK3,<b>,40")
    cli("plan", path, "--out", "plan", *QUICK)
    page = (tmp_path / "plan" / "gantt.html").read_text(encoding="utf-8")
    assert ("is 手術室." in page, page.count("<td>#"), "<b>" in page) == (True, 2, False)


def test_a_calm_replan_moves_less_than_a_free_one(cli, saved, tmp_path):
    before = surgeries(saved)
    shutil.copytree(saved, tmp_path / "free")
    for folder, flags in (("plan", ()), ("free", ("--free",))):
        done = cli("replan", folder, "--at", "07:30", "--cancel", "K1", *flags, *QUICK)
        assert "Case K1 is cancelled" in done.out
    del before["K1"]
    assert surgeries(saved) == before != surgeries(tmp_path / "free")
    emergency = ("--case", "E", "--durations", "0,60,30", "--specialty", "General")
    assert cli("replan", saved, "--at", "12:00", *emergency, *QUICK).code == 0
    assert (surgeries(saved)["E"].room, cli(*AUDIT).code) == ("Trauma", 0)


def test_a_late_case_puts_its_list_back_and_a_forced_hold_is_said(cli, saved):
    before = surgeries(saved)
    done = cli("replan", saved, "--at", "10:30", "--late", "K1=1:30", *QUICK)
    after = surgeries(saved)
    assert after["K1"].end == before["K1"].end + 90
    assert all(after[name].start >= op.start for name, op in before.items())
    assert "Not kept: rule 4 (max wait): case K2" in done.out
    assert after["K4"] == before["K4"], "another recovery room takes it in time"
    assert cli("replan", saved, "--at", "23:00", "--late", "K9=5", *QUICK).code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give --case and --durations, or"),
        (("--cancel", "K11"), "no case 'K11'"),
        (("--cancel", "K1"), "its surgery began at"),
        (("--late", "K8=10", "--stage", "ARR"), "case 'K8' has no stage 'ARR'"),
        (("--case", "E", "--durations", "9,9,9", "--surgeon", "S9"), "unknown surgeon 'S9'"),
    ],
)
def test_a_bad_replan_is_refused(cli, saved, arguments, message):
    done = cli("replan", saved, "--at", "11:00", *arguments)
    assert (done.code, message in done.err, load_plan(saved).time) == (2, True, 0), done.err


def test_an_instances_hours_are_not_shifted_by_another_start(cli, root):
    done = cli("plan", root / "examples" / "theatres.toml", "--out", "plan", "--start", "09:00")
    assert (done.code, "counts its hours from 07:30" in done.err) == (2, True)


def test_import_carries_rules_over_and_compares_like_with_like(cli, write, tmp_path):
    rows = [
        "A,eyes,S,08:00,09:00",
        "A,eyes,S,10:00,11:00",
        "A,eyes,T,12:00,13:00",
        "B,eyes,T,08:00,09:00",
        "C,ears,U,08:00,08:30",
    ]
    head = "Date,Room,Service,Surgeon,Wheels In,Wheels Out"
    write("log.csv", "\n2025-05-19,".join([head, *rows]))
    done = cli("import", "log.csv", "--out", "out", "--setup", 10, "--cleanup", 10)
    day = load_instance(tmp_path / "out" / "days" / "2025-05-19.toml")
    assert [room.specialties for room in day.stages[1].named] == [("eyes",), ("eyes",), ("ears",)]
    assert "".join(case.surgeon for case in day.cases) == "SSTTU"
    assert pd.read_csv(tmp_path / "out" / "comparison.csv")["span"].tolist() == [300, 220, 140]
    assert "in hindsight" in done.out


def test_a_misspelt_specialty_and_the_closing_time_are_shown(cli, saved):
    emergency = ("--case", "E", "--durations", "9,60,9", "--specialty", "Genral")
    done = cli("replan", saved, "--at", "11:00", *emergency, *QUICK)
    assert "Did you mean 'General'?" in done.err
    assert "The last room closes at 19:00." in done.out
