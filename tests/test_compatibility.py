"""What each release documented keeps working. Its stored files are opened beside each format."""

import importlib
import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
import typer.main

from surgbench.cli.app import app

#: A signature is its parameters' names, with * if by keyword only and = if optional.
RELEASES = [
    json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("fixtures/format-*/interface.json"))
]


def faults(thing, released):
    if hasattr(thing, "model_rebuild"):  # Settings get their signature on first use.
        thing.model_rebuild(force=True)
    now = inspect.signature(getattr(thing, "py_func", thing)).parameters
    before = {word.strip("*="): word for word in released.split()}
    positional = [name for name, word in before.items() if word[0] != "*"]
    if [n for n, p in now.items() if p.kind != p.KEYWORD_ONLY][: len(positional)] != positional:
        yield "its positional arguments changed"
    yield from (f"it lost {name}" for name in before if name not in now)
    for name, own in now.items():
        required = own.default is own.empty and own.kind not in (
            own.VAR_KEYWORD,
            own.VAR_POSITIONAL,
        )
        if required and before.get(name, "=").endswith("="):
            yield f"it now requires {name}"


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_is_there_and_takes_the_same_arguments(release):
    found = []
    for place, released in release["names"].items():
        module, path = place.split(":")
        thing = reduce(getattr, path.split("."), importlib.import_module(f"surgbench.{module}"))
        if released is not None:
            found += [f"{place}: {fault}" for fault in faults(thing, released)]
    assert found == []


@pytest.mark.parametrize(
    ("command", "flags"), [pair for own in RELEASES for pair in own["commands"].items()]
)
def test_every_command_keeps_its_flags(command, flags):
    own = reduce(
        lambda group, name: group.commands[name], command.split(), typer.main.get_command(app)
    )
    assert set(flags.split()) <= {flag for p in own.params for flag in p.opts + p.secondary_opts}


def test_every_algorithm_keeps_its_parameters(registry):
    for name, parameters in (pair for own in RELEASES for pair in own["parameters"].items()):
        assert set(parameters.split()) <= set(registry.algorithm(name).plugin.model_fields)
