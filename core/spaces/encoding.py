"""The space of scheduling: an order of items, then each item's choices."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.errors import InvalidGenomeError
from surgbench.core.jit.compiling import compiled, inlined, kernel
from surgbench.core.operators import fill_balanced, fill_from_keys, greater, lesser
from surgbench.core.spaces.space import ROUND_OFF, Kind, Space

_INT, _FLOAT = np.dtype(np.int64), np.dtype(np.float64)
_REFUSED = -1


@dataclass(frozen=True)
class Encoding(Space):
    """A permutation of `items`, then one gene for each item and each entry of `choices`.

    `choices` holds numbers of options: (4, 4, 4) is three choices of one among four options.
    Choice `c` of item `i` is gene `items + len(choices) * i + c`. All indices start at 0.

    >>> Encoding(items=2, choices=(3,)).from_keys([[0.9, 0.1, 0.0, 1.0]]).tolist()
    [[1, 0, 0, 2]]
    """

    items: int
    choices: tuple[int, ...] = ()
    #: The order is a round trip, so neighbours matter and positions do not.
    tour: bool = False
    #: Good genomes use a choice's options about equally often, so a baseline should draw them so.
    balanced: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if self.items < 1 or any(options < 1 for options in self.choices):
            raise ValueError("an encoding needs at least one item, and one option for each choice")

    @property
    def kind(self) -> Kind:
        return "order" if self.choices else "permutation"

    @cached_property
    def length(self) -> int:
        return self.items * (1 + len(self.choices))

    @cached_property
    def options(self) -> Ints:
        """`choices` as an array, for compiled code."""
        return np.array(self.choices, dtype=np.int64)

    @cached_property
    def sizes(self) -> Ints:
        """How many values each gene can take."""
        order = np.full(self.items, self.items, dtype=np.int64)
        return np.concatenate([order, np.tile(self.options, self.items)])

    def sample_balanced(self, count: int, rng: Rng) -> Ints:
        """`count` genomes with random orders, whose options are used equally often."""
        genomes = np.empty((count, self.length), dtype=np.int64)
        _fill_all_balanced(genomes, self.items, self.options, rng)
        return genomes

    def from_keys(self, keys: ArrayLike) -> Ints:
        """The random-key view: rows of `length` reals in [0, 1] become genomes.

        The order sorts the first `items` keys. A key outside the range counts as the nearest end.
        """
        rows = np.array(keys, _FLOAT, ndmin=2, order="C")
        genomes = np.empty(rows.shape, _INT)
        if rows.ndim != 2:
            raise self.key_error()
        if clipped := _fill_all_from_keys(rows, genomes, self.items, self.options):
            if clipped == _REFUSED:
                raise self.key_error()
            self.note_clipped(clipped, 0.0, 1.0)
        return genomes

    def repair(self, rows: ArrayLike) -> Ints:
        """The nearest valid genomes to any rows of numbers. A valid genome stays as it is."""
        values = np.nan_to_num(np.array(rows, dtype=np.float64, ndmin=2))
        genomes: Ints = np.rint(values).clip(0, self.sizes - 1).astype(np.int64)
        by_value = np.argsort(values[:, : self.items], axis=1, kind="stable")
        genomes[:, : self.items] = np.argsort(by_value, axis=1)
        return genomes

    def as_rows(self, genomes: ArrayLike) -> Ints:
        """One genome or many as a C-ordered integer matrix of the right width."""
        rows = whole_rows(genomes).copy()
        if rows.shape[1] != self.length:
            raise InvalidGenomeError(f"a genome has {self.length} genes here, not {rows.shape[1]}")
        return rows

    def checked(self, genomes: ArrayLike) -> Ints:
        """As `as_rows`, and an `InvalidGenomeError` says what is wrong with the first bad row."""
        rows = self.as_rows(genomes)
        bad = _first_invalid(rows, self.sizes, np.empty(self.items, dtype=np.int64))
        if bad < 0:
            return rows
        genome = rows[bad]
        missing = np.setdiff1d(np.arange(self.items), genome[: self.items])
        if len(missing):
            cause = f"its first {self.items} genes are no permutation: {missing[0]} is missing"
        else:
            gene = np.flatnonzero((genome < 0) | (genome >= self.sizes))[0]
            cause = f"gene {gene} is {genome[gene]}, outside 0 to {self.sizes[gene] - 1}"
        raise InvalidGenomeError(f"genome {bad} of the batch is invalid: {cause}")


def whole_rows(values: ArrayLike) -> Ints:
    """A row or rows of whole numbers as a writable, C-ordered integer matrix; a view if it can."""
    rows = np.asarray(values)
    if rows.ndim == 1:
        rows = rows[None]
    if rows.dtype is _INT and rows.ndim == 2 and rows.flags.carray:
        return rows
    rows = np.atleast_2d(rows)
    whole = rows.dtype.kind in "iub" or (
        rows.dtype.kind == "f" and bool(np.all((np.abs(rows) < 2**53) & (rows == np.rint(rows))))
    )
    if rows.ndim != 2 or not whole:
        raise InvalidGenomeError(
            "genomes must be rows of whole numbers; decode real vectors with encoding.from_keys"
        )
    return np.array(rows, dtype=np.int64, order="C")


@inlined
def is_valid(genome: Ints, sizes: Ints, seen: Ints) -> bool:
    """Whether a genome fits `Encoding.sizes`. `seen` is working space, one entry an item."""
    if len(genome) != len(sizes):
        return False
    # A gene out of range makes one of these two terms negative.
    signs = 0
    for gene in range(len(sizes)):
        signs |= genome[gene] | (sizes[gene] - 1 - genome[gene])
    if signs < 0:
        return False
    if len(seen) < 63:
        bits = 0
        for position in range(len(seen)):
            bits |= 1 << genome[position]
        return bool(bits == (1 << len(seen)) - 1)
    for item in range(len(seen)):
        seen[item] = 0
    for position in range(len(seen)):
        seen[genome[position]] = 1
    distinct = 0
    for item in range(len(seen)):
        distinct += seen[item]
    return distinct == len(seen)


@kernel
def _first_invalid(genomes: Ints, sizes: Ints, seen: Ints) -> int:
    for row in range(len(genomes)):
        if not is_valid(genomes[row], sizes, seen):
            return row
    return -1


@compiled
def _fill_all_balanced(genomes: Ints, items: int, choices: Ints, rng: Rng) -> None:
    for row in range(len(genomes)):
        fill_balanced(genomes[row], items, choices, rng)


@kernel
def _fill_all_from_keys(keys: Floats, genomes: Ints, items: int, choices: Ints) -> int:
    """How many rows were clipped; `_REFUSED` if the keys are of another width, or hold NaN."""
    if keys.shape[1] != items * (1 + len(choices)):
        return _REFUSED
    clipped = 0
    for row in range(len(genomes)):
        faults = outside = 0
        for gene in range(keys.shape[1]):
            key = keys[row, gene]
            faults += np.isnan(key)
            outside += abs(key - 0.5) > 0.5 + ROUND_OFF
            keys[row, gene] = lesser(greater(key, 0.0), 1.0)
        if faults:
            return _REFUSED
        clipped += outside > 0
        fill_from_keys(keys[row], 0.0, 1.0, genomes[row], items, choices)
    return clipped
