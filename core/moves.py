"""A problem's moves: small changes to one solution, whose cost is known without a full score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from surgbench.core.arrays import Ints, Rng
from surgbench.core.jit.calls import address_of, store_at
from surgbench.core.jit.compiling import kernel
from surgbench.core.spaces.space import Genomes

#: Places in a kernel's `move`: the address of its data, and the change in violation that
#: `propose` writes. From `FREE` on, it may note what `accept` needs.
DATA, VIOLATION, FREE = range(3)
_MOVE_WORDS, _DATA_WORDS = 32, 1024
MoveKernel = Callable[[Ints, int, Rng], float]


class Neighbourhood(Protocol):
    """What `problem.neighbourhood(genome)` returns. It may have `shares`, one for each kind."""

    @property
    def kinds(self) -> Sequence[str]: ...

    def propose(self, kind: Any, rng: Rng) -> tuple[float, float]:
        """A random move of the kind with this name: its changes in value and in violation."""

    def accept(self) -> None: ...

    def reject(self) -> None: ...

    def genome(self) -> Genomes:
        """The solution after the last `accept` or `reject`."""


@dataclass(frozen=True)
class Moves:
    """Compiled moves: kernels `(move, kind, rng) -> float`, with `kind` as a place in `kinds`.

    `propose` returns the change in value. The others return 0.0.
    """

    kinds: tuple[str, ...]
    propose: MoveKernel
    accept: MoveKernel
    #: Only needed if `propose` changes the data.
    reject: MoveKernel | None = None
    #: How often to try each kind, unless an algorithm knows better.
    shares: tuple[float, ...] = ()


class CompiledNeighbourhood:
    """Compiled moves on one solution. `data` is a NamedTuple of arrays, with the field `genome`.

    Kernels read it with a function that `loader_of` makes.
    """

    def __init__(self, moves: Moves, data: Any) -> None:
        self.kinds, self.shares, self.data = moves.kinds, moves.shares, data
        self._moves, self._kind, self._rng = moves, 0, np.random.default_rng(0)
        self._pinned, self.move = np.zeros(_DATA_WORDS), np.zeros(_MOVE_WORDS, np.int64)
        self.move[DATA] = self._pinned.__array_interface__["data"][0]
        _pin(int(self.move[DATA]), data)

    def addresses(self) -> list[int]:
        """Of `propose`, `accept` and `reject`; 0 for one that it lacks."""
        moves = self._moves
        return [_address(own) if own else 0 for own in (moves.propose, moves.accept, moves.reject)]

    def propose(self, kind: str, rng: Rng) -> tuple[float, float]:
        self._kind, self.move[VIOLATION] = self.kinds.index(kind), 0
        return self._moves.propose(self.move, self._kind, rng), float(self.move[VIOLATION])

    def accept(self) -> None:
        self._moves.accept(self.move, self._kind, self._rng)

    def reject(self) -> None:
        if self._moves.reject:
            self._moves.reject(self.move, self._kind, self._rng)

    def genome(self) -> Genomes:
        return np.array(self.data.genome)


@kernel
def _pin(address: int, data: Any) -> None:
    store_at(address, data)


@cache
def _address(function: MoveKernel) -> int:
    return address_of(function, np.zeros(1, np.int64), 1, np.random.default_rng(0))
