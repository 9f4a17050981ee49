"""The checks that every algorithm plugin should pass."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from surgbench.core import (
    KINDS,
    Algorithm,
    Budget,
    Encoding,
    InputError,
    InvalidGenomeError,
    Registry,
    Space,
)
from surgbench.core.loading.entrant_files import entrant_file, file_of, is_entrant
from surgbench.studies.checking.centre_bias import BiasProbe, bias_in_words
from surgbench.studies.conformance.advice import ADVICE
from surgbench.studies.conformance.probes import SPACES, Probe, StudyProbe
from surgbench.studies.execution.loading import load_study
from surgbench.studies.execution.problem_spec import problem_specs, registry_of
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.execution.worker_process import TaskError, WorkerProcess
from surgbench.studies.store.outcomes import Key


class Check(NamedTuple):
    """One check. It passed if `fault` is None; `advice` says how to mend it."""

    name: str
    fault: str | None

    @property
    def advice(self) -> str:
        return ADVICE[self.name]

    @property
    def finding(self) -> str | None:
        """What a user should know, though it is no failure."""
        return getattr(self, "_finding", None)


class _Finding(Check):
    _finding: str


def _noted(name: str, finding: str | None) -> Check:
    check = _Finding(name, None)
    check._finding = finding or ""
    return check


def check_algorithm(
    name: str,
    plugins: Sequence[str | Path] = (),
    seconds: float = 60,
    study: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Check]:
    """Run every check on a registered algorithm, in workers, `seconds` at most a search.

    With a `study`, the checks that need no special problem run on its first instance instead.
    Without one, `name` may also be FILE.py:NAME or FILE.m, which `settings` gives its values.
    """
    with (
        contextlib.closing(WorkerProcess({"PYTHONHASHSEED": "1"})) as here,
        contextlib.closing(WorkerProcess({"PYTHONHASHSEED": "2"})) as elsewhere,
    ):
        if study and settings:
            raise InputError("--set has no effect with --study, which has the settings")
        if study:
            checks = _on_study(name, plugins, seconds, study, here, elsewhere)
        else:
            files = [entrant_file(name, Path(file_of(name)), {}, 0)] if is_entrant(name) else []
            probe = Probe(
                Registry([*plugins, *files]).files,
                name,
                seconds,
                Encoding(1),
                parameters=settings or {},
            )
            checks = _on_toys(probe, here, elsewhere)
        return sorted(checks, key=lambda check: list(ADVICE).index(check.name))


def assert_conforms(name: str, plugins: Sequence[str | Path] = ()) -> None:
    """For a plugin's own tests: raise `AssertionError` with each fault and how to mend it."""
    failed = [check for check in check_algorithm(name, plugins) if check.fault]
    if failed:
        raise AssertionError("\n\n".join(f"{c.name}: {c.fault}\n{c.advice}" for c in failed))


def _on_study(
    name: str,
    plugins: Sequence[str | Path],
    seconds: float,
    path: str | Path,
    *workers: WorkerProcess,
) -> list[Check]:
    study = load_study(path, algorithms=[name], plugins=plugins).unswept().with_algorithms([name])
    contender, (instance, spec) = study.contenders[name], next(iter(problem_specs(study).items()))
    budget = Budget(evaluations=min(contender.budget.evaluations or 3000, 3000))
    task = RunTask(Key(instance, 0, name), spec, replace(contender, budget=budget))
    return _repeats(
        StudyProbe(task, seconds), study.registry.algorithm(contender.use).plugin, *workers
    )


def _on_toys(probe: Probe, here: WorkerProcess, elsewhere: WorkerProcess) -> list[Check]:
    name, settings = probe.name, dict(probe.parameters)
    plugin = registry_of(probe.plugins).algorithm(name).plugin
    plugin.parse(settings, f"{name} needs a default for every parameter, or --set NAME=VALUE")
    kinds = plugin.runs_on or KINDS
    probe = replace(
        probe, space=SPACES[kinds[0]][0], objectives=1 + (plugin.objectives == "several")
    )
    checks = _repeats(probe, plugin, here, elsewhere)
    if len(checks) == 1:
        return checks
    short = replace(probe, evaluations=300)
    bounded = replace(short, constrained=True)
    spaces: dict[str, list[Space]] = {
        "one case": [Encoding(1, (3, 4, 2)), Encoding(1)],
        "one room": [Encoding(5, (1, 1, 1))],
        "permutation only": SPACES["permutation"],
        "other spaces": [space for kind in KINDS[2:] for space in SPACES[kind]],
    }
    trials = {
        check: [replace(short, space=space) for space in some if space.kind in kinds]
        for check, some in spaces.items()
    } | {
        "constraints and penalties": [] if plugin.unfit_for(bounded.toy()) else [bounded],
        "several objectives": [
            replace(short, objectives=n) for n in (2, 4) if plugin.objectives != "one"
        ],
        "tiny budget": [replace(probe, evaluations=1)],
        "ends of tunable ranges": [
            replace(probe, parameters=settings | end) for end in _ends(plugin)
        ],
    }
    faults = {
        check: next(filter(None, (_try(here, variant) for variant in variants)), None)
        for check, variants in trials.items()
        if variants or check == "ends of tunable ranges"
    }
    if "real" in kinds and probe.objectives == 1 and not faults["other spaces"]:
        checks.append(
            _centre_bias(BiasProbe(probe.plugins, name, 10 * probe.time_limit, settings), here)
        )
    for check, fault in faults.items():
        # A plugin that does not say what it runs on has promised neither of these.
        unpromised = plugin.runs_on is None and check in (
            "other spaces",
            "constraints and penalties",
        )
        checks.append(
            _noted(check, fault and fault.partition("\n")[0]) if unpromised else Check(check, fault)
        )
    return checks


def _repeats(
    probe: Probe | StudyProbe,
    plugin: type[Algorithm],
    here: WorkerProcess,
    elsewhere: WorkerProcess,
) -> list[Check]:
    try:
        first, again = here.run(probe), here.run(probe)
        other, reseeded = elsewhere.run(probe), here.run(probe.reseeded())
    except TaskError as error:
        return [
            Check("valid genomes" if error.raised is InvalidGenomeError else "runs", str(error))
        ]
    differs = "two searches with one seed evaluated different genomes"
    faults = {
        "runs": None,
        "valid genomes": None,
        "spends its budget": first.unspent,
        "same seed, same result": differs if again.genomes != first.genomes else None,
        "same result in another process": differs if other.genomes != first.genomes else None,
    }
    if plugin.uses_chance:
        same = reseeded.genomes == first.genomes
        faults["another seed, another search"] = (
            "two seeds evaluated the same genomes" if same else None
        )
    touched = "it drew from or seeded one" if first.used_global_state else None
    return [*map(Check._make, faults.items()), _noted("no global random state", touched)]


def _centre_bias(probe: BiasProbe, worker: WorkerProcess) -> Check:
    try:
        errors = worker.run(probe)
    except TaskError as error:
        return _noted("centre bias", f"it could not be measured: {str(error).splitlines()[0]}")
    found = "; and ".join(bias_in_words(errors).values())
    return _noted("centre bias", f"its error on a sphere is {found}" if found else None)


def _ends(plugin: type[Algorithm]) -> Iterator[dict[str, Any]]:
    for name, space in plugin.ranges().items():
        active = {parent: values[0] for parent, values in space.when}
        ends = [*(space.choices or (space.low, space.high)), *[None] * space.optional]
        yield from (active | {name: value} for value in ends)


def _try(worker: WorkerProcess, probe: Probe) -> str | None:
    try:
        registry_of(probe.plugins).algorithm(probe.name).plugin.parse(probe.parameters, probe.name)
        fault: str | None = worker.run(probe).unspent
    except (TaskError, InputError) as error:
        fault = str(error)
    return fault and "".join(f"with {k} = {v}: " for k, v in probe.parameters.items()) + fault
