"""The grey wolf optimiser (Mirjalili, Mirjalili and Lewis 2014)."""

import numpy as np

from surgbench.core import KINDS, Algorithm, hookimpl, tunable


class GreyWolf(Algorithm):
    """Each wolf moves to the mean of three points, one near each of the three leaders."""

    name = "wolf"
    runs_on = KINDS
    wolves: int = tunable(30, low=5, high=100, log=True, ge=3)

    def solve(self, search):
        space, rng = search.encoding, search.rng
        low, high = space.box
        pack = rng.uniform(low, high, (self.wolves, space.length))
        leaders, fitness = pack[:0], np.empty(0)
        while search.remaining:
            values = np.append(fitness, search.evaluate(space.from_box(pack)))
            best = values.argsort()[:3]
            leaders, fitness = np.vstack([leaders, pack])[best], values[best]
            reach = 2 * (1 - search.progress) * rng.uniform(-1, 1, (3, *pack.shape))
            distance = abs(rng.uniform(0, 2, reach.shape) * leaders[:, None] - pack)
            pack = (leaders[:, None] - reach * distance).mean(axis=0).clip(low, high)


@hookimpl
def surgbench_algorithms():
    return [GreyWolf]
