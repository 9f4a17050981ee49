"""A competition's files, as its entrants submitted them: NAME_FUNCTION_DIMENSION.txt."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.arrays import Floats
from surgbench.core.cec import PROTOCOLS, SOLVED, Protocol
from surgbench.core.errors import abridge
from surgbench.core.files.text import notes
from surgbench.core.results import KEY
from surgbench.reports.competition.files import File, Found
from surgbench.reports.competition.matrices import Matrix
from surgbench.reports.competition.source import ERROR, Source, instance_name
from surgbench.reports.competition.years import ends_with_counts, years_of
from surgbench.reports.reading.samples import Samples
from surgbench.reports.wording import count, listed


def read_entries(
    path: Path,
    year: int | None = None,
    only: Sequence[str] = (),
    numbering: Callable[[], str | None] = lambda: None,
) -> Source:
    """A note says which files were used and which were not. `year` is the expected suite.

    `numbering` is asked only about files that may be from 2017.
    """
    found = Found(path)
    rows = found.usual_rows()
    if not (years := years_of(found, rows, year)):
        return _of_any_suite(found, rows, only)
    departures = [text for facts in found.facts for text in facts["budgets"]]
    cautions = list(departures)
    if year and len(years) > 1:
        cautions.append(
            f"The files of {path.name} may be from CEC 2014 or 2017, which share a layout. They "
            f"are taken to be from {year}."
        )
    if 2017 in years and year != 2014 and (renumbered := _renumber(path, found, numbering())):
        year = 2017
        cautions.append(
            f"The files of {listed(renumbered)} count from 1 to 29, as the revised report does, so "
            "their F4 is our f5."
        )
    protocol = PROTOCOLS[year or min(years)]
    used, withdrawn = _sorted_out(found, rows, protocol)
    found.check_nothing_is_lost(used, only)
    used = {file: own for file, own in used.items() if file.algorithm in only} or used
    cautions += [*_left_out(found, used), *_odd_values(used, protocol)]
    _explain(path, found, used, withdrawn)
    source = _source(path.name, used, protocol, frozenset({year}) if year else years, cautions)
    return replace(source, has_other_budget=bool(departures or _with_other_budget(used, protocol)))


def _of_any_suite(found: Found, rows: int, only: Sequence[str]) -> Source:
    """Files of another year are compared on their last checkpoint."""
    used = {file: own for file, own in found.matrices.items() if len(own.values) == rows}
    for file in found.matrices.keys() - used.keys():
        found.faults[file] = f"it has {len(found.matrices[file].values)} rows, and not {rows}"
    if rows > 2 and 2 * sum(own.holds_checkpoints for own in used.values()) < len(used):
        raise InputError(
            f"{found.path}: the {rows} rows of files such as {found.paths[next(iter(used))]} are "
            "no checkpoints of runs, since their values often rise. Join the results into "
            "one table, with the columns algorithm, instance and value."
        )
    found.check_nothing_is_lost(used, only)
    used = {file: own for file, own in used.items() if file.algorithm in only} or used
    last = rows - 1 - ends_with_counts(found, rows)
    records = [
        (instance_name(*file[1:]), run, file.algorithm, 0.0 if abs(error) <= SOLVED else error)
        for file, own in used.items()
        for run, error in enumerate(own.values[last].tolist())
    ]
    _explain(found.path, found, used, 0)
    notes.warning(
        f"The files are not known to be of CEC 2014, 2017 or 2022. Row {last + 1} of each, its "
        "last checkpoint, is compared, and an error of 1e-8 or less counts as 0."
    )
    frame = pd.DataFrame(records, columns=[*KEY, "error"])
    samples = replace(Samples.from_frame(frame, "error", ERROR), paired=False)
    return Source(found.path.name, samples, cautions=tuple(_left_out(found, used)))


def _renumber(path: Path, found: Found, numbering: str | None) -> list[str]:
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

    def moved(file: File) -> File:
        is_moved = file.algorithm in names and file.function > 1
        return file._replace(function=file.function + 1) if is_moved else file

    found.matrices = {moved(file): own for file, own in found.matrices.items()}
    found.paths = {moved(file): own for file, own in found.paths.items()}
    found.faults = {moved(file): own for file, own in found.faults.items()}
    return names


def _sorted_out(found: Found, rows: int, protocol: Protocol) -> tuple[dict[File, Matrix], int]:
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


def _left_out(found: Found, used: dict[File, Matrix]) -> Iterator[str]:
    """The files that an entrant lacks, or that are not whole."""
    entrants = dict.fromkeys(file.algorithm for file in used)
    places = sorted({file[1:] for file in used})
    lacking = {File(name, *place): "it is missing" for name in entrants for place in places}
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


def _with_other_budget(used: dict[File, Matrix], protocol: Protocol) -> set[File]:
    return {
        file
        for file, (_, budget) in used.items()
        if budget and budget != protocol.budgets[file.dimension]
    }


def _odd_values(used: dict[File, Matrix], protocol: Protocol) -> Iterator[str]:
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


def _explain(path: Path, found: Found, used: dict[File, Matrix], withdrawn: int) -> None:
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
    used: dict[File, Matrix],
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


def _without_evaluations(used: dict[File, Matrix], protocol: Protocol) -> dict[str, str]:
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
