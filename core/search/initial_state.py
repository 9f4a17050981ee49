"""The compiled state with which a search begins."""

from functools import cache
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core import limits
from surgbench.core.budget import Budget
from surgbench.core.counting.kernels import count_batch, count_evaluation
from surgbench.core.counting.state import COUNTERS, CURVE_POINTS, SIZES, Meter, SearchState
from surgbench.core.jit.calls import address_of
from surgbench.core.jit.tables import Tables
from surgbench.core.problem import Decoder
from surgbench.core.search import targets
from surgbench.core.search.behaviour import new_samples
from surgbench.core.spaces.encoding import Encoding
from surgbench.core.traits import Traits

_NO_TABLES = Tables.of()


def initial_state(problem: Problem, traits: Traits, budget: Budget, counters: Any) -> SearchState:
    """Fill in `counters`, a record of zeros, and make the arrays that go with it."""
    space, tables = traits.space, _NO_TABLES
    counters["limit"] = budget.evaluations or limits.EVALUATIONS
    counters["best"] = counters["violation"] = np.inf
    counters["next_point"] = counters["next_tick"] = 1
    counters["target_from"], counters["target_to"] = targets.stopping_range(
        traits.optimum, budget.stop_at_error
    )
    counters["round_robin"] = not traits.has_rule
    genes, items, options = np.zeros((4, space.length), np.int64), 0, np.zeros(0, np.int64)
    if isinstance(space, Encoding):
        genes[SIZES], items, options = space.sizes, int(space.items), space.options.copy()
        counters["count_evaluation"] = _address(count_evaluation, 1)
    if traits.is_compiled:
        _add_kernels(counters, problem.decoder, has_choices=len(options) > 0)
        tables = problem.tables
    curve, trace = np.empty((CURVE_POINTS, 3)), np.empty((targets.IMPROVEMENTS, 2))
    samples = new_samples(counters, space.length, budget.evaluations)
    return SearchState(Meter(items, options, counters), genes, curve, trace, tables, samples)


def _add_kernels(counters: Any, decoder: Decoder, has_choices: bool) -> None:
    counters["score"] = decoder.address(decoder.score)
    counters["complete"] = decoder.address(decoder.complete)
    if decoder.insertions and not has_choices:
        counters["insertions"] = decoder.address(decoder.insertions)
    if decoder.batch:
        counters["batch"] = decoder.address(decoder.batch)
        counters["count_batch"] = _address(count_batch, 1, 1)


@cache
def _address(function: Any, *shape: int) -> int:
    return address_of(function, np.zeros(shape, np.int64), 1, np.zeros(1, COUNTERS)[0])
