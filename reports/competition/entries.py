"""A competition's files, as its entrants submitted them: NAME_FUNCTION_DIMENSION.txt."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.arrays import Floats
from surgbench.core.cec import PROTOCOLS, SOLVED, Protocol
from surgbench.core.errors import abridge
from surgbench.core.files.archives import Member, visit
from surgbench.core.files.text import notes
from surgbench.core.results import KEY
from surgbench.reports.competition.matrices import YEARS, Matrix, read_matrix
from surgbench.reports.competition.source import ERROR, Source, instance_name
from surgbench.reports.reading.samples import Samples
from surgbench.reports.wording import count, listed

#: In an export of ours: the year, and where the study departs from the protocol.
FACTS_FILE = "protocol.json"
_NAME = re.compile(r"(.+?)[_ -]+f?(\d+)[_ -]+d?(\d+)d?\.(?:txt|csv|dat|tsv|out)", re.IGNORECASE)
_LARGEST_FILE = 1_000_000


class _File(NamedTuple):
    algorithm: str
    function: int
    dimension: int


class _Found:
    """The files of a folder or an archive, as they are met."""

    def __init__(self) -> None:
        self.matrices: dict[_File, Matrix] = {}
        self.paths: dict[_File, str] = {}
        self.faults: dict[_File, str] = {}
        self.others: list[str] = []
        self.facts: list[dict[str, Any]] = []

    def add(self, member: Member) -> None:
        name = member.name.rpartition("/")[2]
        named = _NAME.fullmatch(name)
        if member.size > _LARGEST_FILE or name.startswith(".") or not (named or name == FACTS_FILE):
            self.others.append(member.name)
            return
        with member.open() as opened:
            data = opened.read(_LARGEST_FILE)
        if not named:
            self._add_facts(member.name, data)
            return
        file = _File(named[1], int(named[2]), int(named[3]))
        earlier, self.paths[file] = self.paths.get(file), member.name
        try:
            matrix = read_matrix(data)
        except ValueError as cause:
            self.faults[file] = str(cause)
            return
        known = self.matrices.setdefault(file, matrix)
        if not np.array_equal(known.values, matrix.values, equal_nan=True):
            raise InputError(
                f"{earlier} and {member.name} differ, and both are named as the results of "
                f"{file.algorithm} on one function. Rename or remove one."
            )

    def _add_facts(self, name: str, data: bytes) -> None:
        try:
            facts = json.loads(data)
            self.facts.append(
                {"year": int(facts["year"]), "budgets": list(map(str, facts["budgets"]))}
            )
        except (ValueError, KeyError, TypeError):
            self.others.append(name)


def read_entries(
    path: Path, year: int | None = None, only: Sequence[str] = (), numbering: str | None = None
) -> Source:
    """A note says which files were used and which were not. `year` is the expected suite."""
    found = _Found()
    visit(path, found.add)
    layouts = Counter(
        len(own.values) for own in found.matrices.values() if len(own.values) in YEARS
    )
    if not layouts:
        first = "".join(
            f" {found.paths[file]}: {why}." for file, why in [*found.faults.items()][:1]
        )
        raise InputError(
            f"{path}: no competition file was found. Such a file is named like jSO_5_10.txt, for "
            f"function 5 in 10 dimensions, and has 14 rows (2014, 2017) or 17 (2022).{first}"
        )
    rows = layouts.most_common(1)[0][0]
    years = _years(path, rows, found)
    if year and year not in years:
        raise InputError(
            f"{path} holds results of CEC {' or '.join(map(str, sorted(years)))}, and not of CEC "
            f"{year}. That follows from its files' {rows} rows, its name and any {FACTS_FILE}."
        )
    departures = [text for facts in found.facts for text in facts["budgets"]]
    cautions = list(departures)
    if year and len(years) > 1:
        cautions.append(
            f"The files of {path.name} may be from CEC 2014 or 2017, which share a layout. They "
            f"are taken to be from {year}."
        )
    if 2017 in years and year != 2014 and (renumbered := _renumber(path, found, numbering)):
        year = 2017
        cautions.append(
            f"The files of {listed(renumbered)} count from 1 to 29, as the revised report does, so "
            "their F4 is our f5."
        )
    protocol = PROTOCOLS[year or min(years)]
    used, withdrawn = _sorted_out(found, rows, protocol)
    used = {file: own for file, own in used.items() if file.algorithm in only} or used
    cautions += [*_left_out(found, used), *_odd_values(used, protocol)]
    _explain(path, found, used, withdrawn)
    source = _source(path.name, used, protocol, frozenset({year}) if year else years, cautions)
    return replace(source, has_other_budget=bool(departures or _with_other_budget(used, protocol)))


def _years(path: Path, rows: int, found: _Found) -> frozenset[int]:
    stated = {facts["year"] for facts in found.facts}
    if len(stated) > 1:
        raise InputError(f"{path} holds exports of several years: {sorted(stated)}")
    named = {int(year) for year in re.findall(r"(?<!\d)20(?:14|17)(?!\d)", path.resolve().name)}
    return YEARS[rows] & (stated or named) or YEARS[rows]


def _renumber(path: Path, found: _Found, numbering: str | None) -> list[str]:
    """Give the organisers' numbers to the entrants that count 2017's functions from 1 to 29."""
    functions: dict[str, set[int]] = defaultdict(set)
    for file in found.matrices:
        functions[file.algorithm].add(file.function)
    names = [name for name, own in functions.items() if 2 in own and 30 not in own]
    if not numbering and (whole := [name for name in names if 29 in functions[name]]):
        raise InputError(
            f"{path}: {listed(whole)} has f2 and f29 but no f30. Give --numbering report if the "
            "files count CEC 2017's functions from 1 to 29, or else --numbering code."
        )
    if numbering != "report":
        return []

    def moved(file: _File) -> _File:
        is_moved = file.algorithm in names and file.function > 1
        return file._replace(function=file.function + 1) if is_moved else file

    found.matrices = {moved(file): own for file, own in found.matrices.items()}
    found.paths = {moved(file): own for file, own in found.paths.items()}
    found.faults = {moved(file): own for file, own in found.faults.items()}
    return names


def _sorted_out(found: _Found, rows: int, protocol: Protocol) -> tuple[dict[_File, Matrix], int]:
    """The files that fit the protocol, and how many are of the withdrawn function."""
    used, withdrawn = {}, 0
    for file, matrix in found.matrices.items():
        if protocol.year == 2017 and file.function == 2 and len(matrix.values) == rows:
            withdrawn += 1
        elif file.function not in protocol.optima or file.dimension not in protocol.budgets:
            found.faults[file] = f"the suite has no {instance_name(*file[1:])}"
        elif len(matrix.values) != rows:
            found.faults[file] = f"it has {len(matrix.values)} rows, and not {rows}"
        else:
            used[file] = matrix
    if not used:
        raise InputError(f"no file is of a function and a dimension of CEC {protocol.year}")
    return used, withdrawn


def _left_out(found: _Found, used: dict[_File, Matrix]) -> Iterator[str]:
    """The files that an entrant lacks, or that are not whole."""
    entrants = dict.fromkeys(file.algorithm for file in used)
    places = sorted({file[1:] for file in used})
    lacking = {_File(name, *place): "it is missing" for name in entrants for place in places}
    lacking |= {file: why for file, why in found.faults.items() if file.algorithm in entrants}
    for name in entrants:
        own = {f: why for f, why in lacking.items() if f.algorithm == name and f not in used}
        if own:
            files = (
                f"{found.paths.get(file, '_'.join(map(str, file)) + '.txt')} ({why})"
                for file, why in own.items()
            )
            instances = listed([instance_name(*file[1:]) for file in own], 6)
            yield (
                f"{name} has no results on {instances}: {abridge(files, 6)}. Ranks and scores "
                "leave that out for every algorithm."
            )


def _with_other_budget(used: dict[_File, Matrix], protocol: Protocol) -> set[_File]:
    return {
        file
        for file, (_, budget) in used.items()
        if budget and budget != protocol.budgets[file.dimension]
    }


def _odd_values(used: dict[_File, Matrix], protocol: Protocol) -> Iterator[str]:
    odd: dict[str, list[str]] = defaultdict(list)
    with_other_budget = _with_other_budget(used, protocol)
    for file, (values, _) in used.items():
        if values.shape[1] != protocol.runs or np.isnan(values).any():
            odd[f"do not have the protocol's {protocol.runs} whole runs"].append(file.algorithm)
        if file in with_other_budget:
            odd["state another budget than the protocol's"].append(file.algorithm)
        if (values < -1e-3).any():
            odd["have errors under zero"].append(file.algorithm)
    for what, names in odd.items():
        tally = abridge(f"{name} ({files})" for name, files in Counter(names).items())
        yield f"Some files {what}: {tally}."


def _explain(path: Path, found: _Found, used: dict[_File, Matrix], withdrawn: int) -> None:
    files = Counter(file.algorithm for file in used)
    each = ", ".join(f"{name} ({number})" for name, number in files.items())
    sentences = [
        f"{path}: used {count(len(used), 'file')} of {count(len(files), 'entrant')}: {each}."
    ]
    if withdrawn:
        sentences.append(f"Not used: {count(withdrawn, 'file')} of the withdrawn f2.")
    strangers = [
        f"{found.paths[file]} ({why})"
        for file, why in found.faults.items()
        if file.algorithm not in files
    ]
    if unused := [*strangers, *found.others]:
        sentences.append(f"Not used, since they hold no entrant's runs: {abridge(unused, 30)}.")
    notes.warning(" ".join(sentences))


def _source(
    name: str,
    used: dict[_File, Matrix],
    protocol: Protocol,
    years: frozenset[int],
    cautions: list[str],
) -> Source:
    checkpoints, rows = {}, []
    doubted = _without_evaluations(used, protocol) if protocol.year == 2022 else {}
    for file, (values, _) in used.items():
        errors, instance = (
            np.where(values[:16] <= SOLVED, 0.0, values[:16]),
            instance_name(*file[1:]),
        )
        checkpoints[instance, file.algorithm] = errors
        spent = values[-1] if protocol.year == 2022 else np.nan
        if file.algorithm in doubted:
            spent = _first_solved(errors, protocol, file.dimension)
        runs = zip(errors[-1], np.broadcast_to(spent, errors[-1].shape), strict=True)
        rows += [(instance, at, file.algorithm, *run) for at, run in enumerate(runs)]
    if doubted:
        each = "; ".join(f"{name} {why}" for name, why in doubted.items())
        cautions.append(
            f"The last row of some entrants cannot be the evaluations used: {each}. A score takes "
            "their first checkpoint with an error of 0 in its place, so it can differ from the "
            "official one."
        )
    frame = pd.DataFrame(rows, columns=[*KEY, "error", "evaluations"])
    samples = replace(Samples.from_frame(frame, "error", ERROR), paired=False)
    evaluations = None
    if protocol.year == 2022:
        evaluations = Samples.from_frame(frame, "evaluations", ERROR).values
    return Source(name, samples, evaluations, checkpoints, years, tuple(cautions))


def _without_evaluations(used: dict[_File, Matrix], protocol: Protocol) -> dict[str, str]:
    """The entrants whose last row their own errors contradict, each with the reason."""
    contradicted: dict[str, Counter[str]] = defaultdict(Counter)
    for file, (values, _) in used.items():
        budget, spent, tally = (
            protocol.budgets[file.dimension],
            values[-1],
            contradicted[file.algorithm],
        )
        solved_early = values[14] <= SOLVED
        tally["solved early"] += int(solved_early.sum())
        tally["whole"] += int((solved_early & (spent >= budget)).sum())
        tally["few"] += int(((spent <= len(values)) & (values[0] > SOLVED)).sum())
        tally["odd"] += int((~((spent >= 0) & (spent <= 1.1 * budget) & (spent % 1 == 0))).sum())
    doubted = {}
    for name, tally in contradicted.items():
        if tally["odd"]:
            doubted[name] = "gives values that are no counts within the budget"
        elif tally["few"]:
            doubted[name] = "gives a row's number"
        elif tally["whole"] > tally["solved early"] / 2:
            doubted[name] = "gives the whole budget, also for runs that were solved long before"
    return doubted


def _first_solved(errors: Floats, protocol: Protocol, dimension: int) -> Floats:
    marks = np.array(protocol.checkpoints(dimension, protocol.budgets[dimension]), dtype=float)
    return np.asarray(np.where(errors == 0, marks[:, None], marks[-1]).min(axis=0))
