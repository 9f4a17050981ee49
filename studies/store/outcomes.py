"""What a task hands to the store."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Columns = dict[str, list[Any]]


class Key(NamedTuple):
    """Names a run. What belongs to a whole replication, as a bound does, has no algorithm."""

    instance: str
    replication: int
    algorithm: str = ""


@dataclass(frozen=True)
class Outcome:
    """What a run produced, in plain values. An `error` means that it failed."""

    key: Key
    error: str | None = None
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Columns] = field(default_factory=dict)
    #: Wall time in the worker. This and the fields below are not stored.
    seconds: float = 0.0
    #: How many runs of its algorithm its process had made: on this instance, and on any.
    predecessors: tuple[int, int] = (0, 0)
    used_global_generators: bool = False
    printed: str = ""
    #: It was cut short, and has only the tables of its searches.
    is_partial: bool = False


@dataclass(frozen=True)
class ProvenBound:
    """An exact solver's lower bound on one replication, and the seconds that it was given."""

    key: Key
    value: float
    status: str
    seconds: float


def bound_fault(metrics: Mapping[str, Any], objective: str) -> str | None:
    """A lower bound above a valid solution means that one of the two is wrong."""
    bound, value = metrics.get("lower_bound"), metrics.get(objective)
    if bound is None or value is None or metrics.get("violations") or metrics.get("feasible") == 0:
        return None
    if bound > value + 1e-6 * max(1.0, abs(value)):
        return f"the lower bound, {bound:g}, lies above this valid solution's {value:g}"
    return None


def is_infeasible(metrics: Mapping[str, Any], allows_violations: bool) -> bool:
    """Such a run ranks last, whatever its value."""
    breaks_rules = metrics.get("violations", 0) > 0 and not allows_violations
    return bool(metrics.get("feasible") == 0 or breaks_rules)
