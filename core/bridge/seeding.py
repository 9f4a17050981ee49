"""A seed for the parts of pymoo that are given none.

Where a caller forgets to pass its generator on, as pattern search and PSO do, pymoo makes a new one
from the system's entropy. Within `seeded`, and nowhere else, those come from the search's seed.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
import pymoo.util

_source: ContextVar[np.random.Generator | None] = ContextVar("source", default=None)


class _Overlay:
    """A module with some of its names replaced."""

    def __init__(self, module: Any, **replaced: Any) -> None:
        vars(self).update(replaced, _module=module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


def _default_rng(seed: Any = None) -> np.random.Generator:
    return np.random.default_rng(_source.get() if seed is None else seed)


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    pymoo.util.np = _Overlay(np, random=_Overlay(np.random, default_rng=_default_rng))
    token = _source.set(np.random.default_rng([seed, 1]))
    try:
        yield
    finally:
        _source.reset(token)
