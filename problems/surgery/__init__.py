"""Surgical scheduling: stages with no buffer between them, and emergencies that arrive."""

from surgbench.problems.surgery.day.case_lists import read_cases
from surgbench.problems.surgery.day.catalogue import load_instance
from surgbench.problems.surgery.day.generator import (
    generate_instance,
    generate_with_rules,
    generate_with_sessions,
)
from surgbench.problems.surgery.day.instance import Case, Procedure, SurgeryInstance
from surgbench.problems.surgery.day.instance_files import write_instance
from surgbench.problems.surgery.day.resources import Room, Session, Stage, Surgeon
from surgbench.problems.surgery.day.sampling import DaySettings, sample_day
from surgbench.problems.surgery.day.schedule import Operation, makespan
from surgbench.problems.surgery.exact.solving import ExactResult, solve_exact
from surgbench.problems.surgery.playing.replanning import play_day
from surgbench.problems.surgery.problem import SurgeryProblem
from surgbench.problems.surgery.strict.validator import validate, validate_replan
from surgbench.problems.surgery.strict.violations import Violation
from surgbench.problems.surgery.strict.weights import Weights
from surgbench.problems.surgery.timing.bounds import lower_bound

__all__ = [
    "Case",
    "DaySettings",
    "ExactResult",
    "Operation",
    "Procedure",
    "Room",
    "Session",
    "Stage",
    "Surgeon",
    "SurgeryInstance",
    "SurgeryProblem",
    "Violation",
    "Weights",
    "generate_instance",
    "generate_with_rules",
    "generate_with_sessions",
    "load_instance",
    "lower_bound",
    "makespan",
    "play_day",
    "read_cases",
    "sample_day",
    "solve_exact",
    "validate",
    "validate_replan",
    "write_instance",
]
