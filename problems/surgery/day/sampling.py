"""Monte Carlo days: varying durations, and emergencies that arrive."""

import itertools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from surgbench.core import limits
from surgbench.core.arrays import Floats
from surgbench.core.settings import Settings, added
from surgbench.problems.surgery.day.instance import Case, Spread, SurgeryInstance
from surgbench.problems.surgery.day.resources import Minutes
from surgbench.problems.surgery.day.variation import Distribution, Variation, at_scores


class Arrivals(Settings):
    """Emergencies arrive at a normal time, clipped to a window."""

    mean: Minutes = 450
    deviation: Minutes = 150
    earliest: Minutes = 100
    latest: Minutes = 800
    #: In their place: how likely each hour is, from the start of the day on.
    hourly: tuple[Annotated[float, Field(ge=0)], ...] = added(())

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.earliest > self.latest:
            raise ValueError("'earliest' is after 'latest'")
        if self.hourly and not any(self.hourly):
            raise ValueError("'hourly' needs an hour over 0")
        return self

    def draw(self, rng: np.random.RandomState, count: int) -> Floats:
        if self.hourly:
            shares = np.cumsum([0, *self.hourly]) / sum(self.hourly)
            hours = np.interp(rng.random_sample(count), shares, np.arange(len(shares)))
            return np.asarray(60 * hours)
        return rng.normal(self.mean, self.deviation, count).clip(self.earliest, self.latest)


class DaySettings(Settings):
    """How days are drawn. The defaults are the study's; spreads are shares of the duration."""

    emergencies: Annotated[int, Field(ge=0, le=limits.EMERGENCIES)] = 2
    variability: Spread = 0.15
    emergency_variability: Spread = 0.10
    arrivals: Arrivals = Arrivals()
    emergency_seed_offset: Annotated[int, Field(ge=0, le=limits.SEED)] = 1000
    distribution: Distribution = added("normal")
    #: In place of `emergencies`: their mean number a day, which is then Poisson.
    emergency_rate: Annotated[float, Field(ge=0, le=limits.EMERGENCIES / 2)] | None = added(None)


def sample_day(
    instance: SurgeryInstance, replication: int, settings: DaySettings | None = None
) -> SurgeryInstance:
    """One day: the cases with drawn durations, then the emergencies in arrival order."""
    return draw_day(instance, replication, settings or DaySettings())[0]


def draw_day(
    instance: SurgeryInstance, replication: int, settings: DaySettings
) -> tuple[SurgeryInstance, Variation]:
    """A day as it will be, and what a planner could expect of it.

    NumPy's legacy generator is the study's, and its streams never change between releases.
    """
    rng = np.random.RandomState(replication)
    spreads = {
        case.name: spreads_of(instance, case, settings.variability) for case in instance.cases
    }
    cases = [_vary(case, spreads[case.name], settings.distribution, rng) for case in instance.cases]
    rng.seed(settings.emergency_seed_offset + replication)
    models, shares = emergency_models(instance)
    rate, emergencies = settings.emergency_rate, []
    numbers = (n for n in itertools.count(len(cases) + 1) if f"E{n}" not in spreads)
    for _ in range(settings.emergencies if rate is None else rng.poisson(rate)):
        own = {"name": f"E{next(numbers)}", "arrival": settings.arrivals.draw(rng, 1).item()}
        emergencies.append(models[rng.choice(len(models), p=shares)].model_copy(update=own))
    for case in emergencies:
        spread = settings.emergency_variability
        fitted = instance.emergency_models
        spreads[case.name] = (
            spreads_of(instance, case, spread) if fitted else [spread] * len(instance.stages)
        )
    drawn = [_vary(case, spreads[case.name], settings.distribution, rng) for case in emergencies]
    means = {case.name: case.durations for case in (*instance.cases, *emergencies)}
    day = instance.with_cases(cases + sorted(drawn, key=lambda case: case.arrival or 0))
    return day, Variation(means, spreads, settings.distribution)


def spreads_of(instance: SurgeryInstance, case: Case, default: float) -> list[float]:
    """A case's variability at each stage: its procedure's, or else the default."""
    own = (instance.setting("variability", case, stage) for stage in instance.stages)
    return [default if spread is None else spread for spread in own]


def variation_of(
    day: SurgeryInstance, variability: float, distribution: Distribution = "normal"
) -> Variation:
    """Durations that vary around the day's own."""
    spreads = {case.name: spreads_of(day, case, variability) for case in day.cases}
    return Variation({case.name: case.durations for case in day.cases}, spreads, distribution)


def _vary(
    case: Case, spreads: list[float], distribution: Distribution, rng: np.random.RandomState
) -> Case:
    drawn = at_scores(
        np.array(case.durations), np.array(spreads), rng.standard_normal(len(spreads)), distribution
    )
    durations = tuple(
        max(1.0, round(minutes, 2)) if spread and mean else mean
        for minutes, mean, spread in zip(drawn.tolist(), case.durations, spreads, strict=True)
    )
    return case.model_copy(update={"durations": durations})


def emergency_models(instance: SurgeryInstance) -> tuple[list[Case], Floats | None]:
    """The cases that emergencies resemble, and their shares unless those are equal.

    By default that is the first case of each procedure; a case without one is a type of its own.
    An emergency keeps its model's specialty, and is operated on by a surgeon on call.
    """
    if instance.emergency_models:
        shares = np.array([model.share for model in instance.emergency_models])
        return [model.as_case() for model in instance.emergency_models], shares / shares.sum()
    first: dict[str | int, Case] = {}
    for index, case in enumerate(instance.cases):
        first.setdefault(case.procedure or index, case)
    kept = ("name", "durations", "procedure", "arrival", "specialty")
    unbound = {name: own.default for name, own in Case.model_fields.items() if name not in kept}
    models = [first[name] for name in instance.emergency_types] or first.values()
    return [case.model_copy(update=unbound) for case in models], None
