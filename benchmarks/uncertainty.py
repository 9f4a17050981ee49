"""What hidden durations cost and scenarios win back; hold risks; a room kept for emergencies.

Usage: python benchmarks/uncertainty.py [knowledge | risks | reserve]
"""

import sys
from functools import partial

import numpy as np
from sizes import size, some

from surgbench.core import Budget
from surgbench.plugins.annealing import Annealing
from surgbench.problems.surgery import SurgeryInstance, load_instance, makespan
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.hospital import plan_day
from surgbench.problems.surgery.plugin import Surgery
from surgbench.problems.surgery.timing.simulation import simulate

DAYS, BUDGET = size(300), Budget(evaluations=size(30_000, 100))
METRICS = (
    "makespan",
    "planned_makespan",
    "held_patients",
    "mean_time_to_surgery",
    "late_emergencies",
)


def search(rng: np.random.Generator, problem: object) -> np.ndarray:
    return Annealing().run(problem, BUDGET, rng).genome


def played(label: str, instance: SurgeryInstance, **settings: object) -> None:
    rows = []
    for day in range(DAYS):
        episode = Surgery(**settings).episode(
            instance, day, partial(search, np.random.default_rng(day))
        )
        assert not episode.failure, episode.failure
        rows.append([episode.metrics.get(name, 0) for name in METRICS])
    means = zip(METRICS, np.mean(rows, axis=0), strict=True)
    print(f"{label}: " + ", ".join(f"{name} {mean:.2f}" for name, mean in means), flush=True)


def knowledge() -> None:
    instance = load_instance("bai-15")
    ways = {
        "known": {},
        "hidden": {"durations": "hidden"},
        "scenarios": {"durations": "hidden", "scenarios": 64},
        "scenarios, padded": {"durations": "hidden", "scenarios": 64, "padding": 0.05},
    }
    for label, settings in ways.items():
        played(f"elective, {label}", instance, emergencies=0, **settings)
        played(f"two emergencies, {label}", instance, **settings)
    for label in ("known", "scenarios, padded"):
        played(f"two emergencies, {label}, look-ahead", instance, lookahead=True, **ways[label])


def risks() -> None:
    day = load_instance("bai-15")
    for risk in some((None, 0.075, 0.03)):
        plan = plan_day(day, hold_risk=risk).schedule
        simulated = simulate(
            day, plan, variation_of(day, 0.15), 20_000, np.random.default_rng(12345)
        )
        print(
            f"risk {risk}: planned {makespan(plan):.0f}, lived {simulated.finishes.mean():.1f}, "
            f"held {simulated.held_shares().mean():.2%}"
        )


def reserve() -> None:
    """Every stage has the same rooms either way, and either all are shared or the last is kept."""
    data = load_instance("bai-15").model_dump()
    for count, kept in ((4, ()), (4, ("OR",)), (5, ()), (5, ("OR",)), (5, ("APR", "OR", "ARR"))):
        stages = [
            {
                "name": name,
                "rooms": [
                    {"name": f"{name}_{n}", "emergencies_only": name in kept and n == count}
                    for n in range(1, count + 1)
                ],
            }
            for name in ("APR", "OR", "ARR")
        ]
        instance = SurgeryInstance.parse(data | {"stages": stages}, "bai-15")
        played(f"{count} rooms, kept at {kept}", instance, weights={"imbalance": 0})


if __name__ == "__main__":
    for part in (knowledge, risks, reserve):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
