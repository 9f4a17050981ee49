"""The compiled operators as pymoo classes, for any problem with an `encoding`."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from surgbench.core.arrays import Ints, Rng
from surgbench.core.jit.compiling import compiled
from surgbench.core.operators import crossover, mutate


class GenomeSampling(Sampling):  # type: ignore[misc]
    """Balanced genomes, or uniform ones."""

    def __init__(self, balanced: bool = True) -> None:
        super().__init__()
        self.balanced = balanced

    def _do(self, problem: Problem, n_samples: int, *_: Any, random_state: Rng, **__: Any) -> Any:
        sample = problem.encoding.sample_balanced if self.balanced else problem.encoding.sample
        return sample(n_samples, random_state)


class GenomeCrossover(Crossover):  # type: ignore[misc]
    """Order crossover and a one-point exchange of choices, each with probability `rate`."""

    def __init__(self, rate: float = 0.8) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self.rate = rate

    def _do(self, problem: Problem, parents: Any, *_: Any, random_state: Rng, **__: Any) -> Ints:
        mothers, fathers = map(problem.encoding.checked, parents)
        children = np.empty((2, *mothers.shape), dtype=np.int64)
        kept = np.empty(problem.encoding.items, dtype=np.int64)
        _cross_all(mothers, fathers, children, float(self.rate), kept, random_state)
        return children


class GenomeMutation(Mutation):  # type: ignore[misc]
    """A swap with probability `rate`, and each choice redrawn with a third of it."""

    def __init__(self, rate: float = 0.3) -> None:
        super().__init__(prob=1.0)
        self.rate = rate

    def _do(self, problem: Problem, rows: Any, *_: Any, random_state: Rng, **__: Any) -> Ints:
        encoding = problem.encoding
        genomes: Ints = encoding.checked(rows)
        _mutate_all(genomes, encoding.items, encoding.options, float(self.rate), random_state)
        return genomes


class GenomeRepair(Repair):  # type: ignore[misc]
    """Turns whatever other operators produce into the nearest valid genomes."""

    def _do(self, problem: Problem, rows: Any, **_: Any) -> Any:
        return problem.encoding.repair(rows)


@compiled
def _cross_all(
    mothers: Ints, fathers: Ints, children: Ints, rate: float, kept: Ints, rng: Rng
) -> None:
    for row in range(len(mothers)):
        crossover(mothers[row], fathers[row], children[0, row], children[1, row], rate, kept, rng)


@compiled
def _mutate_all(genomes: Ints, items: int, choices: Ints, rate: float, rng: Rng) -> None:
    for row in range(len(genomes)):
        mutate(genomes[row], items, choices, rate, rng)
