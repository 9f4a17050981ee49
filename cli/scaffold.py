"""A new plugin package, from the templates beside this file."""

import re
from pathlib import Path
from string import Template

from surgbench.core import InputError, Registry
from surgbench.core.errors import suggest
from surgbench.core.files.transaction import all_or_nothing
from surgbench.core.files.writing import write_file

_TEMPLATES = Path(__file__).with_name("templates")
#: What each template's study runs.
_STUDIES: dict[str, dict[str, str]] = {
    "order": {
        "problem": "surgery",
        "instance": "bai-15",
        "rival": "ga",
        "settings": 'rooms = "greedy"\n',
    },
    "continuous": {
        "problem": "pymoo",
        "instance": "rosenbrock n_var=5",
        "rival": "cma-es",
        "settings": "",
    },
    "front": {"problem": "pymoo", "instance": "zdt1", "rival": "nsga2", "settings": ""},
    "matlab": {},
}


def scaffold(name: str, folder: Path, template: str = "order") -> Path:
    """Write an installable package whose algorithm is called `name`, and return its folder."""
    if template not in _STUDIES:
        raise InputError(f"unknown template '{template}'. {suggest(template, _STUDIES)}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"'{name}' cannot name a package. Use letters, digits and hyphens, as in my-search."
        )
    if name in Registry().algorithms:
        raise InputError(f"an algorithm named '{name}' is already installed")
    if folder.is_file() or any(folder.glob("*")):
        raise InputError(f"{folder} already exists and is not empty")
    # The prefix keeps a name such as `json` or `tabu` from shadowing another module.
    module = f"surgbench_{name.replace('-', '_').lower()}"
    values = {"name": name, "module": module, "cls": re.sub("[-_]", "", name.title()) + "Algorithm"}
    files = {
        f"{template}.py.in": f"{module}.py",
        "test.py.in": f"test_{module}.py",
        "pyproject.toml.in": "pyproject.toml",
        "study.toml.in": "study.toml",
    }
    if template == "matlab":  # It needs no package, and a function's name has no hyphens.
        values["function"] = name.replace("-", "_")
        files = {"function.m.in": f"{values['function']}.m", "matlab.toml.in": "study.toml"}
    with all_or_nothing():
        for source, target in files.items():
            text = (_TEMPLATES / source).read_text(encoding="utf-8")
            write_file(folder / target, Template(text).substitute(values | _STUDIES[template]))
    return folder
