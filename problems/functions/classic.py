"""The problem `classic`: 23 functions, and twins of them whose optimum is moved."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from surgbench.core import Episode, InputError, Instance, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.arrays import Floats
from surgbench.core.naming import TWIN
from surgbench.core.problem import DirectProblem
from surgbench.core.search.noise import final_outputs
from surgbench.problems.functions import classic_formulas

_NOISY, _SCHWEFEL, _LAST = 7, 8, 23
_USUAL_DIMENSION, _MOST_DIMENSIONS = 30, 10_000
#: Of f1 to f13, whose variables lie between this and its negative.
_BOUNDS = dict(enumerate([100, 10, 100, 100, 30, 100, 1.28, 500, 5.12, 32, 600, 50, 50], 1))
#: Each variable's value at the optimum, where that is not 0.
_OPTIMA_AT = {5: 1.0, 6: -0.5, 12: -1.0, 13: 1.0}
#: The number of variables, their bounds, and the least value.
_OF_FIXED_SIZE: dict[int, tuple[int, Any, Any, float]] = {
    14: (2, -65.536, 65.536, 0.998003837794),
    15: (4, -5, 5, 0.000307485987806),
    16: (2, -5, 5, -1.03162845349),
    17: (2, [-5, 0], [10, 15], 0.39788735773),
    18: (2, -2, 2, 3.0),
    19: (3, 0, 1, -3.86278214782),
    20: (6, 0, 1, -3.32199517158),
    21: (4, 0, 10, -10.1531996791),
    22: (4, 0, 10, -10.4029405668),
    23: (4, 0, 10, -10.5364098167),
}
_ALLOWED = "Write f1 to f23, or a range such as f1..f13."
# The least values have twelve digits, so a smaller share of one is no error.
_ROUND_OFF = 1e-10


def has_twin(function: int) -> bool:
    return function in _BOUNDS and function != _SCHWEFEL


class ClassicProblem(DirectProblem):
    """One of the functions, as a pymoo problem. With `shifted`, its optimum lies at a fixed point
    that is 20% to 80% of the way from the origin to a bound, in each variable.
    """

    def __init__(self, function: int, dimension: int | None = None, shifted: bool = False) -> None:
        if function in _BOUNDS:
            size = _USUAL_DIMENSION if dimension is None else dimension
            lower, upper = -_BOUNDS[function], _BOUNDS[function]
            least = -418.982887272 * size if function == _SCHWEFEL else 0.0
        elif function in _OF_FIXED_SIZE:
            size, lower, upper, least = _OF_FIXED_SIZE[function]
        else:
            raise InputError(f"there is no classic function {function!r}. They are 1 to {_LAST}.")
        if dimension not in (None, size):
            raise InputError(
                f"f{function} always has {size} variables. Only f1 to f13 take a dimension."
            )
        if not 2 <= size <= _MOST_DIMENSIONS:
            raise InputError(f"a dimension must be from 2 to {_MOST_DIMENSIONS:,}, not {size}")
        if shifted and not has_twin(function):
            raise InputError(f"f{function} has no shifted twin. f1 to f7 and f9 to f13 have one.")
        super().__init__(
            n_var=size, xl=np.zeros(size) + lower, xu=np.zeros(size) + upper, vtype=float
        )
        self.function, self.known_optimum, self.is_pure = function, least, function != _NOISY
        self._shift = np.zeros(size)
        if shifted:
            shares = np.random.default_rng([1999, function]).uniform(-0.6, 0.6, size)
            self._shift = upper * (shares + np.copysign(0.2, shares)) - _OPTIMA_AT.get(function, 0)

    def without_noise(self, points: ArrayLike) -> Floats:
        rows = np.asarray(points, dtype=np.float64, order="C")
        values = np.empty(len(rows))
        classic_formulas.evaluate(self.function, rows, self._shift, np.empty(self.n_var), values)
        return values

    def values_of(self, points: ArrayLike) -> Floats:
        values = self.without_noise(points)
        return values if self.is_pure else values + np.random.random(len(values))

    def values(self, points: list[list[float]]) -> list[float]:
        return list(self.values_of(points).tolist())

    def _calc_pareto_front(self) -> float:
        return self.known_optimum


class ClassicFunction(Instance):
    number: int
    dimension: int
    shifted: bool


class Classic(ProblemPlugin[ClassicFunction]):
    """The 23 classic functions of Yao, Liu and Lin (1999). Runs are judged on their error."""

    name = "classic"
    instance_type = ClassicFunction
    objective = "gap_to_optimum"
    metrics: ClassVar[Mapping[str, Metric]] = {
        "value": Metric(label="objective value"),
        "gap_to_optimum": Metric(label="error"),
    }

    #: Of f1 to f13. These two are not stored, so that instances can be added to a study.
    dimensions: tuple[int, ...] = Field(default=(_USUAL_DIMENSION,), min_length=1, exclude=True)
    #: Run each function's shifted twin too.
    shifted: bool = Field(default=False, exclude=True)

    def load(self, reference: str, folder: Path) -> Sequence[ClassicFunction]:
        span = re.fullmatch(r"f(\d{1,4})(?:\.\.f(\d{1,4}))?", reference.strip().lower())
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= _LAST:
            raise InputError(f"there is no classic function '{reference}'. {_ALLOWED}")
        instances = []
        for number in range(int(span[1]), int(span[2] or span[1]) + 1):
            for dimension in self.dimensions if number in _BOUNDS else [None]:
                size = ClassicProblem(number, dimension).n_var
                for shifted in [False, True] if self.shifted and has_twin(number) else [False]:
                    name = f"f{number}-d{size}" + TWIN * shifted
                    instances.append(
                        ClassicFunction(name=name, number=number, dimension=size, shifted=shifted)
                    )
        return instances

    def first_problems(
        self, instances: Sequence[ClassicFunction]
    ) -> Iterator[tuple[ClassicFunction, Any]]:
        if "dimensions" in self.model_fields_set and not any(
            own.number in _BOUNDS for own in instances
        ):
            for dimension in self.dimensions:
                ClassicProblem(instances[0].number, dimension)
        if self.shifted and not any(has_twin(own.number) for own in instances):
            ClassicProblem(instances[0].number, shifted=True)
        return ((own, ClassicProblem(own.number, own.dimension, own.shifted)) for own in instances)

    def episode(self, instance: ClassicFunction, replication: int, optimise: Optimise) -> Episode:
        problem = ClassicProblem(instance.number, instance.dimension, instance.shifted)
        best = optimise(problem)
        error = problem.without_noise(best[None]).item() - problem.known_optimum
        if abs(error) <= _ROUND_OFF * abs(problem.known_optimum):
            error = 0.0
        value = final_outputs(problem, best)["F"].item()
        return Episode({"value": value, "gap_to_optimum": error})

    def factors(self) -> list[str]:
        return ["On f7, the value has the mean of the noise in it, and the error does not."]


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Classic]
