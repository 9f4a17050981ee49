"""What every search space has."""

from abc import ABC, abstractmethod
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surgbench.core.arrays import Floats, Rng
from surgbench.core.errors import InvalidGenomeError

#: An "order" has choices for each item, and a "permutation" has none.
Kind = Literal["order", "permutation", "real", "integer", "binary", "mixed"]
KINDS: tuple[Kind, ...] = get_args(Kind)
ORDERS: tuple[Kind, ...] = ("order", "permutation")
Genomes = NDArray[Any]


class Space(ABC):
    """A genome is one row of `length` numbers. Real vectors in [0, 1] decode to genomes of
    any space.
    """

    @property
    @abstractmethod
    def kind(self) -> Kind: ...

    @property
    @abstractmethod
    def length(self) -> int:
        """The number of genes."""

    @abstractmethod
    def from_keys(self, keys: ArrayLike) -> Genomes:
        """The random-key view. A key outside [0, 1] counts as the nearest end."""

    @abstractmethod
    def repair(self, rows: ArrayLike) -> Genomes:
        """The nearest valid genomes to any rows of numbers. A valid genome stays as it is."""

    @abstractmethod
    def checked(self, genomes: ArrayLike) -> Genomes:
        """A copy as a matrix, or an `InvalidGenomeError` that says what is wrong with it."""

    def sample(self, count: int, rng: Rng) -> Genomes:
        """`count` genomes drawn uniformly."""
        return self.from_keys(rng.random((count, self.length)))

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Where a method whose moves depend on the origin should move: real variables' own bounds,
        and otherwise −5 to 5.
        """
        return np.full(self.length, -5.0), np.full(self.length, 5.0)

    def from_box(self, points: ArrayLike) -> Genomes:
        """The genomes of points in `box`."""
        return self.from_keys((np.asarray(points) + 5) / 10)

    def variables(self, genomes: Genomes) -> Any:
        """A copy of genomes, as a pymoo problem over this space takes them."""
        return genomes.copy()

    def key_error(self) -> InvalidGenomeError:
        return InvalidGenomeError(f"keys must be rows of {self.length} numbers, without NaN")
