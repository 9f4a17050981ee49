"""Changing a saved plan as the day goes: an emergency, a cancellation, a late or early end."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.core.files.text import notes
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance
from surgbench.problems.surgery.day.names import spelled_alike, teams
from surgbench.problems.surgery.day.sampling import variation_of
from surgbench.problems.surgery.day.schedule import Operation, settled_at
from surgbench.problems.surgery.hospital.planning import Effort, Plan, finished, optimiser
from surgbench.problems.surgery.playing.hold_risk import keep_risk
from surgbench.problems.surgery.playing.places import Places
from surgbench.problems.surgery.playing.replanning import revise_around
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
    plan: Plan, time: float, name: str, durations: Sequence[float], **keys: Any
) -> Case:
    """`keys` are a case's `procedure`, `surgeon`, `specialty`, `room`, `equipment` and `urgency`.

    A name that the plan has in another spelling is read as the plan spells it.
    """
    day, stages = plan.day, [stage.name for stage in plan.day.stages]
    if len(durations) != len(stages):
        raise InputError(
            f"give {len(stages)} durations ({', '.join(stages)}), not {len(durations)}"
        )
    specialties = [name for room in day.rooms() for name in room.specialties]
    surgeons = [*day.surgeons, *(name for case in day.cases for name in case.surgeons)]
    for key, known in (
        ("specialty", specialties),
        ("procedure", list(day.procedures)),
        ("room", [room.name for room in day.rooms()]),
    ):
        keys[key] = spelled_alike([keys.get(key, "")], known)[0]
    keys["equipment"] = spelled_alike(keys.get("equipment", ()), list(day.equipment))
    if isinstance(keys.get("surgeon"), str):
        keys["surgeon"] = teams([keys["surgeon"]], surgeons)[0]
    if specialties and (specialty := keys["specialty"]) and specialty not in specialties:
        notes.warning(
            f"No room has the specialty '{specialty}', so only rooms that take any case can have "
            f"the emergency. {suggest(specialty, specialties)}"
        )
    stated = {"name": " ".join(name.split()), "durations": durations, "arrival": time}
    case = Case.parse(stated | keys, "the emergency")
    for stranger in (name for name in case.surgeons if name not in surgeons):
        if surgeons and not day.surgeons:
            notes.warning(
                f"The plan has no surgeon '{stranger}', so this is taken as another person, who "
                f"is free all day. {suggest(stranger, surgeons)}"
            )
    return case


def revise_plan(
    plan: Plan,
    time: float,
    *,
    emergency: Case | None = None,
    cancel: Sequence[str] = (),
    late: Mapping[str, float] | None = None,
    early: Mapping[str, float] | None = None,
    stage: str | None = None,
    bump: bool = False,
    effort: Effort | None = None,
    notice: float | None = NOTICE,
) -> Plan:
    """The plan from `time` on. Begun cases and emergencies stay, unless a late case holds them.

    `late` and `early` have the minutes that cases take more or less than planned, in surgery or
    at another `stage`. With `bump`, emergencies go ahead of patients who are being prepared.
    The replan is calm, with minutes of `notice`; with None all other cases may move freely.
    """
    effort, late, early = effort or Effort(), late or {}, early or {}
    _check_events(plan, time, notice, cancel, late, early)
    stage = stage or plan.day.theatre_stage().name
    cases = [_as_reported(plan, case, time, stage, late, early) for case in plan.day.cases]
    floors = _floors(plan, stage, early)
    lived = plan.day.with_cases(cases)
    so_far = live(lived, plan.schedule, floors) if late or early else plan.schedule
    for op in so_far:
        if op.case in cancel and op.stage == plan.day.theatre_stage().name and op.start < time:
            raise InputError(
                f"case '{op.case}' cannot be cancelled: its surgery began at {plan.clock(op.start)}"
            )
    left = [case for case in cases if case.name not in cancel]
    if emergency:
        left.append(emergency)
    procedures = {case.procedure for case in left}
    types = [name for name in plan.day.emergency_types if name in procedures]
    day = SurgeryInstance.parse(dict(lived) | {"cases": left, "emergency_types": types}, "the plan")
    kept = [op for op in settled_at(so_far, time) if op.case not in cancel]
    if late or early:
        kept = _with_fewer_holds(day, kept, floors, time)
    places = Places(day, kept, time)
    schedule = revise_around(places, plan.schedule, emergency, optimiser(effort), notice, bump=bump)
    if plan.hold_risk is not None:
        variation = variation_of(day, plan.variability, plan.distribution)
        schedule = keep_risk(day, schedule, time, variation, plan.hold_risk, effort.seed)
    upset = plan.upset or bool(late or early or cancel or bump)
    draft = plan.model_copy(update={"day": day, "time": time, "schedule": schedule, "upset": upset})
    return finished(draft, settled_at(schedule, time), effort)


def _check_events(
    plan: Plan,
    time: float,
    notice: float | None,
    cancel: Sequence[str],
    late: Mapping[str, float],
    early: Mapping[str, float],
) -> None:
    if time < plan.time:
        raise InputError(
            f"a replan at {plan.clock(time)} is earlier than the last one, "
            f"at {plan.clock(plan.time)}"
        )
    if notice is not None and not 0 <= notice <= limits.MINUTES:
        raise InputError(f"--notice must be some minutes from 0 up, not {notice:g}")
    names = [case.name for case in plan.day.cases]
    for name in (name for name in [*cancel, *late, *early] if name not in names):
        raise InputError(f"the plan has no case '{name}'. {suggest(name, names)}")
    for name in late.keys() & early.keys():
        raise InputError(f"case '{name}' is given as both --late and --early")


def _floors(plan: Plan, stage: str, early: Mapping[str, float]) -> Floors:
    """All keep their times, except that a patient who ends a stage early goes on at once."""
    ends = {op.case: op.start for op in plan.schedule if op.case in early and op.stage == stage}
    return {
        (op.case, op.stage): 0.0 if op.start > ends.get(op.case, math.inf) else op.start
        for op in plan.schedule
    }


def _with_fewer_holds(
    day: SurgeryInstance, begun: list[Operation], planned: Floors, time: float
) -> list[Operation]:
    """Give an operation that is not yet set up another room, wherever that shortens the holds."""
    emergencies = {(op.case, op.stage): op.start for op in begun if op.arrival is not None}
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
            if (
                holds(trial) < holds(begun) - 1e-6
                and all(op.start <= emergencies.get((op.case, op.stage), math.inf) for op in trial)
                and all(found.kind == "max_wait" for found in validate(trial, day))
            ):
                begun = trial
    return begun


def _as_reported(
    plan: Plan,
    case: Case,
    time: float,
    stage: str,
    late: Mapping[str, float],
    early: Mapping[str, float],
) -> Case:
    if case.name not in late and case.name not in early:
        return case
    visited = {plan.day.stages[at].name: at for at in case.route}
    if stage not in visited:
        raise InputError(f"case '{case.name}' has no stage '{stage}'. {suggest(stage, visited)}")
    durations = list(case.durations)
    if case.name in late:
        if not 0 < (minutes := late[case.name]) <= limits.MINUTES:
            raise InputError(f"--late {case.name}: give the minutes over its plan, not {minutes:g}")
        durations[visited[stage]] += minutes
    else:
        op = next(op for op in plan.schedule if (op.case, op.stage) == (case.name, stage))
        if op.start >= time:
            raise InputError(
                f"--early {case.name}: it starts {stage} at {plan.clock(op.start)}, so it has "
                "not ended yet"
            )
        if not 0 < (minutes := early[case.name]) < op.end - op.start:
            raise InputError(
                f"--early {case.name}: give the minutes that it saved of its "
                f"{op.end - op.start:g}, not {minutes:g}"
            )
        durations[visited[stage]] -= minutes
    return case.model_copy(update={"durations": tuple(durations)})
