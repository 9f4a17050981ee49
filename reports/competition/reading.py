"""Any source of results: a table, a study, or a competition's files."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from surgbench.core import Budget, InputError
from surgbench.core.cec import NUMBERING_2017, PROTOCOLS, SOLVED, Protocol
from surgbench.core.files import ReadOptions
from surgbench.core.files.archives import is_archive
from surgbench.core.files.stated import Stated
from surgbench.core.files.text import quiet_notes
from surgbench.core.results import Results
from surgbench.reports.competition import ihtc
from surgbench.reports.competition.bias import without_bias
from surgbench.reports.competition.entries import read_entries
from surgbench.reports.competition.protocol import budget_departures, checkpoint_errors
from surgbench.reports.competition.selecting import dimension_of, selected
from surgbench.reports.competition.source import (
    ERROR,
    Source,
    function_and_dimension,
    instance_name,
    study_names,
)
from surgbench.reports.reading.layout import NeedlessTransposeError
from surgbench.reports.reading.results_table import NoDeviationsError, headers_of, read_samples
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.cautions import study_cautions

_NO_PART_OF_A_PROBLEM = ("code", "optimum", "frame", "doubt", "runs_beside", "best_known")
_HEADERS = {
    "function": r"f|fn|func?|function|problem",
    "dimension": r"d|dim|dims|dimensions?",
    "error": r"(final[ _])?errors?|gap_to_optimum",
    "evaluations": r"evaluations|evals|n?fes?|feterm",
}


@dataclass(frozen=True)
class Reading(Stated):
    """What a user may state of the tables among the sources. See `read_samples`."""

    purposes: ClassVar[Mapping[str, tuple[str, str]]] = {
        "metric": ("--metric", "a table or a study"),
        "transpose": ("--transpose", "a table"),
        "dimension": ("--dimension", "results that have dimensions, or a table of a CEC suite"),
        "numbering": ("--numbering", "results of CEC 2017"),
    }

    metric: str | None = None
    maximize: bool | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    transpose: bool = False
    runs: int | None = None
    #: Of a table whose rows name only the function.
    dimension: int | None = None
    #: Of CEC 2017's functions: as in the organisers' code, or as in their revised report.
    numbering: str | None = None
    #: Keeps just these.
    algorithms: Sequence[str] = ()

    def changed(self, **changes: Any) -> "Reading":
        """As `dataclasses.replace`, which would count every field as used."""
        return Reading(**vars(self) | changes)

    def __post_init__(self) -> None:
        if self.peek("numbering") not in (None, "code", "report"):
            raise InputError(f"--numbering is code or report, and not '{self.numbering}'")


def read_source(
    given: Results | str | Path,
    reading: Reading | None = None,
    year: int | None = None,
    dimensions: Sequence[int] = (),
) -> Source:
    """With a `year`, the results must be from that CEC suite. Rows that name no dimension are
    taken to have the one in `dimensions`, if there is just one.
    """
    reading = reading or Reading()
    if isinstance(given, Results):
        source = _of_study(given, reading, year)
        return selected(source, _study_labels(given), reading.options.where, reading.dimension)
    path = Path(given)
    if is_competition(path):
        source = read_entries(path, year, reading.algorithms, lambda: reading.numbering)
        source = selected(source, {}, reading.options.where, reading.dimension)
        if reading.maximize:
            raise InputError("a CEC error is minimised, so --maximize cannot be given")
    elif not year and ihtc.is_final(path, reading.options):
        source = ihtc.final_source(path, reading.options, reading.metric)
    else:
        source = _of_table(path, reading, year)
        if year:
            source = _on_suite(source, PROTOCOLS[year], reading, dimensions)
        source = _in_one_dimension(source, reading)
    return without_bias(source) if source.years else source


def read_sources(
    given: Sequence[Results | str | Path], reading: Reading, year: int | None
) -> list[Source]:
    """If one of them is from a CEC suite, the tables are read as results on that suite."""
    studies = [own.protocol.year for own in given if isinstance(own, Results) and own.protocol]
    is_of_errors = not any(
        isinstance(own, Results) and reading.peek("metric") in own.runs for own in given
    )
    year = year or (next(iter(studies), None) if is_of_errors else None)
    is_table = [not isinstance(own, Results) and not is_competition(Path(own)) for own in given]
    found = {
        at: read_source(own, reading, year) for at, own in enumerate(given) if not is_table[at]
    }
    if not year and (known := [own.years for own in found.values() if own.years]):
        year = max(frozenset.intersection(*known) or known[0])
        if any(len(years) == 1 for years in known):  # The others are then read as of that year.
            found = {at: own for at, own in found.items() if own.years == {year}}
    places = (
        function_and_dimension(name) for own in found.values() for name in own.samples.instances
    )
    dimensions = sorted({place[1] for place in places if place and place[1]})
    return [
        found.get(at) or read_source(own, reading, year, dimensions) for at, own in enumerate(given)
    ]


def _study_labels(results: Results) -> dict[str, dict[str, str]]:
    """What a study states of each instance, such as its dimension."""
    names = {ours: theirs for theirs, ours in study_names(results).items()}
    return {
        names.get(name, name): {
            k: str(v) for k, v in body.items() if isinstance(v, int) and k != "number"
        }
        for name, body in results.instances.items()
    }


def is_competition(path: Path) -> bool:
    return path.is_dir() or is_archive(path)


def _of_study(results: Results, reading: Reading, year: int | None) -> Source:
    protocol, name, metric = results.protocol, results.title, reading.metric
    if year and (not protocol or protocol.year != year):
        own = f"CEC {protocol.year}" if protocol else "another problem than `cec`"
        raise InputError(f"the study '{name}' ran on {own}, and not on CEC {year}")
    if year and metric not in results.runs:  # It names a column of a table among the sources.
        metric = None
    samples = Samples.from_results(results, metric)
    if reading.maximize is not None and not year:
        samples = replace(
            samples, metric=samples.metric.model_copy(update={"maximize": reading.maximize})
        )
    budgets = {str(Budget(**body["budget"])) for body in results.algorithms.values()}
    problem = {
        k: v
        for k, v in results.study["problem"].items()
        if k not in ("instances", "only", "dimensions")
    }
    facts = {
        "budget": " and ".join(sorted(budgets)),
        "problem": str(problem),
        "measure": samples.metric.label,
    }
    for key, body in results.instances.items():
        data = {part: value for part, value in body.items() if part not in _NO_PART_OF_A_PROBLEM}
        facts[f"instance {key}"] = json.dumps(data, sort_keys=True)
    cautions = tuple(study_cautions(results))
    if year and metric not in (None, results.objective):
        raise InputError(f"CEC results are compared on their error, and not on {metric}")
    if not protocol or metric not in (None, results.objective):
        return Source(
            name,
            samples,
            cautions=cautions,
            facts=facts,
            has_other_budget=problem["name"] == "ihtc" and ihtc.has_other_budget(results),
        )
    names = {
        key: instance_name(own["number"], own["dimension"])
        for key, own in results.instances.items()
    }
    spent = Samples.from_results(results, "evaluations").values
    errors = checkpoint_errors(results, protocol)
    departures = list(budget_departures(results, protocol))
    return Source(
        name,
        samples.renamed(names),
        spent.rename(index=names, level="instance"),
        {(names[instance], label): own for (instance, label), own in errors.items()},
        frozenset({protocol.year}),
        (*cautions, *departures),
        facts,
        has_other_budget=bool(departures),
    )


def table_source(path: Path, reading: Reading, paired: bool | None) -> Source:
    """One table that is compared alone, so every option must be meant for it."""
    samples = read_samples(
        path,
        reading.metric,
        reading.maximize,
        _options_for(path, reading),
        algorithms=reading.algorithms,
        transpose=reading.transpose,
        runs=reading.runs,
        paired=paired,
    )
    return _in_one_dimension(Source(path.name, samples), reading)


def _options_for(path: Path, reading: Reading) -> ReadOptions:
    """With a column of dimensions, `--dimension` is a condition on it."""
    options = reading.options
    for header in headers_of(path, options) if reading.peek("dimension") else ():
        if re.fullmatch(_HEADERS["dimension"], header, re.IGNORECASE):
            where = (*options.where, f"{header}={reading.dimension}")
            return options.model_copy(update={"where": where})
    return options


def _in_one_dimension(source: Source, reading: Reading) -> Source:
    if all(map(dimension_of, source.samples.instances)):
        return selected(source, {}, (), reading.dimension)
    return source


def _of_table(path: Path, reading: Reading, year: int | None) -> Source:
    options, metric, named = _options_for(path, reading), reading.metric, dict[str, str]()
    headers = headers_of(path, options)
    if year:
        for header in headers:
            named |= {
                ours: header
                for ours, words in _HEADERS.items()
                if re.fullmatch(words, header, re.IGNORECASE)
            }
        if {"function", "dimension"} <= named.keys() and "instance" not in options.columns:
            columns = {"instance": f"{named['function']}+{named['dimension']}", **options.columns}
            options = options.model_copy(update={"columns": columns})
        metric = metric or named.get("error")
    if year and reading.maximize:
        raise InputError("a CEC error is minimised, so --maximize cannot be given")
    maximize = False if year else reading.maximize
    chosen = [name for name in reading.algorithms if name in headers]
    samples = _as_far_as_it_applies(
        partial(read_samples, path, metric, maximize, options, algorithms=chosen), reading
    )
    if "evaluations" not in named or metric != named.get("error"):
        return Source(path.name, samples)
    with quiet_notes():
        spent = read_samples(path, named["evaluations"], False, options, paired=samples.paired)
    return Source(path.name, samples, spent.values)


def _as_far_as_it_applies(read: Callable[..., Samples], reading: Reading) -> Samples:
    """--runs and --transpose may be meant for another source."""
    stated = {name: reading.peek(name) for name in ("runs", "transpose")}
    while True:
        try:
            samples = read(**stated)
        except NoDeviationsError:
            del stated["runs"]
        except NeedlessTransposeError:
            del stated["transpose"]
        else:
            reading.mark_used(*stated)
            return samples


def _on_suite(
    source: Source, protocol: Protocol, reading: Reading, dimensions: Sequence[int]
) -> Source:
    """A table, with its rows named as the suite's functions."""
    places = {label: function_and_dimension(label) for label in source.samples.instances}
    found = {label: place for label, place in places.items() if place}
    if len(found) < len(places):
        raise InputError(
            f"{source.name}: cannot tell which function '{min(places.keys() - found.keys())}' is. "
            "Name each row like F5, or like f5-d10 with its dimension."
        )
    cautions = [
        f"{source.name} does not state its year or its budget. It is taken to follow the protocol "
        f"of CEC {protocol.year}."
    ]
    if years := {int(year) for year in re.findall(r"(?i)cec[ _-]?(20\d\d)", source.name)} - {
        protocol.year
    }:
        raise InputError(
            f"{source.name} is named for CEC {min(years)}, and not for {protocol.year}"
        )
    dimension = None
    if any(size is None for _, size in found.values()):
        dimension = reading.dimension or _only_dimension(source.name, dimensions)
        cautions[0] += f" Its rows are taken to be in {dimension} dimensions."
    numbers = {function for function, _ in found.values()}
    shift = protocol.year == 2017 and _is_renumbered(source.name, numbers, reading.numbering)
    if shift:
        cautions.append(
            f"{source.name} counts from 1 to 29, as the revised report does, so its F4 is our f5."
        )
    elif protocol.year == 2017:
        cautions[0] += " Its F5 is taken to be the organisers' f5."
    names = {}
    for label, (function, size) in found.items():
        function, size = function + (shift and function > 1), size or dimension or 0
        if function in protocol.optima and size in protocol.budgets:
            names[label] = instance_name(function, size)
        elif (protocol.year, function) != (2017, 2):
            raise InputError(
                f"{source.name}: '{label}' is not a function and dimension of CEC {protocol.year}"
            )
    if len(set(names.values())) < len(names):
        raise InputError(f"{source.name}: two rows name the same function and dimension")
    samples = source.samples.on(list(names)).renamed(names)
    samples = replace(
        samples,
        values=samples.values.mask(samples.values <= SOLVED, 0.0),
        metric=ERROR,
        paired=False,
    )
    spent = source.evaluations
    if spent is not None:
        spent = spent.rename(index=names, level="instance").reindex(samples.values.index)
    return Source(source.name, samples, spent, {}, frozenset({protocol.year}), tuple(cautions))


def _only_dimension(name: str, dimensions: Sequence[int]) -> int:
    if named := re.search(r"(?i)(?<![a-z])d(\d{2,3})(?!\d)|(?<!\d)(\d{2,3})-?d(?![a-z])", name):
        return int(named[1] or named[2])
    if len(dimensions) != 1:
        raise InputError(f"{name}: its rows name no dimension. Give it, as in --dimension 10.")
    return dimensions[0]


def _is_renumbered(name: str, numbers: set[int], stated: str | None) -> bool:
    """Whether a table counts 2017's functions from 1 to 29."""
    if stated or 30 in numbers or 2 not in numbers:
        return stated == "report"
    if 29 not in numbers:
        raise InputError(
            f"{name} has an F2. {NUMBERING_2017} Give --numbering report if the table counts from "
            "1 to 29, or --numbering code if its F2 is the withdrawn function."
        )
    return True
