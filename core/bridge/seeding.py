"""A seed for the parts of pymoo that are given none.

Where a caller forgets to pass its generator on, as pattern search and PSO do, pymoo makes a new one
from the system's entropy. Within `seeded`, and nowhere else, those come from the search's seed.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymoo.util


@contextlib.contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Give an attribute of a library another value, for a `with` block."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


class _Overlay:
    """A module with some of its names replaced."""

    def __init__(self, module: Any, **names: Any) -> None:
        vars(self).update(names, _module=module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


def seeded(seed: int) -> contextlib.AbstractContextManager[None]:
    source = np.random.default_rng([seed, 1])

    def default_rng(seed: Any = None) -> np.random.Generator:
        return np.random.default_rng(source if seed is None else seed)

    return replaced(
        pymoo.util, "np", _Overlay(np, random=_Overlay(np.random, default_rng=default_rng))
    )
