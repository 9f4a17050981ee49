"""What every search space has."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surgbench.core.arrays import Floats, Rng
from surgbench.core.diagnostics import Diagnostics
from surgbench.core.errors import InvalidGenomeError

#: An "order" has choices for each item, and a "permutation" has none.
Kind = Literal["order", "permutation", "real", "integer", "binary", "mixed"]
KINDS: tuple[Kind, ...] = get_args(Kind)
ORDERS: tuple[Kind, ...] = ("order", "permutation")
Genomes = NDArray[Any]
#: A point this near its bounds, as a share of their range, is not counted as clipped.
ROUND_OFF = 1e-9


class Space(ABC):
    """A genome is one row of `length` numbers. Real vectors in [0, 1] decode to genomes of
    any space.
    """

    #: A search's copy of the space notes here the points that it clips or refuses.
    diagnostics: Diagnostics | None = None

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
        """The genomes of points in `box`. A point outside it counts as the nearest one inside."""
        return self.from_keys((self.clipped(points, *self.box, "points") + 5) / 10)

    def variables(self, genomes: Genomes) -> Any:
        """A copy of genomes, as a pymoo problem over this space takes them."""
        return genomes.copy()

    def genes(self, points: Any) -> Floats:
        """The inverse of `variables`, unchecked."""
        return np.array(points, dtype=np.float64, ndmin=2)

    def with_diagnostics(self, diagnostics: Diagnostics) -> Self:
        own = copy.copy(self)
        vars(own)["diagnostics"] = diagnostics  # Some spaces are frozen.
        return own

    def with_account(self, account: Diagnostics) -> Self:
        """The earlier name of `with_diagnostics`."""
        return self.with_diagnostics(account)

    def clipped(self, points: ArrayLike, lower: Any, upper: Any, what: str = "keys") -> Floats:
        """Rows of reals, moved to within their bounds."""
        try:
            rows = np.array(points, dtype=np.float64, ndmin=2)
        except (TypeError, ValueError):
            raise self.key_error(what) from None
        if rows.ndim != 2 or rows.shape[1] != self.length:
            raise self.key_error(what)
        inside: Floats = np.minimum(np.maximum(rows, lower), upper)
        if (inside != rows).any():
            if np.isnan(rows).any():
                raise self.key_error(what)
            outside = np.abs(inside - rows) > ROUND_OFF * (upper - lower)
            self.note_clipped(int(outside.any(axis=1).sum()), np.min(lower), np.max(upper))
        return inside

    def note_clipped(self, points: int, lower: float, upper: float) -> None:
        if self.diagnostics and points:
            self.diagnostics.clipped += points
            self.diagnostics.bounds = float(lower), float(upper)

    def key_error(self, what: str = "keys") -> InvalidGenomeError:
        error = InvalidGenomeError(f"{what} must be rows of {self.length} numbers, without NaN")
        if self.diagnostics:
            self.diagnostics.note(error)
        return error
