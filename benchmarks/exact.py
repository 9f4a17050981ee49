"""Annealing beside CP-SAT at equal wall time, and the best known on nominal bai-15.

Usage: python benchmarks/exact.py
"""

import statistics

from sizes import size, some

from surgbench.core import Budget, Registry
from surgbench.problems.surgery import (
    DaySettings,
    SurgeryInstance,
    SurgeryProblem,
    load_instance,
    makespan,
    sample_day,
    solve_exact,
)
from surgbench.problems.surgery.day.schedule import Schedule


def anneal(day: SurgeryInstance, seconds: float) -> Schedule:
    problem = SurgeryProblem(day)
    algorithm = Registry().algorithm("annealing").plugin()
    return problem.schedule(algorithm.run(problem, Budget(seconds=seconds)).genome)


if __name__ == "__main__":
    nominal = load_instance("bai-15")
    days = [sample_day(nominal, day, DaySettings(emergencies=0)) for day in range(size(5))]
    print("mean makespan on five elective days: seconds, annealing, CP-SAT, CP-SAT's bound")
    for seconds in some((0.1, 1, 10)):
        annealed = [makespan(anneal(day, seconds)) for day in days]
        exact = [solve_exact(day, seconds) for day in days]
        columns = annealed, [found.makespan for found in exact], [found.bound for found in exact]
        print(f"{seconds:6}" + "".join(f"{statistics.fmean(column):9.1f}" for column in columns))
    start = anneal(nominal, size(1, 0.1))
    best = solve_exact(nominal, size(60, 0.2), start=start)
    print(f"nominal: annealing {makespan(start):g} in 1 s; then CP-SAT for up to 60 s:")
    print(f"  makespan {best.makespan:g}, bound {best.bound:g}, {best.status}")
