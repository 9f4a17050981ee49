"""The arrays that a compiled problem's kernels work on."""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Ints


class Tables(NamedTuple):
    """All that a compiled problem's kernels read and write. Their meaning is the problem's own.

    The types are the same for every problem, which is what lets one compiled algorithm serve all.
    """

    items: Floats  # 3-D: by item
    sizes: Ints  # 2-D
    settings: Floats  # 1-D
    initial: Floats  # 3-D: the state that decoding starts from
    state: Floats  # 3-D: what decoding changes
    scratch: Floats  # 3-D: any other working space

    @classmethod
    def of(cls, **arrays: Any) -> "Tables":
        """Tables of the right types, copied from any arrays; those left out are empty."""
        if unknown := arrays.keys() - set(cls._fields):
            raise TypeError(f"no such table: {', '.join(unknown)}")

        def table(name: str, dimensions: int, dtype: Any) -> Any:
            array = np.array(arrays.get(name, []), dtype=dtype, order="C")
            if array.ndim > dimensions:
                raise ValueError(f"{name} may have at most {dimensions} dimensions")
            return array.reshape(array.shape + (1,) * (dimensions - array.ndim))

        return cls(
            table("items", 3, np.float64),
            table("sizes", 2, np.int64),
            table("settings", 1, np.float64),
            table("initial", 3, np.float64),
            table("state", 3, np.float64),
            table("scratch", 3, np.float64),
        )


BATCH = 32
