"""The kinds of broken rule, each with its rule's number."""

from dataclasses import dataclass

from surgbench.problems.surgery.day.schedule import Operation

RULES = {
    "timing": 1,
    "coverage": 1,
    "buffer": 2,
    "cleanup": 3,
    "capacity": 3,
    "room_overlap": 3,
    "staff_overlap": 3,
    "max_wait": 4,
    "early_setup": 5,
    "frozen_change": 5,
    "surgeon_overlap": 6,
    "surgeon_absent": 6,
    "unknown_room": 7,
    "room_closed": 7,
    "specialty": 7,
    "emergency_room": 7,
    "fixed_room": 8,
    "earliest_start": 8,
    "first_in_list": 8,
    "overtime": 9,
    "surgeon_overtime": 9,
    "session": 10,
    "equipment": 11,
}


@dataclass(frozen=True)
class Violation:
    """One broken rule. `kind` is a key of `RULES`."""

    kind: str
    cases: tuple[str, ...]
    message: str

    @property
    def rule(self) -> int:
        return RULES[self.kind]

    def __str__(self) -> str:
        return f"rule {self.rule} ({self.kind.replace('_', ' ')}): {self.message}"


def about(kind: str, op: Operation, fault: str) -> Violation:
    return Violation(kind, (op.case,), f"case {op.case} at {op.stage} in {op.room} {fault}")
