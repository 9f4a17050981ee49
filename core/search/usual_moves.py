"""The usual moves of each space, for a problem without moves of its own. Each is scored in full."""

from collections.abc import Callable

import numpy as np

from surgbench.core import operators
from surgbench.core.arrays import Rng
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.spaces.space import Genomes
from surgbench.core.spaces.vectors import Vector

#: Gives a genome's value and violation.
Score = Callable[[Genomes], tuple[float, float]]
# A step is from so many powers of ten below a variable's range up to a third of it.
_SMALLEST_STEP, _LARGEST_STEP = -5.0, -0.5


class UsualMoves:
    def __init__(
        self, space: Encoding | Vector, genome: Genomes, score: Score, scored: tuple[float, float]
    ) -> None:
        self._space, self._score = space, score
        self._genome = self._trial = genome
        self._scored = self._trial_scored = scored
        self.kinds: tuple[str, ...] = ("one variable", "all variables")
        if isinstance(space, Encoding):
            self.kinds = (
                "reverse" if space.tour else "swap",
                "insert",
                *["choice"] * bool(space.choices),
            )
        elif space.whole.all():
            self.kinds = ("one variable", "two variables")

    def propose(self, kind: str, rng: Rng) -> tuple[float, float]:
        space, self._trial = self._space, self._genome.copy()
        if isinstance(space, Encoding):
            _move_in_order(space, self._trial, kind, rng)
        else:
            self._trial = _step(space, self._trial, kind, rng)
        value, violation = self._trial_scored = self._score(self._trial)
        return value - self._scored[0], violation - self._scored[1]

    def accept(self) -> None:
        self._genome, self._scored = self._trial, self._trial_scored

    def reject(self) -> None:
        """The trial was a copy."""

    def genome(self) -> Genomes:
        return self._genome

    @property
    def scored(self) -> tuple[float, float]:
        return self._scored


def _two_of(count: int, rng: Rng) -> tuple[int, int]:
    first = int(rng.random() * count)
    return first, (first + 1 + int(rng.random() * (count - 1))) % count


def _move_in_order(space: Encoding, genome: Genomes, kind: str, rng: Rng) -> None:
    first, second = _two_of(space.items, rng)
    if kind == "choice":
        gene = space.items + int(rng.random() * (space.length - space.items))
        options = int(space.sizes[gene])
        genome[gene] = (genome[gene] + 1 + int(rng.random() * (options - 1))) % options
    elif kind == "reverse":
        operators.reverse(genome, min(first, second), max(first, second))
    else:
        (operators.swap if kind == "swap" else operators.insert)(genome, first, second)


def _step(space: Vector, genome: Genomes, kind: str, rng: Rng) -> Genomes:
    places = np.arange(space.length)
    if kind != "all variables":
        places = np.unique(_two_of(space.length, rng)[: 1 if kind == "one variable" else 2])
    lower, upper, whole = space.lower[places], space.upper[places], space.whole[places]
    steps = (
        rng.standard_normal(len(places))
        * (upper - lower)
        * 10 ** rng.uniform(_SMALLEST_STEP, _LARGEST_STEP)
    )
    if kind != "all variables":  # A whole number must change, and turns back at a bound.
        steps = np.where(whole, np.sign(steps) * np.ceil(abs(steps)), steps)
        leaves = (genome[places] + steps < lower) | (genome[places] + steps > upper)
        steps = np.where(leaves, -steps, steps)
    moved = genome.astype(float)
    moved[places] += steps
    nearest: Genomes = space.repair(moved)[0]
    return nearest
