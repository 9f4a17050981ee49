"""With SURGBENCH_TINY_BENCHMARKS=1, a script does all its steps on almost no work.

A test starts each script in that way. The figures then mean nothing.
"""

import os
from collections.abc import Iterable
from itertools import islice

IS_TINY = os.environ.get("SURGBENCH_TINY_BENCHMARKS") == "1"


def size(full: float, tiny: float = 1):
    return tiny if IS_TINY else full


def some(items: Iterable, tiny: int = 1) -> list:
    return list(islice(items, tiny if IS_TINY else None))
