"""The shortest expected day on which few enough patients are held past the limit."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from surgbench.core import Tables, compiled
from surgbench.core.arrays import Floats, Ints, Rng
from surgbench.core.operators import below
from surgbench.problems.surgery.day.instance import SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, settled_at
from surgbench.problems.surgery.day.variation import Variation
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.sampled.samples import Samples
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.problems.surgery.sampled.simulation import mean_cost
from surgbench.problems.surgery.strict.pending import Calm
from surgbench.problems.surgery.strict.records import day_of, plan_of, views
from surgbench.problems.surgery.strict.weights import Weights
from surgbench.problems.surgery.timing.network import Network, appointments
from surgbench.problems.surgery.timing.retiming import retime
from surgbench.problems.surgery.timing.simulation import Simulation, simulate

#: Searches of the order and rooms, each of which is given a share of the effort.
ATTEMPTS = 3
_SEARCH_DAYS, _TIMING_DAYS, _CHECK_DAYS = 128, 768, 8000
#: A large day is checked on fewer, to fit in memory. Its share of holds also varies less.
_MOST_DURATIONS = 5_000_000
_ROUNDS, _STEPS_A_CASE = 10, 50
#: A round's most steps times cases. On large days, more steps gain under a minute.
_MOST_WORK = 180_000
#: Patients are never called further apart than this many times their best spacing.
_MOST_STRETCH = 1.5
#: A replan starts from patients who are called with no slack at all.
_MOST_RESTRETCH = 2.0


def plan_for_risk(
    day: SurgeryInstance,
    variation: Variation,
    risk: float,
    optimise: Callable[[SurgeryProblem], Ints],
    seed: int = 0,
    attempts: int = ATTEMPTS,
) -> list[Operation]:
    """Search the order and rooms over scenarios, and then the start times over more of them.

    Last, the starts are stretched until further days show the risk to be kept, if it can be.
    """
    spread = float(np.mean([variation.spreads[case.name] for case in day.cases]))
    score = -NormalDist().inv_cdf(min(max(risk, 1e-3), 0.999))
    # First guesses, which the start times then correct: the slack, and the price of a held patient.
    padding = spread * max(0.0, 0.5 * score - 0.4)
    price = min(25 / max(risk, 1e-3), 2000) / len(day.cases)
    weights = Weights(imbalance=0, hold=0, longest_hold=0, held=price)
    found = []
    for attempt in range(attempts):
        stream = 2 * (attempts * seed + attempt)
        search, timing = (
            SurgeryProblem(
                day, weights=weights, outlook=Scenarios(variation, days, padding, seed=stream + at)
            )
            for at, days in enumerate((_SEARCH_DAYS, _TIMING_DAYS))
        )
        plan = timing.schedule(optimise(search))
        if not spread:
            return plan
        starts = _best_starts(timing, risk, np.random.default_rng([stream, 3]))
        found.append(_stretched(day, plan, starts, variation, risk, seed))
    return min(found, key=lambda entry: entry[0])[1]


def _best_starts(problem: SurgeryProblem, risk: float, rng: Rng) -> dict[str, float]:
    """For the plan last decoded. A hold's price rises while too many are held, and else falls."""
    tables, cases = problem.tables, len(problem.cases)
    entries = np.array([case.route[0] for case in problem.cases])
    steps = min(_STEPS_A_CASE * cases, _MOST_WORK // cases)
    for turn in range(_ROUNDS):
        _shift_starts(tables, entries, steps, 12 / (1 + turn / 3), rng)
        ratio = (Samples(tables.scratch).means["held"] / cases + 1e-4) / (risk + 1e-4)
        day_of(tables).weights["held"] *= min(max(ratio, 0.5), 2.0)
    starts = plan_of(tables).starts[np.arange(cases), entries].tolist()
    return {case.name: start for case, start in zip(problem.cases, starts, strict=True)}


@compiled
def _shift_starts(tables: Tables, entries: Ints, steps: int, minutes: float, rng: Rng) -> None:
    """Move one case, or it and all that start later, and keep the move if it gains."""
    day, _, plan = views(tables)
    starts, cases = plan.starts, len(entries)
    kept: Floats = np.empty(cases)
    least = mean_cost(entries, cases, tables)
    for _step in range(steps):
        chosen = below(rng, cases)
        shift = minutes * rng.standard_normal()
        alone = rng.random() < 0.7
        since = starts[chosen, entries[chosen]]
        for case in range(cases):
            kept[case] = start = starts[case, entries[case]]
            if case == chosen or (not alone and start > since):
                starts[case, entries[case]] = max(start + shift, day.cases[case].not_before)
        cost = mean_cost(entries, cases, tables)
        if cost < least:
            least = cost
        else:
            for case in range(cases):
                starts[case, entries[case]] = kept[case]
    mean_cost(entries, cases, tables)


def _stretched(
    day: SurgeryInstance,
    plan: Schedule,
    starts: dict[str, float],
    variation: Variation,
    risk: float,
    seed: int,
) -> tuple[tuple[float, float], list[Operation]]:
    """A valid plan in whole minutes, with how far it is over the risk and its mean cost."""
    net = Network(day, plan)
    steps = [(case.name, at) for case, at in zip(net.cases, net.stages, strict=True)]
    durations = variation.draw(steps, _check_days(plan), np.random.default_rng([seed, 4]))
    entries = {(case.name, day.stages[case.route[0]].name): starts[case.name] for case in day.cases}
    origin = min(starts.values())

    def judged(stretch: float) -> tuple[tuple[float, float], list[Operation]]:
        floors = {key: round(origin + stretch * (start - origin)) for key, start in entries.items()}
        valid = retime(day, plan, floors=floors) or list(plan)
        simulated = Simulation.of(net, durations, appointments(valid))
        cost = simulated.finishes + simulated.overtimes(Weights().overtime_of)
        return (max(0.0, _most_held(simulated) - risk), float(cost.mean())), valid

    low, high = 0.9, 1.1
    if (best := judged(high))[0][0]:
        low, high, best = high, _MOST_STRETCH, judged(_MOST_STRETCH)
    while high - low > 0.004 and not best[0][0]:
        middle = (low + high) / 2
        if (trial := judged(middle))[0][0]:
            low = middle
        else:
            high, best = middle, trial
    return best


def keep_risk(
    day: SurgeryInstance,
    plan: list[Operation],
    now: float,
    variation: Variation,
    risk: float,
    seed: int,
) -> list[Operation]:
    """A replan with its remaining patients called just late enough to keep the risk."""
    kept = settled_at(plan, now)
    if len(kept) == len(plan):
        return plan
    called = {op.case: op.start for op in sorted(plan, key=lambda op: -op.start)}

    def stretched(stretch: float) -> list[Operation]:
        shifts = {case: round((stretch - 1) * (start - now)) for case, start in called.items()}
        told = [op._replace(start=op.start + shifts[op.case]) for op in plan]
        problem = SurgeryProblem(day, frozen=kept, now=now, calm=Calm(told, math.inf))
        return problem.schedule(problem.completed(range(len(problem.cases))))

    def held(trial: list[Operation]) -> float:
        rng = np.random.default_rng([seed, 4])
        return _most_held(simulate(day, trial, variation, _check_days(plan), rng, now))

    if (unchanged := held(plan)) <= risk:
        return plan
    low, high, best = 1.0, _MOST_RESTRETCH, stretched(_MOST_RESTRETCH)
    least = held(best)
    # Patients who have begun may use up the risk. Then the others are to add little to it.
    aim = risk if least <= risk else least + max(risk, 1e-3) / 2
    if unchanged <= aim:
        return plan
    while high - low > 0.004:
        middle = (low + high) / 2
        if held(trial := stretched(middle)) > aim:
            low = middle
        else:
            high, best = middle, trial
    return best


def _check_days(plan: Schedule) -> int:
    return min(_CHECK_DAYS, max(500, _MOST_DURATIONS // len(plan)))


def _most_held(simulated: Simulation) -> float:
    """With a margin for this sample's error and another's, and what so many days could miss."""
    shares = simulated.held_shares()
    margin = 4 * shares.std() / math.sqrt(len(shares)) + 1 / len(shares)
    return min(float(shares.mean() + margin), 1.0)
