"""Chance belongs to the harness: it seeds the global generators around all of a user's code."""

import contextlib
import hashlib
import json
import random
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from surgbench.core.jit.compiling import seeded_generators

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

    It yields a function that tells whether the first two have been used since.
    """
    seed = seed_of("globals", *identity)
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)
    random.seed(seed)
    np.random.seed(seed % 2**32)
    untouched = _states()
    try:
        with seeded_generators((seed >> 32) % 2**32):
            yield lambda: _states() != untouched
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _states() -> Any:
    state: Any = np.random.get_state(legacy=False)["state"]
    return random.getstate(), [np.asarray(part).tobytes() for part in state.values()]
