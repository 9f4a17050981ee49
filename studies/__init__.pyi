from . import tuning
from .conformance.checks import Check, assert_conforms, check_algorithm
from .definition.study import Study
from .execution.loading import load_study
from .exporting import export_bundle
from .running import RunSummary, run_study
from .scripting import benchmark
from .store.reading import load_results
from .verifying import Verification, verify_study

__all__ = [
    "Check",
    "RunSummary",
    "Study",
    "Verification",
    "assert_conforms",
    "benchmark",
    "check_algorithm",
    "export_bundle",
    "load_results",
    "load_study",
    "run_study",
    "tuning",
    "verify_study",
]
