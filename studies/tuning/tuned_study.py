"""The study file that a tuning leaves: each algorithm with its defaults, and as tuned."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from surgbench.core import InputError
from surgbench.core.files.text import locate, notes, relative_path
from surgbench.core.loading.entrant_files import EntrantFile
from surgbench.core.results import TuningHistory
from surgbench.studies.definition.study import Contender, Study

TUNED_STUDY = "tuned.toml"
TEST_TITLE = "Default against tuned, on unseen "


def is_tuned_study(data: bytes) -> bool:
    """Whether a file is one that an earlier release wrote, with no comment or line added."""
    try:
        text = data.decode()
        study = tomllib.loads(text)
    except ValueError:
        return False
    return str(study.get("title")).startswith(TEST_TITLE) and tomli_w.dumps(study) == text


def tuned_study(study: Study, histories: list[TuningHistory], out: Path) -> dict[str, Any]:
    file, tuning = study.file, study.file.tuning
    data = file.model_dump(
        mode="json", exclude={"tuning", "bounds", "control", "sweep", "ablation"}, exclude_none=True
    )
    data["title"] = f"{TEST_TITLE}runs: {study.title}"
    data["replications"] = tuning.test_replications or file.replications
    plugins = [own for own in study.registry.files if not isinstance(own, EntrantFile)]
    data["plugins"] = [relative_path(Path(plugin.path), out) for plugin in plugins]
    data["problem"]["instances"] = [
        _rebase(name, study.folder, out) for name in file.problem.instances
    ]
    if tuning.holdout:
        data["problem"]["only"] = tuning.holdout
    data["algorithms"] = {}
    for history in histories:
        contender = study.contenders[history.algorithm]
        common = _table_of(study, contender, out)
        for suffix, parameters in (("", history.defaults), ("-tuned", history.best)):
            data["algorithms"][contender.label + suffix] = common | _as_keys(parameters)
    for label in (label for label in file.algorithms if label not in data["algorithms"]):
        try:
            rival = study.contender(label)
        except InputError as error:
            notes.warning(f"{TUNED_STUDY} leaves out {label}. {error}")
            continue
        data["algorithms"][label] = _table_of(study, rival, out) | _as_keys(rival.parameters)
    if report := data.get("report"):  # Its choice of algorithms would hide the tuned ones.
        report["algorithms"] = []
        report["names"] = {k: v for k, v in report["names"].items() if k in data["algorithms"]}
    return data


def _as_keys(parameters: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in parameters.items() if value is not None}
    unset = [name for name in parameters if name not in given]
    return given | ({"unset": unset} if unset else {})


def _table_of(study: Study, contender: Contender, out: Path) -> dict[str, Any]:
    """Its keys besides the settings."""
    table: dict[str, Any] = {"use": contender.use}
    if isinstance(source := study.registry.algorithm(contender.use).file, EntrantFile):
        table |= source.table(relative_path(Path(source.path), out))
    table["budget"] = contender.budget.model_dump(mode="json", exclude_none=True)
    return table if contender.repeats else table | {"repeats": False}


def _rebase(reference: str, folder: Path, out: Path) -> str:
    """A reference as seen from `out`. One that names no file stays as it is."""
    for name in (reference, re.split(r"#|(?<=\.py):| \w+=", reference)[0]):
        if (path := locate(name, folder)).is_file():
            return relative_path(path, out) + reference.removeprefix(name)
    return reference
