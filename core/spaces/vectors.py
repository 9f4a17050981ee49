"""Vectors of real, integer and binary variables, and pymoo's mixed variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core.arrays import Floats
from surgbench.core.errors import InputError, InvalidGenomeError
from surgbench.core.jit.compiling import kernel
from surgbench.core.spaces.space import Genomes, Kind, Space


class Vector(Space):
    """Variables between `lower` and `upper`. Those marked `whole` take whole numbers only.

    >>> Vector([-5, 0], [5, 2], whole=[False, True]).from_keys([0.75, 0.4]).tolist()
    [[2.5, 1.0]]
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, whole: ArrayLike = False) -> None:
        low, high, marks = np.broadcast_arrays(np.atleast_1d(lower), upper, whole)
        self.whole = marks.astype(bool)
        self.lower = np.where(self.whole, np.ceil(low), low).astype(np.float64)
        self.upper = np.where(self.whole, np.floor(high), high).astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            # Each whole number gets an equal share of the keys.
            self._width = self.upper - self.lower + self.whole
        for at in np.flatnonzero(~np.isfinite(self._width) | (self.lower > self.upper)):
            raise InputError(
                f"variable {at} lies between {low[at]:g} and {high[at]:g}. A search needs finite "
                "bounds with a value between them; set xl and xu."
            )
        for array in (self.lower, self.upper, self.whole):
            array.flags.writeable = False
        self._real, self._integral = not self.whole.any(), bool(self.whole.all())
        self._limits = np.array([self.lower, self.upper, self.whole])

    @property
    def kind(self) -> Kind:
        if self._integral:
            return "binary" if not self.lower.any() and (self.upper == 1).all() else "integer"
        return "real" if self._real else "mixed"

    @property
    def length(self) -> int:
        return len(self.lower)

    @property
    def box(self) -> tuple[Floats, Floats]:
        return (self.lower, self.upper) if self._real else super().box

    def from_box(self, points: ArrayLike) -> Genomes:
        if self._real:
            return self.clipped(points, self.lower, self.upper, "points")
        return super().from_box(points)

    def from_keys(self, keys: ArrayLike) -> Genomes:
        offsets = self.clipped(keys, 0.0, 1.0) * self._width
        offsets = offsets if self._real else np.where(self.whole, np.floor(offsets), offsets)
        return self._typed(np.fmin(self.lower + offsets, self.upper))

    def repair(self, rows: ArrayLike) -> Genomes:
        values = np.nan_to_num(np.array(rows, dtype=np.float64, ndmin=2))
        rounded = values if self._real else np.where(self.whole, np.rint(values), values)
        return self._typed(rounded.clip(self.lower, self.upper))

    def checked(self, genomes: ArrayLike) -> Genomes:
        rows = np.array(genomes, dtype=np.float64, ndmin=2, order="C", copy=None)
        if rows.ndim != 2 or rows.shape[1] != self.length:
            raise InvalidGenomeError(f"a genome has {self.length} genes here, not {rows.shape[-1]}")
        if (bad := _first_invalid(rows, self._limits)) < 0:
            return self._typed(rows)
        row, gene = divmod(bad, self.length)
        raise InvalidGenomeError(
            f"genome {row} of the batch is invalid: gene {gene} is {rows[row, gene]}, and no "
            f"{'whole ' * bool(self.whole[gene])}number from {self.lower[gene]:g} to "
            f"{self.upper[gene]:g}. encoding.repair makes a genome valid."
        )

    def _typed(self, rows: Floats) -> Genomes:
        return rows.astype(np.int64) if self._integral else rows

    def __getattr__(self, name: str) -> Any:
        if name in ("items", "choices", "options", "sizes", "sample_balanced"):
            raise AttributeError(
                f"the algorithm reads encoding.{name}, which only an "
                "order has, and this problem has "
                f"{self.kind} variables. Use encoding.from_keys, or say runs_on = ORDERS."
            )
        raise AttributeError(name)


class Bits(Vector):
    """Binary variables that a pymoo problem wants as booleans."""

    def __init__(self, length: int) -> None:
        super().__init__(np.zeros(length), 1, whole=True)

    def variables(self, genomes: Genomes) -> Any:
        return genomes.astype(bool)


class Mixed(Vector):
    """pymoo's named variables. The gene of a choice is the index of its option."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        from pymoo.core.variable import Binary, Choice, Integer

        self.named = dict(variables)
        self._options: dict[str, Sequence[Any]] = {}
        limits: list[tuple[float, float, bool]] = []
        for name, variable in self.named.items():
            if isinstance(variable, Binary | Choice):
                options = list(variable.options) if isinstance(variable, Choice) else [False, True]
                self._options[name] = options
                limits.append((0, len(options) - 1, True))
            else:
                low, high = (
                    np.nan if end is None else end for end in variable.bounds or (None, None)
                )
                limits.append((low, high, isinstance(variable, Integer)))
        super().__init__(*map(np.array, zip(*limits, strict=True)))

    @property
    def kind(self) -> Kind:
        return "mixed"

    def variables(self, genomes: Genomes) -> Any:
        return np.array([self._named(genome) for genome in genomes.tolist()], dtype=object)

    def genomes(self, points: Sequence[Mapping[str, Any]]) -> Genomes:
        """The nearest valid genomes to pymoo's points."""
        return self.repair(self.genes(points))

    def genes(self, points: Any) -> Floats:
        rows = [[self._gene(name, point[name]) for name in self.named] for point in points]
        return super().genes(rows)

    def indexed(self) -> "Mixed":
        """With each option's index in its place, where NumPy would change the options: it makes
        text of the numbers in ["auto", 1].
        """
        from pymoo.core.variable import Choice

        variables = dict(self.named)
        for name, options in self._options.items():
            if len(set(map(type, options))) > 1 or not all(map(np.isscalar, options)):
                variables[name] = Choice(options=list(range(len(options))))
        return Mixed(variables)

    def _gene(self, name: str, value: Any) -> Any:
        return self._options[name].index(value) if name in self._options else value

    def _named(self, genome: list[float]) -> dict[str, Any]:
        genes = (
            int(gene) if whole else gene for gene, whole in zip(genome, self.whole, strict=True)
        )
        return {
            name: self._options[name][int(gene)] if name in self._options else gene
            for name, gene in zip(self.named, genes, strict=True)
        }


@kernel
def _first_invalid(rows: Floats, limits: Floats) -> int:
    for row in range(len(rows)):
        for gene in range(rows.shape[1]):
            value = rows[row, gene]
            if not limits[0, gene] <= value <= limits[1, gene] or (limits[2, gene] and value % 1):
                return int(row * rows.shape[1] + gene)
    return -1
