"""Surgical scheduling: stages with no buffer between them, and emergencies that arrive."""

from surgbench.problems.surgery.day.case_lists import read_cases
from surgbench.problems.surgery.day.catalogue import load_instance
from surgbench.problems.surgery.day.generator import generate_instance
from surgbench.problems.surgery.day.instance import Case, Procedure, Stage, SurgeryInstance
from surgbench.problems.surgery.day.instance_files import write_instance
from surgbench.problems.surgery.day.sampling import DaySettings, sample_day
from surgbench.problems.surgery.day.schedule import Operation, makespan
from surgbench.problems.surgery.exact.bounds import lower_bound
from surgbench.problems.surgery.exact.solving import ExactResult, solve_exact
from surgbench.problems.surgery.problem import SurgeryProblem, Weights
from surgbench.problems.surgery.replanning import play_day
from surgbench.problems.surgery.strict.validator import Violation, validate, validate_replan

__all__ = [
    "Case",
    "DaySettings",
    "ExactResult",
    "Operation",
    "Procedure",
    "Stage",
    "SurgeryInstance",
    "SurgeryProblem",
    "Violation",
    "Weights",
    "generate_instance",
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
