"""What an algorithm optimises: a pymoo problem with an encoding, in Python or compiled."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.calls import address_of, call_kernel
from surgbench.core.jit.compiling import kernel
from surgbench.core.jit.tables import Tables
from surgbench.core.spaces.encoding import Encoding

_CLOSED = re.compile(r"_.*|vars|encoding|known_optimum|frame|repair|cache|protocol")


class EncodedProblem(Problem):  # type: ignore[misc]
    """A pymoo problem over orders. Subclasses write pymoo's `_evaluate`.

    `pymoo` takes its other keywords, such as `n_obj` and `n_ieq_constr`.
    """

    #: If False, `search.complete` gives the options round robin, whatever rule the problem has.
    shares_rule = True

    def __init__(self, encoding: Encoding, **pymoo: Any) -> None:
        super().__init__(n_var=encoding.length, xl=0, xu=encoding.sizes - 1, vtype=int, **pymoo)
        self.encoding = encoding

    def choose(self, order: Ints) -> Ints:
        """The choices that suit an order, a row an item. By default, the options go round robin."""
        choices: Ints = np.argsort(order)[:, None] % self.encoding.options
        return choices

    def public_data(self) -> Mapping[str, Any]:
        """Arrays that algorithms may read as `search.data`: only what a planner may know."""
        return {}


class DirectProblem(Problem):  # type: ignore[misc]
    """A cheap function of real variables, which the search calls without pymoo's layers.

    `values` takes a list of points, each a list of floats. It must be pure, and safe at any point.
    """

    values: Callable[[list[list[float]]], Sequence[float]]

    #: False if it has noise. The search then calls it through pymoo.
    is_pure = True

    def values_of(self, points: Floats) -> Floats:
        """Optional: a quicker way to the values of a matrix."""
        return np.array(self.values(points.tolist()), np.float64)

    def prepare(self) -> None:
        """Optional: called before a search, and before each evaluation through pymoo."""

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        self.prepare()
        points = np.asarray(x, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.n_var:
            raise ValueError(f"a point has {self.n_var} variables here, not {points.shape[1:]}")
        out["F"] = self.values_of(points)


def shown_attribute(problem: Problem, name: str) -> Any:
    """A copy of one of a plain pymoo problem's attributes, if it is data."""
    is_open = not isinstance(problem, EncodedProblem) and not _CLOSED.fullmatch(name)
    if not is_open or not hasattr(problem, name):
        raise AttributeError(f"the problem shows algorithms no '{name}'")
    if callable(value := getattr(problem, name)) or isinstance(value, Problem):
        raise AttributeError(
            f"an algorithm may not call the problem's '{name}', since that could evaluate it "
            "outside the budget. If it does not, copy the function into the plugin."
        )
    return copy.deepcopy(value)


Kernel = Callable[[Ints, int, Tables], float]


@dataclass(frozen=True)
class Decoder:
    """Two kernels `(genome, placed, tables) -> fitness`, which get valid genomes only.

    `score` reads the choices; `complete` writes them, greedily. Only the first `placed` items of
    the order need count. A problem without choices gives one kernel for both.

    Such a problem may add `insertions`, which scores the last of the `placed` items at each of
    their positions, and writes those values to the start of `tables.scratch`. Any problem may add
    `batch`, which writes there what `score` gives for each of up to `BATCH` rows of genomes.
    """

    score: Kernel
    complete: Kernel
    insertions: Kernel | None = None
    batch: Kernel | None = None
    _addresses: dict[Kernel, int] = field(default_factory=dict, init=False, compare=False)

    def address(self, function: Kernel) -> int:
        """Where one of the kernels is in this process."""
        if function not in self._addresses:
            genome = np.zeros((1, 1) if function is self.batch else 1, dtype=np.int64)
            self._addresses[function] = address_of(function, genome, 1, Tables.of())
        return self._addresses[function]

    def __reduce__(self) -> tuple[Any, ...]:
        # An address means nothing in another process.
        return Decoder, (self.score, self.complete, self.insertions, self.batch)


class CompiledProblem(EncodedProblem):
    """A problem scored by kernels, so that compiled algorithms never return to Python."""

    def __init__(self, encoding: Encoding, decoder: Decoder, tables: Tables) -> None:
        super().__init__(encoding)
        self.decoder = decoder
        self.tables = tables

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        genomes = self.encoding.checked(x)
        out["F"] = np.empty(len(genomes))
        score = self.decoder.address(self.decoder.score)
        _score_all(score, genomes, self.encoding.items, self.tables, out["F"])

    def choose(self, order: Ints) -> Ints:
        items = self.encoding.items
        blank = np.zeros(self.encoding.length - items, dtype=np.int64)
        genome = self.encoding.checked(np.concatenate([order, blank]))[0]
        _score_all(
            self.decoder.address(self.decoder.complete),
            genome[None],
            items,
            self.tables,
            np.empty(1),
        )
        choices: Ints = genome[items:].reshape(items, len(self.encoding.choices))
        return choices


@kernel
def _score_all(score: int, genomes: Ints, items: int, tables: Tables, fitness: Floats) -> None:
    for row in range(len(genomes)):
        fitness[row] = call_kernel(score, genomes[row], items, tables)
