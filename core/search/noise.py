"""Noisy problems. The best of many noisy values is a lucky one, so a result is scored again."""

from dataclasses import replace

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.arrays import Floats
from surgbench.core.fronts.points import non_dominated
from surgbench.core.search.result import Front, SearchResult
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import outputs_of, violations_of
from surgbench.core.spaces.space import Genomes

#: A noisy solution's score is the mean of so many new evaluations.
DRAWS = 30
# Set on a problem that was found to be noisy, for the episode that goes on to measure it.
_MARK = "surgbench_noisy"


def mark_noisy(problem: Problem) -> None:
    setattr(problem, _MARK, True)


def final_outputs(problem: Problem, genome: Genomes) -> dict[str, Floats]:
    """Every number that the problem puts in `out` for the best genome, outside its budget."""
    draws = DRAWS if hasattr(problem, _MARK) else 1
    return _mean_outputs(problem, genome[None], draws, everything=True)


def scores_as_recorded(problem: Problem, search: SearchResult, tolerance: float = 1e-8) -> bool:
    """Whether a search's best genome has the same value when it is scored again."""
    if search.front and len(search.front.values):
        genome, recorded = search.front.genomes[0], [*search.front.values[0], 0.0]
    else:
        genome, recorded = search.genome, [search.fitness, search.violation]
    if not np.isfinite(recorded).all():
        return True
    return bool(np.allclose(_score(problem, genome), recorded, tolerance, 1e-4 * tolerance))


def is_noisy_at(problem: Problem, genome: Genomes) -> bool:
    first = _score(problem, genome)
    again = (_score(problem, genome) for _ in range(DRAWS))
    return not all(np.allclose(score, first, 1e-8, 1e-12, equal_nan=True) for score in again)


def rescored(problem: Problem, search: SearchResult) -> SearchResult:
    """With means over fresh noise. A solution is feasible if its constraints hold on average."""
    if search.front:
        return _with_rescored_front(problem, search, search.front)
    outputs = _mean_outputs(problem, search.genome[None], DRAWS)
    fitness = outputs["F"].item()
    violation = np.inf if fitness == np.inf else violations_of(outputs).item()
    return replace(search, fitness=fitness, violation=violation)


def _with_rescored_front(problem: Problem, search: SearchResult, front: Front) -> SearchResult:
    if not len(front.values):
        return search
    # This costs no more than the search did.
    draws = min(DRAWS, max(1, search.evaluations // len(front.values)))
    outputs = _mean_outputs(problem, front.genomes, draws)
    values, violations = outputs["F"], violations_of(outputs)
    violations[~np.isfinite(values).all(axis=1)] = np.inf
    feasible = np.flatnonzero(violations == 0)
    kept = feasible[non_dominated(values[feasible])]
    kept = kept[np.argsort(values[kept, 0], kind="stable")]
    front = replace(
        front, genomes=front.genomes[kept], values=values[kept], found_at=front.found_at[kept]
    )
    return replace(search, front=front, violation=float(violations.min()))


def _score(problem: Problem, genome: Genomes) -> Floats:
    outputs = _mean_outputs(problem, genome[None], 1)
    return np.append(outputs["F"], violations_of(outputs))


def _mean_outputs(
    problem: Problem, genomes: Genomes, draws: int, everything: bool = False
) -> dict[str, Floats]:
    # One call for each draw, since some problems draw their noise once for a whole batch.
    space = space_of(problem)
    found = [outputs_of(problem, space, genomes, everything) for _ in range(draws)]
    shared = (name for name in found[0] if all(name in outputs for outputs in found))
    return {name: np.mean([outputs[name] for outputs in found], axis=0) for name in shared}
