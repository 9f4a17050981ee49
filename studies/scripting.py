"""A study from a script or a notebook, with objects in place of a file."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from surgbench.core import Algorithm, InputError, Registry
from surgbench.core.entrants.function import algorithm_of
from surgbench.core.files.text import notes
from surgbench.core.loading.plugin_files import PluginClass
from surgbench.core.results import Results
from surgbench.studies.definition.study import entrant_files, resolve_study
from surgbench.studies.definition.study_file import StudyFile
from surgbench.studies.execution.loading import try_loading
from surgbench.studies.running import run_study
from surgbench.studies.store.reading import load_results
from surgbench.studies.store.resuming import IfChanged


def benchmark(
    problems: Sequence[Any] | Mapping[str, Any],
    algorithms: Sequence[Any] | Mapping[str, Any],
    *,
    out: str | Path,
    evaluations: int | None = None,
    seconds: float | None = None,
    replications: int = 30,
    problem: str = "pymoo",
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    control: str | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    if_changed: IfChanged = "stop",
    progress: bool = False,
    verify: bool = True,
) -> Results:
    """Run every algorithm on every problem into `out`, or what is left of that, and load it all.

    A problem is a pymoo object, or a reference for the plugin named by `problem`, which takes
    `settings`. An algorithm is an object, a class, a plain function or a name. Give either as a
    dictionary to choose their labels. An algorithm may then also be a table as in a study file,
    such as `{"use": "HHO.m", "N": 30}`.
    Objects are pickled on their way to the workers, and never into a file.
    """
    installed = Registry()
    tables: dict[str, dict[str, Any]] = {}
    inline: dict[Any, tuple[Any, PluginClass]] = {}
    for label, given in _labelled(algorithms, _algorithm_label):
        kind = given if isinstance(given, type) else type(given)
        if isinstance(given, str | Mapping):
            tables[label] = {"use": given} if isinstance(given, str) else dict(given)
            continue
        if inspect.isfunction(function := getattr(given, "func", given)):
            name = f"{function.__name__}()"
            while name in inline and inline[name][0] is not given:
                name += "'"
            algorithm_of(given, function.__name__)  # So that a fault is an error here.
            inline[name] = given, PluginClass.of(given, name)
            tables[label] = {"use": name}
            continue
        if not issubclass(kind, Algorithm):
            raise InputError(f"{given!r} is no Algorithm. Wrap one of pymoo's in a PymooAlgorithm.")
        name = getattr(kind, "name", kind.__name__)
        if not any(entry.plugin is kind for entry in installed.algorithms.get(name, ())):
            name = kind.__name__ + "'" * (kind.__name__ in installed.algorithms)
            inline[kind] = kind, PluginClass.of(kind, name)
        tables[label] = {"use": name, **({} if given is kind else given.model_dump(mode="json"))}
    named = {
        given if isinstance(given, str) else label: given
        for label, given in _labelled(problems, _problem_label)
    }
    budget = {"evaluations": evaluations, "seconds": seconds}
    data = {
        "replications": replications,
        "seed": seed,
        "verify": verify,
        "control": control,
        "time_limit": time_limit,
        "problem": {"name": problem, "instances": list(named), **(settings or {})},
        "algorithms": tables,
    } | ({} if evaluations is None and seconds is None else {"budget": budget})
    objects = {name: given for name, given in named.items() if not isinstance(given, str)}
    file = StudyFile.parse(data, "benchmark")
    functions = entrant_files(file, Path(), "benchmark")
    registry = Registry([*(plugin for _, plugin in inline.values()), *functions])
    if not objects:
        try_loading(file, registry, Path(), "benchmark")
    study = resolve_study(
        file, registry, Path(Path(out).name or "benchmark"), "benchmark", objects=objects
    )
    summary = run_study(study, out, jobs=jobs, dask=dask, if_changed=if_changed, progress=progress)
    for key, error in list(summary.failures.items())[:1]:
        notes.warning(
            f"{len(summary.failures):,} runs failed. The first, of {key.algorithm}: {error}"
        )
    return load_results(out)


def _labelled(things: Iterable[Any], label_of: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(things, Mapping):
        yield from things.items()
        return
    seen: Counter[str] = Counter()
    for thing in [things] if isinstance(things, str) else things:
        label = thing if isinstance(thing, str) else label_of(thing)
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} #{seen[label]}", thing


def _problem_label(problem: Problem) -> str:
    return f"{type(problem).__name__} n_var={getattr(problem, 'n_var', '?')}"


def _algorithm_label(given: Any) -> str:
    """With the parameters that are not the defaults, so that a new setting is a new entrant."""
    if inspect.isfunction(function := getattr(given, "func", given)):
        stated = getattr(given, "keywords", {})
        return " ".join([function.__name__, *(f"{k}={v}" for k, v in stated.items())])
    kind = given if isinstance(given, type) else type(given)
    changed = given.model_dump(exclude_defaults=True) if isinstance(given, Algorithm) else {}
    return " ".join(
        [vars(kind).get("name", kind.__name__), *(f"{k}={v}" for k, v in changed.items())]
    )
