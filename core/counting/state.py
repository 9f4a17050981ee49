"""The compiled state of a search: its counters, its best genome and its curves."""

from typing import Any, NamedTuple

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.jit.calls import loader_of
from surgbench.core.jit.tables import Tables

# Curve points lie a fifth further apart each time, so this many cover any budget.
CURVE_POINTS = 256
COUNTERS = np.dtype(
    [
        ("used", np.int64),
        ("limit", np.int64),
        ("refused", np.int64),  # requests after the budget was spent
        ("unanswered", np.int64),  # requests that ended in an error
        ("time_share", np.float64),
        ("best", np.float64),  # the best genome's objective value, and its violation
        ("violation", np.float64),
        ("target_from", np.float64),  # a feasible value between these two ends the search
        ("target_to", np.float64),
        ("traced", np.int64),
        ("best_at", np.int64),
        ("window_sum", np.float64),  # of the whole, feasible genomes since the last curve point
        ("window_count", np.int64),
        ("points", np.int64),
        ("next_point", np.int64),
        ("next_tick", np.int64),
        ("next_sample", np.int64),  # the evaluation whose genome is kept next, to measure behaviour
        ("sample_stride", np.int64),
        ("sampled", np.int64),
        ("state", np.int64),  # addresses: of the state, and of two functions below
        ("count_evaluation", np.int64),
        ("count_batch", np.int64),
        ("score", np.int64),  # those of a problem's kernels; 0 if it is written in Python
        ("complete", np.int64),
        ("insertions", np.int64),
        ("batch", np.int64),
        ("round_robin", np.int64),  # 1 if the problem has no greedy rule to complete a genome with
        ("completions", np.int64),  # evaluations whose choices that rule made
        ("tick", np.int64),  # ids of Python callables that the Search keeps alive
        ("ask", np.int64),
        ("completing", np.int64),  # the question to a Python problem, and its answer
        ("answer", np.float64),
        ("answer_violation", np.float64),
        ("ask_points", np.int64),  # the callable that scores the first `asked` points of a Box
        ("asked", np.int64),
    ]
)


class Meter(NamedTuple):
    """A search's handle for compiled code. Only `items` and `choices` are public."""

    items: int
    choices: Ints
    ledger: Any  # The search's counters. Programs may rely on this field's name.


class SearchState(NamedTuple):
    """All that is kept of a search. Kernels find it at `counters.state`."""

    meter: Meter
    genes: Ints  # rows: SIZES, SEEN, BEST, ASKED
    curve: Floats
    trace: Floats  # the evaluation and the value of each improvement
    tables: Tables
    samples: Ints  # an evaluation, the best genome's first two genes, and the evaluated genome


SIZES, SEEN, BEST, ASKED = range(4)
#: The columns of `samples` before the genome.
SAMPLE_HEAD = 3
#: Ample for the state's fields.
STATE_WORDS = 256


def _example() -> SearchState:
    ints, floats = np.zeros((1, 1), np.int64), np.zeros((1, 1))
    return SearchState(
        Meter(0, ints[0], np.zeros(1, COUNTERS)[0]), ints, floats, floats, Tables.of(), ints
    )


state_at = loader_of(_example)


def curve_of(state: SearchState) -> Floats:
    """Rows of evaluations, best so far and recent mean, with one for the latest evaluation."""
    counters = state.meter.ledger
    curve = state.curve[: counters["points"]].copy()
    if counters["violation"] or (len(curve) and curve[-1, 0] >= counters["used"]):
        return curve
    count = counters["window_count"]
    mean = counters["window_sum"] / count if count else curve[-1, 2]
    return np.vstack([curve, [counters["used"], counters["best"], mean]])
