"""Seeded surgical instances, and a named suite of them."""

import math
from collections.abc import Mapping

import numpy as np

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.problems.surgery.day.instance import SurgeryInstance

STAGES = ("APR", "OR", "ARR")
#: Mean minutes at each stage: round figures near the three procedures of `bai-15`.
PROCEDURES = {"short": (35, 70, 40), "medium": (70, 120, 50), "long": (70, 190, 60)}
MIXES = {
    "even": {"short": 1, "medium": 1, "long": 1},
    "short": {"short": 4, "medium": 2, "long": 1},
    "long": {"short": 1, "medium": 2, "long": 4},
}
#: Names are `gen-CASES-BOTTLENECK`; the mix changes from one size to the next.
SUITE = {
    f"gen-{cases}-{stage.lower()}": (cases, stage, list(MIXES)[(size + at) % len(MIXES)])
    for size, cases in enumerate((10, 15, 20, 30, 50, 80, 120, 200))
    for at, stage in enumerate(STAGES)
}

_TURNOVER = 50
_BOTTLENECK_MINUTES = 650
_OTHER_LOAD = 0.7


def generate_instance(
    cases: int,
    *,
    rooms: int | None = None,
    mix: str | Mapping[str, float] = "even",
    bottleneck: str = "OR",
    seed: int = 0,
    name: str | None = None,
) -> SurgeryInstance:
    """A three-stage day. `mix` names one of `MIXES`, or weighs the `PROCEDURES`.

    The bottleneck has `rooms` rooms, by default enough for about eleven hours of work in each.
    The other stages get as many as keep their load under 70% of the bottleneck's.

    >>> [stage.rooms for stage in generate_instance(40, bottleneck="ARR").stages]
    [11, 19, 7]
    """
    weights = MIXES.get(mix, {mix: 1}) if isinstance(mix, str) else mix
    for word, valid in [(bottleneck, STAGES), *((word, [*PROCEDURES]) for word in weights)]:
        if word not in valid:
            raise InputError(f"cannot generate with '{word}'. {suggest(word, valid)}")
    if not 1 <= cases <= limits.CASES or (rooms is not None and rooms < 1):
        raise InputError(f"generate 1 to {limits.CASES:,} cases, with at least one room")
    rng = np.random.RandomState(seed)  # Its streams never change, so neither does the suite.
    shares = np.array(list(weights.values()), dtype=float)
    kinds = rng.choice(list(weights), size=cases, p=shares / shares.sum()).tolist()
    means = np.array([PROCEDURES[kind] for kind in kinds])
    durations = np.rint(means * rng.lognormal(0, 0.2, means.shape))
    work = dict(zip(STAGES, (durations + _TURNOVER).sum(axis=0), strict=True))
    rooms = rooms or min(limits.ROOMS, max(1, round(work[bottleneck] / _BOTTLENECK_MINUTES)))
    most = _OTHER_LOAD * work[bottleneck] / rooms
    counts = {stage: min(limits.ROOMS, math.ceil(work[stage] / most)) for stage in STAGES}
    data = {
        "name": name or f"gen-{cases}-{bottleneck.lower()}-seed{seed}",
        "stages": [
            {"name": stage, "rooms": rooms if stage == bottleneck else counts[stage]}
            for stage in STAGES
        ],
        "cases": [
            {"name": str(number), "procedure": kind, "durations": row}
            for number, (kind, row) in enumerate(zip(kinds, durations.tolist(), strict=True), 1)
        ],
    }
    return SurgeryInstance.parse(data, "generated instance")


def suite_instance(name: str) -> SurgeryInstance:
    """One instance of the suite."""
    cases, bottleneck, mix = SUITE[name]
    seed = 10 * cases + STAGES.index(bottleneck)
    return generate_instance(cases, mix=mix, bottleneck=bottleneck, seed=seed, name=name)
