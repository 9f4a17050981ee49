"""Case lists, schedules and logs as hospitals have them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from surgbench.core import InputError
from surgbench.core.files import ReadOptions
from surgbench.problems.surgery import load_instance, read_cases
from surgbench.problems.surgery.day.clock import Clock
from surgbench.problems.surgery.hospital import import_log, load_plan
from surgbench.studies import load_study

STAGES = ("APR", "OR", "ARR")
QUICK = ("--out", "plan", "--evaluations", 100)


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("surgbench.cli.plans.write_plan_page", lambda *_: None)


def durations(path, **options):
    return [case.durations for case in read_cases(path, STAGES, ReadOptions(**options))]


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("hours_first_in_header", [(30, 120, 60), (30, 90, 45)], "in hours"),
        ("room_number_as_duration", [(20, 120, 60), (25, 90, 45), (20, 150, 70)], "room = 'OR'"),
        ("start_time_as_duration", [(20, 60, 45), (20, 90, 45)], "not used: Surgery Time"),
        ("one_duration_only", [(65, 40, 50), (65, 55, 50)], "every case takes 65 minutes"),
    ],
)
def test_a_list_is_read_by_its_values_too(cases, caplog, name, expected, note):
    assert durations(cases / "hospital" / f"{name}.csv") == expected
    assert note in caplog.text


def test_stated_defaults_serve_missing_stages_and_empty_cells(cli, write, tmp_path, no_page):
    path = write(
        "list.csv",
        "Procedure,Booked minutes,Recovery,Status\nA,40,,Booked\nB,55,30,\nC,9,9,Cancelled",
    )
    done = cli("plan", path, *QUICK, "--default", "APR=15", "--default", "ARR=0:20")
    assert [case.durations for case in load_plan(tmp_path / "plan").day.cases] == [
        (15, 40, 20),
        (15, 55, 30),
    ]
    assert all(
        text in done.err for text in ("takes 15 minutes there, as you stated", "cancelled: row 4")
    )


@pytest.mark.parametrize(
    "text",
    [
        "case,OR,prep,recovery\nA,1,30,40\nB,2,25,45",
        "case,theatre,prep,recovery\nA,101,30,40\nB,102,25,45",
        "case,prep,surgery time,recovery\nA,20,08:30,40\nB,20,10:00,45",
        "case,prep,surgery,surgery duration,recovery\nA,20,60,70,40",
        "case,prep,surgery,recovery\nA,0.5,2,1\nB,0.25,1.5,1",
        "case,holding bay,surgery,recovery\nA,25,60,40",
        "case,date,surgery\nA,13/05/2025,60\nA,14/05/2025,70",
        "case,day,surgery\nA,Mon,60\nB,,50\nA,Tue,70",
        "case,prep,surgery,recovery\nA,20,60,40\nB,25,75,30\nall,45,135,70",
    ],
)
def test_a_doubtful_list_is_asked_about_and_every_suggested_flag_works(
    cli, write, tmp_path, advice, no_page, text
):
    path = write("list.csv", text)
    asked = cli("plan", path, *QUICK)
    assert (asked.code, bool(advice(asked.err)), (tmp_path / "plan").exists()) == (2, True, False)
    for flag in advice(asked.err):
        done = cli("plan", path, *QUICK, *flag)
        assert done.code == 0, (flag, done.err)


def test_a_date_is_picked_before_the_limit_on_cases_applies(cases, write):
    with pytest.raises(InputError, match=r"5 dates.*--date 2025-05-19"):
        durations(cases / "hospital" / "several_dates_one_plan.csv")
    rows = "".join(f"K{n},{n % 28 + 1}/{n % 3 + 1}/2025,{n % 28 + 1}\n" for n in range(8400))
    path = write("year.csv", "case,date,surgery\n" + rows)
    assert durations(path, date="2025-02-03") == [(65, 3, 50)] * 100
    with pytest.raises(InputError, match="no case is on 2025-07-01"):
        durations(path, date="2025-07-01")


def test_a_list_past_the_limit_is_refused_before_it_is_held_as_cells(write):
    path = write("huge.csv", "case,APR,OR,ARR\n" + "A,1,2,3\n" * 500_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 5,000 cases"):
        durations(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * path.stat().st_size


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("11:30", 210), ("0930", 90), ("210", 210), ("1130min", 1130), ("11h30", 210)],
)
def test_times_of_arrival(text, minutes):
    assert Clock.starting("08:00").minutes(text) == minutes


@pytest.mark.parametrize("text", ["11.30", "1130", "11,30"])
def test_a_number_that_may_be_a_time_of_day_is_asked_about(advice, text):
    with pytest.raises(InputError) as asked:
        Clock.starting("08:00").minutes(text)
    first, second = (Clock.starting("08:00").minutes(flag[1]) for flag in advice(str(asked.value)))
    assert (first, second) == (210, float(text.replace(",", ".")))


@pytest.mark.parametrize(
    ("name", "code", "finding"),
    [
        (
            "serial_times_hide_overlap",
            1,
            "2025-05-19: rule 3 (room overlap): T1 at OR has case K1 until 09:30 "
            "and case K2 from 09:05, an overlap of 25 minutes",
        ),
        ("minutes_with_dates", 0, "Valid"),
        (
            "log_without_stage",
            1,
            "2025-05-19: rule 3 (room overlap): T1 has case K1 until 09:30 and "
            "case K2 from 09:10, an overlap of 20 minutes",
        ),
        ("case_name_spelling", 1, "'k1' and 'K1' look like spellings of one case"),
        ("overlap_listing_misses_one", 1, "Violations: 2"),
        ("log_hhmm", 0, "Valid"),
    ],
)
def test_validate(cli, cases, name, code, finding):
    done = cli("validate", cases / "hospital" / f"{name}.csv")
    assert (done.code, finding in done.out) == (code, True), done.out + done.err


def test_an_overlap_is_found_across_midnight_and_in_times_such_as_930(cli, write, advice):
    head = "case,stage,room,start,end\n"
    night = "A,OR,1,2025-05-19 23:00,2025-05-20 01:00\nB,OR,1,2025-05-20 00:30,2025-05-20 02:00\n"
    done = cli(
        "validate", write("s.csv", head + night + "A,OR,1,2025-05-20 09:00,2025-05-20 10:00")
    )
    assert ("Violations: 1 " in done.out, "2025-05-20: rule 3" in done.out) == (True, True), (
        done.out
    )
    asked = cli("validate", write("s.csv", head + "A,OR,1,800,930\nB,OR,1,850,1000"))
    minutes, clock = (cli("validate", "s.csv", *flag).out for flag in advice(asked.err))
    assert ("of 80 minutes" in minutes, "of 40 minutes" in clock) == (True, True)


def imported(cases, tmp_path, name):
    result = import_log(cases / "hospital" / f"{name}.csv", tmp_path / name)
    return result, load_instance(tmp_path / name / "days" / "2025-05-19.toml")


def test_import(cases, tmp_path, caplog):
    _, day = imported(cases, tmp_path, "anaesthesia_spans_surgery")
    assert day.cases[0].durations == (65, 180, 58)
    assert "overlaps the time in the OR" in caplog.text
    result, day = imported(cases, tmp_path, "log_cancelled_and_emergency")
    assert [(case.name, case.arrival) for case in day.cases] == [("K1", None), ("K3", 840)]
    assert (result.set_aside, result.emergencies) == ([(3, "cancelled")], 1)
    result, _ = imported(cases, tmp_path, "overlap_listing_misses_one")
    assert "K2 (row 3), K3 (row 4)" in " ".join(result.assumptions)
    _, day = imported(cases, tmp_path, "log_hhmm")
    assert [case.durations[1] for case in day.cases] == [90, 100]


def test_import_reads_serial_times_and_takes_the_turnover_from_the_log(write, tmp_path):
    rows = (f"45796,T1,{(480 + 90 * n) / 1440:.6f},{(545 + 90 * n) / 1440:.6f}" for n in range(7))
    import_log(
        write("log.csv", "\n".join(["Date,Room,Wheels In,Wheels Out", *rows])), tmp_path / "out"
    )
    day = load_instance(tmp_path / "out" / "days" / "2025-05-19.toml")
    assert (day.setup, day.cleanup, day.cases[0].durations[1]) == (15, 10, 65)


@pytest.mark.slow
def test_every_row_of_the_sintef_log_is_accounted_for(public_data, tmp_path):
    result = import_log(public_data / "case-log" / "mssadjustssurgerydata.xls", tmp_path)
    assert result.cases + len(result.rejected) + len(result.set_aside) == 11_390
    assert len(pd.read_csv(tmp_path / "rejected.csv")) == len(result.rejected) >= 50
    assert 1500 < result.emergencies + len(result.set_aside) <= 1585
    study = load_study(tmp_path / "uncertain.toml")
    assert study.problem.emergency_rate == pytest.approx(
        result.emergencies / result.days, abs=0.001
    )
    assert len(study.instances[min(study.instances)].emergency_models) == 6


def test_import_recovers_a_lognormal_and_the_hours_of_emergencies(write, tmp_path):
    minutes = np.random.default_rng(0).lognormal(4, 0.4, 600).round()
    rows = ["Procedure,Priority,Wheels In,Wheels Out"]
    for at, length in enumerate(minutes):
        urgent = at % 20 == 19
        start = pd.Timestamp("2025-01-01 08:00") + pd.Timedelta(days=at // 10, hours=5.5 * urgent)
        rows.append(f"Hip,{'Urgent' * urgent},{start},{start + pd.Timedelta(minutes=length)}")
    import_log(write("log.csv", "\n".join(rows)), tmp_path / "out")
    study = load_study(tmp_path / "out" / "uncertain.toml")
    day = study.instances["2025-01-02"]
    fitted = day.cases[0].durations[1], day.procedures["Hip"].variability["OR"]
    assert fitted == pytest.approx((np.exp(4.08), np.sqrt(np.expm1(0.16))), rel=0.05)
    assert (len(day.cases), study.problem.emergency_rate, study.problem.arrivals.hourly[5]) == (
        9,
        0.5,
        30,
    )
