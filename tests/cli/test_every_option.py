"""Every flag and key takes effect or exits 2. A new one fails here until it has a sample value."""

import pkgutil
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w
import typer.main

from surgbench.cli.app import app
from surgbench.core import Budget, InputError
from surgbench.problems.surgery.hospital import Effort
from surgbench.studies import load_results, run_study
from surgbench.studies.definition.study_file import StudyFile, TuningTable
from surgbench.studies.store.database import open_store
from surgbench.studies.tuning import tune

pytestmark = pytest.mark.slow

#: Each command on each kind of source.
BASES = {
    "compare": [
        f"{name} --out new" for name in ("wide.csv", "long.csv", "runs", "cec --where function=f1")
    ],
    "report": ["runs", "runs --against long.csv"],
    "export": ["runs", "runs --ioh new/ioh"],
    "plan": ["list.csv --out new --evaluations 60", "day.toml --out new --evaluations 60"],
    "replan": ["plan --at 20 --case E --durations 9,30,9 --evaluations 60"],
    "validate": ["schedule.csv", "log.csv"],
    "import": ["log.csv --out new --evaluations 0"],
    "run": ["study.toml --out new --no-report"],
    "verify": ["runs"],
    "tune": ["study.toml --algorithm de --trials 2 --out new"],
}
VALUES = """
    --metric nothing --alpha 0.2 --margin 1 --control random --tolerance 30 --average median
    --score cec2017 --runs 17 --dimension 3 --numbering report --column instance=nothing
    --sheet one --encoding utf-16 --decimal , --where algorithm=nothing --algorithms random
    --ignore nothing --infeasible 7 --out other --against wide.csv --plugin section.py
    --table searches --output other.csv --ioh other --cec other --bundle other.txt
    --instance day.toml --stages A,B --rooms 1 --staff 1 --setup 3 --cleanup 3 --max-wait 1
    --max-delay 1 --changeover 3 --equipment robot=2 --start 09:10 --end 09:00 --seconds 0.7
    --variability 0.4 --distribution lognormal --hold-risk 0.5 --algorithm nothing --seed 3
    --evaluations 7 --dates month-first --date 2020-01-01 --default APR=7|none=7 --unit hours
    --at 50 --case F --durations 5,5,5 --procedure hip --surgeon S --specialty eyes
    --urgency 1 --cancel b --late a=9 --early a=3 --stage OR --notice 999 --times clock|minutes
    --names random=R --numbers scientific --width column --axis linear
    --best-known nothing.csv --solutions other --may-skip ARR --replications 1 --jobs 1
    --dask nowhere --time-limit 99 --trials 3
    --if-changed rerun
"""
SAMPLES = dict(re.findall(r"(--\S+) (\S+)", VALUES))
#: They say how a result is reached, and must not change it. The work itself must be told of them.
WORK = ("studies.load_study", "studies.run_study", "studies.verify_study", "studies.tuning.tune")
WORK += ("problems.surgery.hospital.revise_plan", "problems.surgery.hospital.plan_day")
STUDY = {
    "replications": 3,
    "verify": False,
    "budget": {"evaluations": 150},
    "problem": {"name": "pymoo", "instances": ["sphere n_var=2", "ackley n_var=3"]},
    "algorithms": {"de": {"size": 2.0}, "random": {}},
    "tuning": {"training_replications": 1, "ablation": False},
}
FILES = {
    "wide.csv": "instance,de,random\n"
    + "".join(f"p{n},{n}.500,{2 * n}.250\n" for n in range(1, 8)),
    "long.csv": "instance,run,algorithm,cost\n"
    + "".join(
        f"{name},{run},{algorithm},{run * run + at + 1}.500\n"
        for name in STUDY["problem"]["instances"]
        for run in range(3)
        for at, algorithm in enumerate(["de", "random"])
    ),
    "list.csv": "case,APR,OR,ARR\na,1.050,50,20\nb,15,70,20\nc,20,40,30\n",
    "day.toml": 'name = "day"\nstages = [{name = "APR", rooms = 2}, {name = "OR", rooms = 2}]\n'
    + "".join(f'[[cases]]\nname = "{name}"\ndurations = [10, 50]\n' for name in "abc"),
    "schedule.csv": "case,stage,room,start,end\n"
    "a,OR,1,100,130.500\nb,OR,1,125,150\nb,ARR,2,150,159\n",
    "log.csv": "case,room,date,start time,end time\n1,A,13/03/2026,08:00,09:00\n"
    "2,A,13/03/2026,08:50,10:40\n",
    "study.toml": tomli_w.dumps(STUDY),
}


#: A table without fractions has either decimal mark, so a script may state it for every file.
TRUE_OF_ANY_TABLE = {("log.csv", "--decimal"), ("cec --where function=f1 --out new", "--average")}


def flags_of(command):
    """For each option, its forms. One of two opposite flags may state what is so without it."""
    for parameter in typer.main.get_command(app).commands[command].params:
        if (flag := parameter.opts[0]).startswith("--") and parameter.is_flag:
            yield flag, [[own] for own in (*parameter.secondary_opts, flag)]
        elif flag.startswith("--"):
            yield flag, [[flag, value] for value in SAMPLES[flag].split("|")]


def test_every_command_with_options_is_listed():
    assert {*BASES, "plugins"} == set(typer.main.get_command(app).commands)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "base"), [(name, own) for name in BASES for own in BASES[name]]
)
def test_a_flag_takes_effect_or_exits_2(
    command, base, cli, write, root, cases, tmp_path, monkeypatch, in_process, no_figures
):
    for name, text in FILES.items():
        write(name, text)
    shutil.copy(root / "examples" / "found_at.py", tmp_path / "section.py")
    shutil.copytree(cases / "results" / "cec2020", tmp_path / "cec")
    cli("run", "study.toml", "--out", "first-runs", "--no-report")
    cli("plan", "list.csv", "--out", "first-plan", "--evaluations", 60)
    monkeypatch.setattr("surgbench.reports.pages.page.workbook", lambda _: b"")  # It is slow.
    calls = []
    for name in WORK:
        monkeypatch.setattr(f"surgbench.{name}", recorded(name, calls))

    def effect(*flags):
        calls.clear()
        (tmp_path / "other.csv").unlink(missing_ok=True)
        for folder in ("runs", "plan", "new", "other"):
            shutil.rmtree(tmp_path / folder, ignore_errors=True)
        for folder in ("runs", "plan"):
            shutil.copytree(tmp_path / f"first-{folder}", tmp_path / folder)
        done = cli(command, *base.split(), *flags)
        files = (
            path
            for path in tmp_path.glob("[rpno]*/*")
            if path.suffix in (".json", ".toml", ".html")
        )
        files = [*files, *tmp_path.glob("[rn]*/tables/summary.tex")]
        written = {path: path.read_bytes() for path in files if command != "tune"}
        return (
            done.code,
            "" if command == "tune" else done.out,
            written,
            list(calls),
            sorted(tmp_path.glob("other*")),
        )

    usual = effect()
    assert (usual[0] in (0, 1), effect()) == (True, usual)
    idle = [
        flag
        for flag, forms in flags_of(command)
        if (base, flag) not in TRUE_OF_ANY_TABLE
        and forms[0][-1] not in base.split()
        and flag != "--axis"  # It shows only in figures, which are not drawn here.
        and all(effect(*form) == usual for form in forms)
    ]
    assert " ".join(idle) == ""


def recorded(name, calls):
    work = pkgutil.resolve_name(f"surgbench.{name}")

    def call(*arguments, **keywords):
        plain = [own for own in arguments if isinstance(own, int | float | list | Path | Effort)]
        calls.append(re.sub("0x\\w+", "", repr([plain, keywords])))
        return work(*arguments, **keywords)

    return call


KEYS = {
    "title": "Other",
    "replications": 2,
    "seed": 1,
    "plugins": ["nothing.py"],
    "time_limit": 0,
    "control": "nothing",
    "verify": True,
    "behaviour": True,
    "ablation": {"de": {"size": 3.0}},
    "report": {"names": {"nothing": "N"}},
    "algorithms": {"random": {}},
    "bounds": {"seconds": 1},
    "sweep": {"de": {"size": [3.0, 4.0]}},
    "budget.evaluations": 40,
    "budget.seconds": 0.01,
    "budget.evaluations_per_variable": 9,
    "budget.evaluations_by_dimension": {"2": 9, "3": 9},
    "budget.stop_at_error": 1000,
    "tuning.metric": "evaluations",
    "tuning.sampler": "gp",
    "tuning.pruning": False,
    "tuning.batch": 1,
    "tuning.finalists": 1,
    "tuning.ablation": True,
    "tuning.training_replications": 2,
    "tuning.test_replications": 1,
    "tuning.holdout": ["sphere n_var=2"],
    "tuning.storage": "nowhere://",
    "tuning.space": {"de": {"size": [3.0, 4.0]}},
}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "tune"])
def test_a_key_of_a_study_takes_effect_or_exits_2(
    command, cli, write, tmp_path, in_process, monkeypatch
):
    listed = {*StudyFile.model_fields} - {"budget", "tuning", "problem"}
    listed |= {f"budget.{name}" for name in Budget.model_fields}
    assert listed | {f"tuning.{name}" for name in TuningTable.model_fields} == set(KEYS)

    def effect(key):
        data = tomllib.loads(tomli_w.dumps(STUDY))
        table, _, name = key.rpartition(".")
        if table == "budget" and name != "stop_at_error":
            data["budget"] = {}
        (data[table] if table else data).update({name: KEYS[key]} if key else {})
        path, out = write("study.toml", tomli_w.dumps(data)), tmp_path / f"out-{key}"
        try:
            if command == "tune":
                (history,) = tune(path, ["de"], 9, out).histories
                return history.facts, history.trials.to_csv(), history.race, bool(history.ablation)
            run_study(path, out)
        except InputError:
            return None
        with open_store(out) as store:
            title, signed = store.invocations()[0].title, bool(store.definitions("signature"))
        results = load_results(out)
        return title, signed, results.tables, results.runs.drop(columns="cpu_seconds").to_csv()

    usual = effect("")
    keys = [key for key in KEYS if key.startswith("tuning") == (command == "tune")]
    assert usual
    assert [key for key in keys if effect(key) == usual] == []


def test_each_setting_of_a_plugin_is_read(registry, root):
    folders = ("core", "plugins", "problems")
    source = "".join(
        path.read_text("utf-8") for own in folders for path in (root / own).rglob("*.py")
    )
    read = set(re.findall(r"\.(\w+)", source))
    entries = [*registry.algorithms.values(), *registry.problems.values()]
    names = {name for (entry,) in entries for name in entry.plugin.model_fields}
    assert (len(names) > 40, names - read) == (True, set())
