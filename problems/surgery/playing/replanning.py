"""Freeze and merge: a day planned at the start, and again at each emergency."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from surgbench.core import Optimise
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, frozen_at
from surgbench.problems.surgery.playing.places import Places
from surgbench.problems.surgery.problem import Model, Rooms, SurgeryProblem
from surgbench.problems.surgery.published.merge import merge_as_published
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.problems.surgery.strict.pending import Calm
from surgbench.problems.surgery.strict.weights import Weights

#: `SurgeryProblem` with a study's settings filled in. It takes a day, `frozen` and `now`.
Pose = Callable[..., SurgeryProblem]


class Revision(NamedTuple):
    """The schedule as it stood from `time` on."""

    time: float
    schedule: list[Operation]


def play_day(
    day: SurgeryInstance,
    optimise: Optimise,
    model: Model = "strict",
    weights: Weights | None = None,
    *,
    rooms: Rooms = "either",
    notice: float | None = None,
    outlook: Scenarios | None = None,
) -> list[Revision]:
    """The first plan, then one revision an emergency. None sees an emergency before it arrives.

    With minutes of `notice`, replans are calm.
    """
    pose = partial(SurgeryProblem, model=model, weights=weights, rooms=rooms, outlook=outlook)
    known = [case for case in day.cases if case.arrival is None]
    problem = pose(day.with_cases(known))
    revisions = [Revision(0.0, problem.schedule(optimise(problem)))]
    for time, emergency in arrivals(day):
        known.append(emergency)
        revise = (
            partial(revise_strictly, notice=notice) if model == "strict" else _revise_as_published
        )
        schedule = revise(day.with_cases(known), revisions[-1].schedule, time, optimise, pose)
        revisions.append(Revision(time, schedule))
    return revisions


def arrivals(day: SurgeryInstance) -> list[tuple[float, Case]]:
    """The emergencies with their times, in order."""
    emergencies = [(case.arrival, case) for case in day.cases if case.arrival is not None]
    return sorted(emergencies, key=lambda entry: entry[0])


def revise_strictly(
    day: SurgeryInstance,
    plan: Schedule,
    time: float,
    optimise: Optimise,
    pose: Pose = SurgeryProblem,
    *,
    notice: float | None = None,
    frozen: Schedule | None = None,
) -> list[Operation]:
    """Optimise every case that has not begun by `time`, from the true free times.

    With minutes of `notice` the replan is calm. `frozen` is what has begun, if not as planned.
    """
    frozen = frozen_at(plan, time) if frozen is None else frozen
    if len({op.case for op in frozen}) == len(day.cases):
        return list(frozen)
    problem = pose(
        day, frozen=frozen, now=time, calm=None if notice is None else Calm(plan, notice)
    )
    genomes = [optimise(problem)]
    if notice is not None:
        # However small the budget, the result is no worse than keeping the planned order.
        genomes.insert(0, problem.completed(range(len(problem.cases))))
    return problem.schedule(genomes[problem.evaluate(np.array(genomes)).argmin()])


def revise_around(
    places: Places,
    plan: Schedule,
    emergency: Case | None,
    optimise: Optimise,
    notice: float | None,
    *,
    bump: bool = False,
) -> list[Operation]:
    """A hospital's replan: emergencies get their places, and the rest is planned around them."""
    day, time, before = places.day, places.now, places.advanced()
    after = before.with_new(emergency) if emergency else before
    if bump and (ahead := after.bumped()) is not after:
        after = ahead
    elif bump:
        notes.warning("--bump changes nothing: no emergency would reach its surgery sooner.")
    revise = partial(revise_strictly, day, plan, time, optimise, notice=notice)
    if emergency and set(before.operations) <= set(after.operations):
        # Several rooms may be free as soon, and the search finds the one that disturbs least.
        searched = revise(frozen=before.operations)
        start = Places(day, searched, time).surgery(emergency).start
        if start <= after.surgery(emergency).start + 1e-6:
            return searched
    return revise(frozen=after.operations)


def _revise_as_published(
    day: SurgeryInstance, plan: Schedule, time: float, optimise: Optimise, pose: Pose
) -> list[Operation]:
    """Optimise the unfrozen cases as if the hospital were empty, then merge them in."""
    frozen = frozen_at(plan, time)
    done = {operation.case for operation in frozen}
    *others, emergency = day.cases
    pending = [emergency, *(case for case in others if case.name not in done)]
    electives = [case.model_copy(update={"arrival": None}) for case in pending]
    problem = pose(day.with_cases(electives))
    genome = optimise(problem)
    order = [emergency, *(pending[item] for item in genome[: len(pending)] if item != 0)]
    return merge_as_published(day, frozen, order, problem.schedule(genome), time)
