"""The contracts that algorithms, problems, studies and reports share."""

from typing import TYPE_CHECKING

# First, since it notes when each later module is loaded.
import surgbench.core.fingerprint  # noqa: F401
from surgbench.core.lazy import lazily

if TYPE_CHECKING:
    from surgbench.core.algorithm import Algorithm, Range, tunable
    from surgbench.core.bridge.algorithm import PymooAlgorithm
    from surgbench.core.bridge.operators import (
        GenomeCrossover,
        GenomeMutation,
        GenomeRepair,
        GenomeSampling,
    )
    from surgbench.core.budget import Budget
    from surgbench.core.episode import Bound, Episode, Instance, Metric, Optimise, ProblemPlugin
    from surgbench.core.errors import BudgetSpent, InputError, InvalidGenomeError
    from surgbench.core.fronts.frame import Frame
    from surgbench.core.fronts.search import FrontSearch
    from surgbench.core.jit.compiling import compiled, inlined, kernel
    from surgbench.core.meter import Meter
    from surgbench.core.problem import CompiledProblem, Decoder, EncodedProblem, Tables
    from surgbench.core.registry import Registry, hookimpl
    from surgbench.core.search import Search
    from surgbench.core.search_result import SearchResult
    from surgbench.core.spaces.encoding import Encoding
    from surgbench.core.spaces.space import KINDS, ORDERS, Space
    from surgbench.core.spaces.vectors import Vector
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "KINDS",
    "ORDERS",
    "Algorithm",
    "Bound",
    "Budget",
    "BudgetSpent",
    "CompiledProblem",
    "Decoder",
    "EncodedProblem",
    "Encoding",
    "Episode",
    "Frame",
    "FrontSearch",
    "GenomeCrossover",
    "GenomeMutation",
    "GenomeRepair",
    "GenomeSampling",
    "InputError",
    "Instance",
    "InvalidGenomeError",
    "Meter",
    "Metric",
    "Optimise",
    "ProblemPlugin",
    "PymooAlgorithm",
    "Range",
    "Registry",
    "Search",
    "SearchResult",
    "Space",
    "Tables",
    "Vector",
    "compiled",
    "hookimpl",
    "inlined",
    "kernel",
    "tunable",
]
