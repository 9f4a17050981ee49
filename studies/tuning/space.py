"""An algorithm's search space: its `tunable` fields, narrowed or fixed by the study."""

import graphlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from pydantic.fields import FieldInfo

from surgbench.core import InputError, Range
from surgbench.core.algorithm import Choice, conditions
from surgbench.core.errors import suggest
from surgbench.core.settings import Settings
from surgbench.studies.definition.study import Study
from surgbench.studies.tuning.model import Point

_SWITCH = " is set"


class _RangeTable(Settings):
    low: float | None = None
    high: float | None = None
    log: bool | None = None
    choices: tuple[Choice, ...] = ()
    optional: bool | None = None
    when: dict[str, Any] | None = None
    step: float | None = None


@dataclass(frozen=True)
class ParameterSpace:
    """What trials vary, each after those that it depends on, and what they hold at other values
    than the `defaults`.
    """

    ranges: dict[str, Range]
    whole: frozenset[str]
    fixed: dict[str, Any]
    defaults: Mapping[str, Any]

    def distributions(self) -> dict[str, BaseDistribution]:
        found: dict[str, BaseDistribution] = {}
        for name, span in self.ranges.items():
            if span.optional:
                found[name + _SWITCH] = CategoricalDistribution((False, True))
            found[name] = _distribution(span, name in self.whole)
        return found

    def draw(self, choose: Callable[[str, BaseDistribution], Any]) -> Point:
        """A point, with `choose` asked for each name that the choices so far make active."""
        point: Point = {}
        for name, distribution in self.distributions().items():
            if self._is_active(name, point):
                point[name] = choose(name, distribution)
        return point

    def points(self) -> Iterator[Point]:
        """Every point, or none if there is a range of real numbers."""
        distributions = list(self.distributions().items())

        def extend(point: Point, rest: list[tuple[str, Any]]) -> Iterator[Point]:
            if not rest:
                yield point
            elif not self._is_active(rest[0][0], point):
                yield from extend(point, rest[1:])
            else:
                name, span = rest[0]
                for value in _values(span):
                    yield from extend(point | {name: value}, rest[1:])

        if all(getattr(span, "step", 1) for _, span in distributions):
            yield from extend({}, distributions)

    def default_point(self) -> Point:
        """The defaults, as far as they lie in the space."""
        return self.point_of(self.defaults)

    def point_of(self, parameters: Mapping[str, Any]) -> Point:
        """Those of the parameters that are active and lie in the space."""

        def default(name: str, _: BaseDistribution) -> Any:
            value = parameters[name.removesuffix(_SWITCH)]
            return value is not None if name.endswith(_SWITCH) else value

        inside = {
            name
            for name, span in self.ranges.items()
            if parameters[name] in span and span.is_on_a_step(parameters[name])
        }
        return {
            name: value
            for name, value in self.draw(default).items()
            if name.removesuffix(_SWITCH) in inside
        }

    def parameters(self, point: Point) -> dict[str, Any]:
        """All the algorithm's parameters at a point. One that is not active keeps its default."""
        chosen = {name: value for name, value in point.items() if name in self.ranges}
        unset = {name: None for name in self.ranges if point.get(name + _SWITCH) is False}
        return {**self.defaults, **self.fixed, **chosen, **unset}

    def record(self) -> dict[str, Any]:
        """For a tuning's setup, with no key that a range does not use beyond the first four."""
        spans = {name: asdict(span) for name, span in self.ranges.items()}
        later = ("optional", "when", "step")
        return {
            name: {k: v for k, v in span.items() if v or k not in later}
            for name, span in spans.items()
        } | self.fixed

    def without_steps(self) -> "ParameterSpace":
        """As earlier releases searched it."""
        return replace(
            self, ranges={name: replace(own, step=None) for name, own in self.ranges.items()}
        )

    def matters(self, name: str, parameters: Mapping[str, Any]) -> bool:
        """Whether a parameter's condition holds."""
        needs = self.ranges[name].when if name in self.ranges else ()
        return all(
            parameters[parent] in some and self.matters(parent, parameters)
            for parent, some in needs
        )

    def _is_active(self, name: str, point: Point) -> bool:
        met = self.matters(name.removesuffix(_SWITCH), self.parameters(point))
        return met and point.get(name + _SWITCH) is not False


def _distribution(span: Range, is_whole: bool) -> BaseDistribution:
    if span.choices:
        return CategoricalDistribution(span.choices)
    low, high = (math.ceil(span.low), math.floor(span.high)) if is_whole else (span.low, span.high)
    if span.step:
        high = round(low + span.step * math.floor((high - low) / span.step + 1e-9), 12)
    if is_whole:
        step = int(span.step or 1)
        return IntDistribution(int(low), int(high), log=span.log and not span.step, step=step)
    return FloatDistribution(low, high, log=span.log and not span.step, step=span.step)


def _values(span: Any) -> Iterable[Any]:
    if isinstance(span, CategoricalDistribution):
        return span.choices
    steps = round((span.high - span.low) / span.step)
    return (round(span.low + at * span.step, 12) for at in range(steps + 1))


def _leaves(annotation: Any) -> set[Any]:
    """The plain types within optional and constrained ones, such as `PositiveInt | None`."""
    if get_origin(annotation) is Annotated:
        return _leaves(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return {leaf for member in get_args(annotation) for leaf in _leaves(member)} - {NoneType}
    return {annotation}


def _is_whole(annotation: Any, entry: Any) -> bool:
    """Where the type leaves it open, as a plain function's does, the range's own ends decide."""
    leaves = _leaves(annotation)
    if leaves in ({int, float}, {Any}) and isinstance(entry, dict):
        return all(type(entry.get(key, 0)) is int for key in ("low", "high", "step"))
    return leaves == {int}


def _on_multiples(span: Range, constraints: Iterable[Any]) -> Range:
    """pydantic's `multiple_of` is a step too."""
    for step in filter(None, (getattr(own, "multiple_of", None) for own in constraints)):
        if (
            not span.choices
            and not span.step
            and step * (math.ceil(span.low / step) + 1) <= span.high
        ):
            return replace(span, low=step * math.ceil(span.low / step), step=step)
    return span


def parameter_space_of(study: Study, label: str) -> ParameterSpace:
    """The space of one of a study's algorithms, or an `InputError` if it is empty or unsound."""
    contender, where = study.contenders[label], f"{study.source}: tuning.space.{label}"
    plugin = study.registry.algorithm(contender.use).plugin
    ranges, fixed = plugin.ranges(), {}
    fields = (
        dict.fromkeys(contender.parameters, FieldInfo.from_annotation(Any)) | plugin.model_fields
    )
    # A setting that later releases added is not listed while it has its default.
    added = {name: own.default for name, own in fields.items() if own.exclude_if}
    named = study.file.tuning.space.get(label, {})
    defaults = {name: added[name] for name in added.keys() & named} | dict(contender.parameters)
    for name, entry in named.items():
        if name not in contender.parameters and name not in fields:
            raise InputError(
                f"{where}: unknown key '{name}'. {suggest(name, contender.parameters)}"
            )
        if name not in defaults:
            raise InputError(f"{where}: '{name}' has a role. To tune it, give it a value first.")
        if isinstance(entry, dict | list):
            table = {"choices": entry} if isinstance(entry, list) else entry
            ranges[name] = _narrow(ranges.get(name), table, f"{where}.{name}")
        else:
            fixed[name] = entry
            ranges.pop(name, None)
    ranges = {name: _on_multiples(span, fields[name].metadata) for name, span in ranges.items()}
    ordered = _in_order(ranges, contender.parameters, where)
    whole = frozenset(
        name for name in ranges if _is_whole(fields[name].annotation, named.get(name))
    )
    for name in (name for name in whole if (ranges[name].step or 0) % 1):
        raise InputError(f"{where}.{name}: it is a whole number, so its step must be one too")
    space = ParameterSpace(ordered, whole, fixed, defaults)
    if not space.draw(lambda name, span: span.to_external_repr(getattr(span, "low", 0))):
        raise InputError(
            f"'{label}' has nothing to tune. Declare a field with tunable(), or give one a range "
            f"under [tuning.space.{label}]."
        )
    study.contender(label, **fixed)
    return space


def _in_order(ranges: dict[str, Range], known: Mapping[str, Any], where: str) -> dict[str, Range]:
    for name, span in ranges.items():
        for parent, values in span.when:
            if parent not in known:
                raise InputError(
                    f"{where}: '{name}' depends on the unknown '{parent}'. {suggest(parent, known)}"
                )
            options = ranges[parent].choices if parent in ranges else ()
            if options and not any(
                value in ranges[parent] or value == known[parent] for value in values
            ):
                raise InputError(
                    f"{where}: '{name}' depends on a value that '{parent}' "
                    f"never has. It is {ranges[parent]}."
                )
    needs = {
        name: [parent for parent, _ in span.when if parent in ranges]
        for name, span in ranges.items()
    }
    try:
        return {name: ranges[name] for name in graphlib.TopologicalSorter(needs).static_order()}
    except graphlib.CycleError as cycle:
        raise InputError(
            f"{where}: the conditions form a cycle: {' needs '.join(cycle.args[1])}"
        ) from None


def _narrow(declared: Range | None, entry: dict[str, Any], where: str) -> Range:
    given = _RangeTable.parse(entry, where).model_dump(exclude_defaults=True)
    given |= {"when": conditions(given["when"])} if "when" in given else {}
    inherited = dict(vars(declared)) if declared else {}
    # Choices take the place of ends, and ends of choices; a condition stays.
    if declared and ("choices" in given or (declared.choices and {"low", "high"} & given.keys())):
        inherited = {"when": declared.when}
    try:
        return Range(**inherited | given)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
