"""A study file, checked and resolved into everything that its runs need."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surgbench.core import (
    Budget,
    InputError,
    Instance,
    ProblemPlugin,
    Registry,
    limits,
)
from surgbench.core.entrants.program import Program
from surgbench.core.errors import suggest
from surgbench.core.files.text import locate, notes
from surgbench.core.loading.entrant_files import (
    PROGRAM,
    EntrantFile,
    entrant_file,
    file_of,
    is_entrant,
)
from surgbench.core.naming import ablated_label
from surgbench.core.search.seeding import building, seeded_globals
from surgbench.core.traits import Traits
from surgbench.studies.definition.study_file import AlgorithmTable, ProblemTable, StudyFile

PRESETS = Path(__file__).parents[1] / "presets"


@dataclass(frozen=True)
class Contender:
    """An algorithm as a study runs it, with every parameter filled in."""

    label: str
    use: str
    parameters: Mapping[str, Any]
    budget: Budget
    #: False for one that goes by the clock. It is not replayed.
    repeats: bool = True


@dataclass(frozen=True)
class Study:
    """A study whose plugins, instances and parameters have all been found and checked."""

    title: str
    source: str
    folder: Path
    file: StudyFile
    registry: Registry
    problem: ProblemPlugin[Any]
    instances: Mapping[str, Instance]
    contenders: Mapping[str, Contender]

    @property
    def objective(self) -> str:
        """The metric that reports and tuning use by default."""
        return self.problem.objective_of(next(iter(self.instances.values())))

    def run_count(self) -> int:
        return self.file.replications * len(self.instances) * len(self.contenders)

    def check_pairings(self) -> None:
        """Raise `InputError` if an algorithm cannot search one of the problems."""
        instances = list(self.instances.values())
        with building(self.file.seed, instances[0].name):
            self._check_pairings(self.problem.first_problems(instances))

    def unverified(self) -> "Study":
        """The same study without signatures and replay."""
        return dataclasses.replace(self, file=self.file.model_copy(update={"verify": False}))

    def unswept(self) -> "Study":
        """The same study without its sweeps. Tuning searches the settings itself."""
        return dataclasses.replace(
            self, file=self.file.model_copy(update={"sweep": {}, "ablation": {}})
        )

    def _check_pairings(self, problems: Iterable[tuple[Instance, Any]]) -> None:
        tried = set()
        for instance, problem in problems:
            traits = Traits.of(problem)
            shape = (
                traits.space.kind,
                traits.objectives,
                traits.inequalities > 0,
                traits.equalities > 0,
            )
            for label, contender in self.contenders.items():
                plugin = self.registry.algorithm(contender.use).plugin
                reason = plugin.unfit_for(problem)
                try:
                    contender.budget.for_variables(traits.space.length)
                except InputError as error:
                    reason = str(error)
                # A trial runs the plugin's code here, where no time limit could stop it.
                if not reason and shape not in tried and not self.file.time_limit:
                    algorithm = plugin.model_validate(contender.parameters)
                    reason = algorithm.refuses(problem, contender.budget)
                if reason:
                    raise InputError(
                        f"{self.source}: '{label}' cannot run on {instance.name}: {reason}"
                    )
            tried.add(shape)

    def contender(self, label: str, **overrides: Any) -> Contender:
        """The study's algorithm of this label, or else the plugin of this name as it comes."""
        base, swept = self.file.entrants().get(label, (label, {}))
        table = self.file.algorithms.get(base, AlgorithmTable())
        where = f"{self.source}: algorithms.{base}"
        if not label or label != label.strip() or not label.isprintable():
            raise InputError(f"{where!r}: a label must be printable, with no space at either end")
        try:
            plugin = self.registry.algorithm(table.plugin_name(base)).plugin
        except InputError as error:
            if table.use == PROGRAM:
                raise InputError(f'{where}: a program needs command = ["./NAME"]') from None
            raise InputError(f"{where}: {error}") from None
        parameters = {**(table.model_extra or {}), **dict.fromkeys(table.unset or ())}
        parameters |= swept | overrides
        # A plugin may have a setting of this name.
        repeats = True if "repeats" in plugin.model_fields else parameters.pop("repeats", True)
        if not isinstance(repeats, bool):
            raise InputError(f"{where}: 'repeats' must be true or false")
        if issubclass(plugin, Program):
            parameters.pop("folder", None)
        else:
            kind = "ablation" if base in self.file.ablation else "sweep"
            _check_keys(swept, plugin.model_fields, f"{self.source}: {kind}.{base}")
            _check_keys(
                parameters, [*plugin.model_fields, *AlgorithmTable.model_fields, "repeats"], where
            )
        with seeded_globals("parameters", self.file.seed, label):
            filled = plugin.parse(parameters, where).model_dump(mode="json")
        return Contender(label, plugin.name, filled, table.budget or self.file.budget, repeats)

    def with_algorithms(self, labels: Iterable[str]) -> "Study":
        """The study with just these algorithms, which need not be in its file."""
        labels = [entrant for label in labels for entrant in self.file.swept(label)]
        known = [*self.file.algorithms, *self.file.entrants(), *self.registry.algorithms]
        for label in labels:
            if label not in known and not self.registry.failures:
                raise InputError(f"unknown algorithm '{label}'. {suggest(label, known)}")
        return dataclasses.replace(self, contenders={name: self.contender(name) for name in labels})


def entrant_files(
    file: StudyFile, folder: Path, source: str, chosen: Iterable[str] = ()
) -> list[EntrantFile]:
    """For each function and program. One from the command line starts from the working folder."""
    tables = {label: (AlgorithmTable(), Path()) for label in chosen if label not in file.entrants()}
    tables |= {label: (table, folder) for label, table in file.algorithms.items()}
    files = []
    for label, (table, start) in tables.items():
        if is_entrant(use := table.plugin_name(label)):
            settings = table.model_extra or {}
            try:
                if file_of(use) == PROGRAM:
                    start = locate(str(settings.get("folder", ".")), start)
                files.append(entrant_file(use, locate(file_of(use), start), settings, file.seed))
            except InputError as error:
                raise InputError(f"{source}: algorithms.{label}: {error}") from None
    return files


def resolve_study(
    file: StudyFile,
    registry: Registry,
    path: Path,
    study: str,
    algorithms: Sequence[str] | None = None,
    control: str | None = None,
    objects: Mapping[str, Any] | None = None,
) -> Study:
    """Find and check all that a study names. `objects` are problems that stand for references."""
    problem, instances = resolve_problem(
        file.problem, registry, path.parent, study, file.seed, objects
    )
    problem.check_no_idle_setting(f"{study}: problem")
    if file.bounds:
        problem.check_provable()
    bare = Study(
        file.title or path.stem, study, path.parent, file, registry, problem, instances, {}
    )
    resolved = bare.with_algorithms(algorithms or file.entrants())
    if not resolved.contenders:
        raise InputError(f"{study}: no algorithms. Add a table such as [algorithms.ga].")
    # The file's own control may be left out by a choice of algorithms, as in tuning.
    labels = [*resolved.contenders, *(() if control else file.entrants())]
    if file.control is not None and file.control not in labels:
        raise InputError(
            f"{study}: unknown control '{file.control}'. {suggest(file.control, labels)}"
        )
    _check_variants(resolved)
    _check_keys(
        [*file.report.algorithms, *file.report.names],
        [*labels, *file.entrants()],
        f"{study}: report",
    )
    if (runs := resolved.run_count()) > limits.RUNS:
        raise InputError(f"{study}: {runs:,} runs are more than the limit of {limits.RUNS:,}")
    resolved.check_pairings()
    for origin, error in registry.failures.items():
        notes.warning(f"{origin} failed to load: {error}")
    return resolved


def _check_variants(study: Study) -> None:
    for label, changes in study.file.ablation.items():
        for name in changes if label in study.contenders else ():
            variant = study.contender(ablated_label(label, name))
            if variant.parameters == study.contenders[label].parameters:
                raise InputError(
                    f"{study.source}: ablation.{label}: {label} already has {name} = "
                    f"{changes[name]}. Give the value that switches it off."
                )


def find_study(study: str | Path) -> Path:
    path = Path(study)
    presets = {preset.stem: preset for preset in sorted(PRESETS.glob("*.toml"))}
    if path.is_file() or path.suffix:
        return path
    if str(study) not in presets:
        raise InputError(f"no study file or preset '{study}'. {suggest(str(study), presets)}")
    return presets[str(study)]


def _check_keys(keys: Iterable[str], valid: Iterable[str], where: str) -> None:
    for key in keys:
        if key not in valid:
            raise InputError(f"{where}: unknown key '{key}'. {suggest(key, valid)}")


def resolve_problem(
    table: ProblemTable,
    registry: Registry,
    folder: Path,
    source: str,
    seed: int,
    objects: Mapping[str, Any] | None = None,
) -> tuple[ProblemPlugin[Any], dict[str, Instance]]:
    """The problem plugin of a `[problem]` table, and its instances by name."""
    instances: list[Instance] = []
    try:
        plugin, settings = registry.problem(table.name).plugin, table.model_extra or {}
        _check_keys(settings, [*plugin.model_fields, *ProblemTable.model_fields], "problem")
        problem = plugin.parse(settings, "problem")
        for name in table.instances:
            if objects and name in objects:
                with building(seed, name):
                    instances.append(problem.adopt(objects[name], name))
            else:
                instances += _loaded(problem, name, folder, seed)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for name, count in Counter(instance.name for instance in instances).items():
        if count > 1:
            raise InputError(f"{source}: problem.instances: {count} instances are named '{name}'")
    if len(objectives := {problem.objective_of(one): one.name for one in instances}) > 1:
        told = " and ".join(f"{name} by {metric}" for metric, name in objectives.items())
        raise InputError(f"{source}: one verdict cannot judge {told}. Give each a study.")
    named = {instance.name: instance for instance in instances}
    _check_keys(table.only or (), named, f"{source}: problem.only")
    return problem, {name: named[name] for name in table.only or named}


def _loaded(problem: ProblemPlugin[Any], entry: str, folder: Path, seed: int) -> Sequence[Instance]:
    """The instances of one entry, which may end with label=NAME."""
    found = re.fullmatch(r"""(.*?)\s+label=(?:"([^"]+)"|'([^']+)'|([^=]+))""", entry.strip())
    with building(seed, found[1] if found else entry):
        if not found:
            return problem.load(entry, folder)
        label = found[2] or found[3] or found[4]
        if label != label.strip() or not label.isprintable():
            raise InputError(f"{entry!r}: a label must be printable, with no space at either end")
        return [problem.load_as(found[1], folder, label)]
