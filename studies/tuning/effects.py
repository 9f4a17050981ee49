"""What the model has learnt: each parameter's effect, and what more runs may still gain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from surgbench.core.results import Effects
from surgbench.studies.tuning.model import Model, Point, value_at

_STEPS, _DRAWS, _Z = 15, 400, 1.96


def effects_of(model: Model, winner: int, seed: int) -> Effects:
    """`winner` is a trial's number. Trial 0 is the defaults."""
    rng, best = np.random.default_rng(seed), model.points[winner]
    effects = pd.DataFrame(
        _effects(model, best, rng),
        columns=["parameter", "value", "loss", "low", "high"],
        dtype=object,
    )
    effects = effects.astype(dict.fromkeys(["loss", "low", "high"], float))
    # Draws of the whole function show how far the best point may lie under the winner.
    points = [best, model.points[0], *model.candidates(rng, 300)]
    mean, covariance = model.process.joint(model.coding.rows(points))
    sizes, axes = np.linalg.eigh(covariance)
    draws = model.unwarped(
        mean + rng.normal(size=(_DRAWS, len(mean))) * np.sqrt(sizes.clip(0)) @ axes.T
    )
    gains, left = draws[:, 1] - draws[:, 0], draws[:, 0] - draws.min(axis=1)
    return Effects(
        effects, float(np.median(gains)), float(np.quantile(gains, 0.025)), float(np.median(left))
    )


def _effects(model: Model, best: Point, rng: np.random.Generator) -> Iterator[tuple[Any, ...]]:
    """Each parameter in turn is moved away from the winner, and the others stay."""
    coding = model.coding
    # A parameter that the move brings into use takes its value in the best trial that used it.
    filled = {
        name: value for at in reversed(model.ranking()) for name, value in model.points[at].items()
    }
    around = coding.shares(filled | best, rng)
    for at, (name, span) in enumerate(coding.spans.items()):
        if name not in best:
            continue
        steps = max(_STEPS, 2 * len(getattr(span, "choices", ())))
        moved = np.tile(around, (steps, 1))
        moved[:, at] = np.linspace(0, 1, steps)
        points = {repr(value_at(span, shares[at])): coding.point(shares) for shares in moved}
        rows = coding.rows([best, *points.values()])
        mean, covariance = model.process.joint(rows)
        spread = np.sqrt((np.diag(covariance) - 2 * covariance[0] + covariance[0, 0]).clip(0))
        ends = (
            model.unwarped(mean + side * spread) - model.unwarped(mean[0]) for side in (0, -_Z, _Z)
        )
        for point, *losses in zip(points.values(), *(end[1:] for end in ends), strict=True):
            yield name, point[name], *losses
