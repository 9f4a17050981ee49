from . import box, files, meter, moves, operators, walker
from .algorithm import Algorithm, Range, tunable
from .bridge.algorithm import PymooAlgorithm
from .bridge.operators import (
    GenomeCrossover,
    GenomeMutation,
    GenomeRepair,
    GenomeSampling,
)
from .budget import Budget
from .errors import BudgetSpent, InputError, InvalidGenomeError
from .fronts.frame import Frame
from .jit.calls import loader_of
from .jit.compiling import compiled, inlined, kernel
from .jit.tables import Tables
from .loading.hooks import ReportSection, hookimpl
from .loading.registry import Registry
from .meter import Meter
from .moves import CompiledNeighbourhood, Moves
from .problem import CompiledProblem, Decoder, EncodedProblem
from .problem_plugin import Bound, Episode, Instance, Metric, Optimise, ProblemPlugin
from .search.front_search import FrontSearch
from .search.result import SearchResult
from .search.search import Search
from .search.walk import Walk
from .spaces.encoding import Encoding
from .spaces.space import KINDS, ORDERS, Space
from .spaces.vectors import Vector
from .walker import Walker

__all__ = [
    "KINDS",
    "ORDERS",
    "Algorithm",
    "Bound",
    "Budget",
    "BudgetSpent",
    "CompiledNeighbourhood",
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
    "Moves",
    "Optimise",
    "ProblemPlugin",
    "PymooAlgorithm",
    "Range",
    "Registry",
    "ReportSection",
    "Search",
    "SearchResult",
    "Space",
    "Tables",
    "Vector",
    "Walk",
    "Walker",
    "box",
    "compiled",
    "files",
    "hookimpl",
    "inlined",
    "kernel",
    "loader_of",
    "meter",
    "moves",
    "operators",
    "tunable",
    "walker",
]
