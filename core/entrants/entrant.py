"""What functions in Python and in MATLAB share: roles, settings, and the dry run's results."""

import contextlib
import copy
import functools
import traceback
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import create_model, model_serializer, model_validator
from pymoo.core.problem import Problem

from surgbench.core.algorithm import Algorithm
from surgbench.core.budget import Budget
from surgbench.core.entrants import roles
from surgbench.core.entrants.dry_run import Call, DryRun, Form, Schedule
from surgbench.core.entrants.printing import Printed
from surgbench.core.entrants.roles import Parameter
from surgbench.core.errors import InputError
from surgbench.core.jit.clock import untimed
from surgbench.core.search.search import Search
from surgbench.core.settings import added
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.space import KINDS, Space

# A parameter that gives so many evaluations for each of its units is no budget.
_MANY_TIMES = 5


@dataclass(frozen=True)
class Plan:
    """What a dry run shows of an entrant's schedule on a problem."""

    variables: int
    evaluations_per_iteration: float | None = None
    iterations: int | None = None
    #: The share of its schedule that the budget allows, if that is known.
    share: float | None = None


class _Fit(NamedTuple):
    form: Form
    by_columns: bool | None
    schedule: Schedule | None


class Entrant(Algorithm):
    """An algorithm as its author wrote it. It is called once, and what it prints is kept."""

    runs_on = KINDS

    def dry_run(self, problem: Problem, budget: Budget) -> Plan:
        """Try it outside any budget. An `InputError` says what the study must state."""
        return Plan(space_of(problem).length)

    def solve(self, search: Search) -> None:
        printed = Printed()
        try:
            self._solve(search, printed)
        except Exception as error:
            if lines := printed.last_lines():
                error.add_note(f"The last lines that it printed:\n{lines}")
            raise
        finally:
            search.diagnostics.printed = str(printed)

    @abstractmethod
    def _solve(self, search: Search, printed: Printed) -> None: ...


class FunctionEntrant(Entrant):
    """A function whose parameters get a role's value, or are settings."""

    _parameters: ClassVar[Sequence[Parameter]]
    #: Settings that were bound before it was entered, as by `functools.partial`.
    _bound: ClassVar[frozenset[str]] = frozenset()
    _forms: ClassVar[list[Form]]
    _fits: ClassVar[dict[str, _Fit]]

    @abstractmethod
    def _call(self, values: dict[str, Any], call: Call) -> None:
        """Call the function with a value for each of its parameters that needs one."""

    @classmethod
    def _subclass(
        cls, name: str, parameters: Sequence[Parameter], types: Mapping[str, Any]
    ) -> type[Self]:
        """With a field for each parameter in `types`, whose name must be free."""
        fields: dict[str, Any] = {"roles": (dict[str, str], added({}))}
        fields |= {
            own.name: (types[own.name], own.default) for own in parameters if own.name in types
        }
        made: type[Self] = create_model(
            "Function", __base__=cls, __module__=cls.__module__, **fields
        )
        made.name, made._parameters, made._fits = name, parameters, {}
        return made

    @classmethod
    def _is_free(cls, name: str) -> bool:
        return not name.startswith("_") and name not in {
            *dir(cls),
            *cls.__class_vars__,
            "use",
            "unset",
        }

    @functools.cached_property
    def _roles(self) -> dict[str, str]:
        is_own = any(own.name == "roles" for own in self._parameters)
        stated = {} if is_own else getattr(self, "roles")  # noqa: B009
        return roles.roles_of(self._parameters, stated, self.model_fields_set | self._bound)

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        names = [own.name for own in self._parameters]
        if missing := roles.missing_roles(self._roles):
            example = ", ".join(f'{role} = "NAME"' for role in missing)
            raise ValueError(
                f"{self.name}({', '.join(names)}) has no parameter for {', '.join(missing)} that "
                f"we know by its name. Name it with roles = {{ {example} }}"
            )
        known = {*self._roles.values(), *self.model_fields_set}
        for name in (
            own.name for own in self._parameters if own.is_required and own.name not in known
        ):
            if name not in type(self).model_fields:
                raise ValueError(f"{self.name}: a setting cannot be named '{name}'. Rename it")
            raise ValueError(_request(name))
        return self

    @model_serializer(mode="wrap")
    def _without_roles(self, handler: Any) -> dict[str, Any]:
        return {k: v for k, v in handler(self).items() if k not in self._roles.values()}

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        if budget.seconds and {"budget", "iterations"} & self._roles.keys():
            return "a function is told how long to run, so it needs a budget in evaluations"
        return self.unfit_for(problem)

    def dry_run(self, problem: Problem, budget: Budget) -> Plan:
        space = space_of(problem)
        fit, evaluations = self._fit(space), budget.for_variables(space.length).evaluations
        dry = DryRun(self._invoke, *space.box)
        dry.form, dry.by_columns = fit.form, fit.by_columns
        if fit.schedule and evaluations and "iterations" in self._roles:
            length = fit.schedule.length_for(evaluations)
            return Plan(
                space.length, fit.schedule.each, length, self._share(dry, length, evaluations)
            )
        if fit.schedule and (name := self._length_parameter()):
            length = getattr(self, name)
            share = evaluations and evaluations / max(1, fit.schedule.evaluations(length))
            return Plan(space.length, fit.schedule.each, length, share)
        self._check_budget_role(dry)
        with contextlib.suppress(Exception):  # Its runs will show the error in full.
            if planned := evaluations and self._planned(dry, evaluations):
                return Plan(space.length, share=(evaluations or 0) / planned)
        return Plan(space.length)

    def _share(self, dry: DryRun, iterations: int, evaluations: int) -> float | None:
        """A few iterations may not be like the rest, so all are tried if that is quick."""
        made = None
        with contextlib.suppress(Exception):  # Its runs will show the error in full.
            made = dry.count(iterations, timed=True)
        return evaluations / made if made else None

    def _planned(self, dry: DryRun, evaluations: int) -> float | None:
        if "budget" not in self._roles:
            return dry.count(None, timed=True)
        schedule = dry.proportion(max(1, min(evaluations // 2, 1500)))
        return schedule.evaluations(evaluations) if schedule else None

    def _check_budget_role(self, dry: DryRun) -> None:
        """A parameter that we took for the budget by its place alone may be the population."""
        name = self._roles.get("budget")
        if not name or roles.is_named_as_budget(name) or name in getattr(self, "roles").values():  # noqa: B009
            return
        for length in (50, 10):
            schedule = None
            with contextlib.suppress(Exception):
                schedule = dry.proportion(length)
            if schedule and schedule.each >= _MANY_TIMES:
                raise InputError(
                    f"'{name}' is not its budget, since it makes {schedule.each:.3g} evaluations "
                    f"for each unit of that. So {_request(name)}."
                )
            if schedule:
                return

    def _length_parameter(self) -> str | None:
        """The parameter that sets how long its schedule is, even if the study has fixed it."""
        if name := self._roles.get("iterations") or self._roles.get("budget"):
            return name
        fixed = (name for name in self.model_fields_set if type(getattr(self, name)) is int)
        return min(
            set(roles.iteration_parameters(self._parameters)).intersection(fixed), default=None
        )

    def _fit(self, space: Space) -> _Fit:
        lower, upper = space.box
        key = repr([self.model_dump(), len(lower), np.ptp(lower) == 0 == np.ptp(upper)])
        if key not in self._fits:
            with untimed():
                self._fits[key] = self._new_fit(DryRun(self._invoke, lower, upper))
        return self._fits[key]

    def _new_fit(self, dry: DryRun) -> _Fit:
        name, schedule = self._length_parameter(), None
        if name and name != self._roles.get("budget"):
            try:
                schedule = dry.find_form(self._forms, lambda own: own.iterations(name))
            except Exception as error:
                if "iterations" in self._roles:
                    raise InputError(_cause(error)) from error
        if not schedule:
            with contextlib.suppress(Exception):  # Its runs will show the error in full.
                dry.find_form(self._forms, _try_briefly)
        return _Fit(dry.form, dry.by_columns, schedule)

    def _solve(self, search: Search, printed: Printed) -> None:
        fit = self._fit(search.encoding)
        lower, upper = search.encoding.box
        call = Call(search.function, lower, upper, search.rng, printed, search.remaining)
        call.form, call.by_columns = fit.form, fit.by_columns
        if fit.schedule and "iterations" in self._roles:
            call.length = fit.schedule.length_for(search.remaining)
        try:
            self._invoke(call)
        finally:
            search.diagnostics.used_threads = call.used_threads

    def _invoke(self, call: Call) -> None:
        lower, upper = call.bounds()
        given = {
            "f": call.function,
            "lower": lower,
            "upper": upper,
            "bounds": list(zip(call.lower.tolist(), call.upper.tolist(), strict=True)),
            "dim": len(call.lower),
            "budget": call.budget,
            "iterations": call.length,
            "rng": call.rng,
        }
        if "seed" in self._roles:
            given["seed"] = int(call.rng.integers(2**31))
        settings = (own.name for own in self._parameters if own.name in type(self).model_fields)
        values = {name: copy.deepcopy(getattr(self, name)) for name in settings}
        values |= {name: given[role] for role, name in self._roles.items()}
        if call.length and (name := self._length_parameter()):
            values[name] = call.length
        self._call(values, call)


def _try_briefly(dry: DryRun) -> None:
    dry.count(None, most=200)


def _request(name: str) -> str:
    return (
        f"it needs a value for '{name}'. In its table, write one such as {name} = 30. If '{name}' "
        f'counts iterations, write roles = {{ iterations = "{name}" }} instead'
    )


def _cause(error: Exception) -> str:
    """With the place in the user's code."""
    if isinstance(error, InputError):
        return str(error)
    ours = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [
        own
        for own in frames
        if not own.filename.startswith(ours)
        and "-packages" not in own.filename
        and "contextlib" not in own.filename
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"it failed on a simple test function{place}. {type(error).__name__}: {error}"
