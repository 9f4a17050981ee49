"""The contracts that algorithms, problems, studies and reports share."""

from surgbench.core.algorithm import Algorithm, Range, tunable
from surgbench.core.bridge.algorithm import PymooAlgorithm
from surgbench.core.bridge.operators import (
    GenomeCrossover,
    GenomeMutation,
    GenomeRepair,
    GenomeSampling,
)
from surgbench.core.episode import Bound, Episode, Instance, Metric, Optimise, ProblemPlugin
from surgbench.core.errors import BudgetSpent, InputError, InvalidGenomeError
from surgbench.core.jit.compiling import compiled, inlined, kernel
from surgbench.core.meter import Meter
from surgbench.core.problem import CompiledProblem, Decoder, EncodedProblem, Tables
from surgbench.core.registry import Registry, hookimpl
from surgbench.core.search import Budget, Search, SearchResult
from surgbench.core.spaces.encoding import Encoding

__all__ = [
    "Algorithm",
    "Bound",
    "Budget",
    "BudgetSpent",
    "CompiledProblem",
    "Decoder",
    "EncodedProblem",
    "Encoding",
    "Episode",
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
    "Tables",
    "compiled",
    "hookimpl",
    "inlined",
    "kernel",
    "tunable",
]
