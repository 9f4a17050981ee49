"""A study in the organisers' layout."""

import json
import re
from pathlib import Path

import numpy as np

from surgbench.core import InputError
from surgbench.core.cec import NUMBERING_2017, SOLVED, Protocol
from surgbench.core.files.folders import OutputFolder
from surgbench.core.results import Results
from surgbench.reports.competition.files import FACTS_FILE
from surgbench.reports.competition.protocol import budget_departures, checkpoint_errors, departures
from surgbench.reports.wording import count


def export_cec(results: Results, folder: str | Path) -> None:
    """Write NAME_FUNCTION_DIMENSION.txt for each algorithm and instance, and a README."""
    if not (protocol := results.protocol):
        raise InputError("only a study on the problem `cec` can be exported with --cec")
    errors = checkpoint_errors(results, protocol)
    finished = results.runs[results.runs["status"] != "failed"].sort_values("replication")
    if not errors or set(finished["algorithm"]) - {label for _, label in errors}:
        raise InputError("checkpoints need finished runs, each with a budget in evaluations")
    names, spent = _file_names(results), finished.groupby(["instance", "algorithm"])["evaluations"]
    files = {"README.md": _readme(results, protocol, names)}
    budgets = list(budget_departures(results, protocol))
    files[FACTS_FILE] = json.dumps({"year": protocol.year, "budgets": budgets}, indent=2) + "\n"
    solved = _solved_error(protocol)
    for (instance, label), matrix in errors.items():
        rows = [" ".join(f"{error or solved:.16e}" for error in row) for row in matrix]
        if protocol.year == 2022:
            rows.append(" ".join(map(str, np.asarray(spent.get_group((instance, label)), int))))
        own = results.instances[instance]
        files[f"{names[label]}_{own['number']}_{own['dimension']}.txt"] = "\n".join(rows) + "\n"
    with OutputFolder(Path(folder)) as output:
        # An earlier export's files would be read as part of this one.
        stale = [name for name in output.names() if re.fullmatch(r"[^/]+_\d+_\d+\.txt", name)]
        output.remove(name for name in stale if name not in files)
        for name, text in files.items():
            output.write(name, text)


def _solved_error(protocol: Protocol) -> float:
    """As the year's technical report says."""
    return SOLVED if protocol.year == 2022 else 0.0


def _file_names(results: Results) -> dict[str, str]:
    names: dict[str, str] = {}
    for label in results.algorithms:
        name = re.sub(r"[^\w.=+-]+", "-", label).strip(".-")[:80] or "algorithm"
        while name.casefold() in map(str.casefold, names.values()):
            name += "+"
        names[label] = name
    return names


def _readme(results: Results, protocol: Protocol, names: dict[str, str]) -> str:
    rows = "14 rows, at 1, 2, 3, 5, 10, 20, 30 … 100% of the budget"
    found = list(departures(results, protocol))
    if protocol.year == 2022:
        rows = "16 rows, at ⌊D^(k/5 − 3) × budget⌋ for k = 0 to 15; then the evaluations used"
        found.append(
            "The protocol prescribes each run's seed. These runs use surgbench's own seeds."
        )
    if failed := (results.runs["status"] == "failed").sum():
        found.append(f"{count(failed, 'run')} failed, and have no column.")
    found.append("The functions are those of minionpy, a port of the organisers' C code.")
    lines = [
        f"# Results on CEC {protocol.year}",
        "",
        "| File | Meaning |",
        "|---|---|",
        *(
            f"| `{name}_F_D.txt` | The errors of {_as_text(label)} on function F in D dimensions |"
            for label, name in names.items()
        ),
        f"| `{FACTS_FILE}` | The year and any other budget, for `surgbench compare` |",
        "",
        f"A file has a column for each run, and {rows}.",
        f"An error of 1e-8 or less is written as {_solved_error(protocol):g}.",
        *([NUMBERING_2017] if protocol.year == 2017 else []),
        "",
        "| Where this study departs from the protocol |",
        "|---|",
        *(f"| {_as_text(text)} |" for text in found),
    ]
    return "\n".join(lines) + "\n"


def _as_text(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]])", r"\\\1", text)
