"""A day whose durations nobody knows beforehand: planned, lived through and replanned."""

from typing import NamedTuple

from surgbench.core import Optimise
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, Schedule, frozen_at
from surgbench.problems.surgery.day.variation import Variation
from surgbench.problems.surgery.playing.replanning import Pose, Revision, arrivals, revise_strictly
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.violations import Violation, about
from surgbench.problems.surgery.timing.network import Network, appointments, live
from surgbench.problems.surgery.timing.simulation import floors_at


class LivedDay(NamedTuple):
    """The plans, the day as it went, and what had started when each replan was made."""

    revisions: list[Revision]
    schedule: list[Operation]
    pasts: list[list[Operation]]

    def rewritten(self) -> list[Violation]:
        """Rule 5 in a lived day: no replan changes what had started."""
        final = {(op.case, op.stage): op for op in self.schedule}
        return [
            about("frozen_change", op, "had started, but was changed")
            for past in self.pasts
            for op in past
            if final[op.case, op.stage].room != op.room
            or abs(final[op.case, op.stage].start - op.start) > 1e-6
        ]


def live_day(
    day: SurgeryInstance,
    variation: Variation,
    optimise: Optimise,
    pose: Pose = SurgeryProblem,
    notice: float | None = None,
) -> LivedDay:
    """Play a day whose true durations reach the planner only as `_as_seen` lets them."""
    known = [case for case in day.cases if case.arrival is None]
    problem = pose(day.with_cases([_as_seen(case, [], 0.0, variation) for case in known]))
    plan = problem.schedule(optimise(problem))
    floors, revisions, pasts = appointments(plan), [Revision(0.0, plan)], []
    for time, emergency in arrivals(day):
        so_far = live(day, plan, floors)
        pasts.append([op for op in so_far if op.start < time])
        floors = floors_at(so_far, floors, time)
        known.append(emergency)
        seen = day.with_cases([_as_seen(case, pasts[-1], time, variation) for case in known])
        frozen = frozen_at(live(seen, plan, floors), time)
        floors = {(op.case, op.stage): floors[op.case, op.stage] for op in frozen}
        net, begun = Network(seen, plan), {op.case for op in frozen}
        for node, op in enumerate(net.operations):
            # A room that was waiting for a case which is now replanned has not been set up.
            if op.case in begun and any(net.cases[b].name not in begun for b in net.blockers[node]):
                floors[op.case, op.stage] = max(floors[op.case, op.stage], time + net.setups[node])
        plan = revise_strictly(seen, plan, time, optimise, pose, notice=notice, frozen=frozen)
        floors = appointments(plan) | floors
        revisions.append(Revision(time, plan))
    return LivedDay(revisions, live(day, plan, floors), pasts)


def _as_seen(case: Case, past: Schedule, time: float, variation: Variation) -> Case:
    """A case with the true durations of what has ended, and the expected ones of the rest."""
    durations = list(variation.means[case.name])
    own = sorted((op for op in past if op.case == case.name), key=lambda op: op.start)
    for at, op in zip(case.route, own, strict=False):
        if op.end <= time:
            durations[at] = case.durations[at]
        elif variation.spreads[case.name][at]:
            durations[at] = float(variation.longer_than(case.name, at, time - op.start).mean())
    return case.model_copy(update={"durations": tuple(durations)})
