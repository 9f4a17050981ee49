"""A study beside the organisers' protocol."""

from collections.abc import Iterator

import numpy as np

from surgbench.core import Budget
from surgbench.core.arrays import Floats
from surgbench.core.cec import SOLVED, Protocol
from surgbench.core.results import KEY, Results
from surgbench.reports.wording import listed


def departures(results: Results, protocol: Protocol) -> Iterator[str]:
    """Where a study's own runs differ from the organisers' protocol, in sentences."""
    yield from budget_departures(results, protocol)
    own = results.runs[results.runs["algorithm"].isin(results.algorithms)]
    counts = own[own["status"] != "failed"].groupby(["instance", "algorithm"]).size()
    if len(counts) and set(counts) != {protocol.runs}:
        runs = " to ".join(map(str, sorted({counts.min(), counts.max()})))
        yield f"Each function has {runs} runs, and the protocol has {protocol.runs}."
    have, every = own["instance"].nunique(), len(protocol.optima) * len(protocol.budgets)
    if have < every:
        yield f"The study has {have} of the {every} pairs of a function and a dimension."


def budget_departures(results: Results, protocol: Protocol) -> Iterator[str]:
    labels: dict[str, list[str]] = {}
    for label in results.algorithms:
        budget = Budget(**results.algorithms[label]["budget"])
        for dimension in results.by_dimension():
            own, official = budget.for_variables(dimension), protocol.budgets[dimension]
            if own.evaluations != official or (own.stop_at_error or 0) > SOLVED:
                text = f"in {dimension} dimensions is {own}, and the protocol's is {official:,}"
                labels.setdefault(text, []).append(label)
    for text, names in labels.items():
        yield f"The budget of {listed(names)} {text} evaluations."


def checkpoint_errors(results: Results, protocol: Protocol) -> dict[tuple[str, str], Floats]:
    """By instance and algorithm: the error at each checkpoint, with a column for each finished run.

    Under a budget in seconds there are no checkpoints.
    """
    steps, columns = results.of_finished_runs("improvements"), dict[tuple[str, str], list[Floats]]()
    if "gap" not in steps:
        return {}
    used, gaps = steps["evaluations"].to_numpy(), steps["gap"].to_numpy(float)
    budgets = {label: Budget(**results.algorithms[label]["budget"]) for label in results.algorithms}
    for (instance, _, label), rows in sorted(steps.groupby(KEY).indices.items()):
        dimension = results.instances[instance]["dimension"]
        if budget := budgets[label].for_variables(dimension).evaluations:
            places = np.searchsorted(used[rows], protocol.checkpoints(dimension, budget), "right")
            errors = gaps[rows][places - 1]
            columns.setdefault((instance, label), []).append(
                np.where(errors <= SOLVED, 0.0, errors)
            )
    return {key: np.column_stack(some) for key, some in columns.items()}
