"""The problem `cec`: the suites of 2014, 2017 and 2022, from minionpy's port of the C code."""

import math
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from surgbench.core import Episode, InputError, Instance, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.cec import BOUND, NUMBERING_2017, PROTOCOLS, SOLVED, Protocol
from surgbench.core.extras import import_minionpy
from surgbench.core.problem import DirectProblem

_TIMED_POINTS, _TIMED_ROUNDS = 100, 100_000
_AT_ORIGIN: dict[tuple[int, int, int], Sequence[float]] = {}


class CecProblem(DirectProblem):
    """One function of a suite, as a pymoo problem. Its values include the function's bias."""

    def __init__(self, year: int, function: int, dimension: int) -> None:
        self.protocol = _protocol(year)
        _check(self.protocol, function, dimension)
        super().__init__(n_var=dimension, xl=-BOUND, xu=BOUND, vtype=float)
        self.year, self.function = year, function
        self.known_optimum = float(self.protocol.optima[function])
        self._open()

    def _open(self) -> None:
        minionpy = import_minionpy("The problem 'cec'")
        suite = getattr(minionpy, f"CEC{self.year}Functions")
        self.values = suite(self.function, self.n_var).cpp_func
        self._other_values = suite(3 if self.function == 1 else 1, self.n_var).cpp_func

    def prepare(self) -> None:
        """minionpy has one table of shifts for all years, and fills it only when the function's
        number or dimension changes. So we evaluate another number, if the table is not ours.
        """
        origin = [[0.0] * self.n_var]
        key = self.year, self.function, self.n_var
        if key not in _AT_ORIGIN or self.values(origin) != _AT_ORIGIN[key]:
            self._other_values(origin)
            _AT_ORIGIN[key] = self.values(origin)

    def _calc_pareto_front(self) -> float:
        return float(self.protocol.optima[self.function])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.endswith("values")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """minionpy's objects cannot be pickled."""
        self.__dict__.update(state)
        self._open()


def _protocol(year: int) -> Protocol:
    if year not in PROTOCOLS:
        raise InputError(
            f"there is no CEC suite of {year} here. The years are 2014, 2017 and 2022."
        )
    return PROTOCOLS[year]


def _check(protocol: Protocol, function: int, dimension: int) -> None:
    suite = f"CEC {protocol.year}"
    if function not in protocol.optima:
        raise InputError(f"{suite} has no function f{function}. {_allowed(protocol)}")
    if dimension not in protocol.budgets:
        known = ", ".join(map(str, protocol.budgets))
        raise InputError(f"{suite} has no dimension {dimension}. Its dimensions are {known}.")


def _allowed(protocol: Protocol) -> str:
    last = max(protocol.optima)
    text = f"Write f1 to f{last}, or a range such as f1..f{last}."
    return f"{text} {NUMBERING_2017}" if protocol.year == 2017 else text


class CecFunction(Instance):
    number: int
    dimension: int


class Cec(ProblemPlugin[CecFunction]):
    """The CEC suites of 2014, 2017 and 2022. Runs are judged on their error."""

    name = "cec"
    is_shifted = True
    instance_type = CecFunction
    objective = "gap_to_optimum"
    metrics: ClassVar[Mapping[str, Metric]] = {
        "value": Metric(label="objective value"),
        "gap_to_optimum": Metric(label="error"),
    }

    year: int
    #: Not stored, so that a dimension can be added to a study as an instance can.
    dimensions: tuple[int, ...] = Field(default=(10,), min_length=1, exclude=True)

    @field_validator("year")
    @classmethod
    def _check_year(cls, year: int) -> int:
        if year not in PROTOCOLS:
            raise ValueError(f"there is no suite of {year}. The years are 2014, 2017 and 2022")
        return year

    def load(self, reference: str, folder: Path) -> Sequence[CecFunction]:
        protocol = PROTOCOLS[self.year]
        span = re.fullmatch(r"f(\d{1,4})(?:\.\.f(\d{1,4}))?", reference.strip().lower())
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= max(protocol.optima):
            raise InputError(f"CEC {self.year} has no function '{reference}'. {_allowed(protocol)}")
        first, last = int(span[1]), int(span[2] or span[1])
        numbers = [n for n in range(first, last + 1) if n in protocol.optima] or [first]
        for dimension in self.dimensions:
            CecProblem(self.year, numbers[0], dimension)
        return [
            CecFunction(name=f"f{number}-d{dimension}", number=number, dimension=dimension)
            for number in numbers
            for dimension in self.dimensions
        ]

    def first_problems(self, instances: Sequence[CecFunction]) -> Iterator[tuple[CecFunction, Any]]:
        for instance in {own.dimension: own for own in instances}.values():
            yield instance, self._problem(instance)

    def episode(self, instance: CecFunction, replication: int, optimise: Optimise) -> Episode:
        problem = self._problem(instance)
        value = problem.evaluate(optimise(problem)).item()
        error = value - problem.known_optimum
        return Episode({"value": value, "gap_to_optimum": 0.0 if abs(error) <= SOLVED else error})

    def factors(self) -> list[str]:
        sentences = ["An error of 1e-8 or less counts as 0."]
        return [*sentences, NUMBERING_2017] if self.year == 2017 else sentences

    def timings(self, instances: Sequence[CecFunction]) -> dict[str, Any]:
        seconds = {own.name: _seconds_to_evaluate(self._problem(own)) for own in instances}
        return {
            "seconds_per_evaluation": seconds,
            "variables": {own.name: own.dimension for own in instances},
            "reference_loop": _reference_loop() * PROTOCOLS[self.year].timed_rounds,
        }

    def _problem(self, instance: CecFunction) -> CecProblem:
        return CecProblem(self.year, instance.number, instance.dimension)


def _seconds_to_evaluate(problem: CecProblem) -> float:
    points = np.random.default_rng(0).uniform(-BOUND, BOUND, (_TIMED_POINTS, problem.n_var))
    times = []
    for _ in range(3):  # The first call reads the function's data.
        began = time.perf_counter()
        problem.values(points.tolist())
        times.append(time.perf_counter() - began)
    return min(times) / _TIMED_POINTS


def _reference_loop() -> float:
    """The seconds for one round of the organisers' T0, in Python."""
    began = time.perf_counter()
    for round_ in range(_TIMED_ROUNDS):
        x = 0.55 + round_
        x = (x + x) / 2
        x = math.exp(math.log(math.sqrt(x * x)))
        x = x / (x + 2)
    return (time.perf_counter() - began) / _TIMED_ROUNDS


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Cec]
