"""The problem `ioh`: BBOB, CEC 2022 and PBO from IOHexperimenter."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from pymoo.core.problem import Problem

from surgbench.core import (
    Episode,
    InputError,
    Instance,
    Metric,
    Optimise,
    ProblemPlugin,
    Vector,
    hookimpl,
    limits,
)
from surgbench.core.errors import require_extra
from surgbench.core.search.targets import TARGETS
from surgbench.problems.functions.corrections import WRONG_IN_PBO

Suite = Literal["bbob", "cec2022", "pbo"]
_FUNCTIONS = {"bbob": 24, "cec2022": 12, "pbo": 25}


class Function(Instance):
    number: int
    dimension: int


class IohProblem(Problem):  # type: ignore[misc]
    """One shifted instance of a function, minimised. Each has a counter of its own in
    `function`.
    """

    def __init__(self, suite: Suite, number: int, dimension: int, instance: int) -> None:
        import ioh

        offset = 1000 if suite == "cec2022" else 0
        kind = getattr(ioh.ProblemClass, suite.upper())
        self.function = ioh.get_problem(offset + number, instance, dimension, kind)
        self.sign = -1.0 if suite == "pbo" else 1.0
        bounds, best = self.function.bounds, self.function.optimum.y
        self.encoding = Vector(bounds.lb, bounds.ub, whole=suite == "pbo")
        is_known = math.isfinite(best) and not (suite == "pbo" and number in WRONG_IN_PBO)
        self.known_optimum = self.sign * best if is_known else None
        super().__init__(n_var=self.encoding.length, xl=bounds.lb, xu=bounds.ub)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.sign * np.array(self.function(x.tolist()))


class Ioh(ProblemPlugin[Function]):
    """The suites BBOB, CEC 2022 and PBO. A replication is one of a function's shifted instances."""

    name = "ioh"
    is_shifted = True
    instance_type = Function
    objective = "value"

    suite: Suite = "bbob"
    #: Not stored, so that a dimension can be added to a study as an instance can.
    dimensions: tuple[Annotated[int, Field(ge=1, le=limits.CASES)], ...] = Field(
        default=(10,), min_length=1, exclude=True
    )

    def objective_of(self, instance: Function) -> str:
        # Some of PBO's optima are not known.
        return "value" if self.suite == "pbo" else "gap_to_optimum"

    def described(self) -> Mapping[str, Metric]:
        return {
            "value": Metric(label="objective value", maximize=self.suite == "pbo"),
            "gap_to_optimum": Metric(label="error", floor=float(TARGETS[-1])),
        }

    def load(self, reference: str, folder: Path) -> Sequence[Function]:
        span, count = (
            re.fullmatch(r"f(\d+)(?:\.\.f(\d+))?", reference.lower()),
            _FUNCTIONS[self.suite],
        )
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= count:
            raise InputError(
                f"{self.suite} has no function '{reference}'. Write "
                f"f1 to f{count}, or f1..f{count}."
            )
        numbers = range(int(span[1]), int(span[2] or span[1]) + 1)
        return [self._function(number, size) for number in numbers for size in self.dimensions]

    def _function(self, number: int, dimension: int) -> Function:
        where = f"{self.suite} f{number} in {dimension} dimensions"
        # ioh only prints a complaint at these, and then returns a constant.
        defined = (10, 20) if number in (6, 7, 8) else (2, 10, 20)
        if self.suite == "cec2022" and dimension not in defined:
            raise InputError(f"{where}: it is defined in {', '.join(map(str, defined))} only")
        require_extra("ioh", "ioh", "The problem 'ioh'")
        try:
            IohProblem(self.suite, number, dimension, 1)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"{where}: {error}") from None
        return Function(name=f"f{number}-d{dimension}", number=number, dimension=dimension)

    def episode(self, instance: Function, replication: int, optimise: Optimise) -> Episode:
        searched, fresh = (
            IohProblem(self.suite, instance.number, instance.dimension, replication + 1)
            for _ in range(2)
        )
        fitness = fresh.evaluate(optimise(searched)).item()
        gap = (
            {} if fresh.known_optimum is None else {"gap_to_optimum": fitness - fresh.known_optimum}
        )
        return Episode({"value": fresh.sign * fitness, **gap})


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Ioh]
