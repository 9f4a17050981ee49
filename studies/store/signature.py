"""An instance's signature: its values at a few fixed genomes, outside any budget.

If two processes disagree on it, they do not have the same problem, whatever the cause.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats
from surgbench.core.jit.clock import wall_seconds
from surgbench.core.search.seeding import seeded_globals
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import outputs_of, repair_of, repaired_outputs
from surgbench.core.spaces.space import Genomes

#: Makes the problem anew, as a run would.
Build = Callable[[], Any]

# A problem that would take longer than `_SECONDS` for many genomes gets a few.
_FEW, _MANY, _SECONDS = 4, 32, 0.25
_NOISY_PASSES = 9


class StoredSolution(NamedTuple):
    """A stored run's best genome and its fitness. It tells of a region that few genomes reach."""

    genome: str
    fitness: float


class UnsteadyProblemError(Exception):
    """Two builds of one instance are two problems."""


@dataclass(frozen=True)
class Signature:
    #: A row for each genome: its objectives, and then a weighted sum of each kind of constraint.
    values: Sequence[Sequence[float]]
    #: The same genome gave two values.
    noisy: bool = False
    #: For noise that no seed fixes, each column's range. `values` are then medians.
    noise: Sequence[float] = ()
    #: A genome has another value alone than among others.
    depends_on_batch: bool = False

    @classmethod
    def of(cls, build: Build) -> Self:
        problem = build()
        values = _values(problem, None)
        rebuilt = _values(build(), len(values))
        if _close(values, rebuilt).all():
            if not _close(values[:_FEW], _values(problem, _FEW, draw=1)).all():
                return cls(values.tolist(), noisy=True)
            return cls(values.tolist(), depends_on_batch=_depends_on_batch(problem, values))
        passes = _passes(problem, len(values))
        if all(_close(values, again).all() for again in passes):
            raise UnsteadyProblemError(_first_difference(values, rebuilt, 0.0))
        with np.errstate(invalid="ignore"):
            noise = np.nan_to_num(np.ptp(passes, axis=0), nan=np.inf, posinf=np.inf).max(axis=0)
        signature = cls(np.median(passes, axis=0).tolist(), True, noise.tolist())
        if difference := signature.difference_in(build()):
            raise UnsteadyProblemError(difference)
        return signature

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(**record)

    def record(self) -> dict[str, Any]:
        return asdict(self)

    def difference_in(self, problem: Problem) -> str | None:
        """How a problem that has just been built differs from this one, if it does."""
        if self.noise:
            found = np.median(_passes(problem, len(self.values)), axis=0)
        else:
            found = _values(problem, len(self.values))
        return _first_difference(np.array(self.values), found, 1.5 * np.array(self.noise or 0.0))

    def difference_at(self, problem: Problem, solutions: Sequence[StoredSolution]) -> str | None:
        """How a problem now scores the best genomes of stored runs, if not as it did."""
        if self.noisy or self.depends_on_batch:
            return None
        space, scale = space_of(problem), _spread(np.array(self.values))[0]
        for solution in solutions:
            try:
                genome = space.checked([float(gene) for gene in solution.genome.split()])
            except ValueError:
                return "a stored run's best solution no longer fits it"
            now = outputs_of(problem, space, genome)["F"].item()
            if not np.isclose(now, solution.fitness, rtol=1e-5, atol=1e-9 * scale + 1e-12):
                return (
                    f"a stored solution had the value {solution.fitness:.9g}, and now has {now:.9g}"
                )
        return None


def _genomes(problem: Problem, count: int) -> Genomes:
    # Python promises that this sequence stays the same in later versions, and NumPy does not.
    draw, space = random.Random(0).random, space_of(problem)
    return space.from_keys([[draw() for _ in range(space.length)] for _ in range(count)])


def _values(problem: Problem, count: int | None, draw: int = 0) -> Floats:
    """At `count` genomes, or at as many as there is time for."""
    genomes = _genomes(problem, count or _MANY)
    with seeded_globals("signature", draw):
        began = wall_seconds()
        values = _rows(problem, genomes[:_FEW])
        is_slow = (wall_seconds() - began) * _MANY / _FEW > _SECONDS
        if len(genomes) == _FEW or (is_slow and not count):
            return values
        return np.vstack([values, _rows(problem, genomes[_FEW:])])


def _rows(problem: Problem, genomes: Genomes) -> Floats:
    outputs = repaired_outputs(problem, space_of(problem), genomes)[1]
    constraints = [outputs[name] for name in "GH" if name in outputs]
    sums = [(some * np.linspace(1, 2, some.shape[1])).sum(axis=1) for some in constraints]
    return np.column_stack([outputs["F"], *sums]).astype(np.float64)


def _passes(problem: Problem, count: int) -> Floats:
    return np.array([_values(problem, count, draw) for draw in range(1, _NOISY_PASSES + 1)])


def _depends_on_batch(problem: Problem, values: Floats) -> bool:
    genomes, together = _genomes(problem, _FEW), values[:_FEW]
    if repair_of(problem):  # A repair may draw, and would draw otherwise for a genome alone.
        genomes = repaired_outputs(problem, space_of(problem), genomes)[0]
        together = _rows(problem, genomes)
    alone = np.vstack([_rows(problem, genome[None]) for genome in genomes])
    # Matrix products round differently at other sizes, in single precision most of all.
    return not _close(together, alone, 1e-4 * _spread(values)).all()


def _spread(values: Floats) -> Floats:
    """Each column's usual size. A penalty at some genomes does not set it."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    return np.asarray(np.quantile(sizes, 0.1, axis=0))


def _close(expected: Floats, found: Floats, slack: Any = 0.0) -> Any:
    """Cell by cell, to within the round-off of another machine."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = (expected.astype(np.float32) == expected).all() and (expected % 1).any()
        allowed = (1e-5 if single else 1e-8) * np.abs(expected) + 1e-12 * _spread(expected) + slack
        near = (np.abs(found - expected) <= allowed) & np.isfinite(expected)
    return near | (found == expected) | (np.isnan(found) & np.isnan(expected)) | np.isinf(slack)


def _first_difference(expected: Floats, found: Floats, slack: Any) -> str | None:
    if expected.shape != found.shape:
        return "it has another number of objectives or constraints"
    for row, column in np.argwhere(~_close(expected, found, slack)):
        was, now = expected[row, column], found[row, column]
        return f"the same point gave {was:.9g} before, and {now:.9g} now"
    return None
