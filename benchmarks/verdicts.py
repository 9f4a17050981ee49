"""How often a verdict names a winner among equal algorithms, and how often it finds a true one.

Usage: python benchmarks/verdicts.py [STUDIES]

It uses only what every release has, so an earlier one can run it too.
"""

import logging
import sys
from itertools import product

import numpy as np
import pandas as pd
from sizes import size

from surgbench.reports import Criteria, compare

NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "heavy tails": lambda rng, shape: rng.standard_t(2, shape),
    "ties": lambda rng, shape: rng.normal(size=shape).round(),
}
ALGORITHMS, INSTANCES, RUNS = (2, 4, 10), (1, 4, 12, 30), 10


def winners(rng: np.random.Generator, design: tuple, lead: float) -> set[str]:
    """Of one study, in which the first algorithm is better by `lead`."""
    algorithms, instances, noise, is_paired, has_control = design
    values = 1000 + NOISES[noise](rng, (instances, RUNS, algorithms))
    values += is_paired * 3 * rng.normal(size=(instances, RUNS, 1))
    values[..., 0] -= lead
    names = list("abcdefghij"[:algorithms])
    keys = pd.MultiIndex.from_product(
        [[f"F{n}" for n in range(instances)], range(RUNS), names],
        names=["instance", "replication", "algorithm"],
    )
    frame = pd.DataFrame({"cost": values.ravel()}, keys).reset_index()
    if not is_paired:
        frame["replication"] = frame.index  # Each run has a seed of its own.
    decisions = compare(frame, Criteria(control="a" if has_control else None)).decisions
    return {own.winner for own in decisions if own.winner}


def main(studies: int) -> None:
    logging.disable(logging.WARNING)
    designs = list(product(ALGORITHMS, INSTANCES, NOISES, (True, False), (True, False)))
    rng, rows = np.random.default_rng(1), []
    for at in rng.permutation(studies):
        design = designs[at % len(designs)]
        lead = 2 / np.sqrt(design[1])
        rows.append((*design, bool(winners(rng, design, 0)), "a" in winners(rng, design, lead)))
    factors = ["algorithms", "instances", "noise", "paired", "control"]
    found = pd.DataFrame(rows, columns=[*factors, "false winner", "power"])
    for factor in factors:
        print(found.groupby(factor)[["false winner", "power"]].mean().round(3), end="\n\n")
    print(found[["false winner", "power"]].mean().round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else size(576, 2))
