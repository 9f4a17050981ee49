"""Any algorithm of minionpy (Muzakka, Möller and Finsterbusch 2025)."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from pymoo.core.problem import Problem

from surgbench.core import KINDS, Algorithm, Budget, Search, hookimpl
from surgbench.core.extras import import_minionpy
from surgbench.plugins.common.minion_options import checked_options

Name = Literal[
    "ABC", "ACMAES", "AGSK", "ARRDE", "BIPOP_aCMAES", "CMAES", "DA", "DE", "DMSPSO",
    "GradientDescent", "IMODE", "JADE", "j2020", "jSO", "L_BFGS", "L_BFGS_B", "LSHADE",
    "LSHADE_cnEpSin", "LSRTDE", "NelderMead", "NLSHADE_LBC", "NLSHADE_RSP", "PSO", "RCMAES", "RDEX",
    "SPSO2011",
]  # fmt: skip
_LOCAL = ("DA", "GradientDescent", "L_BFGS", "L_BFGS_B", "NelderMead")
# What the library is told of a point that is not scored, or is infinitely bad.
_WORST = 1e300


class Minion(Algorithm):
    """An algorithm of minionpy, such as LSRTDE or ARRDE. It is started again if it stops early."""

    name = "minion"
    runs_on = KINDS
    algorithm: Name = "LSRTDE"
    #: The library's own settings, such as {population_size = 50}.
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        checked_options(self.algorithm, self.options)
        return self

    @classmethod
    def unfit_for(cls, problem: Problem) -> str | None:
        import_minionpy("The algorithm 'minion'")
        return super().unfit_for(problem)

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        if budget.seconds:
            return "minionpy plans by evaluations, so it needs a budget in evaluations"
        return self.unfit_for(problem)

    def solve(self, search: Search) -> None:
        minionpy = import_minionpy("The algorithm 'minion'")
        lower, upper = search.encoding.box
        guard = _Guard(search)
        # minionpy refuses a fixed variable, so that is left out of its points.
        bounds = list(zip(lower[guard.free].tolist(), upper[guard.free].tolist(), strict=True))
        while search.remaining:
            before = search.evaluations
            start = search.rng.uniform(lower, upper)[guard.free].tolist()
            minimiser = minionpy.Minimizer(
                guard.evaluate,
                bounds,
                x0=[start] if self.algorithm in _LOCAL else None,
                algo=self.algorithm,
                maxevals=min(search.remaining, 2**31 - 1),
                callback=guard.has_ended,
                seed=int(search.rng.integers(2**31)),
                options=checked_options(self.algorithm, self.options),
            )
            with guard.watching():
                minimiser.optimize()
            if search.evaluations == before:
                raise RuntimeError(f"{self.algorithm} stopped without evaluating anything")


class _Guard:
    """minionpy wraps or swallows any exception, Ctrl-C too. So each is kept, and raised later."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._lower, upper = search.encoding.box
        self.free = self._lower < upper
        self._has_fixed = not self.free.all()
        self._raised: BaseException | None = None

    def evaluate(self, rows: list[list[float]]) -> list[float]:
        if self._raised is None:
            try:
                points = np.array(rows)
                if self._has_fixed:
                    points = np.tile(self._lower, (len(rows), 1))
                    points[:, self.free] = rows
                fitness: list[float] = np.minimum(self._search.function(points), _WORST).tolist()
                return fitness
            except BaseException as error:
                self._raised = self._raised or error
        raise RuntimeError("the search has ended")

    def has_ended(self, _: Any) -> bool:
        return self._raised is not None

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        def interrupt(*_: Any) -> None:
            self._raised = KeyboardInterrupt()

        is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if is_ours:
            signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        except RuntimeError:
            if self._raised is None:
                raise
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._raised:
            raise self._raised


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [Minion]
