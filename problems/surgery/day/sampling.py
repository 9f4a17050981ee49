"""Monte Carlo days: varying durations, and emergencies that arrive."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from surgbench.core import limits
from surgbench.core.settings import Settings
from surgbench.problems.surgery.day.instance import Case, Spread, SurgeryInstance
from surgbench.problems.surgery.day.resources import Minutes


class Arrivals(Settings):
    """Emergencies arrive at a normal time, clipped to a window."""

    mean: Minutes = 450
    deviation: Minutes = 150
    earliest: Minutes = 100
    latest: Minutes = 800

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.earliest > self.latest:
            raise ValueError("'earliest' is after 'latest'")
        return self


class DaySettings(Settings):
    """How days are drawn. The defaults are the study's; spreads are shares of the duration."""

    emergencies: Annotated[int, Field(ge=0, le=limits.EMERGENCIES)] = 2
    variability: Spread = 0.15
    emergency_variability: Spread = 0.10
    arrivals: Arrivals = Arrivals()
    emergency_seed_offset: Annotated[int, Field(ge=0, le=limits.SEED)] = 1000


def sample_day(
    instance: SurgeryInstance, replication: int, settings: DaySettings | None = None
) -> SurgeryInstance:
    """One day: the cases with drawn durations, then the emergencies in arrival order.

    NumPy's legacy generator is the study's, and its streams never change between releases.
    """
    settings = settings or DaySettings()
    rng = np.random.RandomState(replication)
    cases = [
        _vary(case, spreads_of(instance, case, settings.variability), rng)
        for case in instance.cases
    ]
    rng.seed(settings.emergency_seed_offset + replication)
    models, window = _emergency_models(instance), settings.arrivals
    drawn = []
    for _ in range(settings.emergencies):
        arrival = min(
            max(rng.normal(window.mean, window.deviation), window.earliest), window.latest
        )
        drawn.append((float(arrival), models[rng.choice(len(models))]))
    taken = {case.name for case in cases}
    numbers = range(len(cases) + 1, 2 * len(cases) + len(drawn) + 1)
    names = (f"E{number}" for number in numbers if f"E{number}" not in taken)
    spreads = [settings.emergency_variability] * len(instance.stages)
    emergencies = [
        _vary(model, spreads, rng).model_copy(update={"name": next(names), "arrival": arrival})
        for arrival, model in drawn
    ]
    return instance.with_cases(cases + sorted(emergencies, key=lambda case: case.arrival or 0))


def spreads_of(instance: SurgeryInstance, case: Case, default: float) -> list[float]:
    """A case's variability at each stage: its procedure's, or else the default."""
    own = (instance.setting("variability", case, stage) for stage in instance.stages)
    return [default if spread is None else spread for spread in own]


def _vary(case: Case, spreads: list[float], rng: np.random.RandomState) -> Case:
    durations = []
    for nominal, spread in zip(case.durations, spreads, strict=True):
        drawn = max(1.0, round(float(rng.normal(nominal, spread * nominal)), 2))
        durations.append(drawn if spread and nominal else nominal)
    return case.model_copy(update={"durations": tuple(durations)})


def _emergency_models(instance: SurgeryInstance) -> list[Case]:
    """The first case of each procedure. A case without one is a type of its own.

    An emergency keeps its model's specialty, and is operated on by a surgeon on call.
    """
    first: dict[str | int, Case] = {}
    for index, case in enumerate(instance.cases):
        if (case.procedure or index) not in first:
            unbound = {"surgeon": "", "room": "", "earliest": 0.0, "first": False}
            first[case.procedure or index] = case.model_copy(update=unbound)
    return [first[name] for name in instance.emergency_types] or list(first.values())
