from . import tuning
from .bundling import export_bundle
from .checking.conformance import Check, assert_conforms, check_algorithm
from .reading import load_results
from .running import RunSummary, run_study
from .scripting import benchmark
from .study import Study, load_study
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
