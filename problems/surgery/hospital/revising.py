"""Changing a saved plan as the day goes: an emergency, a cancellation, a case that runs late."""

from collections.abc import Mapping, Sequence

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.schedule import Operation, frozen_at
from surgbench.problems.surgery.hospital.planning import Effort, Plan, finished, optimiser
from surgbench.problems.surgery.playing.replanning import revise_strictly
from surgbench.problems.surgery.strict.validator import validate
from surgbench.problems.surgery.timing.network import Floors, live

NOTICE = 60.0


def add_emergency(
    plan: Plan,
    time: float,
    name: str,
    durations: Sequence[float],
    procedure: str = "",
    effort: Effort | None = None,
    *,
    notice: float | None = NOTICE,
) -> Plan:
    """The plan after an emergency arrives, `time` minutes into it. See `revise_plan`."""
    emergency = emergency_case(plan, time, name, durations, procedure=procedure)
    return revise_plan(plan, time, emergency=emergency, effort=effort, notice=notice)


def emergency_case(
    plan: Plan, time: float, name: str, durations: Sequence[float], **keys: str
) -> Case:
    """`keys` are a case's `procedure`, `surgeon`, `specialty` and `room`."""
    stages = [stage.name for stage in plan.day.stages]
    if len(durations) != len(stages):
        raise InputError(
            f"give {len(stages)} durations ({', '.join(stages)}), not {len(durations)}"
        )
    known = {name for room in plan.day.rooms() for name in room.specialties}
    if known and (specialty := keys.get("specialty")) and specialty not in known:
        notes.warning(
            f"No room has the specialty '{specialty}', so only rooms that take any case can have "
            f"the emergency. {suggest(specialty, known)}"
        )
    case = {"name": " ".join(name.split()), "durations": durations, "arrival": time}
    return Case.parse(case | keys, "the emergency")


def revise_plan(
    plan: Plan,
    time: float,
    *,
    emergency: Case | None = None,
    cancel: Sequence[str] = (),
    late: Mapping[str, float] | None = None,
    stage: str | None = None,
    effort: Effort | None = None,
    notice: float | None = NOTICE,
) -> Plan:
    """The plan from `time` on. Cases that have begun stay, unless a late one would hold them.

    `late` has the minutes that cases need beyond their plan, in surgery or at another `stage`.
    The replan is calm, with minutes of `notice`; with None all other cases may move freely.
    """
    effort, late = effort or Effort(), late or {}
    if time < plan.time:
        raise InputError(
            f"a replan at {plan.clock(time)} is earlier than the last one, "
            f"at {plan.clock(plan.time)}"
        )
    if notice is not None and not 0 <= notice <= limits.MINUTES:
        raise InputError(f"--notice must be some minutes from 0 up, not {notice:g}")
    names = [case.name for case in plan.day.cases]
    for name in (name for name in [*cancel, *late] if name not in names):
        raise InputError(f"the plan has no case '{name}'. {suggest(name, names)}")
    cases = [
        _delayed(plan, case, late[case.name], stage) if case.name in late else case
        for case in plan.day.cases
    ]
    as_planned = {(op.case, op.stage): op.start for op in plan.schedule}
    so_far = live(plan.day.with_cases(cases), plan.schedule, as_planned) if late else plan.schedule
    for op in so_far:
        if op.case in cancel and op.stage == plan.day.theatre_stage().name and op.start < time:
            raise InputError(
                f"case '{op.case}' cannot be cancelled: its surgery began at {plan.clock(op.start)}"
            )
    kept = [case for case in cases if case.name not in cancel] + [emergency] * bool(emergency)
    procedures = {case.procedure for case in kept if case}
    types = [name for name in plan.day.emergency_types if name in procedures]
    same = dict(plan.day.with_cases(cases))
    day = SurgeryInstance.parse(same | {"cases": kept, "emergency_types": types}, "the plan")
    begun = [op for op in frozen_at(so_far, time) if op.case not in cancel]
    if late:
        begun = _with_fewer_holds(day, begun, as_planned, time)
    schedule = revise_strictly(
        day, plan.schedule, time, optimiser(effort), notice=notice, frozen=begun
    )
    upset = plan.upset or bool(late or cancel)
    draft = plan.model_copy(update={"day": day, "time": time, "schedule": schedule, "upset": upset})
    return finished(draft, begun, effort)


def _with_fewer_holds(
    day: SurgeryInstance, begun: list[Operation], planned: Floors, time: float
) -> list[Operation]:
    """Give an operation that is not yet set up another room, wherever that shortens the holds."""
    cases = [case for case in day.cases if any(op.case == case.name for op in begun)]
    day, stages = day.with_cases(cases), {stage.name: stage for stage in day.stages}
    floors = {
        (op.case, op.stage): max(
            planned[op.case, op.stage], op.start - max(0.0, op.setup_start - time)
        )
        for op in begun
    }

    def holds(schedule: list[Operation]) -> float:
        return sum(op.leave - op.end for op in schedule)

    for at, op in enumerate(begun):
        stage, case = stages[op.stage], next(case for case in cases if case.name == op.case)
        for room in day.rooms_for(case, stage) if op.setup_start >= time else ():
            staff = stage.staff_name(room) if stage.staff >= stage.rooms else op.staff
            moved = begun[at]._replace(room=stage.room_name(room), staff=staff)
            trial = live(day, [*begun[:at], moved, *begun[at + 1 :]], floors)
            if holds(trial) < holds(begun) - 1e-6 and all(
                found.kind == "max_wait" for found in validate(trial, day)
            ):
                begun = trial
    return begun


def _delayed(plan: Plan, case: Case, minutes: float, stage: str | None) -> Case:
    visited = {plan.day.stages[at].name: at for at in case.route}
    stage = stage or plan.day.theatre_stage().name
    if stage not in visited:
        raise InputError(f"case '{case.name}' has no stage '{stage}'. {suggest(stage, visited)}")
    if not 0 < minutes <= limits.MINUTES:
        raise InputError(f"--late {case.name}: give the minutes over its plan, not {minutes:g}")
    durations = [own + minutes * (at == visited[stage]) for at, own in enumerate(case.durations)]
    return case.model_copy(update={"durations": tuple(durations)})
