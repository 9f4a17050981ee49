"""Seeds the global random generators around a user's code."""

import contextlib
import hashlib
import json
import random
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from surgbench.core.jit.compiling import seeded_generators

Value = TypeVar("Value")
_study_seed: ContextVar[int] = ContextVar("study_seed", default=0)


@contextlib.contextmanager
def building(seed: int, instance: str) -> Iterator[None]:
    """For making an instance of a study with this seed. It draws the same data every time."""
    token = _study_seed.set(seed)
    try:
        with seeded_globals("instance", seed, instance):
            yield
    finally:
        _study_seed.reset(token)


def study_seed() -> int:
    """The seed of the study whose instance is being built."""
    return _study_seed.get()


def seed_of(*identity: Any) -> int:
    """A seed of 128 bits for whatever these numbers and texts name."""
    text = json.dumps(identity, default=lambda array: array.tolist())
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "big")


@contextlib.contextmanager
def seeded_globals(*identity: Any) -> Iterator[Callable[[], bool]]:
    """Seed `random`, `numpy.random` and Numba's generators. The caller's states are put back.

    It yields a function that tells whether the first two have been used since. It draws from them.
    """
    seed = seed_of("globals", *identity)
    callers = _saved()
    _seed(seed)
    try:
        with seeded_generators((seed >> 32) % 2**32):
            yield lambda: _next_draws() != _first_draws(seed)
    finally:
        _restore(callers)


class ProblemGenerators:
    """Keeps a problem's draws from the global generators apart from the algorithm's.

    A problem that seeds them at each evaluation would otherwise give the algorithm the same
    numbers for ever. It costs nothing for a problem that leaves them alone at its first call.
    """

    def __init__(self) -> None:
        self._own: Any = None
        #: The problem leaves the generators alone, so it may be called without this object.
        self.is_idle = False

    def call(self, evaluate: Callable[..., Value], *arguments: Any) -> Value:
        if self.is_idle:
            return evaluate(*arguments)
        algorithms = _saved()
        try:
            if self._own is not None:
                _restore(self._own)
                return evaluate(*arguments)
            seed = seed_of("problem", random.random())  # It follows from the search's seed.
            _seed(seed)
            found = evaluate(*arguments)
            self.is_idle = _next_draws() == _first_draws(seed)
            _seed(seed + 1)
            return found
        finally:
            self._own = _saved()
            _restore(algorithms)


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


def _saved() -> Any:
    return random.getstate(), np.random.get_state(legacy=False)


def _restore(saved: Any) -> None:
    random.setstate(saved[0])
    np.random.set_state(saved[1])


def _next_draws() -> tuple[float, float]:
    return random.random(), np.random.random()


def _first_draws(seed: int) -> tuple[float, float]:
    _seed(seed)
    return _next_draws()
