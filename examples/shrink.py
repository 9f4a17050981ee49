"""A plain function as an entrant: `--algorithms examples/shrink.py:shrink`."""

import numpy as np


def shrink(f, lower, upper, budget, agents=30):
    """Sample around the best point, in a box that shrinks."""
    best = np.random.uniform(lower, upper)
    least = f(best)
    steps = budget // agents + 1
    for step in range(steps):
        spread = (upper - lower) * 1e-6 ** (step / steps)
        points = np.random.normal(best, spread, (agents, len(best))).clip(lower, upper)
        values = f(points)
        if values.min() < least:
            best, least = points[values.argmin()], values.min()
