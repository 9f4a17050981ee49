"""A hospital's own data: plans, replans, audits and theatre logs."""

from surgbench.problems.surgery.hospital.audit import audit_file
from surgbench.problems.surgery.hospital.findings import Audit
from surgbench.problems.surgery.hospital.hindsight import compare_with_log
from surgbench.problems.surgery.hospital.importing import ImportResult, import_log
from surgbench.problems.surgery.hospital.plan_folder import load_plan, save_plan
from surgbench.problems.surgery.hospital.planning import Effort, Plan, plan_day
from surgbench.problems.surgery.hospital.revising import add_emergency, revise_plan
from surgbench.problems.surgery.hospital.summary import PlanSummary, summarise

__all__ = [
    "Audit",
    "Effort",
    "ImportResult",
    "Plan",
    "PlanSummary",
    "add_emergency",
    "audit_file",
    "compare_with_log",
    "import_log",
    "load_plan",
    "plan_day",
    "revise_plan",
    "save_plan",
    "summarise",
]
