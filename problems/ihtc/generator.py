"""Seeded instances in the style of the competition's. Each has a valid plan."""

import math
from typing import Any

import numpy as np

from surgbench.core import InputError
from surgbench.core.arrays import Rng
from surgbench.problems.ihtc.instance import MOST_DAYS, Hospital, IhtcInstance

_SHIFTS, _AGES, _SKILLS = ["early", "late", "night"], ["infant", "adult", "elderly"], 3
_MOST_PATIENTS, _MEAN_STAY = 1000, 4.5
_WEIGHTS = {
    "room_mixed_age": [1, 5],
    "room_nurse_skill": [1, 5, 10],
    "continuity_of_care": [1, 5],
    "nurse_eccessive_workload": [1, 5, 10],
    "open_operating_theater": [10, 30, 50],
    "surgeon_transfer": [1, 5, 10],
    "patient_delay": [5, 10, 15],
    "unscheduled_optional": [150, 300, 500],
}


def generate_instance(patients: int = 60, days: int = 14, seed: int = 0) -> IhtcInstance:
    """About four in five patients can be admitted. Those who are mandatory have a place in one
    plan.
    """
    for name, value, least, most in (
        ("patients", patients, 1, _MOST_PATIENTS),
        ("days", days, 7, MOST_DAYS),
        ("seed", seed, 0, 2**31),
    ):
        if type(value) is not int or not least <= value <= most:
            raise InputError(
                f"{name} must be a whole number from {least} to {most:,}, not {value!r}"
            )
    rng = np.random.default_rng([2024, seed])
    rooms, surgeons = (
        max(2, round(patients * _MEAN_STAY / days / 3.3)),
        math.ceil(patients / days / 2.5),
    )
    data: dict[str, Any] = {
        "days": days,
        "skill_levels": _SKILLS,
        "shift_types": _SHIFTS,
        "age_groups": _AGES,
        "weights": {name: int(rng.choice(values)) for name, values in _WEIGHTS.items()},
        "rooms": [{"id": f"r{at}", "capacity": int(rng.integers(2, 5))} for at in range(rooms)],
        "surgeons": [
            {"id": f"s{at}", "max_surgery_time": rng.choice([0, 360, 480, 600], days).tolist()}
            for at in range(surgeons)
        ],
        "operating_theaters": [
            {"id": f"t{at}", "availability": rng.choice([600, 720], days).tolist()}
            for at in range(surgeons)
        ],
        "occupants": [_person(f"a{at}", rng) | {"room_id": f"r{at}"} for at in range(0, rooms, 2)],
        "nurses": [_nurse(at, days, rng) for at in range(4 * math.ceil(rooms / 2))],
    }
    data["patients"] = [_patient(at, data, rng) for at in range(patients)]
    _make_some_mandatory(data, rng)
    return IhtcInstance(
        name=f"generated-{patients}-{days}-{seed}", hospital=Hospital.model_validate(data)
    )


def _person(name: str, rng: Rng) -> dict[str, Any]:
    stay = int(rng.integers(2, 8))
    return {
        "id": name,
        "gender": str(rng.choice(["A", "B"])),
        "age_group": str(rng.choice(_AGES)),
        "length_of_stay": stay,
        "workload_produced": rng.integers(1, [4, 4, 2] * stay).tolist(),
        "skill_level_required": rng.integers(0, _SKILLS, 3 * stay).tolist(),
    }


def _nurse(at: int, days: int, rng: Rng) -> dict[str, Any]:
    """Four teams take turns, so each shift has one of them."""
    turns = [(day, (day // 2 + at) % 4) for day in range(days)]
    load = int(rng.choice([10, 12, 15]))
    shifts = [
        {"day": day, "shift": _SHIFTS[turn], "max_load": load} for day, turn in turns if turn < 3
    ]
    return {"id": f"n{at}", "skill_level": int(rng.integers(_SKILLS)), "working_shifts": shifts}


def _patient(at: int, data: dict[str, Any], rng: Rng) -> dict[str, Any]:
    return _person(f"p{at}", rng) | {
        "mandatory": False,
        "surgery_release_day": int(rng.integers(data["days"] - 2)),
        "surgery_duration": int(rng.choice([60, 90, 120, 180, 240])),
        "surgeon_id": f"s{rng.integers(len(data['surgeons']))}",
        "incompatible_room_ids": [room["id"] for room in data["rooms"][1:] if rng.random() < 0.1],
    }


def _make_some_mandatory(data: dict[str, Any], rng: Rng) -> None:
    """Only those who get a bed and their surgeon's time. Each surgeon has a theatre for all that
    time.
    """
    minutes = {own["id"]: list(own["max_surgery_time"]) for own in data["surgeons"]}
    genders = {
        (room["id"], day): list[str]() for room in data["rooms"] for day in range(data["days"])
    }
    for occupant in data["occupants"]:
        for day in range(occupant["length_of_stay"]):
            genders[occupant["room_id"], day].append(occupant["gender"])
    for patient in data["patients"][::3]:
        day, spare = (
            patient["surgery_release_day"] + int(rng.integers(3)),
            minutes[patient["surgeon_id"]],
        )
        nights = range(day, min(day + patient["length_of_stay"], data["days"]))
        for room in data["rooms"] if spare[day] >= patient["surgery_duration"] else ():
            lying = [genders[room["id"], night] for night in nights]
            has_bed = all(
                len(own) < room["capacity"] and {*own} <= {patient["gender"]} for own in lying
            )
            if has_bed and room["id"] not in patient["incompatible_room_ids"]:
                for own in lying:
                    own.append(patient["gender"])
                spare[day] -= patient["surgery_duration"]
                patient |= {
                    "mandatory": True,
                    "surgery_due_day": min(day + int(rng.integers(4)), data["days"] - 1),
                }
                break
