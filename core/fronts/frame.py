"""The fixed scale on which fronts are measured."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import non_dominated, thinned
from surgbench.core.settings import Settings

if TYPE_CHECKING:
    from pymoo.core.problem import Problem

#: The reference point, in every normalised objective.
REFERENCE = 1.1
_SAMPLE, _MOST_TRUE_POINTS = 1000, 500
# The exact hypervolume takes time that is exponential in the objectives.
_MOST_EXACT = 4
TRUE_FRONT = "the true front"
_SAMPLED = f"{_SAMPLE:,} seeded random points, as no true front is known"
# A point this many times as far from the ideal as nine in ten others does not set the nadir.
_FAR = 10
# A stated front is a table of rounded points. This share of its range is more than rounding.
_CLEARLY = 0.005


class Frame(Settings):
    """Objectives are scaled so that `ideal` is 0 and `nadir` is 1, alike for every algorithm.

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
        return cls(ideal=ideal, nadir=nadir, front=points.tolist(), source=TRUE_FRONT)

    @classmethod
    def of_sample(cls, problem: "Problem") -> Self:
        """A provisional frame from a fixed random sample. A study replaces it with `of_found`.

        The nadir is the worst of the sample's own front, or the sample's median if that is worse.
        """
        from surgbench.core.spaces.inference import space_of
        from surgbench.core.spaces.outputs import repaired_outputs  # Reports need no Numba.

        space = space_of(problem)
        _, found = repaired_outputs(problem, space, space.sample(_SAMPLE, np.random.default_rng(0)))
        finite = np.isfinite(found["F"]).all(axis=1)
        feasible = finite & (found["G"] <= 0).all(axis=1) if problem.n_ieq_constr else finite
        values = found["F"][feasible if feasible.sum() >= 10 else finite]
        if not len(values):
            return cls(ideal=(0,) * problem.n_obj, nadir=(1,) * problem.n_obj, source=_SAMPLED)
        nadir = np.maximum(values[non_dominated(values)].max(axis=0), np.median(values, axis=0))
        return cls(ideal=values.min(axis=0).tolist(), nadir=nadir.tolist(), source=_SAMPLED)

    @classmethod
    def of_found(cls, values: Floats) -> Self:
        """From the points of many runs' fronts: the extremes of those that none dominates."""
        front = values[non_dominated(values)]
        ideal = front.min(axis=0)
        usual = np.quantile(front, 0.9, axis=0, method="lower") - ideal
        near = front[((front - ideal <= _FAR * usual) | (usual == 0)).all(axis=1)]
        if len(front) < 10 or not len(near):
            near = front
        nadir = near.max(axis=0)
        source = f"the {len(front):,} non-dominated points that the study found"
        if len(near) < len(front):
            source += f", without {len(front) - len(near)} far from the rest"
        if len(front) <= len(ideal) or (nadir == ideal).any():
            # So few points span no scale. The other runs show how far apart values can lie.
            nadir = np.maximum(nadir, np.quantile(values, 0.75, axis=0, method="higher"))
            source += ", and the other runs' points"
        return cls(ideal=ideal.tolist(), nadir=nadir.tolist(), source=source)

    @property
    def is_provisional(self) -> bool:
        return self.source == _SAMPLED

    def is_beaten_by(self, values: Floats) -> bool:
        """Whether some point is clearly better than one of `front`, in every objective."""
        if not self.front or not len(values):
            return False
        points = self.normalised(values[non_dominated(values)])
        leads = ((stated - points).min(axis=1).max() for stated in self.normalised(self.front))
        return any(lead > _CLEARLY for lead in leads)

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
