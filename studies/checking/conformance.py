"""The checks that every algorithm plugin should pass, from the command line or from pytest."""

import contextlib
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgbench.core import Algorithm, Budget, EncodedProblem, Encoding, InputError, Registry
from surgbench.core.registry import PluginFile
from surgbench.studies.sandbox import Sandbox, TaskError
from surgbench.studies.tasks import registry_of

_ADVICE = {
    "runs": "Mend the error; the traceback shows where it arose.",
    "valid genomes": "A genome is a permutation of range(encoding.items), then choices under "
    "encoding.sizes. Use encoding.repair or encoding.from_keys to make one.",
    "spends its budget": "Loop `while search.remaining:`, restarting if the search converges. "
    "An algorithm that stops early is compared at a smaller budget than the others.",
    "no global random state": "Draw from search.rng, never from `random` or `numpy.random`. "
    "Seed other libraries with int(search.rng.integers(2**32)).",
    "same seed, same result": "Draw only from search.rng, and keep no state between searches, "
    "in the class or in the module.",
    "same result in another process": "Do not depend on hash(), the order of a set of strings, "
    "ids, process numbers or the time.",
    "another seed, another search": "Draw from search.rng and never from a constant seed, or all "
    "replications are one search. If the method draws nothing, set `uses_chance = False`.",
    "one case": "With encoding.items == 1 there are no two positions to pick; guard such moves.",
    "one room": "A choice may have one option; do not divide by, or draw from, options - 1.",
    "permutation only": "encoding.choices may be empty; skip moves on choices then.",
    "tiny budget": (
        "The first call of search.evaluate may end the search; evaluate before all else."
    ),
    "ends of tunable ranges": (
        "Narrow the range in tunable(), or handle this value: tuning will try it."
    ),
}


class Check(NamedTuple):
    """One check. It passed if `fault` is None; `advice` says how to mend it."""

    name: str
    fault: str | None

    @property
    def advice(self) -> str:
        return _ADVICE[self.name]


def check_algorithm(
    name: str, plugins: Sequence[str | Path] = (), seconds: float = 60
) -> list[Check]:
    """Run every check on a registered algorithm, in workers, `seconds` at most a search."""
    registry = Registry(plugins)
    plugin = registry.algorithm(name).plugin
    plugin.parse({}, f"{name} needs a default for every parameter")
    probe = _Probe(registry.files, name, seconds)
    with (
        contextlib.closing(Sandbox({"PYTHONHASHSEED": "1"})) as here,
        contextlib.closing(Sandbox({"PYTHONHASHSEED": "2"})) as elsewhere,
    ):
        faults = dict(_faults(probe, plugin, here, elsewhere))
    return [Check(check, faults[check]) for check in _ADVICE if check in faults]


def assert_conforms(name: str, plugins: Sequence[str | Path] = ()) -> None:
    """For a plugin's own tests: raise `AssertionError` with each fault and how to mend it."""
    failed = [check for check in check_algorithm(name, plugins) if check.fault]
    if failed:
        raise AssertionError("\n\n".join(f"{c.name}: {c.fault}\n{c.advice}" for c in failed))


class _Trace(NamedTuple):
    genomes: int  # A hash of every genome scored, in order.
    evaluations: int
    used_global_state: bool


class _Toy(EncodedProblem):
    """A rugged fitness for any encoding. It remembers what it was asked."""

    def __init__(self, encoding: Encoding) -> None:
        super().__init__(encoding)
        self.weights = np.random.default_rng(0).uniform(1, 10, encoding.length)
        self.asked = 0

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        self.asked = hash((self.asked, *x.ravel().tolist()))
        out["F"] = 100 + (2 + np.sin(x * self.weights)) @ self.weights


@dataclass(frozen=True)
class _Probe:
    plugins: tuple[PluginFile, ...]
    name: str
    time_limit: float
    encoding: Encoding = Encoding(12, (3, 4, 2))  # noqa: RUF009
    evaluations: int = 700
    seed: int = 7
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def prepare(self) -> None:
        registry_of(self.plugins)

    def __call__(self) -> _Trace:
        algorithm = registry_of(self.plugins).algorithm(self.name).plugin(**self.parameters)
        problem, before = _Toy(self.encoding), _global_state()
        result = algorithm.run(problem, Budget(evaluations=self.evaluations), self.seed)
        return _Trace(problem.asked, result.evaluations, _global_state() != before)


def _global_state() -> Any:
    _, words, *position = np.random.get_state()
    return random.getstate(), np.asarray(words).tobytes(), position


def _faults(
    probe: _Probe, plugin: type[Algorithm], here: Sandbox, elsewhere: Sandbox
) -> Iterator[tuple[str, str | None]]:
    try:
        first, again = here.run(probe), here.run(probe)
        other, reseeded = elsewhere.run(probe), here.run(replace(probe, seed=8))
    except TaskError as error:
        yield "valid genomes" if str(error).startswith("InvalidGenome") else "runs", str(error)
        return
    yield from [("runs", None), ("valid genomes", None)]
    differs = "two searches with one seed evaluated different genomes"
    yield "spends its budget", _unspent(first, probe)
    yield (
        "no global random state",
        "it drew from or seeded one" if first.used_global_state else None,
    )
    yield "same seed, same result", differs if again.genomes != first.genomes else None
    yield "same result in another process", differs if other.genomes != first.genomes else None
    if plugin.uses_chance:
        same = "two seeds evaluated the same genomes" if reseeded.genomes == first.genomes else None
        yield "another seed, another search", same
    short = replace(probe, evaluations=300)
    for check, variants in {
        "one case": [replace(short, encoding=Encoding(1, c)) for c in [(3, 4, 2), ()]],
        "one room": [replace(short, encoding=Encoding(5, (1, 1, 1)))],
        "permutation only": [replace(short, encoding=Encoding(n)) for n in (2, 8)],
        "tiny budget": [replace(probe, evaluations=1)],
        "ends of tunable ranges": [replace(probe, parameters=end) for end in _ends(plugin)],
    }.items():
        yield check, next(filter(None, (_try(here, variant) for variant in variants)), None)


def _ends(plugin: type[Algorithm]) -> Iterator[dict[str, Any]]:
    for name, space in plugin.ranges().items():
        yield from ({name: value} for value in space.choices or (space.low, space.high))


def _try(sandbox: Sandbox, probe: _Probe) -> str | None:
    try:
        registry_of(probe.plugins).algorithm(probe.name).plugin.parse(probe.parameters, probe.name)
        fault = _unspent(sandbox.run(probe), probe)
    except (TaskError, InputError) as error:
        fault = str(error)
    return fault and "".join(f"with {k} = {v}: " for k, v in probe.parameters.items()) + fault


def _unspent(trace: _Trace, probe: _Probe) -> str | None:
    if trace.evaluations == probe.evaluations:
        return None
    return f"it spent {trace.evaluations} of {probe.evaluations} evaluations"
