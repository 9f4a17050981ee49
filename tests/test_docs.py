"""The docs' examples, run as written."""

import importlib
import re
import runpy
import tomllib

import pytest

from surgbench.core import Registry
from surgbench.problems.ihtc import generate_instance
from surgbench.problems.surgery import load_instance
from surgbench.studies import assert_conforms, load_study
from surgbench.studies.definition.study import PRESETS
from surgbench.studies.definition.study_file import TuningTable


def blocks(root, page, language):
    text = (root / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("example", range(4))
def test_each_example_algorithm_passes_the_check(root, write, example, in_process):
    path = write("example.py", blocks(root, "algorithms.md", "python")[example])
    (name,) = (name for name, found in Registry([path]).algorithms.items() if found[0].file)
    assert_conforms(name, [path])


def test_the_example_problem_runs_to_a_report(root, write, cli, in_process, no_figures):
    write("tour.py", blocks(root, "problems.md", "python")[0])
    done = cli("run", write("study.toml", blocks(root, "problems.md", "toml")[0]), "--jobs", 1)
    assert "annealing is best on length" in done.out, done.err


@pytest.mark.slow
def test_the_api_examples_run(root, write, capsys, monkeypatch, tmp_path, in_process):
    monkeypatch.chdir(tmp_path)
    for source in [*blocks(root, "api.md", "python"), blocks(root, "functions.md", "python")[-1]]:
        runpy.run_path(str(write("example.py", source)))
    assert "final makespan" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "file"), [("functions.md", "beam.py"), ("fronts.md", "can.py"), ("cec.md", "mine.py")]
)
def test_a_page_leads_from_the_users_own_file_to_runs(root, write, cli, in_process, page, file):
    write(file, blocks(root, page, "python")[0])
    study = re.sub(r"\[budget]\nevaluations = \S+", "", blocks(root, page, "toml")[0])
    study = re.sub(r"stop_at_error.*", "", study) + "[budget]\nevaluations = 300"
    done = cli("run", write("study.toml", study), "--replications", 1, "--no-report")
    assert (done.code, "Warning" in done.out) == (0, False), done.err


@pytest.mark.parametrize("name", ["study.toml", "ready.toml"])
def test_the_example_studies_load(root, name):
    assert "annealing" in load_study(root / "examples" / name).contenders


@pytest.mark.slow
def test_the_tutorial_leads_to_a_tuned_plugin_and_its_report(
    root, write, cli, in_process, no_figures
):
    write("climber.py", blocks(root, "tutorial.md", "python")[0])
    write("study.toml", blocks(root, "tutorial.md", "toml")[0])
    lines = "".join(blocks(root, "tutorial.md", "sh")).splitlines()
    done = [cli(*line.split()[1:]) for line in lines if line.startswith("surgbench")]
    assert [step.code for step in done] == [0] * 4, done[-1].err
    assert "tuning helped climber" in done[2].out
    assert re.search(r"mattered most is step .* gains \d+ in score", done[2].out)


def test_the_example_with_rules_is_an_instance(root, write):
    assert load_instance(write("day.toml", blocks(root, "rules.md", "toml")[0])).has_rules()


@pytest.mark.parametrize("preset", sorted(path.stem for path in PRESETS.glob("*.toml")))
def test_each_preset_loads_and_is_in_the_manual(root, preset, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("ihtc2024/m01.json", generate_instance(4, 7).hospital.model_dump_json())
    assert load_study(preset).contenders
    assert f"`{preset}`" in (root / "docs" / "studies.md").read_text(encoding="utf-8")


def test_the_tuning_table_is_valid(root):
    table = TuningTable.parse(tomllib.loads(blocks(root, "tuning.md", "toml")[0])["tuning"], "docs")
    assert list(table.space) == ["ga"]


@pytest.mark.parametrize(
    "package",
    [
        "core",
        "studies",
        "studies.tuning",
        "reports",
        "problems.surgery",
        "problems.surgery.hospital",
        "problems.flowshop",
        "problems.functions",
    ],
)
def test_the_api_page_lists_every_public_name(root, package):
    page = (root / "docs" / "api.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"surgbench.{package}").__all__
    assert [name for name in names if not re.search(rf"\b{name}\b", page)] == []


def test_links_lead_somewhere(root):
    for page in [*root.glob("*.md"), *root.glob("docs/*.md")]:
        for target, anchor in re.findall(
            r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings
                ], (
                    page,
                    anchor,
                )
