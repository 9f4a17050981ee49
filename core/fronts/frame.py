"""The fixed scale on which fronts are measured."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import non_dominated, thinned
from surgbench.core.settings import Settings

#: The reference point, in every normalised objective.
REFERENCE = 1.1
_SAMPLE, _MOST_TRUE_POINTS = 1000, 500
# The exact hypervolume takes time that is exponential in the objectives.
_MOST_EXACT = 4


class Frame(Settings):
    """Objectives are scaled so that `ideal` is 0 and `nadir` is 1. It comes from the problem
    alone, so no algorithm can shift it.

    >>> frame = Frame.of_front(np.array([[0, 10], [2, 0]]))
    >>> {name: round(value, 2) for name, value in frame.indicators(np.array([[1, 5]])).items()}
    {'hypervolume': 0.36, 'igd_plus': 0.5}
    """

    ideal: tuple[float, ...]
    nadir: tuple[float, ...]
    #: Where the two come from, in words.
    source: str = "stated"
    #: Points of the true front, without which there is no IGD+.
    front: tuple[tuple[float, ...], ...] = ()
    labels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if len(self.ideal) != len(self.nadir) or np.less(self.nadir, self.ideal).any():
            raise ValueError(
                "'ideal' and 'nadir' need a value each objective, the first no greater"
            )
        return self

    @classmethod
    def of_front(cls, front: Floats) -> Self:
        """From a true front."""
        points = front[thinned(front, _MOST_TRUE_POINTS)]
        ideal, nadir = front.min(axis=0).tolist(), front.max(axis=0).tolist()
        return cls(ideal=ideal, nadir=nadir, front=points.tolist(), source="the true front")

    @classmethod
    def of_sample(cls, problem: Any) -> Self:
        """Where no front is known, a fixed random sample stands in for it.

        The nadir is the worst of the sample's own front, or the sample's median if that is worse.
        """
        from surgbench.core.spaces.inference import space_of  # Reports need no Numba.

        space = space_of(problem)
        points = space.variables(space.sample(_SAMPLE, np.random.default_rng(0)))
        found = problem.evaluate(points, return_values_of=["F", "G"], return_as_dictionary=True)
        finite = np.isfinite(found["F"]).all(axis=1)
        feasible = finite & (found["G"] <= 0).all(axis=1) if problem.n_ieq_constr else finite
        values = found["F"][feasible if feasible.sum() >= 10 else finite]
        if not len(values):
            raise ArithmeticError("at 1,000 random points some objective was NaN or infinite")
        nadir = np.maximum(values[non_dominated(values)].max(axis=0), np.median(values, axis=0))
        source = f"{_SAMPLE:,} seeded random points, as no true front is known"
        return cls(ideal=values.min(axis=0).tolist(), nadir=nadir.tolist(), source=source)

    def normalised(self, values: Any) -> Floats:
        """An objective that has no range keeps its own unit."""
        spans = np.subtract(self.nadir, self.ideal)
        return np.asarray(np.subtract(values, self.ideal) / np.where(spans > 0, spans, 1))

    def indicators(self, values: Floats) -> dict[str, float]:
        """`hypervolume`, and `igd_plus` if the true front is known."""
        import moocore

        if not len(values):
            return {"hypervolume": 0.0}
        points, corner = self.normalised(values), np.full(len(self.ideal), REFERENCE)
        inside = points[(points < REFERENCE).all(axis=1)]
        if len(corner) <= _MOST_EXACT or len(inside) < 2:
            found = {"hypervolume": moocore.hypervolume(points, corner)}
        else:
            found = {
                "hypervolume": moocore.hv_approx(inside, corner, nsamples=2**14, method="DZ2019-HW")
            }
        if self.front:
            found["igd_plus"] = moocore.igd_plus(points, self.normalised(self.front))
        return {name: float(value) for name, value in found.items()}
